"""A table of estimates in words: its finding, and its part of a methods paragraph."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from somnarium.basics.words import capitalised, counted, in_a_sentence, listed
from somnarium.methods.statistics.max_statistic import N_RESAMPLES
from somnarium.methods.statistics.paired import SIGNIFICANCE
from somnarium.pages import numbers
from somnarium.pages.figures.theme import stage_title
from somnarium.questions.cells import cell_name
from somnarium.reading.scorings.stages import UNSCORED

# A row of the estimates, as `itertuples` gives it.
Test = Any
_PLURALS = {
    "group": "groups",
    "condition": "conditions",
    "stage": "stages",
    "channel": "channels",
    "sex": "sexes",
}
_MOST_NAMED = 3


def finding(estimates: pd.DataFrame) -> list[str]:
    """Return the sentences that say what differs.

    An interaction comes first, and in a measure that has one, the averages over it are not spoken of.
    """
    if estimates.empty:
        return ["Nothing could be tested, since no night has a value that can be compared."]
    by_effect: dict[str, list[Test]] = {}
    for test in estimates[estimates["primary"]].itertuples():
        by_effect.setdefault(test.effect, []).append(test)
    if not by_effect:
        return ["No primary measure could be tested, since no night has a value that can be compared."]
    sentences, quiet, explained = [], [], set[tuple[str, str]]()
    for of_effect in by_effect.values():
        if not (tests := [test for test in of_effect if (test.term, _named(test)) not in explained]):
            continue
        claims = sorted((test for test in tests if test.p_adjusted < SIGNIFICANCE), key=lambda test: test.p)
        if claims:
            sentences += [_claim(claims[0]), _further_claims(claims)]
            explained |= {
                (term, _named(own)) for own in claims if own.within for term in (own.term, own.within)
            }
        elif on_map := [test for test in tests if getattr(test, "p_map", 1) < SIGNIFICANCE]:
            sentences.append(_claim_of_a_map(on_map))
        elif any(term == tests[0].term for term, _ in explained):
            continue  # "No difference" beside an interaction would read as its denial.
        elif tested := [test for test in tests if not test.untested]:
            quiet.append(tested)
        else:
            sentences.append(_not_tested(tests))
    # Effects that were tested in the same measures share a sentence.
    alike: dict[str, list[list[Test]]] = {}
    for tested in quiet:
        alike.setdefault(_measures_named(tested), []).append(tested)
    sentences += [_no_claim(effects, names) for names, effects in alike.items()]
    return list(filter(None, sentences))


def plural_of(term: str) -> str:
    return _PLURALS.get(term, f"levels of {term}")


def level_title(term: str, level: str) -> str:
    return stage_title(level) if term == "stage" else level


def _subject_of(test: Test) -> str:
    if test.within:
        return f"the {test.term} × {test.within} interaction"
    return f"the difference between the {plural_of(test.term)}" if test.first else f"the slope on {test.term}"


def _named(test: Test) -> str:
    return cell_name(in_a_sentence(test.title), test.stage, test.channel)


def _not_tested(tests: list[Test]) -> str:
    """Return why none of an effect's tests could be made. A reason that only some have names its measure."""
    opening = f"{capitalised(_subject_of(tests[0]))} could not be tested"
    if len({test.untested for test in tests}) == 1:
        return f"{opening}, since {tests[0].untested}."
    example = next((test for test in tests if test.stage != UNSCORED), tests[0])
    return f"{opening}: for {_named(example)}, {example.untested}."


def _claim(test: Test) -> str:
    if test.within:
        return f"There is a {test.term} × {test.within} interaction in {_named(test)}: {_size(test)}."
    adjusted = f", adjusted for {test.covariates}" if test.covariates else ""
    if test.first:
        return f"The {plural_of(test.term)} differ in {_named(test)}{adjusted}: {_size(test)}."
    return f"There is a slope on {test.term} in {_named(test)}{adjusted}: {_size(test)}."


def _claim_of_a_map(claims: Sequence[Test]) -> str:
    """Resampling allows for the likeness of neighbouring channels, and so can find more than Holm."""
    lead = min(claims, key=lambda test: test.p)
    return (
        f"{_claim(lead._replace(p_adjusted=lead.p_map))} That p is the scalp map's, from resampling "
        "subjects; by Holm's more cautious adjustment no test is significant."
    )


