"""The result page of staging."""

from collections.abc import Iterator

import pandas as pd

from somnarium.analyses.staging import agreement_sections, figures
from somnarium.analyses.staging.channels import KINDS
from somnarium.analyses.staging.night import PROBABILITIES
from somnarium.analyses.staging.wording import (
    SMOOTHED,
    Staged,
    caveats,
    channels_used,
    feature_words,
    finding,
    methods,
    stager_description,
)
from somnarium.framework.inputs.night import OUTSIDE, REASONS
from somnarium.framework.reporting.sections import ResultSection, sections_of
from somnarium.framework.reporting.selectors import Selection
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, KeyNumber, Page, Section, Table, Text
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.figures.probabilities import stage_probabilities
from somnarium.pages.figures.theme import stage_title
from somnarium.reading.scorings.stages import SLEEP_STAGES, UNSCORED


def build(result: Staged) -> Page:
    """Return the page, which opens with the agreement with the scorer where there is one."""
    return Page.of(
        [finding(result)],
        sections(result),
        caveats=caveats(result),
        methods=methods(result),
        key_numbers=_key_numbers(result),
    )


def sections(result: Staged) -> list[Section]:
    """Return the sections that the result has the tables for."""
    is_bayesian = result.parameters.stager == "bayesian"
    features = agreement_sections.feature_subsets if is_bayesian else agreement_sections.mixture_features
    declared = [
        ResultSection("night", "The predicted night", _night),
        ResultSection("agreement", "Agreement with the scorer", agreement_sections.agreement, "overall"),
        ResultSection(
            "checks", "Is a scoring shifted or wrongly coded?", agreement_sections.checks, "scoring_checks"
        ),
        ResultSection("why", "Why it chose a stage", _why, "evidence"),
        ResultSection("features", "Which features help", features, "feature_sets"),
        ResultSection("stager", "The stager and its channels", _stager),
    ]
    return sections_of(result, declared)


def _key_numbers(result: Staged) -> Iterator[KeyNumber]:
    staged = result.tables["hypnogram"].query("predicted != @UNSCORED")
    yield KeyNumber("Epochs staged", f"{len(staged):,}")
    if len(staged):
        yield KeyNumber("With low confidence", f"{staged['low_confidence'].mean():.0%}")
    if "overall" in result.tables:
        overall = result.tables["overall"].iloc[0]
        yield KeyNumber("Agreement with the scorer", f"{overall['accuracy']:.0%}")
        if pd.notna(overall["kappa"]):
            yield KeyNumber("Cohen's κ", numbers.two_places(overall["kappa"]), "0 is chance")


def _night(result: Staged, choices: Choices) -> Iterator[Block]:
    selection = Selection(result, choices)
    yield selection.choose_recording("recordings")
    night = selection.rows("hypnogram")
    yield Figure(
        f"Predicted stages of {selection.recording}",
        figures.night_figure(night, result.parameters.epoch_s, TimeAxis(selection.source.clock)),
        (
            "The band shows each stage's probability: one colour from top to bottom is a sure epoch. The "
            "model's stage is the likeliest one, and has low confidence under "
            f"{result.parameters.low_confidence:g}. Artefacts and gaps are not staged. Drag across the "
            "figure to zoom."
        ),
        recording=selection.recording,
    )
    if result.parameters.stager == "adapted":
        yield Text(SMOOTHED)


def beside_traces(result: Staged, recording: str, at_s: float) -> Iterator[Block]:
    hypnogram, epoch = result.tables["hypnogram"], at_s // result.parameters.epoch_s
    for _, row in hypnogram[(hypnogram["recording"] == recording) & (hypnogram["epoch"] == epoch)].iterrows():
        if row["predicted"] == UNSCORED:
            yield Text(f"This epoch was not staged: {REASONS[row['left_out']]}.")
        else:
            yield Figure("Stage probabilities", stage_probabilities(row[PROBABILITIES].tolist()))


def _why(result: Staged, choices: Choices) -> Iterator[Block]:
    selection = Selection(result, choices)
    yield selection.choose_recording("recordings")
    night = selection.rows("hypnogram")
    changes = night[night["predicted"].ne(night["predicted"].shift()) & night["predicted"].ne(UNSCORED)]
    first, last = night.loc[night["left_out"] != OUTSIDE, "epoch"].iloc[[0, -1]]
    slider = choices.slider("epoch", "Epoch", first, last, 1, changes["epoch"].iloc[len(changes) // 2])
    yield slider
    epoch, evidence = night.iloc[int(slider.value)], selection.rows("evidence")
    terms = evidence[evidence["epoch"] == epoch["epoch"]]
    titles = [
        feature_words(term).capitalize() + (f" = {numbers.plain(value)}" if pd.notna(value) else "")
        for term, value in zip(terms["term"], terms["value"], strict=True)
    ]
    factors = terms[list(SLEEP_STAGES)].set_axis(titles)
    if epoch["left_out"]:
        verdict = f"not staged ({epoch['left_out']}), so the filter moves on its prior alone"
    else:
        factors.loc["Posterior"] = epoch[PROBABILITIES].to_numpy(float)
        verdict = f"the model says {stage_title(epoch['predicted'])}"
        verdict += f", the scorer {stage_title(epoch['scored'])}" if epoch["scored"] in SLEEP_STAGES else ""
    time = TimeAxis(selection.source.clock).text(epoch["epoch"] * result.parameters.epoch_s)
    yield Figure(
        f"Epoch {epoch['epoch']} at {time}: {verdict}",
        figures.evidence_figure(factors),
        (
            "The prior is what the earlier epochs lead one to expect. A feature's row is the likelihood of "
            "its value in each stage, scaled to add up to 1. Multiplying down each column, and scaling "
            "again, gives the posterior."
        ),
    )


def _stager(result: Staged, choices: Choices) -> Iterator[Block]:
    yield Text(stager_description(result))
    recordings = channels_used(result)
    staged = result.tables["hypnogram"]["left_out"].eq("").groupby(result.tables["hypnogram"]["recording"])
    counts = pd.DataFrame({"staged": staged.sum(), "unstaged": staged.size() - staged.sum()})
    yield Table(
        "Recordings",
        recordings.replace({kind.lower(): {"": None} for kind in KINDS}).join(counts, on="recording"),
        {
            "recording": "Recording",
            "subject": "Subject",
            **{kind.lower(): kind for kind in KINDS},
            "rate_hz": "Rate (Hz)",
            "unit": "Unit",
            **({"gain": "Rescaled by"} if recordings["gain"].ne(1).any() else {}),
            "staged": "Epochs staged",
            "unstaged": "Not staged",
        },
        "The hypnogram table gives the reason for each epoch that was not staged.",
        {"rate_hz": "{:g}".format},
    )
