"""What a Persyst layout file says, and MNE's reader passes over."""

from itertools import pairwise
from pathlib import Path

from somnarium.errors import InputError

_DAY_S = 86_400


def refuse_other_layouts(path: Path) -> None:
    """MNE takes the samples to be interleaved from the first byte on, in the order of the channels' lines."""
    stated = dict(_entries(path, "[fileinfo]"))
    numbers = [int(number) for _, number in _entries(path, "[channelmap]")]
    is_interleaved = stated.get("filetype", "interleaved") == "interleaved"
    if not is_interleaved or int(stated.get("headerlength") or 0) or numbers != sorted(numbers):
        raise InputError("This Persyst file is laid out in a way that is not read. Export it as EDF.")


def count_pauses(path: Path, rate_hz: float, n_samples: int) -> int:
    """The file gives the time of day at some samples. Where that jumps by over a second, there was one."""
    times = sorted((int(sample), float(time_s)) for sample, time_s in _entries(path, "[sampletimes]"))
    starts_s = [time_s - sample / rate_hz for sample, time_s in times if sample < n_samples]
    return sum(1 < (after - before) % _DAY_S < _DAY_S - 1 for before, after in pairwise(starts_s))


def _entries(path: Path, wanted: str) -> list[tuple[str, str]]:
    """The keys and values of one section, in lower case."""
    entries, section = [], ""
    for line in path.read_text("latin-1").lower().split("\n"):
        key, sign, value = line.rpartition("=")
        if line.startswith("[") and not sign:
            section = line.strip()
        elif sign and section == wanted:
            entries.append((key.strip(), value.strip()))
    return entries
