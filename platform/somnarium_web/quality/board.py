"""A study's nights from the worst to the best, with what they share said once."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from somnarium.framework.inputs.night_checks import NightCheck, Problem, gain_problems
from somnarium.framework.inputs.preparation import SETUP
from somnarium_web.archive.models import Recording, Study
from somnarium_web.quality.checking import ask_for_checks
from somnarium_web.quality.models import Check
from somnarium_web.work.jobs import UNFINISHED, State

_MOST_CHANNELS = 4


@dataclass
class Row:
    """`problems` are the night's own, the worst first. `version` changes with its picture."""

    recording: Recording
    check: NightCheck | None
    is_waiting: bool
    version: str
    problems: list[Problem]
    # Those that the board says once for many nights.
    shared: list[Problem] = field(default_factory=list)

    @property
    def traits(self) -> list[str]:
        setup = self.check.setup if self.check else {}
        return [
            *(problem.text for problem in self.shared),
            *(f"{name}: {text}" for name, text in setup.items()),
        ]

    @property
    def worst(self) -> Problem | None:
        return next(iter(self.problems), None)

    @property
    def usable(self) -> list[tuple[str, int]]:
        """In percent, of the channels that have least."""
        shares = sorted(self.check.usable.items(), key=lambda own: own[1]) if self.check else []
        return [(name, round(100 * share)) for name, share in shares[:_MOST_CHANNELS]]

    @property
    def n_more_channels(self) -> int:
        return max(0, len(self.check.usable) - _MOST_CHANNELS) if self.check else 0


@dataclass(frozen=True)
class Trait:
    """Something that several nights have. `key` finds them."""

    key: str
    text: str
    n_nights: int


class Board:
    """Opening it asks for the checks that are due."""

    def __init__(self, study: Study) -> None:
        ask_for_checks(study.recordings.all())
        self.study, self.rows = study, _rows(study)
        self._shared = self._lift_shared()
        self.rows.sort(key=_rank)

    @property
    def n_waiting(self) -> int:
        return sum(row.is_waiting for row in self.rows)

    @property
    def n_troubled(self) -> int:
        return sum(bool(row.problems and not row.recording.set_aside) for row in self.rows)

    @property
    def shared(self) -> list[Trait]:
        return [own for own in self._shared if own.key not in self.study.acknowledged]

    @property
    def acknowledged(self) -> list[Trait]:
        return [own for own in self._shared if own.key in self.study.acknowledged]

    @cached_property
    def differences(self) -> dict[str, list[Trait]]:
        """By what they are in, the ways in which the nights in use were recorded, where there are several."""
        found = {}
        for name, title in SETUP.items():
            counts = Counter(
                row.check.setup[name] for row in self._in_use if row.check and row.check.setup[name]
            )
            if len(counts) > 1:
                found[title] = [Trait(f"{name}: {text}", text, n) for text, n in counts.most_common()]
        return found

    def having(self, key: str) -> list[Row]:
        return [row for row in self.rows if key in row.traits]

    @property
    def _in_use(self) -> list[Row]:
        return [row for row in self.rows if not row.recording.set_aside]

    def _lift_shared(self) -> list[Trait]:
        """Takes from the rows whatever at least half of the nights have in the same words."""
        holders = defaultdict(list)
        for row in self._in_use:
            for problem in row.problems:
                holders[problem.text].append(row)
        fewest = max(2, len(self._in_use) / 2)
        shared = {
            text: rows
            for text, rows in holders.items()
            if len(rows) >= fewest or text in self.study.acknowledged
        }
        for row in self.rows:
            row.shared = [problem for problem in row.problems if problem.text in shared]
            row.problems = [problem for problem in row.problems if problem.text not in shared]
        return [Trait(text, text, len(rows)) for text, rows in shared.items()]


def _rows(study: Study) -> list[Row]:
    checks = {own.recording_id: own for own in Check.objects.filter(recording__study=study).defer("picture")}
    found = {pk: NightCheck.model_validate(own.found) for pk, own in checks.items() if own.found}
    recordings = list(study.recordings.defer("overview").select_related("subject"))
    gains = gain_problems(
        {own.pk: found[own.pk] for own in recordings if own.pk in found and not own.set_aside}
    )
    rows = []
    for recording in (own for own in recordings if own.pk in checks):
        job, check = checks[recording.pk], found.get(recording.pk)
        problems = [*(check.problems if check else []), *filter(None, [gains.get(recording.pk)])]
        if job.state == State.FAILED:
            problems.append(Problem(key="failed", text=f"It could not be checked. {job.error}", severity=2))
        accepted = recording.decisions.accepted
        problems = sorted((own for own in problems if own.key not in accepted), key=lambda own: -own.severity)
        version = f"{job.finished_at.timestamp():.3f}" if job.finished_at else ""
        rows.append(Row(recording, check, job.state in UNFINISHED, version, problems))
    return rows


def _rank(row: Row) -> tuple[bool, float, float]:
    least_usable = min(row.check.usable.values(), default=1) if row.check else 1
    return bool(row.recording.set_aside), -(row.worst.severity if row.worst else 0), least_usable
