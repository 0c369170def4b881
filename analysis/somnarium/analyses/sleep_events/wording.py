"""The finding of sleep-events."""

from collections.abc import Iterator

import pandas as pd

from somnarium.analyses.sleep_events.measures import ALL_KIND_TITLES, KIND_OF_BAND, KIND_TITLES
from somnarium.analyses.sleep_events.parameters import EventParameters
from somnarium.basics.words import listed
from somnarium.framework.analysis import Result
from somnarium.methods.statistics.paired import SIGNIFICANCE
from somnarium.pages import numbers
from somnarium.pages.figures.theme import stage_title
from somnarium.reading.scorings.stages import UNSCORED

Found = Result[EventParameters]
_USUAL_STAGES = {"spindle": "N2", "slow_wave": "N3"}
_PRESET_WORDS = {"yasa": "by YASA's strict thresholds", "sensitive": "by the sensitive thresholds"}
_DIRECTIONS = {"tail_weight": ("lighter tails", "heavier tails"), "skew": ("lower skew", "higher skew")}


def findings(result: Found) -> Iterator[str]:
    """Yield the densities, and then coupling, or without it the relation to tails and skew."""
    tables, nights = result.tables, result.tables["_nights"].dropna(subset="count")
    densities = [
        _density(result, kind, of_kind)
        for kind, of_kind in nights.groupby("kind", sort=False)
        if kind in KIND_TITLES
    ]
    yield f"The main channel has {listed(densities)}." if densities else "No main channel could be searched."
    if "coupling_tests" in tables:
        yield coupling_sentence(tables["coupling_tests"])
    elif result.parameters.tails_and_skew:
        yield _relation(tables.get("relations", pd.DataFrame()))


def _density(result: Found, kind: str, nights: pd.DataFrame) -> str:
    """Slow waves that had to be found in another way are never averaged with those in µV."""
    parameters, in_microvolts, rule = result.parameters, nights["unit"] == "µV", ""
    if kind == "spindle":
        rule = _PRESET_WORDS.get(parameters.preset, "")
    elif parameters.slow_waves != "relative" and in_microvolts.any():
        nights = nights[in_microvolts]
    elif parameters.slow_waves != "relative" and parameters.assumed_spread_uv:
        rule = "at an assumed amplitude"
    else:
        rule = "by relative amplitude"
    minutes = nights.groupby("stage")["minutes"].sum()
    stage = _USUAL_STAGES[kind] if _USUAL_STAGES[kind] in minutes else minutes.idxmax()
    subjects = nights[nights["stage"] == stage].groupby("subject")["density_per_min"].mean()
    text = f"{subjects.mean():.2f} {KIND_TITLES[kind].lower()}s a minute {_where(stage)}"
    remarks = [f"mean of {len(subjects)} subjects"] if len(subjects) > 1 else []
    if rule:
        remarks.append(rule)
    return f"{text} ({'; '.join(remarks)})" if remarks else text


def _where(stage: str) -> str:
    return "without stages" if stage == UNSCORED else f"in {stage_title(stage)}"


def coupling_sentence(tests: pd.DataFrame) -> str:
    """Names the band and stage with the best evidence."""
    if tests["p"].isna().all():
        return "Too few spindles fall on slow waves to test their coupling."
    firm = tests[(tests["p_holm"] < SIGNIFICANCE) & (tests["strength"] > tests["chance_strength"])]
    if firm.empty:
        n_subjects = tests["n_subjects"].max()
        across = f" across {n_subjects} subjects" if n_subjects > 1 else ""
        return f"The coupling of spindles to slow waves does not go significantly beyond chance{across}."
    best = firm.loc[firm["p_holm"].idxmin()]
    phase = f"{best['phase_deg']:z.0f}°".replace("-", "−")
    p = numbers.p_value(best["p_holm"])
    across = f"{best['n_subjects']} subjects; " if best["n_subjects"] > 1 else ""
    title = ALL_KIND_TITLES[KIND_OF_BAND[best["band"]]]
    return (
        f"{title}s {_where(best['stage'])} are coupled to slow waves, at "
        f"{phase} from the positive peak on average ({across}strength {best['strength']:.2f} against "
        f"{best['chance_strength']:.2f} by chance, adjusted p {p if p.startswith('<') else f'= {p}'})."
    )


def _relation(tests: pd.DataFrame) -> str:
    if tests.empty:
        return "There are too few scored epochs or events to relate them to tails and skew."
    if tests["p"].isna().all():
        return "Their relation to tails and skew is only described, since a test needs several subjects."
    firm = tests[tests["p_holm"] < SIGNIFICANCE]
    firm = firm[(firm["rho"] - firm["chance_rho"]) * firm["rho"] > 0]
    clauses = [
        f"more {KIND_TITLES[kind].lower()}s have {_DIRECTIONS[feature][rising]} in "
        + listed(
            f"{stage_title(row.stage)} (ρ = {row.rho:.2f}, against {row.chance_rho:.2f} by chance)".replace(
                "-", "−"
            )
            for row in own.itertuples()
        )
        for (kind, feature, rising), own in firm.groupby(["kind", "feature", (firm["rho"] > 0).astype(int)])
    ]
    if not clauses:
        return (
            "Across subjects, no relation to an epoch's tail weight or skew goes significantly beyond chance."
        )
    return f"Epochs with {'; those with '.join(clauses)}, at Holm-adjusted p < 0.05 across subjects."
