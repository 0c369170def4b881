"""The tests of `distributions`. Studies are dealt from large pools of fitted epochs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import signal

import somnarium
from benchmarks import pools
from benchmarks.comparing import compare_as_a_run, stage_means
from benchmarks.rates import Rate
from somnarium.analyses.distributions import selection
from somnarium.analyses.distributions.parameters import COMPARED_MODELS
from somnarium.framework.inputs.night import Night
from somnarium.methods.mixtures.fitting import fit_models
from somnarium.methods.mixtures.mirrors import BLOCK_S, N_COPIES, outdoes_mirrored
from somnarium.methods.mixtures.surrogates import evidence_of_tails, phase_randomised

RATE_HZ, N_SUBJECTS, N_EACH, N_STUDIES = 128, 12, 30, 1000


def epochs(rng, count, *, bursts=False, skew=0.0):
    """Of one or three correlated AR(1) channels. Bursts make one second in ten four times as large."""
    for number in range(count):
        size, pole = (1, 3)[number % 2], (0.9, 0.97)[number // 2 % 2]
        x = signal.lfilter([1], [1, -pole], rng.standard_normal((35 * RATE_HZ, size)), axis=0)
        x = x[5 * RATE_HZ :] @ (0.5 + np.eye(size))
        x /= x.std()
        gain = np.where(bursts & (rng.random(31) < 0.1), 4, 1).repeat(RATE_HZ)
        yield (x + skew * x**2) * gain[rng.integers(RATE_HZ) :][: len(x), None]


def tails_outdone(rng, x, n_surrogates):
    windows = [x, *(phase_randomised(x, rng) for _ in range(n_surrogates))]
    own, *others = (evidence_of_tails(fit_models(w, ["scale_mixture", "gaussian"])) for w in windows)
    return sum(other < own for other in others)


def mirrors_outdone(rng, x):
    return outdoes_mirrored(x, somnarium.fit(x, "scale_mixture"), BLOCK_S * RATE_HZ, N_COPIES, rng).mean()


def over_subjects(rng, trait, pool):
    for _ in range(N_STUDIES):
        shares = rng.choice(pool, N_SUBJECTS * N_EACH, replace=False)
        rows = pd.DataFrame({"subject": np.arange(len(shares)) % N_SUBJECTS, "outdone_in_tails": shares})
        rows = rows.assign(n_surrogates=1, mirrored_outdone=shares)
        yield selection.excess_over_chance(rows, trait)[-1] < 0.05


def against_copies(rng) -> Iterator[Rate]:
    gaussian, bursts, lopsided = "simulated Gaussian AR noise", "symmetric bursts", "the same, skewed"
    null, planted = (
        [tails_outdone(rng, x, 19) == 19 for x in epochs(rng, n, bursts=own)]
        for n, own in [(400, False), (60, True)]
    )
    yield Rate("Distributions: an epoch's tails", gaussian, null, bursts, planted)
    pooled = [
        [tails_outdone(rng, x, 1) for x in epochs(rng, n, bursts=own)]
        for n, own in [(4000, False), (400, True)]
    ]
    null, planted = (list(over_subjects(rng, "tails", own)) for own in pooled)
    yield Rate("Distributions: tails over 12 subjects", gaussian, null, bursts, planted)
    pooled = [
        np.array([mirrors_outdone(rng, x) for x in epochs(rng, n, bursts=True, skew=own)])
        for n, own in [(8000, 0), (400, 0.2)]
    ]
    yield Rate("Distributions: an epoch's skew", bursts, pooled[0] > 0.95, lopsided, pooled[1] > 0.95)
    null, planted = (list(over_subjects(rng, "skew", own)) for own in pooled)
    yield Rate("Distributions: skew over 12 subjects", bursts, null, lopsided, planted)


def stages_in_tails(rng, n_each=15, n_copies=6) -> Rate:
    """Each study takes one Gaussian copy of each real epoch for the epoch, and another for its surrogate."""
    rows, weights = [], []
    for source in pools.ucd():
        night = Night(source)
        usable = night.epochs(["EEG"], ["flat", "saturated", "found"]).query("left_out == ''")
        for epoch, stage in usable.groupby("stage").head(n_each)[["epoch", "stage"]].to_numpy():
            x = night.recording.read("EEG", 30 * epoch, 30 * epoch + 30)
            rows.append((source.name, stage))
            weights.append(
                [1 / somnarium.fit(w).dof for w in (x, *(phase_randomised(x, rng) for _ in range(n_copies)))]
            )
    table, weights = (
        pd.DataFrame(rows, columns=["recording", "stage"]),
        np.array(weights),
    )

    def claims(is_real):
        copies = rng.permuted(weights[:, 1:], axis=1)
        own = weights[:, 0] if is_real else copies[:, 1]
        means = stage_means(table.assign(tail=own, excess=own - copies[:, 0]), ["tail", "excess"])
        means = means.assign(subject=means["recording"], channel="", unit="", not_comparable="")
        means["measure_scale"] = np.where(means["measure"] == "tail", "log", "linear")
        return (
            "The stages differ"
            in compare_as_a_run(means, groups=False, stages=True, controls={"tail": "excess"}).finding
        )

    null, planted = ([claims(is_real) for _ in range(n)] for n, is_real in [(500, False), (50, True)])
    return Rate(
        "Distributions: stages in tail weight",
        "Gaussian copies of UCD's W and N3",
        null,
        "the real epochs",
        planted,
    )


def models_in_pairs(rng) -> Iterator[Rate]:
    def rejects(lead):
        subject = np.arange(N_SUBJECTS * N_EACH) % N_SUBJECTS
        bic = 20 * rng.standard_normal((N_SUBJECTS, 4))[subject] + 20 * rng.standard_t(4, (len(subject), 4))
        table = pd.DataFrame(bic - [lead, 0, 0, 0], columns=COMPARED_MODELS).assign(
            subject=subject, stage="W"
        )
        tests = selection.bic_tests(table), selection.selection_table(table, None)
        return [(own["p_subjects"] < 0.05).any() for own in tests]

    null, planted = (np.transpose([rejects(lead) for _ in range(n)]) for n, lead in [(500, 0), (100, 40)])
    for number, what in enumerate(["BIC", "shares"]):
        yield Rate(
            f"Distributions: models' {what} in pairs",
            "equal models, 12 unlike simulated subjects",
            null[number],
            "one leads by 2 SD",
            planted[number],
        )


def rates() -> Iterator[Rate]:
    rng = np.random.default_rng(0)
    yield from against_copies(rng)
    yield stages_in_tails(rng)
    yield from models_in_pairs(rng)
