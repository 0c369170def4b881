"""A model that one run trains and a later run applies. It is plain data, and never a pickle."""

import hashlib
import json
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, JsonValue, ValidationError

from somnarium.basics.words import quoted
from somnarium.errors import InputError, about
from somnarium.framework.parameters import describe_invalid
from somnarium.reading.files.sniffing import container_of
from somnarium.reading.files.text import read_text

Data = TypeVar("Data", bound=BaseModel)


class TrainedModel(BaseModel):
    """An analysis takes one through a parameter `model: TrainedModel | None`.

    `data` is the analysis's own. It may come from an uploaded file, so the analysis checks it before
    use, and it holds no single epochs. `subjects` are codes, and stay within their study.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    format: Literal[1] = 1
    analysis: str
    kind: str
    trained_on: str
    simulated: bool = False
    held_out: dict[str, float] = Field(default_factory=dict)
    recording_sha256s: list[str] = Field(default_factory=list)
    subjects: list[str] = Field(default_factory=list)
    data: dict[str, JsonValue]

    def __str__(self) -> str:
        return f"{self.kind}, trained on {self.trained_on}"

    def data_as(self, schema: type[Data], analysis: str) -> Data:
        """Return `data`, checked against the schema of the analysis that wants to apply it."""
        if self.analysis != analysis:
            raise InputError(
                f"The model is one of the analysis {quoted(self.analysis)}, and not of {analysis}"
            )
        try:
            return schema.model_validate(self.data)
        except ValidationError as error:
            raise InputError(f"The saved model is damaged: {describe_invalid(error).rstrip('.')}") from None

    def without_subjects(self) -> "TrainedModel":
        return self.model_copy(update={"subjects": []})

    def sha256(self) -> str:
        """The same in and out of its study, and whatever order a database gives its keys."""
        plain = self.without_subjects().model_dump(mode="json")
        return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()

    @property
    def file_name(self) -> str:
        return f"model-{self.sha256()[:8]}.json"

    @classmethod
    def read(cls, path: Path) -> "TrainedModel":
        with about(path.name):
            if container_of(path) != "text":
                raise InputError("This is no saved model; expected the model.json of an earlier run.")
            try:
                return cls.model_validate_json(read_text(path))
            except ValidationError as error:
                raise InputError(
                    f"This is no saved model of this version. {describe_invalid(error)}"
                ) from None
