"""The finding, and the paragraph for a manuscript's methods."""

from collections.abc import Iterator

import pandas as pd

from somnarium.analyses.eye_movements.counts import MINI_EPOCH_S
from somnarium.analyses.eye_movements.depth import headline
from somnarium.analyses.eye_movements.parameters import EyeMovementParameters
from somnarium.basics.words import counted, listed
from somnarium.framework.analysis import Result
from somnarium.methods.eye_movements.detection import BLINK_S, SACCADE_RISE_S, SLOW_RISE_S
from somnarium.methods.eye_movements.model import Grouping
from somnarium.methods.eye_movements.published import CITATION, FIRST_THRESHOLD_UV
from somnarium.methods.eye_movements.signals import DELTA_BAND_HZ, DELTA_MEDIAN_S
from somnarium.methods.eye_movements.slow_waves import CLEAR_MULTIPLE, DEEP_DELTA_UV, LONE_WAVE_UV
from somnarium.methods.eye_movements.thresholds import NOISE_MULTIPLE, REM_LEAST_UV, WINDOW_S

EyeResult = Result[EyeMovementParameters]
_HEADLINES: dict[Grouping, str] = {"wake_nrem_rem": "wake, NREM and REM", "stages": "the stage"}


def findings(result: EyeResult) -> Iterator[str]:
    """Yield the number of movements, and the model's agreement together with that of chance."""
    tables, model = result.tables, result.parameters.model
    yield (
        f"The detector, a reconstruction of Koivuluoma's, found "
        f"{counted(tables['rates']['n_movements'].sum(), 'eye movement')} in "
        f"{counted(len(tables['recordings']), 'recording')}."
    )
    if "overall" not in tables:
        if model:
            yield "The sleep depth is a saved model's, and no scoring is there to check it."
        else:
            yield "There is no model of sleep depth, which takes scored nights or a saved model."
        return
    for grouping, what in _HEADLINES.items():
        if (row := headline(tables["overall"], result.parameters.smoothing_s, grouping)) is None:
            continue
        tested = "of held-out subjects" if row["held_out"] else "that it was trained on, which flatters it"
        if model and row["held_out"] and not model.subjects:
            tested = "that it was not trained on"
        yield (
            f"From these{' and delta activity' if row['delta'] else ''}, the model agrees with the "
            f"scorer on {what} in {row['accuracy']:.0%} of {counted(row['n_epochs'], 'epoch')} {tested}. "
            f"Always naming the commonest would give {row['commonest_share']:.0%}."
        )
        return


def methods(result: EyeResult) -> list[str]:
    """Return the sentences on detection, on REM density and on the model."""
    return [*detection_sentences(result), _density_sentences(result), model_sentences(result)]


def detection_sentences(result: EyeResult) -> list[str]:
    """Return the sentences on how movements and delta activity were found. Some may be empty."""
    parameters, recordings = result.parameters, result.tables["recordings"]
    n_single, factor = int(recordings["second_eog"].eq("").sum()), parameters.threshold_factor
    eeg = " or ".join(sorted(set(recordings["eeg"]) - {""}))
    return [
        f"Eye movements were analysed after {CITATION}, with a reconstruction of their detector, which they "
        f"do not describe. A movement had to exceed {f'{factor:g} times ' if factor != 1 else ''}the median "
        f"standard deviation of the EOG in {WINDOW_S}-s windows ({_ranges(recordings, 'threshold')}) and "
        f"{NOISE_MULTIPLE * factor:g} times the noise level, and with two channels to deflect them in "
        "opposite phase.",
        (
            f"In {counted(n_single, 'recording')} with one EOG channel, it had also to exceed that "
            "multiple of the noise level in the surrounding 30 s."
            if n_single
            else ""
        ),
        f"It was a blink if it returned within {BLINK_S:g} s, a saccade if it rose within {SACCADE_RISE_S:g} "
        f"s and stayed, slow if it took over {SLOW_RISE_S:g} s to rise, and otherwise of another kind. Each "
        f"kind's largest amplitude in each second was smoothed by a triangular window of "
        f"{parameters.smoothing_s + 1} s and mapped by 1 − exp(−x).",
        (
            f"Delta activity was the peak-to-peak amplitude of {eeg} each second in {DELTA_BAND_HZ[0]:g}–"
            f"{DELTA_BAND_HZ[1]:g} Hz, median filtered over {DELTA_MEDIAN_S} s."
            if eeg
            else ""
        ),
        (
            f"Amplitudes were scaled so that each night's median standard deviation counted as "
            f"{FIRST_THRESHOLD_UV:g} µV, and any delta was divided by its median."
            if recordings["relative_amplitude"].any()
            else ""
        ),
        _slow_wave_sentence(result),
    ]


