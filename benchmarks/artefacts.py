"""Plant simulated artefacts in real sleep, and see what is left of them in band power."""

import tempfile
from collections import Counter
from pathlib import Path

import edfio
import numpy as np
import pandas as pd

from benchmarks.measuring import SHARED
from somnarium.analyses import analysis_named
from somnarium.framework.epochs.channels import central_eeg
from somnarium.framework.inputs.manifest import Entry, ScoringEntry
from somnarium.framework.inputs.night import Night
from somnarium.framework.running.local import run_locally
from somnarium.simulated.artefacts import artefact

SLEEP = SHARED / "data/sleep"
SIZES_UV = {"movement": (150, 500), "muscle": (25, 100), "pop": (200, 600)}
SHARE, N_DRAWS, FEWEST_EPOCHS = 0.05, 5, 20


def real_sleep():
    codes = "5=W,4=R,3=N1,2=N2,1=N3,0=N4"
    files = [
        (f"dreams-spindles/excerpt{n}.edf", f"dreams-spindles/Hypnogram_excerpt{n}.txt", codes)
        for n in range(1, 9)
    ]
    for file, stages, own in [*files, ("prerau/prerau_cycle.edf", "prerau/prerau_cycle_stages.txt", None)]:
        yield Entry(name=Path(file).stem, file=file, scorings=[ScoringEntry(file=stages, codes=own)]).source(
            SLEEP
        )[0]


def planted(source, path, rng):
    """The source with artefacts in some of its epochs, and the kind in each of those."""
    recording = source.open()
    channel = next(iter(recording.recipes(central_eeg(recording))[0]))
    samples, length = recording.read(channel.name)[:, 0], round(30 * channel.rate_hz)
    n_epochs = len(samples) // length
    kinds = {
        epoch: rng.choice(list(SIZES_UV))
        for epoch in rng.choice(n_epochs, round(SHARE * n_epochs), replace=False)
    }
    for epoch, kind in kinds.items():
        added = artefact(kind, channel.rate_hz, rng.uniform(*SIZES_UV[kind]), rng)
        samples[epoch * length + rng.integers(length - len(added)) :][: len(added)] += added
    edfio.Edf(
        [edfio.EdfSignal(samples, channel.rate_hz, label=channel.label, physical_dimension="uV")]
    ).write(path)
    return source.model_copy(update={"path": path}), kinds


def band_power(source, **settings):
    analysis = analysis_named("sleep-summary")
    table = run_locally(
        analysis, analysis.parameters(channels=central_eeg(source.open())[:1], **settings), [source]
    ).tables["band_power"]
    return table.set_index(["recording", "stage", "band"])


def main() -> None:
    rng, errors, counts = np.random.default_rng(0), [], Counter()
    for source in real_sleep():
        clean = band_power(source)
        for _ in range(N_DRAWS):
            with tempfile.TemporaryDirectory() as folder:
                spoiled, kinds = planted(source, Path(folder) / "spoiled.edf", rng)
                powers = {"left out": band_power(spoiled), "kept": band_power(spoiled, leave_out_found=False)}
                night = Night(spoiled)
                found = night.artefacts([night.recording.channels[0].name]) != ""
            changes = {name: own["absolute"] / clean["absolute"] - 1 for name, own in powers.items()}
            errors.append(
                pd.DataFrame(changes).abs().assign(many=clean["n_epochs"] >= FEWEST_EPOCHS).dropna()
            )
            for epoch, stage in enumerate(night.stages):
                group = kinds.get(
                    epoch, "untouched N2 and N3" if stage in ("N2", "N3") else "untouched others"
                )
                counts.update({(group, "all"): 1, (group, "found"): int(found[epoch])})
    for group in dict.fromkeys(group for group, _ in counts):
        print(f"{group}: {counts[group, 'found']} of {counts[group, 'all']} left out")
    for many, own in pd.concat(errors).groupby("many"):
        print(
            f"Band powers of stages with {'at least' if many else 'under'} {FEWEST_EPOCHS} epochs "
            f"({len(own)}):"
        )
        for name in ("kept", "left out"):
            print(
                f"  artefacts {name}: {own[name].le(0.05).mean():.1%} within 5%, median "
                f"{own[name].median():.1%}, worst {own[name].max():.1%}"
            )


if __name__ == "__main__":
    main()
