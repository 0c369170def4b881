"""A recording or a scoring, in whichever form a script holds it, as part of a manifest's entry."""

import datetime as dt
import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import InstanceOf

from somnarium.basics.words import listed, quoted
from somnarium.errors import InputError
from somnarium.framework.inputs.manifest import Entry, ScoringEntry
from somnarium.reading.converting.opening import Scratch
from somnarium.reading.converting.through_mne import pack_raw, zone_of
from somnarium.reading.recordings.recording import Recording
from somnarium.reading.scorings.building import build_events
from somnarium.reading.scorings.codes import Codes, format_codes, parse_codes
from somnarium.reading.scorings.events import recording_name
from somnarium.reading.scorings.meanings import meaning_of, spelled_out, stated_meaning
from somnarium.reading.scorings.reading import read_timelines
from somnarium.reading.scorings.scoring import Scoring
from somnarium.reading.scorings.stages import STAGES, code_of, stage_named


@dataclass(frozen=True, kw_only=True)
class ScoringOptions:
    """For scorings that do not say enough themselves."""

    codes: Codes | None = None
    epoch_s: float | None = None
    stage_column: str | None = None

    @property
    def fields(self) -> dict[str, Any]:
        """Those of a `ScoringEntry`."""
        codes = self.codes if isinstance(self.codes, str) else format_codes(parse_codes(self.codes))
        return {"codes": codes or None, "epoch_s": self.epoch_s, "stage_column": self.stage_column}


def is_path(given: object) -> bool:
    return isinstance(given, str | os.PathLike)


def is_raw(given: object) -> bool:
    """Whoever holds a Raw has imported MNE, and nobody else should wait for that."""
    return "mne" in sys.modules and isinstance(given, sys.modules["mne"].io.BaseRaw)


def is_hypnogram(given: object) -> bool:
    return "yasa" in sys.modules and isinstance(given, sys.modules["yasa"].Hypnogram)


def is_one_recording(given: object) -> bool:
    return is_path(given) or isinstance(given, Recording) or is_raw(given)


def is_one_scoring(given: Any) -> bool:
    """As opposed to a list of them.

    >>> [*map(is_one_scoring, [["W", "N1"], [0, 1], ["a.txt"], [["W"]]])]
    [True, True, False, False]
    """
    if is_path(given) or isinstance(given, Scoring) or is_hypnogram(given):
        return True
    if not _holds_labels(given):
        return False
    labels = {str(label) for label in given}
    has_a_stage = any(stage_named(label) or code_of(label) for label in labels)
    # Files can be called 1 and 2. Path.is_file would raise for a long label.
    return has_a_stage and not any(os.path.isfile(label) for label in labels)  # noqa: PTH113


def _holds_labels(given: Any) -> bool:
    is_a_list = (
        isinstance(given, Iterable) and not isinstance(given, Mapping) and not hasattr(given, "columns")
    )
    return is_a_list and all(isinstance(label, str | Real) for label in given)


def name_of(given: Any) -> str | None:
    """That of its file without the extension, if it has a file."""
    if isinstance(given, Recording):
        return recording_name(given.converted_from or given.path.name)
    if is_raw(given):
        given = next(iter(given.filenames), None)
    return recording_name(Path(given).name) if is_path(given) else None


def with_recording(entry: Entry, given: Any) -> tuple[Entry, object]:
    """The entry with these signals, and what must be kept for its file to last."""
    if is_path(given):
        return entry.model_copy(update={"file": str(Path(given).absolute())}), None
    if is_raw(given):
        scratch = Scratch()
        pack_raw(given, scratch.path, _as_mne_means_it)
        return _with_raw(entry, given, scratch.path), scratch
    if not isinstance(given, Recording):
        raise InputError(
            f"A recording is given as {type(given).__name__}; expected a path, a Recording or an MNE Raw."
        )
    own = {
        "montage": given.montage.model_copy(update={"bad": (), "inverted": ()}),
        "bad_channels": list(given.montage.bad),
        "inverted_channels": list(given.montage.inverted),
    }
    undecided = {name: value for name, value in own.items() if name not in entry.model_fields_set}
    return entry.model_copy(update={"file": str(given.path.absolute()), **undecided}), given


def _as_mne_means_it(label: str) -> str:
    """There, whatever begins with BAD is an artefact."""
    is_mistaken = label.lower().startswith("bad") and meaning_of(label) != "artefact"
    return spelled_out(label, "artefact") if is_mistaken and not stated_meaning(label) else label


