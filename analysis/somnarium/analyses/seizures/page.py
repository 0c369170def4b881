"""The result page. The study's sections are drawn from the summaries that combine made."""

from collections.abc import Generator, Iterator

import pandas as pd

from somnarium.analyses.seizures import figures, wording
from somnarium.analyses.seizures.events import szcore_tables
from somnarium.analyses.seizures.parameters import BROADBAND
from somnarium.analyses.seizures.timeline import timeline
from somnarium.analyses.seizures.wording import (
    FEATURE_TITLES,
    JOINED_TITLES,
    MODEL_TITLES,
    SCORE_TITLES,
    UNFLAGGED,
    SeizureResult,
)
from somnarium.basics.words import counted, duration_text
from somnarium.framework.reporting.sections import ResultSection, sections_of
from somnarium.measuring.comparisons import Compared
from somnarium.pages.blocks import Block, Choices, Figure, KeyNumber, Page, Section, Table, Text
from somnarium.pages.drawing import MAX_TABLE_ROWS
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.numbers import p_value, percent

INTERVALS = (
    "The intervals resample patients. They are too narrow with few, and missing with under three or where "
    "all have one value."
)
LIMITS_OF_BIC = (
    "BIC takes a window's samples to be independent, which filtered ones are not, so the t can win on "
    "Gaussian signals too."
)
_SIGNED_RANK = "Wilcoxon's signed-rank test over patients, adjusted by Holm"
_AREA_HEADINGS = {
    "auc": "Pooled AUC",
    "pooled": "95% interval",
    "n_subjects": "Patients",
    "patient_mean": "Their mean AUC",
    "each": "95% interval",
}
_WINDOWS = {"": "all windows", UNFLAGGED: "without flagged windows"}
_three = "{:.3f}".format


def _signed(change: float) -> str:
    return f"{change:+.3f}".replace("-", "−")


def build(result: SeizureResult) -> Page:
    """Return the page, which opens with how the candidates meet the marked seizures where there are any."""
    compared = Compared(result.tables)
    return Page.of(
        compared.findings(wording.findings(result)),
        sections(result),
        caveats=wording.caveats(result),
        methods=[compared.methods(" ".join(filter(None, wording.methods(result))))],
        key_numbers=_key_numbers(result),
    )


def sections(result: SeizureResult) -> list[Section]:
    """Return any comparisons of groups and conditions, and then the sections that suit the result."""
    flags_title = "Flags and the combined score" if "effects" in result.tables else "Flags"
    declared = [
        ResultSection("recording", "Time by band", timeline),
        ResultSection("events", "Detecting seizures", szcore_tables, "detection"),
        ResultSection("auc", "Telling seizures from background", _areas, "effects"),
        ResultSection("joined", "The joined score", _joined, "joined_auc"),
        ResultSection("effects", "Inside and outside seizures", _effects, "effects"),
        ResultSection("flags", flags_title, _flags),
        ResultSection("models", "Which model fits", _models, "selection"),
        ResultSection("candidates", "Candidate events", _candidates),
        ResultSection("patients", "Patients and recordings", _recordings),
    ]
    return [*Compared(result.tables).sections(), *sections_of(result, declared)]


def _key_numbers(result: SeizureResult) -> Iterator[KeyNumber]:
    recordings = result.tables["recordings"]
    length = duration_text(recordings["duration_s"].sum())
    yield KeyNumber("Recorded", length, f"in {counted(recordings['subject'].nunique(), 'patient')}")
    yield KeyNumber("Candidates", f"{len(result.tables['candidates']):,}")
    if "detection" in result.tables:
        totals = result.tables["detection"][
            ["szcore_detected", "szcore_seizures", "szcore_false_alarms"]
        ].sum()
        background = duration_text(3600 * result.tables["detection"]["hours"].sum())
        detected, marked, false_alarms = map(int, totals)
        yield KeyNumber("Seizures detected", f"{detected:,} of {marked:,}")
        yield KeyNumber("False alarms", f"{false_alarms:,}", f"in {background} of background")


def _windows(result: SeizureResult, choices: Choices, table: str) -> Generator[Block, None, str]:
    """Offers the choice of windows, and gives the chosen ending of the tables' names."""
    options = {"all": "All"} | (
        {"unflagged": "Without flagged"} if table + UNFLAGGED in result.tables else {}
    )
    chosen = choices.select("windows", "Windows", options)
    yield chosen
    return UNFLAGGED if chosen.value == "unflagged" else ""


def _intervals(frame: pd.DataFrame, prefix: str = "", form: str = "{:.3f}") -> list[str | None]:
    return [
        None
        if pd.isna(lower)
        else f"{form.format(lower)}\N{NBSP}to\N{NBSP}{form.format(upper)}".replace("-", "−")
        for lower, upper in zip(frame[f"{prefix}lower"], frame[f"{prefix}upper"], strict=True)
    ]


