"""The result page of superstatistics."""

from collections.abc import Iterator
from functools import partial

from somnarium.analyses.superstatistics import hypnogram_sections, signal_sections
from somnarium.analyses.superstatistics.hypnograms import matrix_of
from somnarium.analyses.superstatistics.parameters import comparable_measures
from somnarium.analyses.superstatistics.signal_sections import Analysed, unit_among
from somnarium.basics.words import counted, listed
from somnarium.framework.epochs.polarity import polarity_reservation
from somnarium.framework.reporting.manuscript import cohort_sentence, left_out_sentence, signal_sentences
from somnarium.measuring.comparisons import Compared
from somnarium.measuring.stage_section import StageView
from somnarium.methods.statistics.paired import SIGNIFICANCE
from somnarium.methods.superstatistics.hyperparameters import CITATION
from somnarium.methods.superstatistics.phases import SHORTEST_TREND
from somnarium.pages.blocks import Block, Choices, KeyNumber, Page, Section, Table
from somnarium.pages.figures.theme import stage_title
from somnarium.reading.scorings.stages import SLEEP_STAGES

# Each is shown if its table has rows.
_OF_SIGNALS = [
    ("curves", "signal", "The signal in each stage", signal_sections.raw_signal),
    ("epochs", "densities", "The four hyper-parameters", signal_sections.densities),
    ("epochs", "night", "Through the night", signal_sections.course),
    ("trends", "trends", "Trends within a phase", signal_sections.trends),
    ("separability", "separability", "How far the stages lie apart", signal_sections.separability),
]
_OF_SCORINGS = [
    ("phases", "transitions", "Transitions between stages", hypnogram_sections.transitions),
    ("markov", "markov", "Simulated hypnograms", hypnogram_sections.markov),
    ("distances", "distances", "Distance from the reference", hypnogram_sections.distances),
]


def build(result: Analysed) -> Page:
    compared, stages = Compared(result.tables), None
    if "models" in result.tables:
        measures = comparable_measures(unit_among(result.tables["recordings"]))
        stages = StageView(result.tables, "_channel_means", measures, result.parameters)
    of_signals, of_scorings = (
        [
            Section(key, title, partial(draw, result))
            for table, key, title, draw in specs
            if _has(result, table)
        ]
        for specs in (_OF_SIGNALS, _OF_SCORINGS)
    )
    by_stage = [stages.section("Stages compared over subjects")] if stages else []
    others = [*compared.sections(), *of_signals]
    sections = [
        *(by_stage + others if compared.leads_with_stages else others + by_stage),
        *of_scorings,
        Section("recordings", "What was analysed", partial(_recordings, result)),
    ]
    methods = " ".join([*_methods(result), stages.methods() if stages else ""]).strip()
    return Page(
        compared.finding(" ".join(_findings(result))),
        sections,
        compared.methods(methods),
        list(_key_numbers(result)),
    )


def _key_numbers(result: Analysed) -> Iterator[KeyNumber]:
    yield KeyNumber("Nights", f"{len(result.tables['recordings']):,}")
    if _has(result, "epochs"):
        yield KeyNumber("Epochs measured", f"{len(result.tables['_channel_means']):,}")
    if _has(result, "markov"):
        counts = matrix_of(result.tables["transitions"], "epoch")
        changes = counts.sum() - counts.trace()
        hours = counts.sum() * result.parameters.epoch_s / 3600
        yield KeyNumber("Changes of stage", f"{changes / hours:.1f} an hour", f"{changes:,.0f} in all")


def _has(result: Analysed, table: str) -> bool:
    return table in result.tables and not result.tables[table].empty