def _slow_wave_sentence(result: EyeResult) -> str:
    recordings = result.tables["recordings"]
    if (dropped := recordings["n_on_slow_waves"].dropna()).empty:
        return ""
    return (
        f"In {counted(len(dropped), 'recording')}, a detection was dropped as a slow wave "
        f"({dropped.sum():,.0f} in all) if delta activity reached {DEEP_DELTA_UV:g} µV, or the peak to peak "
        f"in its own or an adjacent second {LONE_WAVE_UV:g} µV, unless it was {CLEAR_MULTIPLE:g} times as "
        "large as that peak to peak."
    )


def _density_sentences(result: EyeResult) -> str:
    if result.tables["rem_density"].empty:
        return ""
    recordings, factor = result.tables["recordings"], result.parameters.threshold_factor
    in_rem = (
        "in a minute of scored REM sleep, and the share of its "
        f"{MINI_EPOCH_S[result.parameters.epoch_s]}-s mini-epochs in which one began."
    )
    return (
        f"REM density was the number of steep movements {in_rem} These were detected in REM sleep alone, "
        f"and had to rise within {SLOW_RISE_S:g} s by {NOISE_MULTIPLE * factor:g} times its noise level and, "
        f"where the unit was known, by {REM_LEAST_UV * factor:g} µV "
        f"(thresholds: {_ranges(recordings, 'rem_threshold')})."
    )


def _ranges(recordings: pd.DataFrame, column: str) -> str:
    return listed(
        "–".join(dict.fromkeys(f"{value:.3g}" for value in (own.min(), own.max()))) + f" {unit}"
        for unit, own in recordings.dropna(subset=column).groupby("unit")[column]
    )


def model_sentences(result: EyeResult) -> str:
    """Return the sentences on the model of sleep depth, if there is one."""
    parameters, tables = result.parameters, result.tables
    if (model := parameters.model or result.model) is None:
        return ""
    text = (
        "Each class of stages was modelled by one Gaussian for each signal, with its share of the time as "
        f"its prior. The {'saved ' if parameters.model else ''}model was trained on {model.trained_on}"
        f"{' (simulated)' if model.simulated else ''}"
    )
    if not parameters.model:
        usable = tables["hypnogram"][tables["hypnogram"]["left_out"] == ""]
        n_twice, n_differ = usable[["scored_twice", "scorers_differ"]].sum().tolist()
        text += f", with a variance floor of {parameters.variance_floor:g}"
        text += (
            f". Two people had scored {counted(n_twice, 'epoch')}, and the {n_differ:,} in which they "
            "differed were left out of training"
            if n_twice
            else ""
        )
    text += ". An epoch was given the class with the highest mean posterior"
    text += f", with stages 3 and 4 {'apart' if 'p_N4' in tables['hypnogram'] else 'as N3'}."
    if "overall" not in tables:
        return text
    if not tables["overall"]["held_out"].all():
        return f"{text} Agreement with the scorer was measured on subjects that the model was trained on."
    return f"{text} Agreement with the first scorer was measured " + (
        "on recordings that the model was not trained on."
        if parameters.model
        else "with each subject held out of training in turn."
    )
