"""Find a scoring that is shifted in time or wrongly coded, by what would make it agree with a prediction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import permutations

import numpy as np

from somnarium.basics.arrays import Floats, Integers
from somnarium.methods.staging.agreement import kappa
from somnarium.methods.superstatistics.transitions import N_STAGES, pair_counts, stage_codes
from somnarium.reading.scorings.alignment import stages_on_grid
from somnarium.reading.scorings.codes import SCHEMES, parse_codes
from somnarium.reading.scorings.scoring import Scoring
from somnarium.reading.scorings.stages import SLEEP_STAGES, UNSCORED

# The best of many thousand corrections always gains a little. These keep chance from being advised.
LEAST_GAIN = 0.05
LEAST_KAPPA = 0.5
LEAST_EPOCHS = 120
_LABELS = (*SLEEP_STAGES, "N4")
_N3 = SLEEP_STAGES.index("N3")


@dataclass(frozen=True)
class Check:
    """`shift_s` is to be added to the scoring's offset, and `relabel` maps a stage to what it should be.

    `kappa_by_shift` is at `shifts_s`, after relabelling. Without `checked` there was too little to go on.
    """

    kappa: float
    corrected_kappa: float
    checked: bool
    shift_s: float
    relabel: dict[str, str]
    shifts_s: Floats = field(repr=False)
    kappa_by_shift: Floats = field(repr=False)


def check_scoring(scoring: Scoring, predicted: Integers, epoch_s: float, max_shift: int) -> Check:
    """Try every shift of up to `max_shift` epochs with every exchange of stages, and advise the simplest.

    N4 is a label of its own here, since wrong codes can turn any stage into it.
    """
    early = replace(scoring, onset_s=scoring.onset_s + max_shift * epoch_s)
    labels = stage_codes(
        stages_on_grid(early, epoch_s, len(predicted) + 2 * max_shift, keep_n4=True), _LABELS
    )
    shifts = np.arange(-max_shift, max_shift + 1)
    counts = np.array(
        [
            pair_counts(labels[max_shift - shift :][: len(predicted)], predicted, len(_LABELS))
            for shift in shifts
        ]
    )
    present = np.flatnonzero(counts.any(axis=(0, 2))).tolist()
    meanings = _meanings(present)
    kappas = np.array([kappa(np.eye(N_STAGES, dtype=int)[meaning].T @ counts) for meaning in meanings])

    compared = counts.sum(axis=(1, 2))
    enough = compared >= max(LEAST_EPOCHS, compared.max() / 2)
    # One stage against another is too little to tell a wrong code from a stager that failed.
    checked = bool(enough.any()) and len(set(meanings[0][present])) >= 3
    changes = (meanings != meanings[0]).sum(axis=1)
    # Taking one lab's codes for another's is a single slip, however many labels it changes.
    slips = {tuple(slip[present]) for slip in _code_slips()}
    changes = np.where(
        [tuple(meaning[present]) in slips for meaning in meanings], changes.clip(max=2), changes
    )
    # A shift must gain LEAST_GAIN, an exchange of two labels as much, and one of more labels more.
    merit = np.nan_to_num(kappas, nan=-1) - LEAST_GAIN * ((shifts != 0) + np.sqrt(changes / 2)[:, None])
    allowed = (kappas >= LEAST_KAPPA) & enough & checked
    allowed[0, max_shift] = True
    meaning, shift = np.unravel_index(np.where(allowed, merit, -np.inf).argmax(), merit.shape)
    return Check(
        kappa=float(kappas[0, max_shift]),
        corrected_kappa=float(kappas[meaning, shift]),
        checked=checked,
        shift_s=float(shifts[shift] * epoch_s),
        relabel=_relabelling(meanings[meaning], present),
        shifts_s=shifts * float(epoch_s),
        kappa_by_shift=np.where(enough, kappas[meaning], np.nan),
    )


def _meanings(present: Sequence[int]) -> Integers:
    """(ways to read the labels, the stage code of each label). The first takes them as they stand."""
    usual = (*range(N_STAGES), _N3)
    targets = usual if _LABELS.index("N4") in present else usual[:-1]
    ways = [
        tuple(order[label] if label in present else usual[label] for label in range(len(_LABELS)))
        for order in permutations(targets)
    ]
    return np.array(list(dict.fromkeys(ways)))


def _code_slips() -> Iterator[Integers]:
    """The meaning of each label where a file in one known scheme of codes was read with another."""
    for read_as, meant in permutations(map(parse_codes, SCHEMES.values()), 2):
        stages = {stage: meant.get(code, UNSCORED).replace("N4", "N3") for code, stage in read_as.items()}
        yield stage_codes(stages.get(label, UNSCORED) for label in _LABELS)


def _relabelling(meaning: Integers, present: Sequence[int]) -> dict[str, str]:
    changed = {_LABELS[label]: SLEEP_STAGES[meaning[label]] for label in present}
    # A prediction cannot tell N4 from N3, so N4 stands only if deep sleep is left as it was.
    if changed.get("N4") == "N3" and not any(
        new == "N3" and old not in ("N3", "N4") for old, new in changed.items()
    ):
        del changed["N4"]
    return {old: new for old, new in changed.items() if old != new}
