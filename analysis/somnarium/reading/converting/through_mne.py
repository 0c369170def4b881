"""Convert a recording with MNE's readers (Gramfort et al. 2013)."""

import datetime as dt
import errno
import io
import re
import struct
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from fractions import Fraction
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.basics.limits import MAX_CHANNELS
from somnarium.basics.pipes import blocks_of_file
from somnarium.basics.words import counted, listed
from somnarium.errors import InputError
from somnarium.reading.converting import persyst
from somnarium.reading.converting.originals import lay_out
from somnarium.reading.converting.packing import BLOCK_SAMPLES, pack
from somnarium.reading.files.other_formats import Format
from somnarium.reading.recordings.header import check_duration
from somnarium.reading.recordings.labels import Kind, recognise_together
from somnarium.reading.recordings.packed import Description, PackedSignal
from somnarium.reading.recordings.stated import Stated
from somnarium.reading.recordings.units import voltage_unit

_READERS = {"EGI": "egi", "EGI MFF": "egi", "Nihon Kohden": "nihon"}
_KINDS: dict[str, Kind] = {"eog": "EOG", "emg": "EMG", "ecg": "ECG", "resp": "respiration"}
_KINDS |= dict.fromkeys(["eeg", "ecog", "seeg", "dbs"], "EEG")
_IN_MEMORY = "MNE"
_VOLTS = 107  # FIFF_UNIT_V
_LARGEST_SPREAD_V = 2.5e-3
_JOINTS = ("New Segment", "boundary", "EDGE boundary")


def convert(kind: Format, members: Mapping[str, Path], target: Path, *, blank: bool) -> list[str]:
    """`members` are a bundle's, with the lead first. Returns the kinds of identifying text that they held."""
    import mne

    with (
        tempfile.TemporaryDirectory(dir=target.parent) as name,
        as_bad_input(kind),
        mne.use_log_level("error"),
    ):
        folder = Path(name)
        personal = lay_out(kind, members, folder, blank=blank)
        lead = folder / Path(next(iter(members))).parts[0]
        if kind == "Persyst":
            persyst.refuse_other_layouts(lead)
        raw = getattr(mne.io, f"read_raw_{_READERS.get(kind, kind.lower())}")(lead)
        files = sorted(path for path in folder.rglob("*") if path.is_file())
        originals = [(path.relative_to(folder).as_posix(), blocks_of_file(path)) for path in files]
        description = _described(raw, kind, lead)
        pack(
            description,
            partial(_blocks, raw, kind),
            originals,
            target,
            may_be_double=raw.orig_format == "double",
        )
    return personal


def pack_raw(raw: Any, target: Path, relabelled: Callable[[str], str] = str) -> None:
    """A `Raw` as it is in memory, with its bad channels, and its annotations as they are `relabelled`."""
    import mne

    with as_bad_input("an MNE Raw"), mne.use_log_level("error"):
        # MNE would resample each block alone, with edge effects.
        if not raw.preload and _has_mixed_rates(raw):
            raw = raw.copy().load_data()
        description = _described(raw, _IN_MEMORY, target, relabelled)
        if waiting := [own["desc"] for own in raw.info["projs"] if not own["active"]]:
            warning = (
                f"The Raw has projectors that are not applied: {listed(waiting)}. Call apply_proj first."
            )
            description = description.model_copy(update={"warnings": [*description.warnings, warning]})
        pack(description, partial(_blocks, raw, _IN_MEMORY), [], target, may_be_double=True)


def _has_mixed_rates(raw: Any) -> bool:
    """In the EDF or BDF file that it reads from."""
    return any(len(set(file["n_samps"][file["sel"]])) > 1 for file in raw._raw_extras if "n_samps" in file)


@contextmanager
def as_bad_input(kind: str) -> Iterator[None]:
    """Other programs' readers raise whatever a damaged file happens to cause."""
    try:
        with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):
            yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EIO, errno.EDQUOT):
            raise
        reason = re.sub(r"/\S*/", "", str(error).partition("\n")[0]) or type(error).__name__
        raise InputError(
            f"It cannot be read as {kind}: {reason[:200].rstrip('.')}. "
            "It may be cut short. Copy or export it again."
        ) from None


