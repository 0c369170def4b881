"""Where the electrodes of standard caps lie, from the tables that MNE ships: x right, y nose, z top."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from somnarium.basics.arrays import Floats

TEN_FIVE = "10–5"
# On a sphere that is fitted to a head, the nasion and the inion lie this far from the vertex.
RIM_DEG = 115
_BANKS = {"BioSemi 64": "AB", "BioSemi 128": "ABCD", "BioSemi 160": "ABCDE", "BioSemi 256": "ABCDEFGH"}
_NETS = {"EGI HydroCel 32": 32, "EGI HydroCel 64": 64, "EGI HydroCel 128": 128, "EGI HydroCel 256": 256}
_NET_FILES = {32: "32", 64: "65_1.0", 128: "129", 256: "257"}


def numbered_cap(electrodes: set[str]) -> str | None:
    """The cap that has just these numbered electrodes. A part of one could be a part of several.

    >>> numbered_cap({f"E{n}" for n in range(1, 130)}), numbered_cap({f"E{n}" for n in range(1, 100)})
    ('EGI HydroCel 128', None)
    """
    caps = (cap for cap in (*_BANKS, *_NETS) if electrodes in (set(_labels(cap)), _with_vertex(cap)))
    return next(caps, None)


@cache
def standard_positions(cap: str) -> dict[str, Floats]:
    """By electrode, in upper case."""
    if cap in _BANKS:
        rows = _rows(f"biosemi{len(_labels(cap))}.txt")[1:]
        return {
            label: _direction(float(polar), float(azimuth))
            for label, (_, polar, azimuth) in zip(_labels(cap), rows, strict=False)
        }
    if cap in _NETS:
        rows = [row for row in _rows(f"GSN-HydroCel-{_NET_FILES[_NETS[cap]]}.sfp") if "Fid" not in row[0]]
        net = {label.upper(): np.array(xyz, float) for label, *xyz in rows}
        return net | {f"E{_NETS[cap] + 1}": net["CZ"]}
    positions = {}
    for label, *xyz in _rows("spherical_1005.tsv")[1:]:
        x, y, z = map(float, xyz)
        # This table has the nasion on its equator.
        positions[label.upper()] = _direction(
            np.degrees(np.arccos(z)) * RIM_DEG / 90, np.degrees(np.arctan2(y, x))
        )
    return positions


def _labels(cap: str) -> list[str]:
    if cap in _BANKS:
        return [f"{bank}{number}" for bank in _BANKS[cap] for number in range(1, 33)]
    return [f"E{number}" for number in range(1, _NETS[cap] + 1)]


def _with_vertex(cap: str) -> set[str]:
    """A net's reference can be stored as one more channel."""
    return {*_labels(cap), f"E{_NETS[cap] + 1}"} if cap in _NETS else set(_labels(cap))


def _direction(polar_deg: float, azimuth_deg: float) -> Floats:
    polar, azimuth = np.radians([polar_deg, azimuth_deg])
    return np.array([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)])


def _rows(name: str) -> list[list[str]]:
    """Importing MNE would take longer than a night's summary."""
    package = find_spec("mne")
    assert package
    assert package.origin
    path = Path(package.origin).parent / "channels" / "data" / "montages" / name
    return [line.split() for line in path.read_text("utf-8").splitlines() if line.strip()]
