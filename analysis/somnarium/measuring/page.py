"""The page of a `MeasureAnalysis`: what its measure sets say, and what all such analyses share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, Protocol

from somnarium.basics.words import counted, listed
from somnarium.framework.analysis import Result
from somnarium.framework.epochs.polarity import polarity_caveats
from somnarium.framework.measures.course import COURSE, COURSE_METHODS, course_sections
from somnarium.framework.measures.table import MEASURES, Measure
from somnarium.framework.reporting.manuscript import cohort_sentence, left_out_sentence, signal_sentences
from somnarium.framework.reporting.sections import sections_of
from somnarium.measuring import overview
from somnarium.measuring.cohort import CHANNELS
from somnarium.measuring.comparisons import Compared
from somnarium.measuring.map_section import map_sections
from somnarium.measuring.measure_set import MeasureSet
from somnarium.measuring.recording import EXCLUSIONS
from somnarium.measuring.stage_section import STAGE_SECTION
from somnarium.pages.blocks import Page, Section

_MOST_NAMED_CHANNELS = 12


class Presented(Protocol):
    """What the page takes from a `MeasureAnalysis`."""

    @property
    def all_sets(self) -> Sequence[MeasureSet[Any]]: ...
    @property
    def exclusion_reasons(self) -> Mapping[str, str]: ...
    @property
    def inversion_would(self) -> str: ...
    @property
    def first_maps(self) -> Mapping[str, str]: ...
    @property
    def robust_means(self) -> bool: ...
    def declared_measures(self, settings: Any) -> dict[str, Measure]: ...


def build(analysis: Presented, result: Result[Any]) -> Page:
    """Return the page. Where the measure sets say nothing of their own, a plain overview stands in."""
    sets, compared = analysis.all_sets, Compared(result.tables)
    declared = analysis.declared_measures(result.parameters)
    findings = [sentence for measure_set in sets for sentence in measure_set.findings(result)]
    caveats = [sentence for measure_set in sets for sentence in measure_set.caveats(result)]
    key_numbers = [number for measure_set in sets for number in measure_set.key_numbers(result)]
    return Page.of(
        compared.findings(findings or overview.findings(result, declared)),
        sections(analysis, result),
        caveats=caveats + polarity_caveats(result.tables, analysis.inversion_would),
        methods=[compared.methods(" ".join(filter(None, _methods(analysis, result))))],
        key_numbers=key_numbers if findings else key_numbers or overview.key_numbers(result, declared),
    )


def sections(analysis: Presented, result: Result[Any]) -> list[Section]:
    """Return the comparisons, the sets' own sections, the maps and the course, with the finding's first."""
    sets, compared = analysis.all_sets, Compared(result.tables)
    declared = analysis.declared_measures(result.parameters)
    wanted = [section for measure_set in sets for section in measure_set.page_sections]
    if unshown := _left_to_overview(analysis, result, lambda each: bool(each.page_sections)):
        wanted.insert(0, overview.section(unshown))
    shown = [
        *compared.sections(),
        *sections_of(result, [section for section in wanted if not section.closing]),
        *map_sections(result.tables, result.parameters, list(analysis.first_maps), analysis.first_maps),
        *course_sections(
            result.tables, declared, lambda: chain.from_iterable(each.course_opening(result) for each in sets)
        ),
        *sections_of(result, [section for section in wanted if section.closing]),
    ]
    if compared.leads_with_stages:
        shown.sort(key=lambda section: section.key not in (STAGE_SECTION, overview.KEY))
    return shown


def _left_to_overview(
    analysis: Presented, result: Result[Any], presents: Callable[[MeasureSet[Any]], bool]
) -> dict[str, Measure]:
    """Return the measures that neither their own set nor the analysis `presents`."""
    *sets, itself = analysis.all_sets
    if presents(itself):
        return {}
    presented = {name for each in sets if presents(each) for name in each.measures_for(result.parameters)}
    declared = analysis.declared_measures(result.parameters)
    return {name: measure for name, measure in declared.items() if name not in presented}


def _methods(analysis: Presented, result: Result[Any]) -> Iterator[str]:
    tables, settings = result.tables, result.parameters
    analysed = dict.fromkeys([*tables[MEASURES]["recording"].unique(), *tables[CHANNELS]["recording"]])
    yield cohort_sentence(result.sources[name] for name in analysed)
    if result.has_rows(CHANNELS):
        channels = tables[CHANNELS]
        by_recording = channels.groupby("recording", sort=False)["channels"]
        yield signal_sentences(settings, by_recording.agg(_montage_text), channels["rate_hz"])
        if not channels["main"].all():
            main_names = listed(channels.loc[channels["main"], "channels"].unique(), _MOST_NAMED_CHANNELS)
            yield (
                "The counts of epochs, and any comparisons of single channels, are those of one main "
                "channel in "
                "each recording" + (f" ({main_names})." if main_names else ".")
            )
            rows = tables[MEASURES].query("channel == '' and n_epochs > 0")
            declared = analysis.declared_measures(settings)
            if any(name in declared and not declared[name].from_scoring for name in rows["measure"].unique()):
                yield "Measures of all channels together took only those epochs in which all were clean."
        counts = dict(tables[EXCLUSIONS].itertuples(index=False))
        yield left_out_sentence(counts, settings.epoch_s, analysis.exclusion_reasons)
    if undescribed := _left_to_overview(analysis, result, lambda each: each.overrides("methods")):
        averages_epochs = any(each.overrides("measure") for each in analysis.all_sets)
        yield from overview.methods(result, undescribed, averages_epochs=averages_epochs)
        if averages_epochs and analysis.robust_means:
            yield "Far values were limited within each stage beforehand."
    for measure_set in analysis.all_sets:
        yield from measure_set.methods(result)
    if result.has_rows(COURSE):
        yield COURSE_METHODS


def _montage_text(names: Sequence[str]) -> str:
    """Return the names in one order, so that a montage reads the same whichever channel is the main one."""
    if len(names) > _MOST_NAMED_CHANNELS:
        return counted(len(names), "channel")
    return ", ".join(sorted(names))
