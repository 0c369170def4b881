"""The result page of sleep-events."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import pandas as pd

from somnarium.analyses.sleep_events import coupling_section, figures, wording
from somnarium.analyses.sleep_events.manuscript import methods_paragraph
from somnarium.analyses.sleep_events.measures import ALL_KIND_TITLES, DENSITIES, KIND_TITLES
from somnarium.analyses.sleep_events.wording import Found
from somnarium.framework.epochs.polarity import polarity_reservation
from somnarium.framework.measures.course import course_sections
from somnarium.framework.measures.key_numbers import typical
from somnarium.measuring.comparisons import Compared
from somnarium.measuring.map_section import map_sections
from somnarium.methods.waves.relations import COUNTS, FEATURES
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Page, Section, Select, Table, Text
from somnarium.pages.figures.theme import stage_title, stages_among

_FEATURES = {"tail_weight": "Tail weight", "skew": "Skew"}
_KEY_MEASURES = [
    *((f"spindle_{name}", "N2") for name in ("density_per_min", "frequency_hz", "duration_s")),
    *((f"slow_wave_{name}", "N3") for name in ("density_per_min", "amplitude")),
]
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


def build(result: Found) -> Page:
    tables, compared = result.tables, Compared(result.tables)
    sections = [*compared.sections(), Section("night", "Through the night", partial(_night, result))]
    if "coupling" in tables:
        sections.append(Section("coupling", "Coupling", partial(coupling_section.draw, result)))
    sections += map_sections(tables, result.parameters, list(DENSITIES))
    sections += course_sections(tables, DENSITIES)
    if tables["_nights"]["recording"].nunique() > 1:
        sections.append(Section("nights", "All nights", partial(_all_nights, result)))
    if len(tables.get("relations", ())):
        sections.append(Section("relations", "Tails and skew", partial(_relations, result)))
    if "epochs" in tables:
        sections.append(Section("epochs", "Epoch by epoch", partial(_epochs, result)))
    doubt = polarity_reservation(tables, "change the slow waves and turn the phase of coupling")
    return Page(
        compared.finding(f"{wording.finding(result)} {doubt}".strip()),
        sections,
        compared.methods(methods_paragraph(result)),
        [number for measure, stage in _KEY_MEASURES for number in typical(tables, measure, stage)],
    )


def _titled(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(kind=table["kind"].map(ALL_KIND_TITLES), stage=table["stage"].map(stage_title))


def _night(result: Found, choices: Choices) -> Iterator[Block]:
    channels = result.tables["channels"]
    found = (
        result.tables["_nights"]
        .groupby("recording")["count"]
        .sum()
        .sort_values(ascending=False, kind="stable")
        .index
    )
    names = channels["recording"].unique().tolist()
    yield (recording := choices.select("recording", "Recording", names, next(iter(found), None)))
    name = recording.value
    channels = channels[channels["recording"] == name].set_index("channel")
    yield (channel := choices.select("channel", "Channel", channels.index.tolist()))
    events, by_stage, waveforms, survey = (
        table[table["channel"] == channel.value]
        for table in (result.detail(own, name) for own in ("events", "by_stage", "waveforms", "_survey"))
    )
    unit, end_s = channels.loc[channel.value, "unit"], len(survey) * result.parameters.epoch_s
    caption = "Each dot is one event at its peak-to-peak amplitude, in its stage's colour."
    if events["kind"].value_counts().ge(figures.MOST_POINTS).any():
        caption += f" Of over {figures.MOST_POINTS:,} events of a kind, a regular sample is drawn."
    figure = figures.through_the_night(result.sources[name], events, unit, end_s)
    yield Figure("Each event and its amplitude", figure, caption, recording=name)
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
    yield (kind := choices.select("kind", "Event", kinds))
    yield (stage := _choose_stage(nights, choices))
    yield Table(
        f"{kinds[kind.value]}s in {stage_title(stage.value)}",
        nights[(nights["kind"] == kind.value) & (nights["stage"] == stage.value)],
        {"recording": "Recording", "subject": "Subject", "channel": "Channel"}
        | {name: title for name, title in _HEADINGS.items() if name not in ("kind", "stage")}
        | {"unit": "Unit of amplitude"},
        "Each night's main channel. Click a heading to sort.",
        _FORMATS,
        sortable=True,
    )


def _choose_stage(rows: pd.DataFrame, choices: Choices) -> Select:
    stages = {stage: stage_title(stage) for stage in stages_among(rows["stage"].unique())}
    return choices.select("stage", "Stage", stages, "N2" if "N2" in stages else None)


def _relations(result: Found, choices: Choices) -> Iterator[Block]:
    tests, subjects = result.tables["relations"], result.tables["subject_relations"]
    text = (
        "Hatamoto et al. (2025) suggest that such waves make the EEG's tails heavy, until in N3 they are too "
        "many to stand out. Each dot is one subject's rank correlation, over the epochs of a stage, between "
        "a feature and the number of events. A diamond is the mean over subjects, with its 95% interval."
    )
    if "chance_rho" in tests:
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
        {name: heading for name, heading in headings.items() if name in tests and tests[name].notna().any()},
        caption,
        {"p_holm": numbers.p_value, **two_places},
    )


def _epochs(result: Found, choices: Choices) -> Iterator[Block]:
    names = result.tables["_nights"]["recording"].unique().tolist()
    yield (recording := choices.select("recording", "Recording", names))
    epochs = result.detail("epochs", recording.value)
    yield (stage := _choose_stage(epochs, choices))
    yield (chosen := choices.select("feature", "Feature", _FEATURES))
    yield Text(
        f"Each dot is one epoch of {epochs['channel'].iloc[0]}, moved a little sideways to be seen. The line "
        "joins the medians of the counts that five or more epochs have."
    )
    for feature, kind in product([chosen.value], KIND_TITLES):
        if len(own := epochs[epochs["stage"] == stage.value].dropna(subset=[feature, COUNTS[kind]])):
            figure = figures.epoch_scatter(own, recording.value, feature, kind, result.parameters.epoch_s)
            yield Figure(f"{_FEATURES[feature]} by {KIND_TITLES[kind].lower()}s", figure, half=True)
