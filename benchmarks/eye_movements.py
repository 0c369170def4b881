"""The eye-movement detector on simulated and real EOG, the paper's Table 1 as a model, and the speed."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import yasa

from benchmarks.cohorts import combined, long_night, page_cost, source_of
from benchmarks.files import write_repeated
from benchmarks.matching import f1_score
from benchmarks.measuring import SHARED, machine, timed
from somnarium.analyses import ANALYSES
from somnarium.framework.inputs.manifest import ScoringEntry
from somnarium.framework.inputs.sources import Source
from somnarium.framework.running.local import run_locally
from somnarium.methods.eye_movements.detection import KINDS, rapid_movements
from somnarium.methods.eye_movements.model import (
    GROUPINGS,
    STAGES,
    Gaussians,
    class_codes,
    epoch_means,
    likeliest,
)
from somnarium.methods.eye_movements.signals import SIGNALS
from somnarium.methods.eye_movements.thresholds import REM_LEAST_UV, rem_threshold
from somnarium.methods.superstatistics.transitions import stage_codes
from somnarium.simulated.eog import simulate_eog

EYES = ANALYSES["eye-movements"]
# Table 1 of Koivuluoma, Värri and Flexer (2000), by STAGES and SIGNALS. Its column "STD" holds variances.
PRIORS = [0.0994, 0.0321, 0.5236, 0.0548, 0.0604, 0.2297]
MEANS = np.array(
    [
        [0.7478, 0.6705, 0.7688, 0.8546, 19.0729],
        [0.1603, 0.0742, 0.7301, 0.7001, 21.8058],
        [0.1020, 0.0157, 0.3467, 0.3457, 29.5562],
        [0.2244, 0.0149, 0.1110, 0.2114, 50.3393],
        [0.2866, 0.0211, 0.0168, 0.2774, 65.4955],
        [0.5963, 0.5344, 0.8426, 0.7599, 19.3708],
    ]
)
VARIANCES = np.array(
    [
        [0.1451, 0.1427, 0.1323, 0.0800, 213.7850],
        [0.0658, 0.0251, 0.1413, 0.1418, 78.7138],
        [0.0340, 0.0062, 0.1985, 0.1693, 105.1256],
        [0.0574, 0.0047, 0.0752, 0.0839, 281.8534],
        [0.0518, 0.0053, 0.0096, 0.0908, 426.5462],
        [0.1586, 0.1511, 0.0884, 0.1154, 31.2684],
    ]
)


def tables_of(source: Source, **settings: object) -> dict[str, pd.DataFrame]:
    return dict(run_locally(EYES, EYES.parameters.checked(settings), [source]).tables)


def simulated(folder: Path) -> None:
    print("F1 on simulated EOG, 3 half hours each: blink, saccade, slow")
    cases = [{"rate_hz": rate_hz} for rate_hz in (100, 128, 200, 256, 500, 512)]
    cases += [{"gain": 0.001}, {"gain": 1000}, {"noise_uv": 3}, {"noise_uv": 10}, {"noise_uv": 15}]
    cases += [{"high_pass_hz": hz} for hz in (0, 0.1, 0.5)] + [{"mean_pause_s": s} for s in (1, 40)]
    cases += [{"horizontal": True}]
    for case in cases:
        options, scores = {"rate_hz": 100} | case, []
        gain, horizontal = options.pop("gain", 1), options.pop("horizontal", False)
        for seed in (1, 2, 3):
            samples, known = simulate_eog(1800, seed=seed, **options)
            samples, labels = (samples @ [[1], [-1]], ["HEOG"]) if horizontal else (samples, ["LOC", "ROC"])
            path = write_repeated(folder / "eog.edf", gain * samples, labels, options["rate_hz"], 1)
            found = tables_of(source_of(path))["movements"]
            scores.append([f1_score(found, known, kind) for kind in KINDS[:3]])
        print(f"  {case}: {np.mean(scores, axis=0).round(2)}")


def against_yasa() -> None:
    source = source_of(SHARED / "data/sleep/snippets/rem_eog_256Hz.edf")
    tables = tables_of(source)
    ours = tables["movements"].query("kind != 'slow'")
    theirs = yasa.rem_detect(*source.open().read(["LOC", "ROC"], 0, len(tables["depth"])).T, 256).summary()
    onsets = ours[["onset_s"]].to_numpy()

    def overlap(shift_s: float) -> np.ndarray:
        starts = (theirs["Start"].to_numpy() + shift_s) % len(tables["depth"])
        ends = starts + theirs["Duration"].to_numpy()
        return (onsets < ends) & (onsets + ours[["duration_s"]].to_numpy() > starts)

    by_chance = np.mean([overlap(shift_s).any(axis=1).mean() for shift_s in range(60, 780, 10)])
    print(
        f"REM snippet: {overlap(0).any(axis=1).mean():.0%} of our {len(ours)} rapid movements overlap one of "
        f"YASA's ({by_chance:.0%} if those are shifted), and {overlap(0).any(axis=0).mean():.0%} of its "
        f"{len(theirs)} overlap one of ours. Kinds: {ours['kind'].value_counts().to_dict()}"
    )


def in_deep_sleep() -> None:
    scoring = ScoringEntry(file="somnoscreen_sao2_with_stages.edf")
    source = source_of(SHARED / "data/formats/recordings/somnoscreen_psg_15min.edf", scoring)
    tables = tables_of(source)
    stages = tables["hypnogram"]["scored"]
    waves = yasa.sw_detect(source.open().read("E1")[:, 0], 128).summary()
    waves = waves[stages[waves["Start"] // 30].to_numpy() == "N3"]
    print(
        f"Somnoscreen: epochs {stages.value_counts().to_dict()}; YASA finds {len(waves)} slow waves on E1 in "
        "N3"
    )
    for name, own in {
        "E1 and E2": tables,
        **{name: tables_of(source, channels=name) for name in ("E1-E2", "E1")},
    }.items():
        found = own["movements"]
        hit = (found[["onset_s"]].to_numpy() < waves["End"].to_numpy()) & (
            found.eval("onset_s + duration_s").to_numpy()[:, None] > waves["Start"].to_numpy()
        )
        counts = found["stage"].value_counts().to_dict()
        print(f"  {name}: movements {counts}, on {hit.any(axis=0).sum()} of the slow waves")

    moments = np.array(PRIORS)[:, None] * np.array([np.ones_like(MEANS), MEANS, VARIANCES + MEANS**2])
    for grouping in GROUPINGS:
        posterior = Gaussians.fit(moments, grouping, 1e-6).posterior(
            tables["depth"][list(SIGNALS)].to_numpy(float)
        )
        if grouping == "stages":  # This scoring has no stage 4.
            posterior[:, 3] += posterior[:, 4]
            posterior[:, 4] = 0
        predicted, scored = (
            likeliest(epoch_means(posterior, 30)),
            class_codes(grouping)[stage_codes(stages, STAGES)],
        )
        shifted = np.array([np.mean(np.roll(predicted, shift) == scored) for shift in range(len(scored))])
        print(
            f"  Table 1, {grouping}: {shifted[0]:.0%} agree; the commonest class is "
            f"{np.bincount(scored).max() / len(scored):.0%}; p = {np.mean(shifted >= shifted[0]):.2f} "
            "against circular shifts"
        )


def rem_among(folder: Path, rem: np.ndarray, background: np.ndarray) -> pd.Series:
    """The density and thresholds of real REM sleep between two copies of a background at 100 Hz."""
    path = write_repeated(
        folder / "rem.edf", np.vstack([background, rem, background]), ["LOC", "ROC"], 100, 1
    )
    around = ["N2"] * (len(background) // 3000)
    tables = tables_of(source_of(path, ScoringEntry(stages=around + ["R"] * 28 + around)))
    by_paper = tables["rates"].query("stage == 'R' and kind != 'slow'")["per_min"].sum()
    return tables["rem_density"].merge(tables["recordings"]).assign(by_paper=by_paper).iloc[0]


def rem_density(folder: Path) -> None:
    snippet = source_of(SHARED / "data/sleep/snippets/rem_eog_256Hz.edf").open()
    rem = snippet.read(["LOC", "ROC"], 0, 840, rate_hz=100)
    recording = source_of(SHARED / "data/sleep/unscored/napview_25min.edf").open()
    deep = recording.read(["EOG EOG1", "EOG EOG2"], 0, 900, rate_hz=100)
    for gain in (0.25, 0.5, 1):
        night = rem_among(folder, rem, gain * deep)
        print(
            f"REM snippet in {gain} times real slow-wave EOG: {night['per_min']:.1f} a minute at "
            f"{night['rem_threshold']:.1f} µV; the paper's "
            f"{night['threshold']:.1f} µV gives {night['by_paper']:.1f}"
        )
    epochs = sorted(np.split(rem, 28), key=lambda own: len(rapid_movements(0, own, REM_LEAST_UV)))
    for name, own in {"sparser half": epochs[:14], "densest quarter": epochs[-7:]}.items():
        print(f"The {name} of its epochs alone gets {rem_threshold(own, REM_LEAST_UV):.1f} µV")
    for pause_s in (1e6, 20, 5, 1, 0.2):
        samples, known = simulate_eog(1800, mean_pause_s=pause_s, noise_uv=8)
        path = write_repeated(folder / "dense.edf", samples, ["LOC", "ROC"], 100, 1)
        tables = tables_of(source_of(path, ScoringEntry(stages=["R"] * 60)))
        print(
            f"Simulated REM with {sum(own.label != 'slow' for own in known) / 30:.1f} a minute: found "
            f"{tables['rem_density']['per_min'][0]:.1f} at {tables['recordings']['rem_threshold'][0]:.1f} µV"
        )


def slow_waves() -> None:
    source = source_of(SHARED / "data/sleep/unscored/napview_25min.edf")
    tables = tables_of(source)
    onsets_s = tables["movements"]["onset_s"]
    print(
        f"Napview: {tables['recordings']['n_on_slow_waves'][0]:.0f} dropped; kept "
        f"{(onsets_s < 1040).sum()} in slow-wave sleep and {(onsets_s >= 1040).sum()} after it"
    )


def speed(folder: Path) -> None:
    source = long_night(folder)
    seconds, tables = timed(lambda: tables_of(source), 3)
    print(
        f"A simulated 8-hour night at 256 Hz, file to tables: {seconds:.2f} s, {len(tables['movements']):,} "
        "movements"
    )
    seconds, result = combined(EYES, source, 60)
    print(f"60 such nights: training and depth {seconds:.1f} s; the page {page_cost(EYES, result)}")


def main() -> None:
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        simulated(Path(scratch))
        if SHARED.is_dir():
            against_yasa()
            in_deep_sleep()
            slow_waves()
            rem_density(Path(scratch))
        speed(Path(scratch))


if __name__ == "__main__":
    main()
