"""The sections of staging's page that need a scoring to compare with."""

from collections.abc import Iterator

import pandas as pd

from somnarium.analyses.staging import figures
from somnarium.analyses.staging.evaluation import calibration_of, compared, confusion_of
from somnarium.analyses.staging.training import WITH_MIXTURES, WITHOUT_MIXTURES
from somnarium.analyses.staging.wording import Staged, feature_words
from somnarium.basics.words import counted
from somnarium.framework.reporting.selectors import Selection
from somnarium.methods.staging.checks import LEAST_EPOCHS, LEAST_GAIN, LEAST_KAPPA
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Table, Text
from somnarium.pages.figures.theme import stage_title
from somnarium.reading.scorings.stages import SLEEP_STAGES

_MOST_SUBSETS = 15


def agreement(result: Staged, choices: Choices) -> Iterator[Block]:
    tables = result.tables
    nights = tables["agreement"]
    selection = Selection(result, choices)
    recording = selection.choose_one_or_all(nights, "All nights")
    yield recording
    if recording.value:
        epochs = compared(selection.rows("hypnogram"))
        confusion, calibration = confusion_of(epochs), calibration_of(epochs)
    else:
        confusion = tables["confusion"]["n_epochs"].to_numpy().reshape(len(SLEEP_STAGES), -1)
        calibration = tables["calibration"]
    yield Figure(
        "Confusion matrix",
        figures.confusion_figure(confusion),
        "Numbers of epochs, shaded by their share of the scorer's stage. The diagonal is agreement.",
        half=True,
    )
    yield Figure(
        "Calibration",
        figures.calibration_figure(calibration),
        (
            "On the diagonal, the probabilities can be taken at their word. Below it the model is too sure. "
            "Larger dots hold more epochs."
        ),
        half=True,
    )
    f1 = {f"f1_{stage}": f"F1 {stage_title(stage)}" for stage in SLEEP_STAGES}
    flattered = not nights["held_out"].all()
    overall = tables["overall"].assign(
        recording="All held out" if flattered and nights["held_out"].any() else "All nights"
    )
    yield Table(
        "Agreement by night",
        pd.concat([overall, nights.sort_values("kappa")]) if len(nights) > 1 else nights,
        {
            "recording": "Recording",
            **({"held_out": "Held out"} if flattered else {}),
            "n_epochs": "Epochs",
            "accuracy": "Accuracy",
            "kappa": "κ",
            **f1,
        },
        (
            "Cohen's κ is 0 for chance and 1 for full agreement. F1 is the agreement on one stage, from 0 "
            "to 1. Only epochs with both a predicted and a scored stage count."
        ),
        {"accuracy": numbers.percent, **dict.fromkeys(["kappa", *f1], numbers.two_places)},
    )


def checks(result: Staged, choices: Choices) -> Iterator[Block]:
    nights = result.tables["scoring_checks"]
    advised = nights[nights["advice"] != ""]
    for night in advised.head(10).itertuples():
        yield Text(f"{night.recording}: {night.advice}", warning=True, single_subjects=True)
    if advised.empty and nights["checked"].any():
        yield Text(
            "No shift in time or exchange of stages makes a scoring agree clearly better with the prediction."
            if nights["checked"].all()
            else f"No fault was found in the {counted(nights['checked'].sum(), 'scoring')} checked."
        )
    if n_unchecked := (~nights["checked"]).sum():
        yield Text(
            f"Not checked, for too few epochs or stages: {n_unchecked} of {counted(len(nights), 'scoring')}.",
            warning=True,
        )
    yield Table(
        "Nights from the least agreement to the most",
        nights.assign(relabel=nights["relabel"].replace("", None)),
        {
            "recording": "Recording",
            "kappa": "κ",
            "checked": "Checked",
            "shift_s": "Add to the offset (s)",
            "relabel": "Stage now = should be",
            "corrected_kappa": "κ after",
        },
        (
            f"A correction is advised if it gains at least {LEAST_GAIN:g} and brings κ to {LEAST_KAPPA:g}. A "
            f"check takes {LEAST_EPOCHS} epochs and three stages."
        )
        + (
            " κ is here that of the smoothed filter, which does not lag."
            if "evidence" in result.tables
            else ""
        ),
        {
            "kappa": numbers.two_places,
            "corrected_kappa": numbers.two_places,
            "shift_s": lambda seconds: f"{seconds:+g}".replace("-", "−") if seconds else "–",
        },
    )
    if (checked := nights[nights["checked"]]).empty:
        return
    selection = Selection(result, choices)
    yield selection.choose_recording(checked)
    yield Figure(
        f"Agreement as the scoring of {selection.recording} is moved",
        figures.shift_figure(selection.rows("_shifts").dropna(), selection.rows(checked)["shift_s"].item()),
        (
            "A scoring in its right place peaks at zero. The dotted line is where it should stand. Any "
            "advised exchange of stages is made first."
        ),
    )


def feature_subsets(result: Staged, choices: Choices) -> Iterator[Block]:
    nights = result.tables["feature_sets"]
    nights = nights.assign(features=nights["features"].map(feature_words))
    means = nights.groupby(["n_features", "features"], as_index=False)["accuracy"].mean()
    ranked = means.sort_values(["n_features", "accuracy"], ascending=[True, False])
    many = len(ranked) > _MOST_SUBSETS
    shown = ranked.groupby("n_features").head(2) if many else ranked
    yield Figure(
        "Accuracy with each subset of the features",
        figures.feature_set_figure(
            shown[["features"]].merge(nights), "accuracy", "Accuracy on a held-out subject"
        ),
        "Each dot is a night, and the bar their mean."
        + (" The best two subsets of each size are shown." if many else "")
        + " The best of many subsets owes something to luck.",
    )
    yield Table(
        "Accuracy by the number of features",
        means.groupby("n_features", as_index=False)["accuracy"].agg(["size", "mean", "max"]),
        {"n_features": "Features", "size": "Subsets", "mean": "Mean accuracy", "max": "Best subset"},
        "Metzner et al. found means of 40%, 47% and 51% with one, two and three features.",
        dict.fromkeys(["mean", "max"], numbers.percent),
    )


def mixture_features(result: Staged, choices: Choices) -> Iterator[Block]:
    nights = result.tables["feature_sets"]
    kappas = nights.pivot(index="recording", columns="features", values="kappa").dropna()
    gains = kappas[WITH_MIXTURES] - kappas[WITHOUT_MIXTURES]
    by_subject = gains.groupby(lambda name: result.sources[name].subject.code).mean()
    if len(by_subject) > 1:
        yield Text(
            f"The mean κ of a night is {kappas[WITH_MIXTURES].mean():.3f} with the four features of the "
            f"skew-scale mixture, and {kappas[WITHOUT_MIXTURES].mean():.3f} without. Over {len(by_subject)} "
            f"subjects they change κ by {by_subject.mean():+.3f}, with a standard error of "
            f"{by_subject.sem():.3f}."
        )
    yield Figure(
        "Agreement with and without the mixture features",
        figures.feature_set_figure(nights, "kappa", "Cohen's κ on a held-out subject"),
        (
            "Each dot is a night, and the bar their mean. Both stagers were trained and tested on the same "
            "folds."
        ),
    )
