"""The finding, what the test can and cannot show, and the paragraph for a manuscript's methods."""

from collections.abc import Iterator

import pandas as pd

from somnarium.analyses.itakura.pairs import between_and_within
from somnarium.analyses.itakura.parameters import ItakuraParameters
from somnarium.basics.words import counted, listed
from somnarium.framework.analysis import Result
from somnarium.framework.reporting.manuscript import cohort_sentence, left_out_sentence, signal_sentences
from somnarium.methods.statistics.paired import SIGNIFICANCE
from somnarium.pages import numbers
from somnarium.pages.figures.theme import stage_title
from somnarium.reading.scorings.stages import UNSCORED

Compared = Result[ItakuraParameters]
CITATION = "Özbek et al. (2024, Sigma J Eng Nat Sci 42(3):795–804)"
RESEARCH_ONLY = "The distance is a research measure of spectral shape, and says nothing of anyone's health."


def findings(result: Compared) -> list[str]:
    """Return the sentences on how the groups differ, or else on the sizes of the distances."""
    tests = result.tables["groups"]
    if tests.empty:
        return list(_distances_without_groups(result))
    if claims := _claims(result):
        return claims
    if _cannot_be_significant(tests):
        larger = f"{(tests['difference'] > 0).sum()} of {counted(len(tests), 'stage')}"
        return [f"The mean distance between groups exceeds that within them in {larger}."]
    what = "location or spread" if _tests_spread(tests) else "location"
    return [f"In no stage do the groups differ significantly in {what}."]


def caveats(result: Compared) -> Iterator[str]:
    """Yield what a test that found nothing does not show, and what the distance is not."""
    tests = result.tables["groups"]
    if len(tests) and not _claims(result):
        yield (
            too_few(result) if _cannot_be_significant(tests) else "That does not show the groups to be alike."
        )
    yield RESEARCH_ONLY


def _distances_without_groups(result: Compared) -> Iterator[str]:
    tables = result.tables
    if len(means := tables["subject_distances"]["distance"]):
        n_subjects = tables["recordings"]["subject"].nunique()
        yield (
            f"Over {n_subjects} subjects and their stages, the median distance between two subjects is "
            f"{numbers.plain(float(means.median()))}."
        )
    else:
        yield "There are no two subjects with a stage in common, so no subjects are compared."
    if len(by_subject := between_and_within(tables["stage_distances"])):
        between, within = (numbers.plain(float(value)) for value in by_subject.mean())
        yield (
            f"Within a subject, epochs of different stages lie {between} apart on average, and those of "
            f"one stage {within}."
        )


def _cannot_be_significant(tests: pd.DataFrame) -> bool:
    return bool(tests["smallest_p_holm"].min() >= SIGNIFICANCE)


def _tests_spread(tests: pd.DataFrame) -> bool:
    return bool(tests["p_spread"].notna().any())


def _claims(result: Compared) -> list[str]:
    """What differs between the groups, and where. Empty if nothing does."""
    tests = result.tables["groups"]
    apart = tests[tests["p_holm"] < SIGNIFICANCE]
    where = listed(
        f"{stage_title(own.stage)} (adjusted p {_p_text(own.p_holm)})" for own in apart.itertuples()
    )
    varied = [
        _spread_text(result, own.stage, own.p_spread_holm)
        for own in tests.itertuples()
        if own.p_spread_holm < SIGNIFICANCE
    ]
    location = f"The groups differ in location, their typical spectral shape, in {where}."
    spread = f"The groups differ in spread, how much their members vary, in {listed(varied)}."
    if where and varied:
        return [location, spread]
    if varied:
        return [spread, "No difference in location, their typical spectral shape, was detected."]
    if where and _tests_spread(tests):
        return [location, "No difference in spread was detected."]
    if where:
        return [location, "Their spread was not tested, for want of subjects."]
    return []


def _spread_text(result: Compared, stage: str, p: float) -> str:
    spreads = result.tables["group_spreads"]
    own = spreads[spreads["stage"] == stage].set_index("group")["spread"]
    return (
        f"{stage_title(stage)} ({numbers.plain(float(own.max()))} in {own.idxmax()} against "
        f"{numbers.plain(float(own.min()))} in {own.idxmin()}, adjusted p {_p_text(p)})"
    )


