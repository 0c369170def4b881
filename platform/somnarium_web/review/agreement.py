"""How far a study's scorers agree, night by night and over all nights."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Integers
from somnarium.methods.staging.agreement import agreement, kappa
from somnarium.methods.superstatistics.transitions import pair_counts, row_shares, stage_codes
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Figure, Table
from somnarium.pages.figures.matrices import stage_matrix
from somnarium.pages.figures.theme import literal, stage_title
from somnarium.reading.scorings.alignment import consensus, on_one_grid
from somnarium.reading.scorings.stages import SLEEP_STAGES, UNSCORED
from somnarium_web.archive.models import Assignment, Recording, Scoring
from somnarium_web.archive.models.scored_nights import CONSENSUS
from somnarium_web.review.rescoring import SETTLED

_EARLIER = "Earlier scoring"
_MOST_MATRICES = 6


@dataclass
class ScoredNight:
    recording: Recording
    assignments: list[Assignment]

    @cached_property
    def opinions(self) -> dict[str, Scoring]:
        """By scorer: each finished blind scoring as it was handed in, and the first other by a person."""
        versions, firsts = (
            {own.pk: own for own in self.recording.scoring_versions()},
            self.recording.first_versions(),
        )
        blind = {
            str(own.scorer): versions[own.scoring_id]
            for own in self.assignments
            if own.scoring_id in versions
        }
        chains = {firsts[own.pk] for own in blind.values()}
        others = [own for own in self.recording.scored_by_people() if firsts[own.pk] not in chains]
        return dict(sorted(blind.items())) | ({_EARLIER: others[0]} if others and blind else {})

    @cached_property
    def confusions(self) -> dict[tuple[str, str], Integers]:
        confusions = {}
        for first, second in combinations(self.opinions, 2):
            pair = on_one_grid([self.opinions[first].placed, self.opinions[second].placed])
            confusions[first, second] = pair_counts(stage_codes(pair[0].stages), stage_codes(pair[1].stages))
        return {pair: counts for pair, counts in confusions.items() if counts.any()}

    @property
    def kappa(self) -> float | None:
        """The mean over its pairs of scorers."""
        values = [value for counts in self.confusions.values() if np.isfinite(value := float(kappa(counts)))]
        return float(np.mean(values)) if values else None

    @property
    def is_finished(self) -> bool:
        return all(own.finished_at for own in self.assignments)

    @cached_property
    def consensus(self) -> Scoring | None:
        by_name = {own.name: own for own in self.recording.current_scorings()}
        return by_name.get(SETTLED) or by_name.get(CONSENSUS)

    @cached_property
    def disputed_s(self) -> list[float]:
        """The onsets of the epochs that a scorer has staged and the consensus has not."""
        scorers = [own.placed for own in self.recording.scored_by_people()]
        if len(scorers) < 2:
            return []
        agreed, *each = on_one_grid(
            [self.consensus.placed if self.consensus else consensus(scorers), *scorers]
        )
        return [
            agreed.onset_s + epoch * agreed.epoch_s
            for epoch, stage in enumerate(agreed.stages)
            if stage == UNSCORED and any(own.stages[epoch] in SLEEP_STAGES for own in each)
        ]


def agreement_blocks(nights: list[ScoredNight]) -> Iterator[Block]:
    by_pair: dict[tuple[str, str], list[Integers]] = defaultdict(list)
    for night in nights:
        for pair, counts in night.confusions.items():
            by_pair[pair].append(counts)
    if not by_pair:
        return
    rows = [_pair_row(pair, np.array(counts)) for pair, counts in by_pair.items()]
    by_stage = {f"f1_{stage}": stage_title(stage) for stage in SLEEP_STAGES}
    headings = {"pair": "Scorers", "n_nights": "Nights", "n_epochs": "Epochs", "accuracy": "Agreement"}
    headings |= {"kappa": "κ", "least": "Lowest night's κ", **by_stage}
    formats = {"accuracy": numbers.percent} | dict.fromkeys(["kappa", "least", *by_stage], numbers.two_places)
    caption = (
        "Over all epochs that both have staged, as each handed them in. A stage's figure is its F1: of the "
        "times that either gave the stage, the share in which the other did too. N4 counts as N3."
    )
    yield Table("Agreement by scorer and stage", pd.DataFrame(rows), headings, caption, formats, shown=True)
    for (first, second), of_nights in list(by_pair.items())[:_MOST_MATRICES]:
        pooled = np.sum(of_nights, axis=0)
        texts = [[f"{n:,}" for n in row] for row in pooled]
        matrix = stage_matrix(row_shares(pooled), texts, literal(first), literal(second))
        yield Figure(
            f"{first} against {second}", matrix, "Epochs, shaded by their share of the row.", half=True
        )


def _pair_row(pair: tuple[str, str], of_nights: Integers) -> dict[str, object]:
    named = {
        "pair": " and ".join(pair),
        "n_nights": len(of_nights),
        "least": pd.Series(kappa(of_nights)).min(),
    }
    return {**named, **agreement(of_nights.sum(axis=0))}
