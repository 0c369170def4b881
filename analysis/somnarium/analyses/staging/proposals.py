"""The scorings that a staging run offers: corrections of the scorers', and its own predictions."""

from collections.abc import Iterator
from dataclasses import replace

from somnarium.analyses.staging.parameters import StagingParameters
from somnarium.analyses.staging.wording import SMOOTHED
from somnarium.basics.words import duration_text, listed
from somnarium.framework.analysis import Proposal, Result
from somnarium.pages.figures.theme import stage_title
from somnarium.reading.scorings.scoring import Scoring


def corrections(result: Result[StagingParameters]) -> Iterator[Proposal]:
    for check in result.tables["scoring_checks"].itertuples():
        scoring = result.sources[check.recording].scoring
        relabel = dict(pair.split("=") for pair in check.relabel.split(",") if pair)
        changes = [f"{stage_title(old)} read as {stage_title(new)}" for old, new in relabel.items()]
        if check.shift_s:
            changes.append(
                f"moved {duration_text(abs(check.shift_s))} {'later' if check.shift_s > 0 else 'earlier'}"
            )
        if scoring and changes:
            corrected = replace(
                scoring,
                stages=[relabel.get(stage, stage) for stage in scoring.stages],
                onset_s=scoring.onset_s + check.shift_s,
                warnings=[f"It was corrected on a stager's advice: {listed(changes)}."],
            )
            text = f"its scoring corrected, with {listed(changes)} (κ then {check.corrected_kappa:.2f})"
            yield Proposal(check.recording, text, corrected, corrects=True)


def predictions(result: Result[StagingParameters]) -> Iterator[Proposal]:
    for name, own in result.tables["hypnogram"].groupby("recording", sort=False):
        scoring = Scoring(
            stages=own["predicted"].tolist(),
            epoch_s=float(result.parameters.epoch_s),
            by_model=True,
            warnings=[SMOOTHED] if result.parameters.stager == "adapted" else [],
        )
        yield Proposal(name, f"the stages that the {result.parameters.stager} model predicts", scoring)
