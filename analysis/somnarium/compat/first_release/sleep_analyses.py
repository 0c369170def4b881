"""How the results of release 0.1.0 differ in the five analyses that give measures."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from somnarium.analyses.distributions import wording as distribution_wording
from somnarium.analyses.distributions.choice import REASONS
from somnarium.analyses.distributions.features import FeaturesByStage
from somnarium.analyses.eye_movements import wording as eye_wording
from somnarium.analyses.eye_movements.counts import MINI_EPOCH_S
from somnarium.analyses.sleep_events import manuscript
from somnarium.analyses.superstatistics.hyper_parameters import HyperParameters, HyperParametersByStage
from somnarium.analyses.superstatistics.transitions import transition_sentences
from somnarium.basics.words import counted
from somnarium.compat.first_release.presenter import Draw, Presenter
from somnarium.framework.analysis import Analysis, Result
from somnarium.framework.reporting.manuscript import cohort_sentence, left_out_sentence, signal_sentences
from somnarium.measuring.measure_analysis import MeasureAnalysis
from somnarium.measuring.stage_models import StageModels
from somnarium.measuring.stage_section import STAGE_MODELS, STAGE_SECTION
from somnarium.pages.blocks import Block, Choices

_NO_MEASURES = {"measures": ["measure"]}


def _opening(
    result: Result[Any],
    recordings: Iterable[str],
    signals: pd.DataFrame,
    log: pd.DataFrame | None,
    reasons: Mapping[str, str] | None = None,
) -> Iterator[str]:
    """Yield the sentences on subjects, signals and epochs. `signals` has channels and rate_hz."""
    yield cohort_sentence(result.sources[name] for name in recordings)
    if len(signals) and log is not None:
        yield signal_sentences(result.parameters, signals["channels"], signals["rate_hz"])
        yield left_out_sentence(log["left_out"].value_counts(), result.parameters.epoch_s, reasons)


def _draw_stages(models: StageModels, result: Result[Any], choices: Choices) -> Iterator[Block]:
    """The release tested stages by the paper's contrasts."""
    view, contrasts = models.view(result), result.tables["contrasts"]
    yield from view.figures(contrasts.rename(columns={"feature": "measure", "p_holm": "p_adjusted"}))
    options = {"means": "Marginal means"}
    if contrasts["p"].notna().any():
        options["paper"] = "Contrasts of Hatamoto's models"
    shown = choices.select("table", "Table", options)
    yield shown
    if shown.value == "means":
        yield view.means_table()
    else:
        table = view.contrasts_table()
        yield replace(table, headings={**table.headings, "df": "df", "p_holm": "Adjusted p"})


class SleepSummary(Presenter):
    missing_tables = _NO_MEASURES
    missing_columns = {"nights": {"persistent_sleep_latency_min": math.nan}}

    def methods(self, analysis: Analysis[Any], result: Result[Any]) -> Iterator[str]:
        assert isinstance(analysis, MeasureAnalysis)
        nights = result.tables["nights"]
        signals = nights.dropna(subset="channel").rename(columns={"channel": "channels"})
        yield from _opening(result, nights["recording"], signals, result.tables.get("_left_out"))
        for measure_set in analysis.measure_sets:
            yield from measure_set.methods(result)


class SleepEvents(Presenter):
    missing_tables = _NO_MEASURES
    missing_columns = {"relations": {"chance_rho": math.nan}}

    def methods(self, analysis: Analysis[Any], result: Result[Any]) -> Iterator[str]:
        assert isinstance(analysis, MeasureAnalysis)
        by_recording = result.tables["channels"].groupby("recording", sort=False)
        signals = by_recording.agg(channels=("channel", ", ".join), rate_hz=("read_hz", "first"))
        yield from _opening(
            result, signals.index, signals, result.tables["_left_out"], analysis.exclusion_reasons
        )
        yield from manuscript.detection_sentences(result)
        if result.has_rows("relations"):
            yield from manuscript.relation_sentences(result.tables["relations"], "zero")


class Distributions(Presenter):
    missing_tables = _NO_MEASURES
    captions = {
        "calibration": "Tails are judged by the scale mixture's gain in log-likelihood over the Gaussian. By "
        "chance an epoch shows more than its copy half of the time. Artefacts count as evidence too."
    }

    def drawings(self, analysis: Analysis[Any], result: Result[Any]) -> Mapping[str, Draw]:
        return {STAGE_SECTION: partial(_draw_stages, FeaturesByStage(), result)}

    def methods(self, analysis: Analysis[Any], result: Result[Any]) -> Iterator[str]:
        fitted = result.tables["recordings"].query("n_fitted > 0")
        yield from _opening(result, fitted["recording"], fitted, result.tables["epochs"], REASONS)
        yield from distribution_wording.fit_sentences(result)
        if "calibration" in result.tables:
            yield (
                "The fits were repeated on "
                f"{counted(result.parameters.surrogates, 'phase-randomised surrogate')} of each epoch. Each "
                "epoch's gains in log-likelihood from heavy tails and from skew were ranked among its "
                f"surrogates', and the ranks were tested over {result.tables['calibration']['over'][0]} by "
                "the signed-rank test."
            )
        yield FeaturesByStage().view(result).models_sentence()


class Superstatistics(Presenter):
    missing_tables = _NO_MEASURES
    captions = {
        "markov": "The largest gap between the two lines is ranked among the simulated studies', whose "
        "number sets the least possible p. A small p means that one chain does not describe these nights: "
        "sleep has a longer memory, or the nights differ from each other."
    }

    def drawings(self, analysis: Analysis[Any], result: Result[Any]) -> Mapping[str, Draw]:
        return {STAGE_SECTION: partial(_draw_stages, HyperParametersByStage(), result)}

    def methods(self, analysis: Analysis[Any], result: Result[Any]) -> Iterator[str]:
        recordings = result.tables["recordings"]
        signals = recordings.dropna(subset="unit") if "unit" in recordings else recordings[:0]
        log = result.tables["stages"].merge(signals[["recording"]])
        yield from _opening(result, recordings["recording"], signals, log)
        yield from HyperParameters().methods(result)
        yield from transition_sentences(result, "from the pooled epoch matrix")
        if STAGE_MODELS in result.tables:
            yield HyperParametersByStage().view(result).models_sentence()


class EyeMovements(Presenter):
    missing_tables = _NO_MEASURES | {"rem_movements": ["recording", "onset_s", "duration_s"]}
    missing_columns = {"recordings": {"rem_threshold": math.nan, "n_on_slow_waves": math.nan}}
    captions = {
        "density": "Rapid movements are all but the slow ones, in the usable epochs that were scored as REM. "
        "The count depends on each night's threshold and on the amplifier, so compare it only within one "
        "study."
    }

    def methods(self, analysis: Analysis[Any], result: Result[Any]) -> Iterator[str]:
        recordings, settings = result.tables["recordings"], result.parameters
        names = [", ".join(filter(None, pair)) for pair in recordings[["eog", "second_eog"]].to_numpy()]
        signals = recordings.assign(channels=names, rate_hz=settings.rate_hz)
        yield from _opening(result, recordings["recording"], signals, result.tables["hypnogram"])
        yield from eye_wording.detection_sentences(result)
        if result.has_rows("rem_density"):
            yield (
                "REM density was the number of movements other than slow ones in a minute of scored REM "
                f"sleep, and the share of its {MINI_EPOCH_S[settings.epoch_s]}-s mini-epochs in which one "
                "began."
            )
        yield eye_wording.model_sentences(result)
