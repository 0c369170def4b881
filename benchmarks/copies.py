"""Fill a site's database with copies of the one night that it has."""

from copy import copy
from unittest import mock

from django.conf import settings
from django.db import transaction
from django.db.models import Model

from somnarium.analyses import ANALYSES
from somnarium.basics.long_tables import concatenate_tables
from somnarium.framework.running import steps
from somnarium.reading.files.checksums import file_sha256
from somnarium_web.accounts.models import User
from somnarium_web.archive.members import save_with_owner
from somnarium_web.archive.models import Activity, EventList, Membership, Recording, Scoring, Study, Subject
from somnarium_web.quality.checking import ask_for_checks
from somnarium_web.quality.models import Check
from somnarium_web.runs import lifecycle
from somnarium_web.runs.models import Output, Part, Run
from somnarium_web.storage import store
from tests.server import Api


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
    EventList.objects.bulk_create(
        _copied(events, recording_id=own.pk) for own in nights for events in night.event_lists.all()
    )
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
        with (path := settings.DATA_FOLDER / "uploads" / "copy").open("wb") as file:
            file.write(store.fetch(night.sha256).read_bytes())
            file.seek(88)  # The header's free text about the recording.
            file.write(f"Copy {night.pk}".ljust(80).encode())
        store.keep(path, sha256 := file_sha256(path), link=False)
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


def combine_copies(api: Api, run_on_one: int, n_nights: int) -> int:
    """A run on copies that has only its last step left for the site's worker. Each copy has one part."""
    api.finished(f"/runs/{run_on_one}")
    one = Run.objects.get(pk=run_on_one)
    name, tables = one.inputs.get().name, {}
    for step in ("prepare", "compute"):
        outputs = [part.output.frames() for part in one.parts.filter(step=step).order_by("pk")]
        names = dict.fromkeys(table for own in outputs for table in own)
        tables[step] = {
            table: concatenate_tables([own[table] for own in outputs if table in own]) for table in names
        }
    with transaction.atomic():
        study = study_of_copies(f"Copies of {name} for {one.title}", n_nights)
        study.recordings.update(sha256="")  # No file is read, and copies of one would not be held out.
        copy_checks(study)
        run = lifecycle.start(study, one.started_by, one.analysis, one.settings, study.recordings.all())
        run.parts.all().delete()
        for step, own in tables.items():
            for given in run.inputs.defer("data"):
                output = Output.holding(
                    study, {table: rows.assign(recording=given.name) for table, rows in own.items()}
                )
                Part.objects.create(run=run, step=step, input=given, output=output, state="done")
        Part.objects.bulk_create([Part(run=run, step="plan", state="done"), Part(run=run, step="combine")])
    return run.pk