def _further_claims(claims: Sequence[Test]) -> str:
    lead, named = claims[0], {}
    has_one_pair = len({(test.first, test.second) for test in claims}) == 1 and not lead.within
    for test in claims[1:]:
        if _named(test) != _named(lead):
            words = ("higher", "lower") if lead.first else ("rising", "falling")
            direction = words[0] if test.estimate > 0 else words[1]
            named[_named(test)] = f"{_named(test)} ({direction})" if has_one_pair else _named(test)
    if not named:
        return f"So do {counted(len(claims) - 1, 'other pair')}." if len(claims) > 1 else ""
    way = ""
    if has_one_pair and lead.first:
        way = f", for {level_title(lead.term, lead.second)} against {level_title(lead.term, lead.first)}"
    opening = "They also differ in" if lead.first and not lead.within else "There is also one in"
    return f"{opening} {listed(named.values(), most=_MOST_NAMED)}{way}."


def _no_claim(effects: Sequence[Sequence[Test]], names: str) -> str:
    first, *others = (_subject_of(tests[0]).replace("the", "no", 1) for tests in effects)
    joined = " or".join([*others[:1], *(other.removeprefix("no difference between") for other in others[1:])])
    what = f"{first}, and {joined}," if others else first
    tests = [test for own in effects for test in own]
    opening = f"{capitalised(what)} is significant in {names}"
    if len(tests) == 1:
        return f"{opening}: {_size(tests[0], is_claimed=False)}."
    least = min(test.p_adjusted for test in tests)
    return f"{opening} ({counted(len(tests), 'test')}, least adjusted p {_p_text(least)})."


def _measures_named(tests: Sequence[Test]) -> str:
    titles = list(dict.fromkeys(in_a_sentence(test.title) for test in tests))
    if len({_named(test) for test in tests}) == 1:
        return _named(tests[0])
    if len(titles) > _MOST_NAMED + 1:
        return f"{', '.join(titles[:_MOST_NAMED])} or {len(titles) - _MOST_NAMED} other measures"
    return " or ".join(filter(None, [", ".join(titles[:-1]), titles[-1]]))


def _size(test: Test, *, is_claimed: bool = True) -> str:
    """Size and interval, and the direction of what is claimed."""
    first, second = level_title(test.term, test.first), level_title(test.term, test.second)
    amount = (
        f"{amount_text(test, test.estimate)} (95% CI {interval_text(test)}; adjusted p "
        f"{_p_text(test.p_adjusted)})"
    )
    kind = "ratio" if test.scale == "log" else "difference"
    if not test.within and not is_claimed:
        relation = "over" if test.scale == "log" else "less"
        return (
            f"{second} {relation} {first} is {amount}" if first else f"the {kind} for each unit is {amount}"
        )
    if not test.within:
        if first:
            return (
                f"it is {'higher' if test.estimate > 0 else 'lower'} in {second} than in {first}, with a "
                f"{kind} of {amount}"
            )
        by = "by a factor of " if test.scale == "log" else "by "
        return (
            f"it {'rises' if test.estimate > 0 else 'falls'} with {test.term}, changing for each unit "
            f"{by}{amount}"
        )
    if not first:
        return f"for each unit of {test.term}, the slope on {test.within} changes with a {kind} of {amount}"
    step = (
        f"from {test.within_first} to {test.within_second}"
        if test.within_first
        else f"for each unit of {test.within}"
    )
    by = "by a factor of" if test.scale == "log" else "by"
    changes = (
        f"{amount_text(test, test.first_change)} in {first} and {amount_text(test, test.second_change)} in "
        f"{second}"
    )
    return f"{step} it changes {by} {changes}, a {kind} of {amount}"


def amount_text(test: Test, estimate: float) -> str:
    """An estimate on the model's scale, as a ratio or as a signed difference in the measure's unit."""
    if test.scale == "log":
        return _on_own_scale(test, estimate)
    unit = "percentage points" if test.unit.startswith("%") else test.unit.partition(" of ")[0]
    return f"{'+' if estimate > 0 else ''}{_on_own_scale(test, estimate)} {unit}".strip()