def _with_intervals(areas: pd.DataFrame) -> pd.DataFrame:
    return areas.assign(pooled=_intervals(areas, form="{:.2f}"), each=_intervals(areas, "patient_", "{:.2f}"))


def _areas(result: SeizureResult, choices: Choices) -> Iterator[Block]:
    suffix = yield from _windows(result, choices, "auc")
    present, bands = set(result.tables["auc" + suffix]["feature"]), list(result.parameters.edges_hz)
    options = {name: title for name, title in FEATURE_TITLES.items() if name in present}
    feature = choices.select("feature", "Feature", options)
    yield feature
    areas, curves, patients = (
        frame[(frame["feature"] == feature.value) | (frame["band"] == BROADBAND)]
        for frame in (result.tables[name + suffix] for name in ("auc", "_roc", "patient_auc"))
    )
    caption = "The windows of all patients are pooled. Nearer the top left is better."
    yield Figure("ROC curves", figures.roc_figure(curves, bands), caption, half=True)
    caption = "Bars are pooled, with 95% intervals. Points are patients. Chance is 0.5."
    yield Figure("Areas under the curve", figures.area_figure(areas, patients, bands), caption, half=True)
    headings = {"band": "Band"} | _AREA_HEADINGS
    headings |= {"patient_difference": "Difference from broadband RMS", "p_patients_holm": "Adjusted p"}
    caption = (
        f"A negative difference means that broadband RMS does better. p is from {_SIGNED_RANK} over the "
        f"bands. With five bands it needs eight patients to fall below 0.05. {INTERVALS}"
    )
    yield Table(
        f"{options[feature.value]} against broadband RMS",
        _with_intervals(areas.assign(band=areas["band"].replace(BROADBAND, "broadband RMS"))),
        headings,
        caption,
        {"auc": _three, "patient_mean": _three, "patient_difference": _signed, "p_patients_holm": p_value},
    )
    for ending, words in _WINDOWS.items():
        if (every := result.tables.get("auc" + ending)) is None:
            yield Text("Without the flagged windows, too few are left to compare.")
            continue
        wide = every.pivot(index="band", columns="feature", values="auc").loc[every["band"].unique()]
        titles = {name: title for name, title in FEATURE_TITLES.items() if name in wide}
        counts = every.iloc[-1]
        caption = (
            f"{counts['seizure_windows']:,} seizure windows and {counts['other_windows']:,} others, with "
            f"both kinds in {counted(int(counts['n_subjects']), 'patient')}. An AUC under 0.5 means that the "
            "feature falls in seizures."
        )
        formats = dict.fromkeys(titles, _three)
        yield Table(f"Pooled AUC, {words}", wide.reset_index(), {"band": "Band"} | titles, caption, formats)


def _joined(result: SeizureResult, _: Choices) -> Iterator[Block]:
    areas = result.tables["joined_auc"]
    yield Table(
        "The joined score and what it is made of",
        _with_intervals(areas.assign(feature=areas["feature"].map(JOINED_TITLES))),
        {"feature": "Feature"} | _AREA_HEADINGS,
        "The joined score takes each of the three against the recording's own last ten minutes, and uses no "
        "mark. A recording's first minutes are their own background, which flatters it in short or spliced "
        f"excerpts. {INTERVALS}",
        {"auc": _three, "patient_mean": _three},
    )


def _effects(result: SeizureResult, choices: Choices) -> Iterator[Block]:
    suffix = yield from _windows(result, choices, "effects")
    effects = result.tables["effects" + suffix]
    figure = figures.density_figure(result.tables["_densities" + suffix], effects)
    caption = (
        "All patients' windows are pooled. The less the curves overlap, the better the band separates. Above "
        "each are Hedges' g and the p-value after Holm's adjustment, from the table below."
    )
    yield Figure("Densities of the index", figure, caption)
    headings = {"band": "Band", "n_subjects": "Patients", "inside": "Inside", "outside": "Outside"}
    headings |= {"hedges_g": "Hedges' g", "p": "p", "p_holm": "p (Holm)", "window_g": "g over windows"}
    caption = (
        "The paired t-test and g compare each patient's mean 1/ν inside and outside seizures. g is their "
        "difference in standard deviations, and the last column takes it over the pooled windows."
    )
    yield Table("Mean index", effects, headings, caption, {"p": p_value, "p_holm": p_value})


