"""A night's place in its study: its subject, number, condition and further columns."""

from collections.abc import Mapping

from somnarium.reading.folders.designs import Design
from somnarium_web.accounts.models import User
from somnarium_web.archive.models import Action, Recording, Study, Subject, log
from somnarium_web.archive.models.activity import change_text


def subject_called(study: Study, code: str, **if_new: object) -> Subject:
    """File names and sheets often differ in letter case."""
    known = study.subjects.filter(code=code).first() or study.subjects.filter(code__iexact=code).first()
    return known or study.subjects.create(code=code, **if_new)


def _subject_in_place_of(old: Subject, code: str) -> Subject:
    """A code that the study does not know corrects the old one, and so keeps what is known of the person."""
    facts = {name: getattr(old, name) for name in ("group", "age", "sex", "columns")}
    return subject_called(old.study, code, **facts)


def design_of(recording: Recording) -> Design:
    return Design(recording.subject.code, recording.night, recording.condition)


def set_design(recording: Recording, design: Design, columns: Mapping[str, str], user: User) -> bool:
    """Logs what changes, and returns whether anything did. The caller holds the study's lock."""
    before = design_of(recording)._asdict() | {"columns": recording.columns}
    if design.subject != before["subject"]:
        recording.subject = _subject_in_place_of(recording.subject, design.subject)
    if design.condition != recording.condition:  # `Drug` beside `drug` would make two conditions.
        alike = recording.study.recordings.filter(condition__iexact=design.condition)
        if design.condition.casefold() == recording.condition.casefold():  # So it is respelled in all.
            alike.update(condition=design.condition)
        recording.condition = alike.values_list("condition", flat=True).first() or design.condition
    recording.night, recording.columns = design.night, {name: text for name, text in columns.items() if text}
    after = design_of(recording)._asdict() | {"columns": recording.columns}
    if changes := [
        change_text(name, before[name], now) for name, now in after.items() if now != before[name]
    ]:
        recording.save(update_fields=["subject", "night", "condition", "columns"])
        log(user, Action.CHANGED, recording, "; ".join(changes))
    return bool(changes)
