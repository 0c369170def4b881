"""The result page of sleep-events."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import pandas as pd

from somnarium.analyses.sleep_events import figures, wording
from somnarium.analyses.sleep_events.cohort import KIND_TITLES
from somnarium.analyses.sleep_events.wording import Found
from somnarium.framework.comparisons.of_a_run import Compared
from somnarium.methods.waves.relations import COUNTS, FEATURES
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Page, Section, Select, Table, Text
from somnarium.pages.figures.theme import stage_title, stages_among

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


def build(result: Found) -> Page:
    sections = [
        (True, "night", "Through the night", _night),
        (result.tables["_nights"]["recording"].nunique() > 1, "nights", "All nights", _all_nights),
        (len(result.tables.get("relations", ())) > 0, "relations", "Tails and skew", _relations),
        ("epochs" in result.tables, "epochs", "Epoch by epoch", _epochs),
    ]
    own = [Section(key, title, partial(draw, result)) for shown, key, title, draw in sections if shown]
    compared = Compared(result.tables)
    return Page(
        compared.finding(wording.finding(result)),
        compared.sections() + own,
        compared.methods(wording.methods(result)),
    )


def _titled(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(kind=table["kind"].map(KIND_TITLES), stage=table["stage"].map(stage_title))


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
    thinned = f" Of over {figures.MOST_POINTS:,} events of a kind, a regular sample is drawn."
    yield Figure(
        "Each event and its amplitude",
        figures.through_the_night(result.sources[name], events, unit, end_s),
        "Each dot is one event at its peak-to-peak amplitude, in its stage's colour."
        + thinned * bool(events["kind"].value_counts().ge(figures.MOST_POINTS).any()),
        recording=name,
    )
    strict = (
        " YASA's own thresholds miss most of the spindles that experts mark. The sensitive ones find more."
    )
    yield Table(
        "By stage",
        _titled(by_stage),
        _HEADINGS | {"amplitude": f"Amplitude ({unit})"},
        "Amplitude, duration and frequency are means over the events. A count with a dash could not be "
        f"made in this channel.{strict * (result.parameters.preset == 'yasa')}",
        _FORMATS,
    )
    for kind, anchor in _ANCHORS.items():
        if len(own := waveforms[waveforms["kind"] == kind]):
            caption = f"The signal, aligned at each event's {anchor}. The legend gives the numbers averaged."
            if own["n_events"].min() < min(figures.FEWEST_AVERAGED, own["n_events"].max()):
                caption += " A stage with few events is hidden until its entry is clicked."
            yield Figure(
                f"Average {KIND_TITLES[kind].lower()}", figures.waveform(own, anchor), caption, half=True
            )


def _all_nights(result: Found, choices: Choices) -> Iterator[Block]:
    nights = result.tables["_nights"]
    yield (kind := choices.select("kind", "Event", KIND_TITLES))
    yield (stage := _choose_stage(nights, choices))
    yield Table(
        f"{KIND_TITLES[kind.value]}s in {stage_title(stage.value)}",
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
    yield Text(
        "Hatamoto et al. (2025) suggest that such waves make the EEG's tails heavy, until in N3 they are too "
        "many to stand out. Each dot is one subject's rank correlation, over the epochs of a stage, between "
        "a feature and the number of events. A diamond is the mean over subjects, with its 95% interval."
        + (
            " The open circle is what Gaussian copies of the epochs give with the same detector, and the "
            "test is against that."
        )
        * ("chance_rho" in tests)
    )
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
    yield Table(
        "Correlations within a stage",
        _titled(tests).assign(feature=tests["feature"].map(_FEATURES)),
        {name: heading for name, heading in headings.items() if name in tests and tests[name].notna().any()},
        "The partial ρ holds the number of the other kind of event fixed. "
        * bool(tests["partial_rho"].notna().any())
        + "The sign of skew follows the channel's polarity.",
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