def too_few(result: Compared) -> str:
    """Empty if every stage could have come out significant."""
    tests = result.tables["groups"]
    if (hopeless := tests[tests["smallest_p_holm"] >= SIGNIFICANCE]).empty:
        return ""
    where = "" if len(hopeless) == len(tests) else f" in {listed(map(stage_title, hopeless['stage']))}"
    by_chance = ~hopeless["exact"] & (hopeless["smallest_p"] <= 1 / (hopeless["n_permutations"] + 1))
    return (
        f"There are too few {'permutations' if by_chance.all() else 'subjects'} for the test to reach "
        f"significance{where}: however far apart the groups lay, the adjusted p could not fall below "
        f"{hopeless['smallest_p_holm'].min():.3f}."
    )


def distance_sentences(result: Compared) -> list[str]:
    """Return the methods up to the distances between subjects. A sentence that does not apply is empty."""
    parameters, tables = result.parameters, result.tables
    recordings = tables["recordings"]
    rate_hz, order = float(recordings["rate_hz"].iloc[0]), recordings["order"].iloc[0]
    resampled = recordings["stored_rate_hz"].ne(rate_hz).any()
    reading = parameters.model_copy(update={"rate_hz": rate_hz if resampled else None})
    estimator = (
        "by the Yule–Walker equations"
        if parameters.estimator == "yule_walker"
        else f"by a Kalman filter on coefficients that follow a random walk (noise ratio "
        f"{parameters.noise_ratio:g}), averaged after the first {parameters.burn_in:.0%} of the epoch"
    )
    picked = (
        f"The order had the least mean AIC of orders 1–{parameters.max_order}, in Yule–Walker fits to "
        f"{counted(tables['aic']['n_epochs'].iloc[0], 'epoch')}."
    )
    of_a_stage = "" if tables["epochs"]["stage"].eq(UNSCORED).all() else " of a stage"
    return [
        cohort_sentence(result.sources[name] for name in recordings["recording"]),
        signal_sentences(reading, recordings["channel"], [rate_hz]),
        left_out_sentence(tables["_left_out"]["left_out"].value_counts(), parameters.epoch_s),
        f"Each epoch, less its mean, was modelled as an autoregressive process of order {order}, "
        f"{estimator}.",
        picked if parameters.order_by_aic else "",
        f"Epochs were compared by the symmetric Itakura distance, after {CITATION}.",
        _pairs_sentence(result, of_a_stage),
        (
            "Within a subject, distances were averaged over all pairs of epochs, with stages 3 and 4 as N3."
            if of_a_stage
            else ""
        ),
    ]


def _pairs_sentence(result: Compared, of_a_stage: str) -> str:
    means, most = result.tables["subject_distances"], result.parameters.max_pairs
    if means.empty:
        return ""
    clauses = [f"The k-th usable epoch{of_a_stage} in one subject was paired with the k-th in another"]
    if most:
        clauses.append(f"up to {most} of them")
    if result.tables["recordings"]["subject"].duplicated().any():
        clauses.append("counting on through a subject's nights")
    pairs = counted(int(means["n_pairs"].sum()), "pair")
    return f"{', '.join(clauses)} ({pairs} in all), and the distances were averaged for each two subjects."


def assignments_text(result: Compared) -> str:
    """Return which assignments of subjects to groups the permutation tests tried."""
    ways = {True: "all assignments", False: f"{result.parameters.permutations:,} random assignments"}
    return " or ".join(ways[exact] for exact in sorted(set(result.tables["groups"]["exact"])))


def group_test_sentences(result: Compared) -> str:
    """Return the methods of the tests of groups, or an empty text if none was made."""
    if (tests := result.tables["groups"]).empty:
        return ""
    spread = ", and their spread by the lengths to their centres (Anderson 2006, Biometrics 62:245–253)"
    n_tests = int(tests[["p", "p_spread"]].count().sum())
    return (
        "With 2(exp(d/2) − 1) of each distance d as a squared length, the groups' location was compared "
        "by the distance-based Welch test (Alekseyenko 2016, Bioinformatics 32:3552–3558)"
        f"{spread if _tests_spread(tests) else ''}. P-values came from permuting the subjects' groups "
        f"({assignments_text(result)}), with Holm's adjustment over {counted(n_tests, 'test')} in "
        f"{counted(len(tests), 'stage')}."
    )


def _p_text(p: float) -> str:
    return text if (text := numbers.p_value(p)).startswith("<") else f"= {text}"
