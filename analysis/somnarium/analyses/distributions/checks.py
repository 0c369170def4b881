"""Note what a reader must know of the choice of epochs, of the fits, and of unlike recordings."""

import pandas as pd

from somnarium.analyses.distributions.choice import REASONS
from somnarium.analyses.distributions.fitted import FittedEpochs
from somnarium.analyses.distributions.parameters import DistributionParameters
from somnarium.framework.analysis import Job

_Job = Job[DistributionParameters]


def note_doubts(job: _Job, fitted: FittedEpochs, recordings: pd.DataFrame) -> None:
    """Add the notes on a study's fits. `recordings` are those with a fitted epoch."""
    _note_choice(job, fitted)
    _note_unfitted(job, fitted)
    _note_limits(job, fitted)
    for column in ("unit", "channels", "rank", "rate_hz"):
        if recordings[column].nunique() > 1:
            values = [
                value if isinstance(value, str) else f"{value:g}" for value in recordings[column].unique()
            ]
            job.add_note("unlike_fits", column=column, values=values[:4])


def _note_choice(job: _Job, fitted: FittedEpochs) -> None:
    counts = fitted.log["left_out"].value_counts()
    if passed := [f"{counts[why]:,} {REASONS[why]}" for why in ("unstable", "not drawn") if why in counts]:
        job.add_note("epochs_not_chosen", reasons=passed)
    for subject, reason in fitted.incomplete.itertuples(index=False):
        if job.parameters.drop_incomplete:
            job.add_note("incomplete_subject_dropped", subject=subject, reason=reason)
        elif job.parameters.epochs == "sample":
            job.add_note("incomplete_subject_kept", subject=subject, reason=reason)


def _note_unfitted(job: _Job, fitted: FittedEpochs) -> None:
    parts = fitted.parts
    if "unfitted" in parts:
        for (recording, reason), rows in parts["unfitted"].drop_duplicates().groupby(["recording", "reason"]):
            job.add_note("epochs_not_fitted", recording, epochs=rows["epoch"], reason=reason)
    n_surrogates = parts["tallies"]["n_surrogates"].sum() if "tallies" in parts else 0
    if (n_lacking := len(parts["features"]) * job.parameters.surrogates - n_surrogates) > 0:
        job.add_note("surrogates_not_fitted", n_surrogates=n_lacking)


def _note_limits(job: _Job, fitted: FittedEpochs) -> None:
    fits = fitted.parts["fits"]
    full = fits[fits["model"] == "skew_scale_mixture"]
    if n_light := full["dof_at_limit"].sum():
        job.add_note("tails_at_the_limit", n_epochs=n_light)
    if n_sharp := full["skew_at_limit"].sum():
        job.add_note("skew_at_the_limit", n_epochs=n_sharp)
    if n_stalled := (~fits["converged"] & ~fits["skew_at_limit"]).sum():
        job.add_note("fits_not_converged", n_fits=n_stalled)
    if n_wild := (fitted.parts["features"]["tail_weight"] > 1).sum():
        job.add_note("tails_beyond_cauchy", n_epochs=n_wild)
