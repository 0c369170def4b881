"""Each channel's place on the head, from a file's positions or else from its name."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Floats
from somnarium.framework.analysis import Task
from somnarium.framework.measures.table import LAYOUT, PLACE
from somnarium.methods.maps.projection import angles_deg, flattened, scalp_directions
from somnarium.reading.recordings.channels import Recipe
from somnarium.reading.recordings.labels import recognise, recognise_together
from somnarium.reading.recordings.standard_positions import TEN_FIVE, numbered_cap, standard_positions

PLACES, FROM_THE_FILE = "_places", "file"
_NUMBERED = re.compile(r"[A-H]\d{1,3}")
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
# Further from where their names put them, a file's positions have other axes than they claim.
_FARTHEST_FROM_STANDARD_DEG = 30


class _Place(NamedTuple):
    x: float
    y: float
    layout: str


class _Lead(NamedTuple):
    """`reference` is empty unless it is a single electrode on the scalp.

    A numbered cap's `electrode` begins with #, since its C3 is not that of the 10–20 system.
    """

    electrode: str
    reference: str


def places_table(task: Task[Any], channels: Sequence[str]) -> pd.DataFrame:
    """The table PLACES, of those of these channels and derivations that are one point of the scalp."""
    recording = task.recording
    names = [channel.name for channel in recording.channels if channel.kind == "EEG"]
    recipes = dict(zip(channels, recording.recipes(channels), strict=True))
    electrodes = {name: _electrode(recipe) for name, recipe in recipes.items()}
    leads = _leads(list(dict.fromkeys([*names, *electrodes.values()])))
    stored = {name: leads[name] for name in names}
    known = _standard_places(stored)
    positions = {name: np.array(xyz) for name, xyz in recording.positions.items() if name in names}
    if (measured := _measured_places(positions, known)) is None:
        task.add_note("positions_not_used")
    known |= measured or {}
    derived = {name: _derived(recipe, leads[electrodes[name]], stored) for name, recipe in recipes.items()}
    points = [name for name in _single_points(derived, stored) if electrodes[name] in known]
    return _table({name: known[electrodes[name]] for name in points})


def with_places(rows: pd.DataFrame, places: pd.DataFrame | None) -> pd.DataFrame:
    """Rows for `measures_table`, with the places of the nights' PLACES."""
    if places is None or places.empty or rows["channel"].eq("").all():
        return rows
    keys = {"recording": str, "channel": object}
    placed = rows.astype(keys).merge(places.astype(keys), how="left", on=list(keys))
    return placed.assign(**{LAYOUT: placed[LAYOUT].fillna("")})


def places_among(measures: pd.DataFrame) -> pd.DataFrame:
    """By channel, its mean PLACE over the rows. A table that has no places is placed by its names."""
    if "channel" not in measures:
        return _table({}).set_index("channel")
    if not set(PLACE) <= set(measures):
        leads = _leads([str(name) for name in measures["channel"].dropna().unique() if name != ""])
        known = _standard_places(leads)
        placed = _table({name: known[name] for name in _single_points(leads, leads) if name in known})
        return placed.set_index("channel")
    rows = measures[["channel", *PLACE]].drop_duplicates()
    rows = rows.assign(**{axis: pd.to_numeric(rows[axis], errors="coerce") for axis in PLACE[:2]}).dropna()
    means = {**dict.fromkeys(PLACE[:2], "mean"), LAYOUT: lambda layouts: ", ".join(sorted(set(layouts)))}
    return rows.groupby("channel", sort=False).agg(means)


def _table(places: Mapping[str, _Place]) -> pd.DataFrame:
    rows = [(name, round(x, 4), round(y, 4), layout) for name, (x, y, layout) in places.items()]
    return pd.DataFrame(rows, columns=["channel", *PLACE])


def _electrode(recipe: Recipe) -> str:
    return max(recipe, key=lambda channel: recipe[channel]).name


def _derived(recipe: Recipe, lead: _Lead, stored: Mapping[str, _Lead]) -> _Lead:
    references = [channel for channel, weight in recipe.items() if weight < 0]
    if not references:
        return lead
    is_on_scalp = len(references) == 1 and references[0].site not in ("M1", "M2")
    name = references[0].name
    return _Lead(lead.electrode, stored[name].electrode if is_on_scalp and name in stored else "")


def _leads(names: Sequence[str]) -> dict[str, _Lead]:
    ten_five, leads = standard_positions(TEN_FIVE), {}
    for name, label in zip(names, recognise_together(names), strict=True):
        if label.site:
            electrode, reference = label.site.upper(), (label.reference or "").upper()
        else:
            bare = re.sub(r"^(EEG[\s_:-]*|\d-)", "", name.upper()).strip(". ")
            electrode, reference, *_ = *re.split(r"[\s:/_–-]+", bare), ""
            reference = _OLD_NAMES.get(reference, reference)
            is_of_a_cap = recognise(name) != label or electrode not in ten_five
            if label.kind == "EEG" and _NUMBERED.fullmatch(electrode) and is_of_a_cap:
                electrode = f"#{electrode}"
        is_on_scalp = reference in ten_five or bool(_NUMBERED.fullmatch(reference))
        leads[name] = _Lead(electrode, reference if is_on_scalp else "")
    return leads


def _single_points(leads: Mapping[str, _Lead], stored: Mapping[str, _Lead]) -> list[str]:
    """A difference of two scalp sites is no point, unless the second is the reference of most channels."""
    shared = {""}
    for group in (leads, stored):
        uses = Counter(lead.reference for lead in group.values())
        shared |= {reference for reference, count in uses.items() if count > max(2, len(group) / 2)}
    return [name for name, lead in leads.items() if lead.reference in shared]


def _standard_places(leads: Mapping[str, _Lead]) -> dict[str, _Place]:
    electrodes = {lead.electrode for lead in leads.values()}
    layouts = [(TEN_FIVE, _flat(standard_positions(TEN_FIVE)))]
    if cap := numbered_cap({name[1:] for name in electrodes if name.startswith("#")}):
        positions = standard_positions(cap)
        directions = scalp_directions(np.array(list(positions.values())))
        assert directions is not None
        layouts.append((cap, _flat(dict(zip((f"#{name}" for name in positions), directions, strict=True)))))
    return {
        name: _Place(*points[lead.electrode], layout)
        for layout, points in layouts
        for name, lead in leads.items()
        if lead.electrode in points
    }


def _flat(directions: Mapping[str, Floats]) -> dict[str, tuple[float, float]]:
    points = flattened(np.array(list(directions.values())))
    return {name: (x, y) for name, (x, y) in zip(directions, points.tolist(), strict=True)}


def _measured_places(
    positions: Mapping[str, Floats], standard: Mapping[str, _Place]
) -> dict[str, _Place] | None:
    """None where the file's positions cannot be believed."""
    if not positions:
        return {}
    if (directions := scalp_directions(np.array(list(positions.values())))) is None:
        return None
    points = _flat(dict(zip(positions, directions, strict=True)))
    # A numbered cap's standard places are themselves a guess, and so no check.
    if named := [name for name in points if name in standard and standard[name].layout == TEN_FIVE]:
        apart_deg = angles_deg(
            np.array([points[n] for n in named]), np.array([standard[n][:2] for n in named])
        )
        if np.median(apart_deg.diagonal()) > _FARTHEST_FROM_STANDARD_DEG:
            return None
    return {name: _Place(x, y, FROM_THE_FILE) for name, (x, y) in points.items()}
