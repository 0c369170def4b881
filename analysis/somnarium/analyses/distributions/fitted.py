"""The fits of a whole study, sorted into the run's own epochs and the spare ones for other samples."""

import pandas as pd

from somnarium.analyses.distributions.choice import choose
from somnarium.analyses.distributions.parameters import DistributionParameters
from somnarium.errors import InputError
from somnarium.measuring.cohort import Cohort

EPOCH_KEYS = ["recording", "epoch"]
# The parts' tables that have rows for each fitted epoch.
OF_EPOCHS = (
    "fits",
    "features",
    "tallies",
    "mirrored",
    "drifts",
    "unfitted",
    "channel_skews",
    "channels_alone",
)


class FittedEpochs:
    """`log` has every epoch, with the reason if it is not among the run's own. `parts` has only those.

    `pool` has the measures of every fitted epoch, spare or not.
    """

    def __init__(self, cohort: Cohort[DistributionParameters]) -> None:
        parts = cohort.tables
        if "fits" not in parts:
            reason = parts["unfitted"]["reason"].iloc[0] if "unfitted" in parts else ""
            raise InputError(f"No epoch could be fitted. {reason}")
        self.setup = parts["setup"]
        log, self.incomplete = choose(cohort.job, parts["epochs"])
        self.spare = log[log.pop("is_spare")]
        self.parts = {
            name: parts[name][~_is_among(parts[name], self.spare)] for name in OF_EPOCHS if name in parts
        }
        is_unfitted = (log["left_out"] == "") & ~_is_among(log, self.parts["features"])
        self.log = log.assign(left_out=log["left_out"].mask(is_unfitted, "no fit"))
        self.labels = log[[*EPOCH_KEYS, "stage"]].merge(cohort.job.subjects()[["recording", "subject"]])

        full_fits = parts["fits"].query("model == 'skew_scale_mixture'")[[*EPOCH_KEYS, "skew_at_limit"]]
        pool = self.without_void_means(self.labels.merge(parts["features"]).merge(full_fits))
        pool["skew"] = pool["skew"].mask(pool.pop("skew_at_limit"))
        if "tallies" in parts:
            sums = parts["tallies"].groupby(EPOCH_KEYS)[["tail_weight", "n_surrogates"]].sum()
            by_chance = (sums["tail_weight"] / sums["n_surrogates"]).rename("by_chance")
            pool["excess_tail_weight"] = (
                pool["tail_weight"] - pool.join(by_chance, on=EPOCH_KEYS)["by_chance"]
            )
        self.pool = pool

    def labelled(self, name: str) -> pd.DataFrame:
        """Return one of the `parts` with each epoch's stage and subject."""
        return self.labels.merge(self.parts[name], on=EPOCH_KEYS)

    def without_void_means(self, epochs: pd.DataFrame, prefix: str = "") -> pd.DataFrame:
        """Return the epochs without a skew or location where the montage gives their mean no meaning."""
        has_means = epochs["recording"].map(self.setup.set_index("recording")["has_means"]).astype(bool)
        names = [prefix + "skew", prefix + "location"]
        return epochs.assign(**{name: epochs[name].where(has_means) for name in names})


def _is_among(rows: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    return pd.Series(rows.set_index(EPOCH_KEYS).index.isin(others.set_index(EPOCH_KEYS).index), rows.index)
