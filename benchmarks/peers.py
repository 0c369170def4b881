"""One tool's work on one night, from the file to tables in memory, in a process of its own.

    python -m benchmarks.peers WORK RECORDING STAGES N_CHANNELS

It prints the seconds of CPU that its imports took, and those of the work.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

Work = Callable[[Path, Path, int], object]
LUNA_WAVES = (
    "MASK ifnot=N1,N2,N3 & RE & SPINDLES sig={0} fc=13.5 per-spindle & "
    "SO sig={0} uV-neg=-40 uV-p2p=75 f-lwr=0.3 f-upr=1.5 verbose"
)
LUNA_SUMMARY = "HYPNO & PSD sig={0} epoch max=30"


def ours(name: str, **settings: object) -> Work:
    from somnarium.analyses import analysis_named
    from somnarium.framework.inputs.manifest import Entry, ScoringEntry
    from somnarium.framework.running.local import run_locally

    analysis = analysis_named(name)

    def work(recording: Path, stages: Path, _: int) -> object:
        entry = Entry(name="night", file=recording.name, scorings=[ScoringEntry(file=stages.name)])
        return run_locally(
            analysis, analysis.parameters.checked(settings), [entry.source(recording.parent)[0]]
        )

    return work


def yasa_waves() -> Work:
    import mne
    import numpy as np
    import yasa
    from yasa import spindles_detect, sw_detect

    def work(recording: Path, stages: Path, n_channels: int) -> object:
        raw = mne.io.read_raw_edf(recording, verbose="error")
        samples, rate_hz = raw.get_data(range(n_channels), units="uV"), raw.info["sfreq"]
        codes = yasa.Hypnogram(stages.read_text().split(), freq="30s").as_int().to_numpy()
        staged = {"hypno": np.repeat(codes, round(30 * rate_hz)), "include": (1, 2, 3), "verbose": "error"}
        return [detect(samples, rate_hz, **staged).summary() for detect in (spindles_detect, sw_detect)]

    return work


def luna(script: str) -> Callable[[Path, Path | None, int], dict]:
    import lunapi

    project = lunapi.proj(verbose=False)
    project.silence(True)

    def work(recording: Path, stages: Path | None, n_channels: int) -> dict:
        night = project.inst("night")
        night.attach_edf(str(recording))
        if stages:
            night.attach_annot(str(stages.with_suffix(".eannot")))
        night.eval(script.format(",".join(night.chs()["Channels"][:n_channels])))
        return {tuple(stratum): night.table(*stratum) for stratum in night.strata().to_numpy()}

    return work


WORKS = {
    "our-waves": partial(ours, "sleep-events", preset="wavelet"),
    "our-waves-alone": partial(ours, "sleep-events", preset="wavelet", tails_and_skew=False),
    "our-summary": partial(ours, "sleep-summary"),
    "yasa-waves": yasa_waves,
    "luna-waves": partial(luna, LUNA_WAVES),
    "luna-summary": partial(luna, LUNA_SUMMARY),
}

if __name__ == "__main__":
    name, recording, stages, n_channels = sys.argv[1:]
    work = WORKS[name]()
    imported_s = time.process_time()
    work(Path(recording), Path(stages), int(n_channels))
    print(imported_s, time.process_time() - imported_s)