def _with_raw(entry: Entry, raw: Any, packed: Path) -> Entry:
    """A manifest's lists overrule a file's own, but not what a script has marked in its Raw."""
    fields: dict[str, Any] = {"file": str(packed), "sha256": None}
    if "bad_channels" in entry.model_fields_set:
        fields["bad_channels"] = list(dict.fromkeys([*entry.bad_channels, *raw.info["bads"]]))
    if entry.events is not None:
        marked = build_events(read_timelines(packed)[""])
        fields["events"] = [*entry.events, *(event for event in marked if event.kind == "artefact")]
    return entry.model_copy(update=fields)


class _ScoringAtHand(ScoringEntry):
    """One that is read already, and so keeps its clock, its events and its warnings."""

    scoring: InstanceOf[Scoring]

    def read(self, folder: Path) -> Scoring:
        return self.scoring


def scoring_entry(given: Any, options: ScoringOptions, recording: Any) -> ScoringEntry:
    """`recording` is the night's, as the script gave it."""
    if is_path(given):
        return ScoringEntry(file=str(Path(given).absolute()), **options.fields)
    if is_hypnogram(given):
        given = _scoring_of_yasa(given, recording)
    elif isinstance(given, pd.Series) and isinstance(given.index, pd.DatetimeIndex | pd.TimedeltaIndex):
        given = _scoring_of_series(given, options, recording)
    if isinstance(given, Scoring):
        if unknown := sorted(set(map(str, given.stages)) - set(STAGES)):
            raise InputError(f"The Scoring has the stage {quoted(unknown[0])}; expected {listed(STAGES)}.")
        if options.epoch_s not in (None, given.epoch_s):
            raise InputError(
                f"The scoring has epochs of {given.epoch_s:g} s, and scoring_epoch_s is {options.epoch_s:g}. "
                "That is only for scorings which do not say."
            )
        stages = list(given.stages)
    elif _holds_labels(given):
        stages = [str(label) for label in given]
    else:
        raise InputError(
            f"A scoring is given as {type(given).__name__}; expected a path, a Scoring, a YASA Hypnogram "
            "or a list of stages."
        )
    if not stages:
        raise InputError("A scoring is given without any stage.")
    if isinstance(given, Scoring):
        return _ScoringAtHand(stages=stages, scoring=given)
    return ScoringEntry(stages=stages, **options.fields)


def _scoring_of_yasa(hypnogram: Any, recording: Any) -> Scoring:
    """Only a stager gives probabilities."""
    if hypnogram.n_stages != 5:
        raise InputError(
            f"The Hypnogram has {hypnogram.n_stages} stages; expected the five of W, N1, N2, N3 and REM."
        )
    epoch_s = round(1 / hypnogram.sampling_frequency, 6)
    scoring = ScoringEntry(stages=list(map(str, hypnogram.hypno)), epoch_s=epoch_s).read(Path())
    start = None if hypnogram.start is None else _on_the_clock_of(recording, hypnogram.start)
    return replace(scoring, start=start, by_model=hypnogram.scorer == "YASA" or hypnogram.proba is not None)


def _scoring_of_series(stages: pd.Series, options: ScoringOptions, recording: Any) -> Scoring:
    """Its index gives the start, and the length of an epoch."""
    steps_s = set((stages.index[1:] - stages.index[:-1]).total_seconds().round(6))
    if len(steps_s) != 1:
        raise InputError(
            "The stages' times are not evenly spaced. Give two or more, with one for each epoch."
        )
    fields = options.fields | {"epoch_s": steps_s.pop()}
    scoring, first = ScoringEntry(stages=list(map(str, stages)), **fields).read(Path()), stages.index[0]
    if isinstance(first, pd.Timedelta):
        return replace(scoring, onset_s=first.total_seconds())
    return replace(scoring, start=_on_the_clock_of(recording, first))


def _on_the_clock_of(recording: Any, moment: pd.Timestamp) -> dt.datetime:
    """A time is the lab's own, whatever zone it names, unless a Raw says how far the lab was from UTC."""
    start: dt.datetime = moment.to_pydatetime()
    if start.tzinfo and is_raw(recording) and (zone := zone_of(recording)):
        start = start.astimezone(zone)
    return start.replace(tzinfo=None)