def _blocks(raw: Any, kind: str) -> Iterator[list[Floats]]:
    """The values as the file stores them."""
    steps, offsets = _scales(raw, kind)
    edges = {*range(0, raw.n_times, max(1, BLOCK_SAMPLES // len(raw.ch_names))), raw.n_times}
    if kind == "Nihon Kohden":  # MNE fails on a read that runs from one of its blocks into the next.
        (control,) = raw._raw_extras[0]["header"]["controlblocks"]
        edges.update(accumulate(block["n_samples"] for block in control["datablocks"]))
    for first, stop in pairwise(sorted(map(int, edges))):
        values = (raw.get_data(start=first, stop=stop) - offsets[:, None]) / steps[:, None]
        yield list(np.rint(values) if kind == "Nihon Kohden" else values)


def _described(raw: Any, kind: str, lead: Path, relabelled: Callable[[str], str] = str) -> Description:
    record_s = 1 / Fraction(raw.info["sfreq"]).limit_denominator(10**6)
    check_duration(float(int(raw.n_times) * record_s))
    if len(raw.ch_names) > MAX_CHANNELS:
        raise InputError(f"The recording has {len(raw.ch_names)} channels; the limit is {MAX_CHANNELS}.")
    if not raw.n_times:
        raise InputError("The file holds a header and no samples.")
    annotations = [
        (round(own["onset"] - raw.first_time, 7), max(0.0, float(np.nan_to_num(own["duration"]))), label)
        for own in raw.annotations
        for text in [relabelled(str(own["description"]))]
        for label in [f"{text}@@{name}" for name in own.get("ch_names", ())] or [text]
    ]
    warned = _size_warnings(raw, kind, lead)
    n_joints = sum(label.startswith(_JOINTS) and onset_s > 1 for onset_s, _, label in annotations)
    if kind == "Persyst":
        n_joints += persyst.count_pauses(lead, raw.info["sfreq"], raw.n_times)
    if n_joints:
        warned.append(
            f"The recording was paused or cut in {counted(n_joints, 'place')}. Times count its samples, "
            f"so later clock times are too early by what is missing."
        )
    return Description(
        origin=kind,
        signals=_signals(raw, kind),
        record_s=(record_s.numerator, record_s.denominator),
        stretches=[(0.0, int(raw.n_times))],
        start=_start(raw, kind, lead),
        annotations=annotations,
        stated=_stated(raw, kind),
        warnings=warned,
    )


def zone_of(raw: Any) -> dt.tzinfo | None:
    """MNE calls every time UTC, and only some formats say how far the lab was from that."""
    offset = raw.info.get("utc_offset")
    return dt.datetime.strptime(offset, "%z").tzinfo if offset else None


def local_start(raw: Any) -> dt.datetime | None:
    if not (began := raw.info["meas_date"]):
        return None
    if zone := zone_of(raw):
        began = began.astimezone(zone)
    start: dt.datetime = began.replace(tzinfo=None) + dt.timedelta(seconds=raw.first_time)
    return start


def _start(raw: Any, kind: str, lead: Path) -> dt.datetime | None:
    if kind != "EGI":
        return local_start(raw)
    with lead.open("rb") as file:  # MNE would move it by this machine's time zone.
        return dt.datetime(*struct.unpack(">4x6h", file.read(16)))


def _scales(raw: Any, kind: str) -> tuple[Floats, Floats]:
    """What MNE multiplies each channel's stored values by, and what it then adds."""
    if kind == "Nihon Kohden":  # Its reader keeps the true ones to itself.
        extras = raw._raw_extras[0]
        return (extras["cal"] * extras["gains"]).ravel(), (extras["offsets"] * extras["gains"]).ravel()
    steps = np.array([float(own["cal"]) * float(own["range"]) or 1.0 for own in raw.info["chs"]])
    return steps, np.zeros_like(steps)


def _signals(raw: Any, origin: str) -> list[PackedSignal]:
    low_hz, high_hz = raw.info["highpass"], raw.info["lowpass"]
    edges = {"HP": low_hz, "LP": high_hz if high_hz < raw.info["sfreq"] / 2 else 0}
    prefilter = " ".join(f"{edge}:{hz:.4g}Hz" for edge, hz in edges.items() if hz)
    signals = []
    for own, kind, step, offset in zip(
        raw.info["chs"], raw.get_channel_types(), *_scales(raw, origin), strict=True
    ):
        unit = raw._orig_units.get(own["ch_name"], "").removeprefix("n/a")
        is_said_to_be_volts = own["unit"] == _VOLTS and kind != "stim" and not unit
        if voltage_unit(unit) or (
            is_said_to_be_volts and not _is_still_as_stored(raw, own["ch_name"], origin)
        ):
            unit, step, offset = "µV", step * 1e6, offset * 1e6
        elif own["ch_name"] in raw._orig_units:
            step = own["cal"]  # In the file's own unit.
        signals.append(
            PackedSignal(label=own["ch_name"], unit=unit, step=step, offset=offset, prefilter=prefilter)
        )
    return signals


def _stated(raw: Any, origin: str) -> Stated:
    places = {own["ch_name"]: own["loc"][:3] for own in raw.info["chs"]}
    kinds = {
        name: _KINDS.get(kind, "other")
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
    }
    positions = {name: tuple(place.round(5)) for name, place in places.items() if np.nan_to_num(place).any()}
    # These readers call a channel EEG, or not, for want of knowing better.
    if origin in ("Nihon Kohden", "Persyst"):
        kinds = {}
    elif origin in ("BrainVision", "EEGLAB", _IN_MEMORY) and any(
        own.kind == "EEG" for own in recognise_together(raw.ch_names)
    ):
        kinds = {
            name: kind
            for name, kind in kinds.items()
            if kind != "EEG" or name in positions or name.isdecimal()
        }
    return Stated(kinds=kinds, positions=positions, bad=tuple(raw.info["bads"]))


def _size_warnings(raw: Any, kind: str, lead: Path) -> list[str]:
    """MNE goes by the file's size or by the header, and does not hold one against the other."""
    if kind not in ("BrainVision", "EEGLAB", "Persyst"):
        return []
    size, n_values = Path(raw.filenames[0]).stat().st_size, raw.n_times * len(raw.ch_names)
    if kind == "Persyst":  # Its header gives no length.
        cut = "The file of samples ends within a sample, and may be cut short."
        return [cut] if size % n_values else []
    header = (
        lead.read_text("latin-1") if kind == "BrainVision" else f"DataPoints={size // 4 // len(raw.ch_names)}"
    )
    stated = re.search(r"(?im)^DataPoints=(\d+)", header)
    has_whole_samples = size % max(1, n_values) == 0 or re.search(r"(?im)^DataFormat=ASCII", header)
    if has_whole_samples and (not stated or int(stated[1]) == raw.n_times):
        return []
    if not re.search(r"(?im)^DataOrientation=MULTIPLEXED", header):
        raise InputError(
            "The file of samples has not the size that its header gives. Is it whole, and the right one?"
        )
    return [
        f"The file of samples has not the size that its header gives. {raw.n_times:,} whole samples are read."
    ]


def _is_still_as_stored(raw: Any, name: str, origin: str) -> bool:
    """MNE calls an unknown unit volts. No EEG is this large in volts, so then nobody has rescaled it."""
    if origin != _IN_MEMORY or raw._orig_units.get(name) != "n/a":
        return False
    middle = raw.n_times // 2
    samples = raw.get_data([raw.ch_names.index(name)], middle, middle + round(60 * raw.info["sfreq"]))
    return bool(samples.std() > _LARGEST_SPREAD_V)
