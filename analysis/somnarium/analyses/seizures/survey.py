"""Look through a recording once for its channels, rate, bands and ranks, and say what is unusual."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from somnarium.analyses.seizures.parameters import NARROWEST_HZ, SeizureParameters
from somnarium.analyses.seizures.setup import HIGHEST_SHARE, Region, Setup, window_ends
from somnarium.errors import InputError
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.inputs.night import OUTSIDE
from somnarium.framework.signals import chosen_channels, read_signals, signal_subspace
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
        task.add_note("stretches_shorter_than_a_window", n_stretches=short)
    stretches = [(end - window_s, end) for s in segments for end in window_ends(s, window_s, window_s)]
    probes = stretches[:: len(stretches) // _PROBES + 1]
    channels = _living(task, chosen, probes)
    rate_hz = recording.common_rate_hz(recording.recipes(channels), parameters.rate_hz)
    # The index works in windows. Epochs only tell where artefacts were detected, and those are kept.
    epochs = Epochs(task, channels, rate_hz, task.night.epochs(channels, [OUTSIDE]))
    true_rate_hz = min(rate_hz, epochs.stored_rate_hz)
    if (unit := epochs.unit) != "µV":
        task.add_note("movement_not_flagged")
    if true_rate_hz < 100:
        task.add_note("too_slow_to_flag_muscle")
    if not (bearable := window_s * rate_hz <= MAX_SAMPLES) and parameters.entropy:
        task.add_note("window_too_long_for_entropy", most_samples=MAX_SAMPLES)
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
        "_found": epochs.log.query("artefact != ''")[["epoch"]],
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
        task.add_note("flat_channels_not_fitted", channels=dead)
    return [channel for channel in channels if channel not in dead]


def _note_offset(task: SeizureTask, channel: str, probes: Sequence[Stretch]) -> None:
    """Eq. 19 takes no mean out, which suits only an amplifier with a high-pass."""
    windows = (read_signals(task.recording, task.parameters, [channel], *probe) for probe in probes)
    if np.mean([abs(x.mean()) > x.std() for x in windows]) > 0.5:
        task.add_note("offset_dominates_rms", channel=channel)


def _bands(task: SeizureTask, rate_hz: float) -> list[tuple[str, float, float]]:
    parameters, bands = task.parameters, []
    for name, (low, high) in parameters.edges_hz.items():
        if (top := min(high, HIGHEST_SHARE * rate_hz)) - low < NARROWEST_HZ:
            task.add_note("too_slow_for_seizure_band", band=name, rate_hz=rate_hz)
            continue
        bands.append((name, low, top))
        if top < high:
            task.add_note("seizure_band_cut", band=name, top_hz=top, share=HIGHEST_SHARE)
        if (parameters.low_hz or 0) > low or (parameters.high_hz or math.inf) < top:
            task.add_note("filter_cuts_seizure_band", band=name)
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
            task.add_note("region_not_fitted", region=name, message=str(error))
            continue
        rank, (central, distance) = basis.shape[1], nearest_to_cz(own)
        deficient = basis.tolist() if rank < len(own) else None
        found.append(Region(name=name, channels=own, rank=rank, basis=deficient, central=central))
        if name == "all" and deficient:
            task.add_note("fewer_signals_than_channels", n_channels=len(own), rank=rank)
        if name == "all" and distance:
            task.add_note("comparators_not_on_cz", channel=central, has_a_place=distance != math.inf)
    if task.parameters.regions != "none" and len(found) == 1:
        task.add_note("no_regions")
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
        task.add_note("seizure_without_duration", doubtful_s=OPEN_ENDED_S)
    if any(event.label == ACCEPTED for event in counting(task.source.events, "seizure")):
        task.add_note("seizure_is_accepted_candidate")
    if short := sum(0 < stop_s - start_s <= task.parameters.window_s / 2 for start_s, stop_s in seizures):
        task.add_note("seizures_too_short_for_a_window", n_seizures=short)
    return seizures
