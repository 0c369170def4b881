"""Look through a recording once for its channels, rate, bands and ranks, and say what is unusual."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from somnarium.analyses.seizures.parameters import NARROWEST_HZ, SeizureParameters
from somnarium.analyses.seizures.setup import HIGHEST_SHARE, Region, Setup, window_ends
from somnarium.basics.words import counted, duration_text, listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.inputs.night import OUTSIDE
from somnarium.framework.signals import chosen_channels, read_signals, signal_subspace, unit_of
from somnarium.methods.scalp import nearest_to_cz, regions
from somnarium.methods.seizures.bank import BandFilter
from somnarium.methods.seizures.entropy import MAX_SAMPLES
from somnarium.methods.seizures.marks import ACCEPTED, OPEN_ENDED_S, Stretch, counting, stretches_of, touched

SeizureTask = Task[SeizureParameters]
_LOWEST_RATE_HZ, _PROBES = 8, 40
# Beyond these a run would take about as long as the recording did, or a part some gigabytes.
_MOST_WORK_A_SECOND, _MOST_VALUES = 3e9, 2.5e7


def survey(task: SeizureTask) -> Tables:
    recording, parameters = task.recording, task.parameters
    window_s, chosen = parameters.window_s, chosen_channels(recording, parameters, "EEG")
    from_s, to_s = np.round(task.night.span_s).tolist()
    recorded = [(max(a, from_s), min(b, to_s)) for a, b in recording.segments if a < to_s and b > from_s]
    segments = [segment for segment in recorded if window_ends(segment, window_s, 1)]
    if not segments:
        raise InputError(f"No stretch without a gap is as long as the window of {window_s} s.")
    if short := len(recorded) - len(segments):
        task.note(
            f"Left out as shorter than a window: {counted(short, 'stretch', 'stretches')} between gaps."
        )
    stretches = [(end - window_s, end) for s in segments for end in window_ends(s, window_s, window_s)]
    probes = stretches[:: len(stretches) // _PROBES + 1]
    channels = _living(task, chosen, probes)
    recipes = recording.recipes(channels)
    rate_hz = recording.common_rate_hz(recipes, parameters.rate_hz)
    # Resampling to a higher rate adds no faster activity.
    true_rate_hz = min(rate_hz, *(channel.rate_hz for recipe in recipes for channel in recipe))
    if (unit := unit_of(recording, channels)) != "µV":
        task.note("The unit is not known to be µV, so movement is not flagged.", "warning")
    if true_rate_hz < 100:
        task.note("Under 100 Hz, muscle activity cannot be flagged reliably.", "warning")
    if not (bearable := window_s * rate_hz <= MAX_SAMPLES) and parameters.entropy:
        task.note(f"Approximate entropy is left out: a window has over {MAX_SAMPLES:,} samples.", "warning")
    setup = Setup(
        rate_hz=rate_hz,
        in_microvolts=unit == "µV",
        entropy=parameters.entropy and bearable,
        bands=_bands(task, true_rate_hz),
        regions=_regions(task, channels, stretches),
    )
    _check_size(setup, parameters)
    whole, seizures = setup.regions[0], _seizures(task)
    _note_offset(task, whole.central, probes)
    summary = {"channels": ", ".join(channels), "rank": whole.rank, "rate_hz": rate_hz, "unit": unit}
    summary |= {"central": whole.central, "duration_s": recording.duration_s, "end_s": recording.end_s}
    summary |= _recorded(seizures, recorded)
    described = [(r.name, ", ".join(r.channels), r.rank, r.central) for r in setup.regions]
    return {
        "recordings": pd.DataFrame([summary]),
        "regions": pd.DataFrame(described, columns=["region", "channels", "rank", "central"]),
        "_found": task.night.epochs(channels, [OUTSIDE]).query("artefact != ''")[["epoch"]],
        "_setups": pd.DataFrame({"json": [setup.model_dump_json()]}),
        "_segments": pd.DataFrame(segments, columns=["start_s", "stop_s"], dtype=float),
    }


def _living(task: SeizureTask, channels: Sequence[str], probes: Sequence[Stretch]) -> list[str]:
    """Without channels that are flat most of the time that others are not. They would cost every window."""
    alive = np.array([[np.ptp(task.recording.read([c], *probe)) > 0 for probe in probes] for c in channels])
    if not alive.any():
        raise InputError("Every channel is flat.")
    shares = alive[:, alive.any(axis=0)].mean(axis=1)
    dead = [c for c, share in zip(channels, shares, strict=True) if share < min(0.5, shares.max())]
    if dead:
        task.note(f"Left out as flat for most of the recording: {listed(dead)}.", "warning")
    return [channel for channel in channels if channel not in dead]


def _note_offset(task: SeizureTask, channel: str, probes: Sequence[Stretch]) -> None:
    """Eq. 19 takes no mean out, which suits only an amplifier with a high-pass."""
    windows = (read_signals(task.recording, task.parameters, [channel], *probe) for probe in probes)
    if np.mean([abs(x.mean()) > x.std() for x in windows]) > 0.5:
        task.note(
            f"The offset of {channel} is larger than its swings, so broadband RMS mostly measures the "
            "offset, and is no fair control. A high-pass edge (low_hz) of 0.5 Hz takes it out.",
            "warning",
        )


def _bands(task: SeizureTask, rate_hz: float) -> list[tuple[str, float, float]]:
    parameters, bands = task.parameters, []
    for name, (low, high) in parameters.edges_hz.items():
        if (top := min(high, HIGHEST_SHARE * rate_hz)) - low < NARROWEST_HZ:
            task.note(f"A rate of {rate_hz:g} Hz is too low for {name}, which is left out.", "warning")
            continue
        bands.append((name, low, top))
        if top < high:
            task.note(f"The {name} band is cut at {top:g} Hz, 0.45 of the sampling rate.", "warning")
        if (parameters.low_hz or 0) > low or (parameters.high_hz or math.inf) < top:
            task.note(f"The high-pass or low-pass filter cuts into the {name} band.", "warning")
    if not bands or rate_hz < _LOWEST_RATE_HZ:
        raise InputError(f"A rate of {rate_hz:g} Hz is too low for the bands.")
    return bands


def _regions(task: SeizureTask, channels: Sequence[str], stretches: Sequence[Stretch]) -> list[Region]:
    found = []
    for name, own in regions(channels, task.parameters.regions).items():
        try:
            basis = signal_subspace(task.recording, own, stretches)
        except InputError as error:
            if name == "all":
                raise
            task.note(f"The {name} region is left out. {error}", "warning")
            continue
        rank, (central, distance) = basis.shape[1], nearest_to_cz(own)
        deficient = basis.tolist() if rank < len(own) else None
        found.append(Region(name=name, channels=own, rank=rank, basis=deficient, central=central))
        if name == "all" and deficient:
            task.note(f"The {len(own)} channels hold {counted(rank, 'independent signal')} to fit.")
        if name == "all" and distance:
            why = "the first channel, as no name tells a place" if distance == math.inf else "the nearest"
            task.note(f"The comparators use {central} in place of Cz: {why}.")
    if task.parameters.regions != "none" and len(found) == 1:
        task.note("No channel's name places it in a region, so there are no regions.", "warning")
    return found


def _check_size(setup: Setup, parameters: SeizureParameters) -> None:
    window_s, whole = parameters.window_s, setup.regions[0]
    if window_s * setup.rate_hz < 10 * whole.rank:
        raise InputError(f"A window needs ten samples for each of the {whole.rank} channels. Lengthen it.")
    if setup.window_work(window_s) / parameters.step_s > _MOST_WORK_A_SECOND:
        raise InputError(
            "This would take longer than the recording did. Lengthen the step, lower the common rate, or "
            "choose fewer channels or bands."
        )
    margin = max(BandFilter(low, high, setup.rate_hz, causal=False).margin for _, low, high in setup.bands)
    if (window_s * setup.rate_hz + 2 * margin) * len(whole.channels) > _MOST_VALUES:
        raise InputError(
            "A window and its filters' margins would take too much memory. Lower the common rate, raise the "
            "lowest band, or choose fewer channels."
        )


def _recorded(seizures: Sequence[Stretch], segments: Sequence[Stretch]) -> dict[str, float]:
    """How many seizures were recorded, and for how long. A mark can reach into a gap or past the end."""
    starts_s, stops_s = np.array(segments).T
    held = [own for own in seizures if touched([own], starts_s, stops_s).any()]
    shared_s = [np.minimum(stops_s, stop_s) - np.maximum(starts_s, start_s) for start_s, stop_s in held]
    return {"seizures": len(held), "seizure_s": float(np.clip(shared_s, 0, None).sum())}


def _seizures(task: SeizureTask) -> list[Stretch]:
    seizures = stretches_of(task.source.events, "seizure")
    if any(start_s == stop_s for start_s, stop_s in seizures):
        task.note(
            "A seizure is marked without a duration. It counts in no AUC and no sensitivity, and the "
            f"{duration_text(OPEN_ENDED_S)} after it are no background and hold no false alarm.",
            "warning",
        )
    if any(event.label == ACCEPTED for event in counting(task.source.events, "seizure")):
        task.note(
            "A seizure here is an accepted candidate, timed by the index. That flatters the index's AUC and "
            "sensitivity. A mark drawn over it in the viewer takes its place.",
            "warning",
        )
    if short := sum(0 < stop_s - start_s <= task.parameters.window_s / 2 for start_s, stop_s in seizures):
        task.note(
            f"No window counts as inside {counted(short, 'seizure')} of half a window or less.", "warning"
        )
    return seizures
