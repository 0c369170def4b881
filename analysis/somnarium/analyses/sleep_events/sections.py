"""The sections of the result page."""

from collections.abc import Iterator
from itertools import product

import pandas as pd

from somnarium.analyses.sleep_events import coupling_section, figures
from somnarium.analyses.sleep_events.measures import ALL_KIND_TITLES, KIND_TITLES
from somnarium.analyses.sleep_events.wording import Found
from somnarium.framework.reporting.sections import ResultSection
from somnarium.framework.reporting.selectors import Selection
from somnarium.measuring.cohort import LOG
from somnarium.methods.waves.relations import COUNTS, FEATURES
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Table, Text
from somnarium.pages.figures.theme import stage_title

_FEATURES = {"tail_weight": "Tail weight", "skew": "Skew"}
_ANCHORS = {"spindle": "most prominent peak", "slow_wave": "trough"}
_HEADINGS = {
    "kind": "Event",
    "stage": "Stage",
    "minutes": "Minutes searched",
    "count": "Count",
    "density_per_min": "Per minute",
    "amplitude": "Amplitude",
    "duration_s": "Duration (s)",
    "frequency_hz": "Frequency (Hz)",
}
_FORMATS = {"minutes": "{:,.1f}".format, "count": "{:,.0f}".format, "density_per_min": "{:.2f}".format}