def _findings(result: Analysed) -> Iterator[str]:
    tables = result.tables
    if (
        len(pairs := tables["separability"].sort_values("gdv")) > 1
        and tables["recordings"]["unit"].nunique() == 1
    ):
        furthest, nearest = (
            listed(map(stage_title, pairs[["first", "second"]].iloc[row])) for row in (0, -1)
        )
        yield f"In the spread and shape of their EEG, {furthest} lie furthest apart, and {nearest} closest."
    if _has(result, "markov"):
        counts, nights = matrix_of(tables["transitions"], "epoch"), tables["phases"]["recording"].nunique()
        departing = tables["markov"].loc[tables["markov"]["p_holm"] < SIGNIFICANCE, "stage"].map(stage_title)
        lengths = (
            f"the phase lengths of {listed(departing)} depart"
            if len(departing)
            else "no stage's phase lengths depart significantly"
        )
        tested = f", and {lengths} from a Markov chain's" if tables["markov"]["p"].notna().any() else ""
        yield (
            f"Over {counted(nights, 'night')}, the stage stays the same from one epoch to the next in "
            f"{counts.trace() / counts.sum():.0%} of cases{tested}."
        )
    elif _has(result, "epochs"):
        yield (
            f"The four hyper-parameters were measured in {counted(len(tables['_channel_means']), 'epoch')}. "
            "Phases and transitions need a scoring."
        )
    else:
        yield "No two neighbouring epochs are scored, so there are no transitions."
    if doubt := polarity_reservation(tables, "reverse the sign of skewness"):
        yield doubt


def _methods(result: Analysed) -> Iterator[str]:
    tables, parameters = result.tables, result.parameters
    yield cohort_sentence(result.sources[name] for name in tables["recordings"]["recording"])
    if _has(result, "epochs"):
        recorded = tables["recordings"].dropna(subset="unit")
        yield signal_sentences(parameters, recorded["channels"], recorded["rate_hz"])
        yield left_out_sentence(
            tables["stages"].merge(recorded[["recording"]])["left_out"], parameters.epoch_s
        )
        yield (
            f"Following {CITATION}, the standard deviation, excess kurtosis, skewness and autocorrelation at "
            "300 ms were computed for each epoch and channel, and averaged over channels for the comparison "
            "of stages."
        )
    if _has(result, "trends"):
        yield (
            "A least-squares line was fitted to each in every phase (a run of one stage) of at least "
            f"{SHORTEST_TREND} epochs, and slopes were averaged over channels and then phases."
        )
    if _has(result, "separability"):
        yield (
            "The separability of each pair of stages was measured by the generalised discrimination value "
            "and the cluster separation index, on the first three, z-scored within the pair."
        )
    if _has(result, "markov"):
        simulated = (
            "simulated with the transition counts of each night's unbroken stretches held fixed"
            if "n_free_phases" in tables["markov"]
            else "simulated from the pooled epoch matrix"  # By version 0.1.0.
        )
        yield (
            f"Transitions were counted between {parameters.epoch_s}-s epochs and between "
            f"phases{'' if _has(result, 'epochs') else f', following {CITATION}'}, with stages 3 and 4 as "
            "N3, and never across a gap or an epoch without a stage. Phase lengths were compared with those "
            f"of {parameters.simulations} studies {simulated}, by the rank of "
            "their Kolmogorov–Smirnov distance, with Holm's adjustment."
        )
    if _has(result, "distances"):
        group = f" of the group {parameters.reference_group}" if parameters.reference_group else ""
        yield (
            f"Each night's matrix was compared with that of all other subjects{group}, by the root of the "
            "rows' Jensen–Shannon divergence, weighted by the night's time in each stage."
        )


def _recordings(result: Analysed, choices: Choices) -> Iterator[Block]:
    stages, table = result.tables["stages"], result.tables["recordings"].set_index("recording")
    table["scored"] = stages["stage"].isin(SLEEP_STAGES).groupby(stages["recording"]).sum()
    headings = {"recording": "Recording", "subject": "Subject", "scored": "Epochs scored"}
    if _has(result, "epochs"):
        table["measured"] = result.tables["epochs"].groupby("recording")["epoch"].nunique()
        headings |= {
            "measured": "Epochs measured",
            "channels": "Channels",
            "rate_hz": "Rate (Hz)",
            "unit": "Unit",
        }
    yield Table(
        "Recordings",
        table.reset_index(),
        headings,
        (
            "The table of stages gives the reason for each epoch whose signal was left out."
            if _has(result, "epochs")
            else ""
        ),
        {"rate_hz": "{:g}".format, "measured": "{:,.0f}".format},
    )
