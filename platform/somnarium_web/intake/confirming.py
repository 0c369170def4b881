"""Turn a batch that its sender has confirmed into subjects, recordings, scorings and events."""

from dataclasses import replace

from django.db import transaction
from django.forms import model_to_dict
from django.utils import timezone

from somnarium.errors import InputError
from somnarium.reading import subjects
from somnarium.reading.folders.designs import as_the_sheet_says
from somnarium.reading.folders.subject_sheets import NightRow
from somnarium.reading.scorings.events import recording_name
from somnarium_web.accounts.models import User
from somnarium_web.archive.design import design_of, set_design, subject_called
from somnarium_web.archive.models import Action, Recording, Study, log
from somnarium_web.archive.models.activity import change_text
from somnarium_web.archive.models.annotations import EVENTS
from somnarium_web.intake.batch import Batch
from somnarium_web.intake.placing import Item
from somnarium_web.quality.checking import ask_for_checks
from somnarium_web.runs.lifecycle import start_automatic
from somnarium_web.storage import locks, store


@transaction.atomic
def confirm(batch: Batch) -> list[Item]:
    """Add the included files that have no problem, all or none. The caller holds the study's lock."""
    items = [item for item in batch.included if not item.problem]
    locks.hold()
    recordings = dict(batch.existing)
    for item in items:
        for subject in item.found.subjects:
            _fill_in_subject(batch.study, batch.sheet.own_facts(subject), item.upload.user)
        if item.makes_recording:
            recordings[item.name] = _recording(batch.study, item, recordings.get(item.name))
    made = {item.name for item in items if item.makes_recording}
    for name, row in batch.sheet_rows.items():
        if name in recordings:
            _fill_in_night(recordings[name], row, items[0].upload.user, is_confirmed=name in made)
    items = [item for item in items if not item.target or item.target in recordings]
    # A separate scoring file comes first, so that it outranks the stages inside a recording.
    for item in sorted(items, key=lambda item: item.found.kind == "recording"):
        _attach(batch, item, recordings)
        if item.found.kind != "subject sheet" and item.found.kind != "code list":
            _store(item)
    for item in items:
        item.upload.discard()
    for upload in batch.sidecars:
        if (
            upload.pk
            and not upload.products.exists()
            and not batch.study.uploads.exclude(bundle=None).exists()
        ):
            upload.discard()
    ask_for_checks(batch.study.recordings.all())
    if scored := [item for item in items if item.scoring]:
        nights = [recordings[item.target or item.name] for item in scored]
        start_automatic(batch.study, scored[0].upload.user, nights)
    return items


def _store(item: Item) -> None:
    try:
        store.keep(item.upload.path, item.found.sha256)
    except OSError as error:
        raise InputError(
            f"Nothing was added, because {item.upload.file_name} could not be stored: {error.strerror}. The "
            "files are kept, and can be confirmed once that is mended."
        ) from None


def _fill_in_subject(study: Study, described: subjects.Subject, user: User) -> None:
    """An empty cell leaves what is already known."""
    subject = subject_called(study, described.code)
    before = model_to_dict(subject) | {"columns": dict(subject.columns)}
    subject.group, subject.sex = described.group or subject.group, described.sex or subject.sex
    subject.age = subject.age if described.age is None else described.age
    subject.columns |= described.columns
    subject.save()
    after = model_to_dict(subject) | {"columns": subject.columns}
    if changes := [
        change_text(name, before[name], now) for name, now in after.items() if now != before[name]
    ]:
        log(user, Action.CHANGED, subject, "; ".join(changes))


def _fill_in_night(recording: Recording, row: NightRow, user: User, *, is_confirmed: bool) -> None:
    """Of a night that the sender has just confirmed, the sheet gives only the further columns."""
    design = design_of(recording) if is_confirmed else as_the_sheet_says(design_of(recording), row)
    # A column that the night has of its own would hide what the sheet gives to its subject.
    corrected = {name: text for name, text in row.shared.items() if name in recording.columns}
    set_design(recording, design, recording.columns | corrected | row.columns, user)


def _recording(study: Study, item: Item, scored_before: Recording | None) -> Recording:
    recording = scored_before or Recording(study=study, name=item.name, added_by=item.upload.user)
    recording.subject = subject_called(study, item.subject)
    recording.night, recording.condition = item.night, item.condition
    recording.set_aside = item.session.get("set_aside", recording.set_aside)[:200]
    recording.columns |= {name: text for name, text in item.session.items() if name != "set_aside"}
    if facts := item.found.recording:
        # What was converted is handed out as a zip of its original files.
        recording.file_name = (
            f"{recording_name(item.upload.file_name)[:250]}.zip" if facts.origin else item.upload.file_name
        )
        recording.sha256 = item.found.sha256
        if facts.stated.bad or facts.stated.inverted:
            stated = {"bad_channels": facts.stated.bad, "inverted_channels": facts.stated.inverted}
            recording.stored_decisions = recording.decisions.model_copy(update=stated).model_dump(mode="json")
        recording.stored_facts, recording.overview = facts.model_dump(mode="json"), item.upload.overview
        recording.identity, recording.identity_blanked = item.found.identity, item.upload.blank_identity
    recording.save()
    if facts and scored_before:
        recording.keep_consensus_current(item.upload.user)
    if facts:
        log(item.upload.user, Action.UPLOADED, recording)
    return recording


def _attach(batch: Batch, item: Item, recordings: dict[str, Recording]) -> None:
    """What a recording already has from the same file is not added twice."""
    origin = {"file_name": item.upload.file_name, "sha256": item.found.sha256, "added_by": item.upload.user}
    if item.scoring:
        recording = recordings[item.target or item.name]
        earlier = recording.scoring_called(item.scoring_name)
        if not (earlier and earlier.was_read_as(item.scoring)):
            offset_s = earlier.offset_for(item.scoring) if earlier else None
            added = recording.add_scoring(
                item.scoring, earlier, name=item.scoring_name, offset_s=offset_s, **origin
            )
            log(item.upload.user, Action.UPLOADED, added, f"for {recording}")
    for name, events in item.events.items():
        if name not in recordings:
            continue
        own = [replace(event, recording=None) for event in events]
        same_file = recordings[name].event_lists.filter(sha256=item.found.sha256, deleted_at=None)
        if not any(EVENTS.validate_python(earlier.data) == own for earlier in same_file):
            # Another reading or another scorer's part of one file. Both together would count twice.
            same_file.update(deleted_at=timezone.now(), deleted_by=item.upload.user)
            listed = recordings[name].add_events(own, batch.timeline_of(item).start, **origin)
            log(item.upload.user, Action.UPLOADED, listed, f"for {name}")