def _flags(result: SeizureResult, _: Choices) -> Iterator[Block]:
    names = ("label", "n_windows", "flagged", "muscle", "movement", "clipped", "marked", "flat")
    headings = {name: name.capitalize() for name in names} | {
        "n_windows": "Windows",
        "marked": "Marked artefact",
    }
    caption = "Seizures bring muscle activity and movement too, so the flags also remove seizure windows."
    yield Table("Flagged windows", result.tables["flags"], headings, caption)
    if (gains := result.tables.get("gains")) is None or gains.empty:
        return
    titles = {"unflagged": "Unflagged", **FEATURE_TITLES, "index": "index"}
    changes = [f"{titles[row.first]}, over {titles[row.second]}" for row in gains.itertuples()]
    headings = {"change": "Change", "band": "Band", "n_subjects": "Patients", "gain": "Mean gain in AUC"}
    yield Table(
        "What they add for each patient",
        gains.assign(change=changes, interval=_intervals(gains)).sort_values("change", kind="stable"),
        headings | {"interval": "95% interval"},
        "The combined score is a regression on 1/ν′ and the band's RMS, fitted on the other patients. The "
        "flags are fitted to no one, and Unflagged is the index without the flagged windows. A patient "
        "counts only with windows of both kinds on both sides of a change.",
        {"gain": _signed},
    )


def _models(result: SeizureResult, choices: Choices) -> Iterator[Block]:
    rows = result.tables["selection" + (yield from _windows(result, choices, "selection"))]
    rows = rows.assign(interval=_intervals(rows, form="{:.0%}")).set_index(["model", "band"])
    wide = rows.loc["t", ["n_windows", "interval"]].copy()
    formats = dict.fromkeys(MODEL_TITLES, percent) | {f"p {model}": p_value for model in MODEL_TITLES}
    headings = {"band": "Band", "n_windows": "Windows"}
    for model, title in MODEL_TITLES.items():
        wide[model], headings[model] = rows.loc[model, "share"], title
        if model == "t":
            headings["interval"] = "95% interval"
        else:
            wide[f"p {model}"], headings[f"p {model}"] = rows.loc[model, "p_patients_holm"], "Adjusted p"
    caption = f"Each p compares a model's share with the t's, by {_SIGNED_RANK}. {INTERVALS} {LIMITS_OF_BIC}"
    yield Table("Windows in which a model has the least BIC", wide.reset_index(), headings, caption, formats)


def _candidates(result: SeizureResult, _: Choices) -> Iterator[Block]:
    rows, marked = result.tables["candidates"], "detection" in result.tables
    parameters = result.parameters
    is_joined = parameters.candidate_score == "joined"
    misled = (
        "Artefacts and normal rhythms raise it"
        if is_joined
        else "Artefacts raise it, and a steady rhythm does not"
    )
    yield Text(
        f"{'These are the stretches' if len(rows) else 'There is no stretch'} where "
        f"{SCORE_TITLES[parameters.candidate_score]} exceeds {parameters.candidate_threshold:g}. {misled}, "
        f"so a person must judge the EEG. {wording.CAUTION}"
    )
    if len(rows):
        first = rows.head(MAX_TABLE_ROWS)
        clocks = [
            TimeAxis(result.sources[row.recording].clock).text(row.onset_s) for row in first.itertuples()
        ]
        headings = {"recording": "Recording", "band": "Band", "clock": "Time", "onset_s": "Onset (s)"}
        headings |= {"duration_s": "Duration (s)", "peak": "Peak score" if is_joined else "Peak 1/ν′"}
        headings |= {"flagged_share": "Flagged"}
        headings |= {"meets_seizure": "Meets a marked seizure"} if marked else {}
        formats = {"flagged_share": percent, "onset_s": "{:,.1f}".format, "duration_s": "{:,.0f}".format}
        rows = rows.assign(clock=pd.Series(clocks, first.index))
        caption = "Flagged is the share of a candidate's windows that look like artefacts."
        yield Table("Candidates, highest first", rows, headings, caption, formats)


def _recordings(result: SeizureResult, _: Choices) -> Iterator[Block]:
    rows, whole = result.tables["recordings"], "{:,.0f}".format
    headings = {"recording": "Recording", "subject": "Patient"}
    headings |= {"sex": "Sex"} if (rows["sex"] != "").any() else {}
    headings |= {"age": "Age"} if rows["age"].notna().any() else {}
    headings |= {"duration_s": "Length (s)", "seizures": "Seizures", "seizure_s": "In seizures (s)"}
    headings |= {"rank": "D", "rate_hz": "Rate (Hz)", "central": "Comparators on"}
    formats = {"duration_s": whole, "seizure_s": whole, "age": "{:g}".format, "rate_hz": "{:g}".format}
    yield Table("Recordings", rows, headings, "D is the number of independent channels.", formats)
    if (areas := result.tables.get("patient_auc")) is not None and len(areas):
        areas = areas[(areas["feature"] == "index") | (areas["band"] == BROADBAND)]
        wide = areas.pivot(index="subject", columns="band", values="auc").add_prefix("in ")
        titles = {f"in {band}": band for band in areas["band"].unique()} | {
            f"in {BROADBAND}": "Broadband RMS"
        }
        caption, formats = "A patient's recordings are pooled.", dict.fromkeys(titles, _three)
        title = "AUC of the index for each patient"
        yield Table(title, wide.reset_index(), {"subject": "Patient"} | titles, caption, formats)
