"""What all analyses share that train a model on a study, or apply a saved one."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from somnarium.basics.words import counted, listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Job
from somnarium.framework.trained import TrainedModel


def check_subjects_are_apart(job: Job[Any]) -> None:
    """Refuse one file under two subjects, and note subjects who may be one. Neither could be held out."""
    for copies in job.copies():
        if len({job.sources[name].subject.code for name in copies}) > 1:
            raise InputError(
                f"{listed(copies)} are the same file under different subjects, so none could be held out."
            )
    job.note_files_as_subjects("the agreement is flattered")


def seen_in_training(job: Job[Any], model: TrainedModel, recordings: Iterable[str]) -> list[str]:
    """Return the recordings of subjects that the model was trained on, known by their codes or files."""
    sources = [job.sources[name] for name in recordings]
    known = {source.subject.code for source in sources if source.sha256 in model.recording_sha256s}
    known.update(model.subjects)
    return [source.name for source in sources if source.subject.code in known]


def model_to_save(
    job: Job[Any],
    data: BaseModel,
    *,
    analysis: str,
    kind: str,
    recordings: Sequence[str],
    n_epochs: int,
    held_out: Mapping[str, float],
) -> TrainedModel:
    """Return a model's `data` with the record of what it was trained on, and its scores that exist."""
    sources = [job.sources[name] for name in recordings]
    subjects = sorted({source.subject.code for source in sources})
    return TrainedModel(
        analysis=analysis,
        kind=kind,
        trained_on=(
            f"{counted(n_epochs, 'epoch')} from {counted(len(sources), 'night')} of "
            f"{counted(len(subjects), 'subject')}"
        ),
        simulated=any(source.simulated for source in sources),
        held_out={name: score for name, score in held_out.items() if math.isfinite(score)},
        recording_sha256s=sorted(source.sha256 for source in sources if source.sha256),
        subjects=subjects,
        data=data.model_dump(mode="json"),
    )
