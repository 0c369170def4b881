"""Remove for good what is in the bin, with all that was made from it."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction
from django.db.models import Model, Q, QuerySet

from somnarium.basics.words import counted
from somnarium.errors import InputError
from somnarium_web.accounts.models import User
from somnarium_web.archive.files import remove_released
from somnarium_web.archive.models import (
    Action,
    Assignment,
    Deletable,
    EventList,
    Mark,
    Recording,
    ReleasedFile,
    Scoring,
    Study,
    Subject,
    Upload,
    log,
)
from somnarium_web.bin.deleting import is_in_bin
from somnarium_web.questions.models import SavedQuestion
from somnarium_web.review.models import Comment
from somnarium_web.runs import lifecycle
from somnarium_web.runs.models import Output, Part, Run, SavedModel
from somnarium_web.work.jobs import State

# The others go when their recording or run does.
PURGEABLE = (Study, Subject, Recording, Run)


class Purge:
    """All that goes for good with a study, subject, recording or run."""

    def __init__(self, thing: Deletable) -> None:
        self._thing, self._study = thing, thing.home
        field = {Study: "study", Subject: "subject", Recording: "pk"}.get(type(thing))
        everything = Recording._base_manager.filter(study=self._study)
        self.recordings = everything.filter(**{field: thing.pk}) if field else everything.none()
        runs = Run._base_manager.filter(study=self._study)
        if isinstance(thing, Run):
            runs = runs.filter(pk=thing.pk)
        elif not isinstance(thing, Study):
            runs = runs.filter(pk__in=self._drawing_on_recordings(runs))
        self.runs = runs
        # A model that was uploaded again still names the files that it was trained on.
        files = self.recordings.exclude(sha256="").values_list("sha256", flat=True)
        trained = Q(("run__in", runs), *(("text__contains", sha256) for sha256 in files), _connector=Q.OR)
        self._models = self._study.saved_models.filter(Q() if isinstance(thing, Study) else trained)

    def _drawing_on_recordings(self, runs: QuerySet[Run]) -> set[int]:
        """The runs that were given them, and those that applied a model which such a run had trained."""
        direct = set(runs.filter(inputs__recording__in=self.recordings).values_list("pk", flat=True))
        trained = set(SavedModel.objects.filter(run__in=direct).values_list("sha256", flat=True))
        applying = runs.exclude(pk__in=direct) if trained else runs.none()
        return direct | {
            run.pk
            for run in applying.iterator(20)
            if run.applied_model and run.applied_model.sha256() in trained
        }

    def __str__(self) -> str:
        counts = {"recording": self.recordings, "run": self.runs, "trained model": self._models}
        return ", ".join(counted(rows.count(), noun) for noun, rows in counts.items())

    @transaction.atomic
    def carry_out(self, user: User) -> None:
        thing, study = self._thing, self._study
        if not is_in_bin(thing):
            raise InputError("It was restored meanwhile.")
        summary = str(self)
        for run in self.runs.filter(state=State.RUNNING):
            lifecycle.cancel(run, user)
        of_recordings: list[QuerySet[Any]] = [
            model.objects.filter(recording__in=self.recordings)
            for model in (Scoring, EventList, Mark, Comment, Assignment)
        ]
        for rows in (self.recordings, *of_recordings[:2]):
            files = set(rows.exclude(sha256="").values_list("sha256", flat=True))
            ReleasedFile.objects.bulk_create(ReleasedFile(sha256=sha256) for sha256 in files)
        self._forget(
            [type(thing)._base_manager.filter(pk=thing.pk), self.recordings, self._models, *of_recordings]
        )
        log(user, Action.PURGED, thing, summary)
        for upload in Upload.objects.filter(self._own_uploads()):
            upload.discard()
        self._forget_answers()
        self._models.only("pk").delete()
        self.runs.only("pk").delete()
        unused = Output.objects.filter(study=study).exclude(
            pk__in=Part.objects.filter(run__study=study, output__isnull=False).values("output")
        )
        answers = SavedQuestion._base_manager.filter(study=study, output__isnull=False).values("output")
        unused.exclude(pk__in=answers).exclude(
            pk__in=Run._base_manager.filter(study=study, output__isnull=False).values("output")
        ).delete()
        self.recordings.only("pk").delete()
        type(thing)._base_manager.filter(pk=thing.pk).delete()
        transaction.on_commit(remove_released, robust=True)

    def _forget_answers(self) -> None:
        """A question stays, and is answered again from what is left."""
        purged = set(self.runs.values_list("pk", flat=True))
        questions = SavedQuestion._base_manager.filter(study=self._study)
        drawing_on_them = [pk for pk, runs in questions.values_list("pk", "runs") if purged & set(runs)]
        questions.filter(pk__in=drawing_on_them).update(
            output=None, finding="", methods="", runs=[], is_due=True
        )

    def _own_uploads(self) -> Q:
        if isinstance(self._thing, Study):
            return Q(study=self._study)
        own = Q(recording__in=self.recordings)
        return own | Q(subject=self._thing) if isinstance(self._thing, Subject) else own

    def _forget(self, gone: Iterable[QuerySet[Model]]) -> None:
        """The log keeps who did what and when, and loses the names and values."""
        entries = self._study.activity.all()
        if isinstance(self._thing, Study):
            entries.update(name="(purged)", details="")
        if isinstance(self._thing, Subject):  # A recording may have been moved from it to another.
            entries.filter(details__contains="subject: ").filter(details__contains=self._thing.code).update(
                details=""
            )
        for rows in gone:
            own = entries.filter(kind=rows.model._meta.verbose_name, object_id__in=rows.values("pk"))
            own.update(name="(purged)", details="")
