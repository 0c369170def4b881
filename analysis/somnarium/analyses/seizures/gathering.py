"""Go through the recordings one at a time, and keep only what the study's statistics need of each.

A hundred nights have 14 million rows of the index, which are never held together.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from somnarium.analyses.seizures.artefacts import windows_in_artefacts
from somnarium.analyses.seizures.candidates import Candidates, candidates_in
from somnarium.analyses.seizures.measures import measure_rows
from somnarium.analyses.seizures.parameters import SeizureParameters
from somnarium.analyses.seizures.scores import scored_windows
from somnarium.basics.long_tables import LongTable, concatenate_tables
from somnarium.basics.spool import Column, Rows, Spool
from somnarium.framework.analysis import Job

FLAGS = ["muscle", "movement", "clipped", "marked", "flat"]
BICS = ["bic_t", "bic_gaussian", "bic_cauchy"]
_OF_A_BAND = ["index", "tail_weight", "rms", "cumulant", "entropy", "line_length"]
_OF_A_WINDOW = ["end_s", "flat", "broadband_rms", "wide_line_length", "rhythmicity"]


class Gathered:
    """`windows` has a row for each window, by the recording's name and then by time.

    Patients are numbered in the order of their codes, so that the order of the recordings does not matter.
    """

    def __init__(
        self, job: Job[SeizureParameters], recordings: pd.DataFrame, artefacts: pd.DataFrame
    ) -> None:
        self._job, self._spool = job, Spool()
        self._places: dict[str, slice] = {}
        self._first_rows: dict[str, list[pd.DataFrame]] = {"index": [], "windows": []}
        self._flag_counts: list[pd.DataFrame] = []
        self._measures: dict[str, pd.DataFrame] = {}
        self._candidates: dict[str, Candidates] = {}
        self.patients: list[str] = sorted(set(recordings["subject"]))
        self.names: list[str] = sorted(recordings["recording"])
        ranks = recordings.set_index("recording")["rank"]
        for name in self.names:
            self._add(name, ranks[name], artefacts[artefacts["recording"] == name])
        self.windows = Rows.all_of(self._spool)
        self.index_columns = set(concatenate_tables(self._first_rows["index"]))

    @property
    def measures(self) -> pd.DataFrame:
        return concatenate_tables(
            [self._measures[name] for name in self._job.sources if name in self._measures]
        )

    @property
    def candidates(self) -> list[Candidates]:
        return [self._candidates[name] for name in self._job.sources if name in self._candidates]

    @property
    def flag_counts(self) -> pd.DataFrame:
        return concatenate_tables(self._flag_counts).groupby("label", observed=True).sum().reset_index()

    def in_band(self, rows: Rows, band: str) -> Rows:
        """Those that were fitted in the band, with its columns under their plain names."""
        names = [name for name in _OF_A_BAND if name in self.index_columns]
        rows = rows.calling({name: f"{name} in {band}" for name in [*names, "best"]})
        return rows.where(~np.isnan(rows["tail_weight"]))

    def table(self, name: str) -> LongTable:
        """The result's `index` or `windows`. A recording gets the columns that only others have, empty."""
        types = concatenate_tables(self._first_rows[name]).dtypes

        def pieces() -> Iterator[pd.DataFrame]:
            for recording in (own for own in self._job.sources if own in self._places):
                rows = self._job.detail(name, recording).reindex(columns=types.index).astype(types)
                if name == "windows":
                    rows["joined"] = self._spool.read("joined", self._places[recording])
                yield rows

        return LongTable(pieces)

    def _add(self, name: str, rank: int, artefacts: pd.DataFrame) -> None:
        job = self._job
        index, windows = job.detail("index", name), job.detail("windows", name)
        scored = scored_windows(job, name, index)
        if windows.empty:  # All its parts have failed.
            return
        if len(scored):
            self._candidates[name] = candidates_in(job, scored)
        _note_unfitted(job, name, index)
        self._first_rows["index"].append(_first_row(index))
        self._first_rows["windows"].append(_first_row(windows))
        self._measures[name] = measure_rows(index, windows, rank)
        flags = windows[FLAGS].assign(flagged=windows[FLAGS].any(axis=1), n_windows=True)
        counts = flags.groupby(windows["label"], observed=True).sum()
        self._flag_counts.append(counts[["n_windows", "flagged", *FLAGS]].reset_index())

        scored = scored.set_index("end_s").reindex(windows["end_s"])
        columns = {own: windows[own].to_numpy() for own in _OF_A_WINDOW} | {
            "recording": np.full(len(windows), self.names.index(name), np.int32),
            "patient": np.full(len(windows), self.patients.index(job.sources[name].subject.code), np.int32),
            "seizure": (windows["label"] == "seizure").to_numpy(),
            "labelled": (windows["label"] != "unlabelled").to_numpy(),
            "flagged": flags["flagged"].to_numpy(),
            "in_artefact": windows_in_artefacts(windows, artefacts, job.parameters.window_s),
            "tail_weight": scored["tail_weight"].to_numpy(np.float32),
            "joined": scored["joined"].to_numpy(float),
        }
        for band in job.parameters.edges_hz:
            columns |= _band_columns(index, band, windows["end_s"])
        self._places[name] = self._spool.append(columns)


def _first_row(table: pd.DataFrame) -> pd.DataFrame:
    """A slice would keep all the table's text alive, and so would a copy of one."""
    return table.take([0]) if len(table) else table


def _band_columns(index: pd.DataFrame, band: str, ends_s: pd.Series) -> dict[str, Column]:
    """`best` is the number of the model with the lowest BIC, or -1."""
    rows = index[(index["region"] == "all") & (index["band"] == band)].set_index("end_s")
    rows = rows.reindex(index=ends_s, columns=[*_OF_A_BAND, *BICS])
    bics = rows[BICS].to_numpy(float)
    best = np.where(np.isnan(bics).any(axis=1), -1, bics.argmin(axis=1)).astype(np.int8)
    return {f"{name} in {band}": rows[name].to_numpy(np.float32) for name in _OF_A_BAND} | {
        f"best in {band}": best
    }


def _note_unfitted(job: Job[SeizureParameters], name: str, index: pd.DataFrame) -> None:
    if (unfitted := index[index["index"].isna()]).empty:
        return
    job.add_note(
        "windows_without_index",
        name,
        n_windows=unfitted["end_s"].nunique(),
        regions=sorted(set(unfitted["region"])),
    )
