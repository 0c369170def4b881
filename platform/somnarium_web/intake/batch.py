"""A batch of uploads, paired among themselves and with the nights that their study has."""

from collections.abc import Sequence

from somnarium.reading.folders import batch
from somnarium.reading.folders.items import KnownNight
from somnarium_web.archive.design import design_of
from somnarium_web.archive.models import Recording, Study, Upload
from somnarium_web.intake.placing import Item, name_scoring, say_what_is_stored, warn_of_earlier_events


class Batch(batch.Batch[Upload]):
    def __init__(self, study: Study, uploads: Sequence[Upload]) -> None:
        self.study = study
        stored = study.recordings.defer("overview").select_related("subject") if study.pk else []
        self.existing: dict[str, Recording] = {recording.name: recording for recording in stored}
        codes = list(study.subjects.values_list("code", flat=True)) if study.pk else []
        super().__init__(list(map(_item_of, uploads)), list(map(_known, self.existing.values())), codes)

    def _describe(self, item: Item) -> None:
        super()._describe(item)
        say_what_is_stored(item, self.existing)

    def _meet_earlier_files(self, item: Item) -> None:
        warn_of_earlier_events(item, self.existing)
        if item.scoring:
            name_scoring(item, self.existing, self.included)


def _item_of(upload: Upload) -> Item:
    return Item(
        upload,
        dropped_on=_known(upload.recording) if upload.recording else None,
        dropped_on_subject=upload.subject.code if upload.subject else "",
    )


def _known(recording: Recording) -> KnownNight:
    return KnownNight(
        recording.name, recording.file_name, recording.sha256, recording.facts, design_of(recording)
    )
