"""Which model fits best, whether that is more than autocorrelation, and whether it holds in other samples."""

from collections.abc import Iterable

import numpy as np

from somnarium.analyses.distributions import evidence_sections, selection, wording
from somnarium.analyses.distributions.fitted import EPOCH_KEYS, FittedEpochs
from somnarium.analyses.distributions.parameters import DistributionParameters
from somnarium.analyses.distributions.redraws import redraw_table
from somnarium.framework.analysis import Result, Tables
from somnarium.framework.reporting.sections import ResultSection
from somnarium.measuring.cohort import Cohort
from somnarium.measuring.measure_set import Measured, MeasureSet
from somnarium.questions.answer import Answer

_MOST_DRIFT = 0.35


class Evidence(MeasureSet[DistributionParameters]):
    page_sections = (
        ResultSection("models", "Which model fits best", evidence_sections.model_comparison),
        ResultSection("calibration", "Is it more than autocorrelation?", evidence_sections.calibration),
        ResultSection("redraws", "Other draws", evidence_sections.redraws, needs="redraws"),
    )

    def combine_recordings(self, cohort: Cohort[DistributionParameters]) -> Measured:
        fitted = cohort.computed(FittedEpochs)
        tables = _surrogate_tables(cohort, fitted) if "tallies" in fitted.parts else {}
        epochs = [*EPOCH_KEYS, "subject", "stage"]
        bic = fitted.labelled("fits").pivot(index=epochs, columns="model", values="bic").reset_index()
        tables["selection"] = selection.selection_table(bic, tables.get("surrogates"))
        tables["bic_tests"] = selection.bic_tests(bic)
        return Measured(tables=tables)

    def after_comparing(self, cohort: Cohort[DistributionParameters], tables: Tables) -> Tables:
        fitted = cohort.computed(FittedEpochs)
        if fitted.spare.empty:
            return {}
        redraws = redraw_table(cohort, Answer.among(tables), fitted.pool)
        return {"redraws": redraws} if len(redraws) else {}

    def findings(self, result: Result[DistributionParameters]) -> Iterable[str]:
        return wording.findings(result)

    def caveats(self, result: Result[DistributionParameters]) -> Iterable[str]:
        return wording.caveats(result)

    def methods(self, result: Result[DistributionParameters]) -> Iterable[str]:
        return wording.evidence_sentences(result)


def _surrogate_tables(cohort: Cohort[DistributionParameters], fitted: FittedEpochs) -> Tables:
    """Return each epoch's rank among its surrogates, and the tests of those ranks.

    Where a recording's typical epoch drifts much, its surrogates cannot stand for it, and give no p-values.
    """
    ranks = selection.surrogate_table(fitted.parts["tallies"], fitted.parts["mirrored"])
    surrogates = fitted.without_void_means(fitted.labels.merge(ranks, on=EPOCH_KEYS), "mean_")
    drift = fitted.parts["drifts"].groupby("recording")["drift_share"].median()
    for recording in drift.index[drift > _MOST_DRIFT]:
        cohort.job.add_note("drift_dominates", recording)
    drifting = surrogates["recording"].map(drift) > _MOST_DRIFT
    surrogates.loc[drifting, ["p_tails", "p_skew"]] = np.nan
    calibration = selection.calibration_table(surrogates if drifting.all() else surrogates[~drifting])
    if drifting.all():
        calibration[["p", "p_holm"]] = np.nan
    return {"surrogates": surrogates, "calibration": calibration}