def comparison_text(test: Test) -> str:
    """What an estimate is of, such as `patient − control`."""
    sign = "/" if test.scale == "log" else "−"
    pairs = [(test.term, test.first, test.second), (test.within, test.within_first, test.within_second)]
    steps = [
        f"{level_title(term, second)} {sign} {level_title(term, first)}" if first else f"per unit of {term}"
        for term, first, second in pairs
        if term
    ]
    return steps[0] if len(steps) == 1 else f"({steps[0]}) × ({steps[1]})"


def estimate_text(test: Test) -> str:
    if pd.isna(test.estimate):
        return "–"
    amount = amount_text(test, test.estimate).replace("percentage points", "points")
    return f"× {amount}" if test.scale == "log" else amount


def interval_text(test: Test) -> str:
    return f"{_on_own_scale(test, test.lower)} to {_on_own_scale(test, test.upper)}"


def _on_own_scale(test: Test, estimate: float) -> str:
    if test.scale != "log":
        return numbers.plain(float(estimate))
    # A ratio near 1, as a slope's is, needs the digits that tell it from 1.
    size = max(abs(test.estimate), 1e-9)
    ratio = float(np.exp(min(estimate, 700)))
    return (
        f"{ratio:.{int(np.ceil(-np.log10(size))) + 1}f}"
        if size < 0.1 and 0.5 < ratio < 2
        else numbers.plain(ratio)
    )


def _p_text(p: float) -> str:
    text = numbers.p_value(p)
    return text if text.startswith("<") else f"= {text}"


def _how_fitted(tested: pd.DataFrame) -> str:
    if not tested["mixed"].any():
        return "were fitted by least squares"
    mixed = "had a random intercept for each subject and were fitted by restricted maximum likelihood"
    return mixed if tested["mixed"].all() else f"{mixed}, or by least squares where nobody had two values"


def methods(estimates: pd.DataFrame) -> str:
    tested = estimates[estimates["untested"] == ""]
    if tested.empty:
        return "The data allowed no test across nights."
    effects = [
        _subject_of(test) + (f" (adjusted for {test.covariates})" if test.covariates else "")
        for test in tested.drop_duplicates("effect").itertuples()
    ]
    fewest, most = tested["n_subjects"].min(), tested["n_subjects"].max()
    subjects = counted(most, "subject") if fewest == most else f"{fewest} to {most} subjects"
    sentences = [
        f"We estimated {listed(effects)} in each measure, stage and channel on its own, from one value "
        f"for each night of {subjects}. The linear models {_how_fitted(tested)}. Standard errors "
        "were cluster-robust by subject (CR2; Bell and McCaffrey 2002), with Satterthwaite's degrees of "
        "freedom (Pustejovsky and Tipton 2018)."
    ]
    if len(logarithmic := tested.loc[tested["scale"] == "log", "title"].unique()):
        sentences.append(
            f"Logarithms were modelled, and ratios reported, for {listed(map(in_a_sentence, logarithmic))}."
        )
    if "control" in tested:
        for title, control in (
            tested.loc[tested["control"] != "", ["title", "control"]].drop_duplicates().to_numpy()
        ):
            sentences.append(
                f"A difference in {in_a_sentence(title)} counted only if {in_a_sentence(control)} "
                f"showed it too: the larger of their two p-values was taken."
            )
    primary = tested[tested["primary"]]
    if estimates["primary"].all():
        family = f"all {counted(len(tested), 'test')}" if len(tested) > 1 else ""
    else:
        names = listed(map(in_a_sentence, estimates.loc[estimates["primary"], "title"].unique()))
        family = (
            f"the {counted(len(primary), 'test')} of the primary measures ({names}), and apart from "
            f"those over the {counted(len(tested) - len(primary), 'exploratory test')}"
        )
    if family:
        sentences.append(
            f"P-values were adjusted by Holm's method over {family}; the 95% intervals were not."
        )
    if "p_map" in tested and tested["p_map"].notna().any():
        sentences.append(
            "For the scalp maps, the family-wise error of the same tests was held by their maximum statistic "
            f"(Nichols and Holmes 2002) in {N_RESAMPLES:,} resamples of a wild bootstrap by subject (Cameron "
            "et al. 2008)."
        )
    sentences.append("Tests were two-sided, at a level of 5%.")
    return " ".join(sentences)
