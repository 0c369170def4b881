"""A recording as the engine is handed it, with its file in the store."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import somnarium
from somnarium.framework.inputs import sources
from somnarium.framework.inputs.signal_survey import SignalSurvey
from somnarium_web.archive.models.surveys import StoredSurvey
from somnarium_web.storage import store


class StoredSource(sources.Source):
    """Its file is fetched from the store only once it is opened."""

    def open(self) -> somnarium.Recording:
        if self.sha256:
            store.fetch(self.sha256)
        return super().open()

    def survey(self, recording: somnarium.Recording, epoch_s: float) -> SignalSurvey:
        assert self.sha256
        return StoredSurvey.completed(self.sha256, recording, epoch_s)


@contextmanager
def from_whole_file(source: sources.Source | None) -> Iterator[None]:
    """Around work on a source.

    If its file went bad or away meanwhile, that is raised in place of the outcome.
    """
    with store.staying_whole(source.sha256) if source and source.sha256 else nullcontext():
        yield