def _titled(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(kind=table["kind"].map(ALL_KIND_TITLES), stage=table["stage"].map(stage_title))


def _night(result: Found, choices: Choices) -> Iterator[Block]:
    selection, counts = (
        Selection(result, choices),
        result.tables["_nights"].groupby("recording")["count"].sum(),
    )
    yield selection.choose_recording("channels", default=counts.idxmax() if len(counts) else None)
    yield selection.choose_channel("channels")
    events, by_stage, waveforms = map(selection.detail, ("events", "by_stage", "waveforms"))
    unit, end_s = (
        selection.rows("channels")["unit"].iloc[0],
        len(selection.detail(LOG)) * result.parameters.epoch_s,
    )
    caption = "Each dot is one event at its peak-to-peak amplitude, in its stage's colour."
    if events["kind"].value_counts().ge(figures.MOST_POINTS).any():
        caption += f" Of over {figures.MOST_POINTS:,} events of a kind, a regular sample is drawn."
    figure = figures.through_the_night(selection.source, events, unit, end_s)
    yield Figure("Each event and its amplitude", figure, caption, recording=selection.recording)
    caption = (
        "Amplitude, duration and frequency are means over the events. A count with a dash could not be "
        "made in this channel."
    )
    if result.parameters.preset == "yasa":
        caption += (
            " YASA's own thresholds miss most of the spindles that experts mark. The wavelet finds more."
        )
    if result.parameters.preset == "wavelet":
        caption += " Slow and fast spindles have thresholds of their own, and do not add up to all spindles."
    yield Table(
        "By stage", _titled(by_stage), _HEADINGS | {"amplitude": f"Amplitude ({unit})"}, caption, _FORMATS
    )
    for kind, anchor in _ANCHORS.items():
        if len(own := waveforms[waveforms["kind"] == kind]):
            caption = f"The signal, aligned at each event's {anchor}. The legend gives the numbers averaged."
            if own["n_events"].min() < min(figures.FEWEST_AVERAGED, own["n_events"].max()):
                caption += " A stage with few events is hidden until its entry is clicked."
            figure = figures.averages_by_stage(own, anchor, f"Mean signal ({unit})")
            yield Figure(f"Average {KIND_TITLES[kind].lower()}", figure, caption, half=True)


def _all_nights(result: Found, choices: Choices) -> Iterator[Block]:
    nights = result.tables["_nights"]
    kinds = {kind: title for kind, title in ALL_KIND_TITLES.items() if nights["kind"].eq(kind).any()}
    kind = choices.select("kind", "Event", kinds)
    yield kind
    selection = Selection(result, choices)
    yield selection.choose_stage(nights)
    yield Table(
        f"{kinds[kind.value]}s in {stage_title(selection.stage)}",
        selection.rows(nights[nights["kind"] == kind.value]),
        {"recording": "Recording", "subject": "Subject", "channel": "Channel"}
        | {name: title for name, title in _HEADINGS.items() if name not in ("kind", "stage")}
        | {"unit": "Unit of amplitude"},
        "Each night's main channel. Click a heading to sort.",
        _FORMATS,
        sortable=True,
    )


def _relations(result: Found, choices: Choices) -> Iterator[Block]:
    tests, subjects = result.tables["relations"], result.tables["subject_relations"]
    text = (
        "Hatamoto et al. (2025) suggest that such waves make the EEG's tails heavy, until in N3 they are too "
        "many to stand out. Each dot is one subject's rank correlation, over the epochs of a stage, between "
        "a feature and the number of events. A diamond is the mean over subjects, with its 95% interval."
    )
    if tests["chance_rho"].notna().any():
        text += (
            " The open circle is what Gaussian copies of the epochs give with the same detector, and the "
            "test is against that."
        )
    yield Text(text)
    if tests["p"].isna().all():
        yield Text(
            "A test needs several subjects. Epochs of a night are not independent, so these correlations "
            "describe this data and have no p-value.",
            warning=True,
        )
    for feature, kind in product(FEATURES, KIND_TITLES):
        dots, means = (own[(own["feature"] == feature) & (own["kind"] == kind)] for own in (subjects, tests))
        if len(means):
            title = f"{_FEATURES[feature]} and {KIND_TITLES[kind].lower()}s"
            yield Figure(title, figures.correlations(dots, means), half=True)
    two_places = dict.fromkeys(("rho", "lower", "upper", "partial_rho", "chance_rho"), numbers.two_places)
    headings = {"stage": "Stage", "feature": "Feature", "kind": "Event", "n_subjects": "Subjects"}
    headings |= {"n_positive": "With ρ > 0", "n_epochs": "Epochs", "rho": "ρ", "lower": "95% from"}
    headings |= {"upper": "to", "chance_rho": "By chance", "partial_rho": "Partial ρ", "p_holm": "p (Holm)"}
    caption = "The sign of skew follows the channel's polarity."
    if tests["partial_rho"].notna().any():
        caption = f"The partial ρ holds the number of the other kind of event fixed. {caption}"
    yield Table(
        "Correlations within a stage",
        _titled(tests).assign(feature=tests["feature"].map(_FEATURES)),
        {name: heading for name, heading in headings.items() if tests[name].notna().any()},
        caption,
        {"p_holm": numbers.p_value, **two_places},
    )


def _epochs(result: Found, choices: Choices) -> Iterator[Block]:
    selection = Selection(result, choices)
    yield selection.choose_recording("_nights")
    epochs = selection.detail("epochs")
    yield selection.choose_stage(epochs)
    chosen = choices.select("feature", "Feature", _FEATURES)
    yield chosen
    yield Text(
        f"Each dot is one epoch of {epochs['channel'].iloc[0]}, moved a little sideways to be seen. The line "
        "joins the medians of the counts that five or more epochs have."
    )
    feature, epoch_s = chosen.value, result.parameters.epoch_s
    for kind, title in KIND_TITLES.items():
        if len(points := selection.rows(epochs).dropna(subset=[feature, COUNTS[kind]])):
            figure = figures.epoch_scatter(points, selection.recording, feature, kind, epoch_s)
            yield Figure(f"{_FEATURES[feature]} by {title.lower()}s", figure, half=True)


def _has_several_recordings(result: Found) -> bool:
    return bool(result.tables["_nights"]["recording"].nunique() > 1)


SECTIONS = (
    ResultSection("night", "Through the night", _night),
    ResultSection("coupling", "Coupling", coupling_section.draw, needs="coupling"),
    ResultSection("nights", "All nights", _all_nights, needs=_has_several_recordings, closing=True),
    ResultSection("relations", "Tails and skew", _relations, needs="relations", closing=True),
    ResultSection("epochs", "Epoch by epoch", _epochs, needs="epochs", closing=True),
)
