"""Which epochs are fitted, and which subjects are dropped."""

import pandas as pd

from somnarium.analyses.distributions.parameters import DistributionParameters
from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Job
from somnarium.framework.inputs.night import OUTSIDE
from somnarium.pages.figures.theme import stage_title
from somnarium.reading.scorings.stages import SLEEP_STAGES

REASONS = {
    "unstable": "next to another stage",
    "subject dropped": "of dropped subjects",
    "not drawn": "not drawn for the sample",
    "no fit": "with no fit",
}
# A sample is drawn again from this many times its size.
SPARE_MULTIPLE = 4


def choose(job: Job[DistributionParameters], surveyed: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The surveyed epochs with the further reasons in `left_out`, and the subjects who have too few.

    A subject's nights in one condition are drawn from together. The draw depends on no other subject.
    An epoch that `is_spare` was not drawn, and is fitted all the same for other draws.
    """
    parameters = job.parameters
    epochs = surveyed.merge(job.subjects()[["recording", "subject", "condition"]], on="recording")
    epochs["is_spare"] = False

    def leave_out(marked: pd.Series, reason: str) -> None:
        epochs.loc[marked & (epochs["left_out"] == ""), "left_out"] = reason

    if parameters.epochs != "all":
        stages = epochs["stage"].mask(epochs["left_out"].isin(["gap", OUTSIDE])).groupby(epochs["recording"])
        leave_out(stages.shift(1).ne(epochs["stage"]) | stages.shift(-1).ne(epochs["stage"]), "unstable")
    incomplete = _incomplete(epochs, parameters)
    if parameters.drop_incomplete:
        leave_out(epochs["subject"].isin(incomplete["subject"]), "subject dropped")
    if parameters.epochs == "sample":
        lots = (
            epochs[epochs["left_out"] != OUTSIDE]
            .groupby("recording")["epoch"]
            .transform(lambda own: job.rng(own.name, "lots").random(len(own)))
        )
        candidates = epochs.assign(lot=lots[epochs["left_out"] == ""])
        places = candidates.groupby(["subject", "condition", "stage"])["lot"].rank()
        leave_out(places > parameters.per_stage, "not drawn")
        epochs["is_spare"] = (places > parameters.per_stage) & (
            places <= SPARE_MULTIPLE * parameters.per_stage
        )
    if (epochs["left_out"] != "").all():
        if (epochs["left_out"] == "subject dropped").any():
            first = incomplete.iloc[0]
            raise InputError(
                f"Every subject is incomplete: {first['subject']} has {first['reason']}. Lower “Sample for "
                "each stage” (per_stage), or turn off “Drop incomplete subjects” (drop_incomplete)."
            )
        raise InputError("No epoch has both of its neighbours in its own stage. Choose all epochs.")
    return epochs[[*surveyed, "is_spare"]], incomplete


def _incomplete(epochs: pd.DataFrame, parameters: DistributionParameters) -> pd.DataFrame:
    """A stage that no recording has is asked of nobody, so a study of naps can use the paper's rule too."""
    within = epochs[epochs["left_out"] != OUTSIDE]
    stages = [stage for stage in SLEEP_STAGES if (within["stage"] == stage).any()]
    kind, rows = "usable" if parameters.epochs == "all" else "stable", []
    for (subject, condition), own in epochs.groupby(["subject", "condition"], sort=False):
        counts = own.loc[own["left_out"] == "", "stage"].value_counts().reindex(stages, fill_value=0)
        if short := [
            f"{n} in {stage_title(stage)}" for stage, n in counts.items() if n < parameters.per_stage
        ]:
            where = f" under {condition}" if condition else ""
            rows.append(
                (subject, f"fewer than {parameters.per_stage} {kind} epochs{where} ({listed(short)})")
            )
    return pd.DataFrame(rows, columns=["subject", "reason"], dtype=str)
