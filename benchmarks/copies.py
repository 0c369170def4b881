"""Fill a site's database with copies of the one night that it has."""

import hashlib
from copy import copy
from unittest import mock

from django.db.models import Model

from somnarium.analyses import ANALYSES
from somnarium.framework import steps
from somnarium_web.accounts.models import User
from somnarium_web.archive.members import save_with_owner
from somnarium_web.archive.models import Activity, Membership, Recording, Scoring, Study, Subject
from somnarium_web.quality.checking import ask_for_checks
from somnarium_web.quality.models import Check
from somnarium_web.runs import lifecycle
from somnarium_web.runs.models import Run
from somnarium_web.storage import store


def _copied(row: Model, **fields: object) -> Model:
    vars(row := copy(row)).update(fields, id=None)
    row._state.fields_cache.clear()
    return row


def study_of_copies(name: str, n_nights: int) -> Study:
    night, study = Recording.objects.earliest("pk"), Study(name=name, open_to_lab=True)
    save_with_owner(study, night.added_by)
    subjects = Subject.objects.bulk_create(
        Subject(study=study, code=f"P{study.pk}-{k}", group=["control", "patient"][k % 2])
        for k in range(n_nights)
    )
    nights = Recording.objects.bulk_create(
        _copied(night, study_id=study.pk, subject_id=own.pk, name=f"{own.code} night", main_scoring_id=None)
        for own in subjects
    )
    Scoring.objects.bulk_create(_copied(night.main_scoring, recording_id=own.pk) for own in nights)
    return study


def copy_checks(study: Study) -> None:
    """The first night's check stands for each copy's, which a worker would take minutes to repeat."""
    first = Check.objects.earliest("recording")
    ask_for_checks(study.recordings.all())
    Check.objects.filter(recording__study=study).update(
        state=first.state, token=None, found=first.found, picture=first.picture, finished_at=first.finished_at
    )


def fill_archive() -> None:
    """200 studies, each with 50 nights, 20 runs and 250 entries in its log."""
    owner = User.objects.get()
    readers = [User.objects.create(username=f"reader{n}", password=owner.password) for n in range(20)]
    run = {"analysis_name": "distributions", "parameters": "{}", "state": "failed", "error": "Filler " * 30}
    for number in range(200):
        study = study_of_copies(f"Study {number}", 50)
        Membership.objects.bulk_create(Membership(study=study, user=own) for own in readers[number % 4 :: 4])
        Run.objects.bulk_create(Run(study=study, started_by=owner, **run) for _ in range(20))
        Activity.objects.bulk_create(
            Activity(
                study=study, user=owner, action="uploaded", kind="recording", object_id=k, name=f"Night {k}"
            )
            for k in range(250)
        )


def tell_apart(study: Study) -> None:
    """A checksum for each night, since analyses refuse to hold out a copy of what they trained on."""
    for night in study.recordings.all():
        sha256 = hashlib.sha256(night.name.encode()).hexdigest()
        store.keep(store.fetch(night.sha256), sha256)
        study.recordings.filter(pk=night.pk).update(sha256=sha256)


def run_on_copies(study: Study, name: str) -> Run:
    """As the workers would, but what is computed for the first night serves for all."""
    analysis, run_part, known = ANALYSES[name], steps.run_part, {}

    def once(analysis, parameters, step, source, part):
        if (key := f"{analysis.name} {step} {part.spec}") not in known:
            known[key] = run_part(analysis, parameters, step, source, part)
        return {table: frame.assign(recording=source.name) for table, frame in known[key].items()}

    run = lifecycle.start(study, User.objects.get(), analysis, analysis.parameters(), study.recordings.all())
    with mock.patch.object(steps, "run_part", once):
        while part := lifecycle.claim_next():
            lifecycle.PARTS.work(part)
    return Run.objects.get(pk=run.pk)
