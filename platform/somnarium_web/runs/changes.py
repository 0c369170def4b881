"""What has become of a run's nights since it began."""

from dataclasses import dataclass

from django.db.models import QuerySet

from somnarium.analyses import ANALYSES
from somnarium.basics.words import listed
from somnarium_web.archive.fingerprints import fingerprints
from somnarium_web.archive.models import Recording
from somnarium_web.runs.models import Change, Run, RunInput
from somnarium_web.runs.scope import eligible

_BATCH = 50


@dataclass(frozen=True)
class Changes:
    """Names of recordings. A changed one may have a remark in brackets."""

    new: list[str]
    changed: list[str]

    def __bool__(self) -> bool:
        return bool(self.new or self.changed)

    def __str__(self) -> str:
        lists = {"New since then": self.new, "Changed since then": self.changed}
        return " ".join(f"{words}: {listed(names, most=8)}." for words, names in lists.items() if names)


def nights_now(run: Run) -> QuerySet[Recording]:
    """Those that the run would take today."""
    suitable = eligible(run.study, run.analysis)
    if run.scope.follows:
        return run.scope.narrowed(suitable)
    return suitable.filter(pk__in=run.inputs.values("recording"))


def changes_since(run: Run) -> Changes:
    check_inputs(run.inputs.all())
    differing = run.inputs.exclude(change=Change.NONE, recording__deleted_at=None)
    scorings = differing.select_related("recording__main_scoring").only(
        "run",
        "name",
        "scoring",
        "recording__deleted_at",
        "recording__main_scoring__name",
        "recording__main_scoring__version",
    )
    new: list[str] = []
    if run.analysis_name in ANALYSES:
        new += nights_now(run).exclude(pk__in=run.inputs.values("recording")).values_list("name", flat=True)
    return Changes(new, [_in_words(given) for given in scorings])


def _in_words(given: RunInput) -> str:
    if given.recording.deleted_at:
        return f"{given.name} (now in the bin)"
    current = str(given.recording.main_scoring or "")
    if current == given.scoring:
        return given.name
    return f"{given.name} (the run had {given.scoring or 'no scoring'}, and it now has {current or 'none'})"


def check_inputs(inputs: QuerySet[RunInput]) -> None:
    """Brings their `change` up to date. Only recordings with a new fingerprint are opened."""
    now = fingerprints(Recording.objects.filter(pk__in=inputs.values("recording")))
    rows = inputs.values_list("pk", "recording", "fingerprint")
    due = [pk for pk, recording, fingerprint in rows if now.get(recording, fingerprint) != fingerprint]
    for first in range(0, len(due), _BATCH):
        batch = list(RunInput.objects.filter(pk__in=due[first : first + _BATCH]))
        recordings = Recording.objects.filter(pk__in=[given.recording_id for given in batch])
        sources = {recording.pk: recording.source() for recording in recordings.for_sources()}
        for given in (given for given in batch if given.recording_id in sources):
            then, source = given.source, sources[given.recording_id]
            is_same_night = then.for_one_part() == source.for_one_part()
            given.change = Change.NONE if then == source else Change.DESIGN if is_same_night else Change.NIGHT
            given.fingerprint = now[given.recording_id]
        RunInput.objects.bulk_update(batch, ["change", "fingerprint"])
