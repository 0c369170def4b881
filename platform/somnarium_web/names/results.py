"""Change the names in a study's results. No number changes."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from django.db.models import QuerySet

from somnarium.framework.trained import TrainedModel
from somnarium_web.archive.models import Study
from somnarium_web.names.changes import Changes
from somnarium_web.questions.models import SavedQuestion
from somnarium_web.runs.models import DrawnSection, Output, Part, Run, RunInput, StoredTable
from somnarium_web.runs.tables import from_parquet, to_parquet
from somnarium_web.services.texts import with_texts

# These hold the engine's own words, which a name may happen to equal.
_FIXED = (
    "stage",
    "stages",
    "measure",
    "channel",
    "channels",
    "band",
    "model",
    "feature",
    "level",
    "code",
    "bdata",
    "type",
)


def change_rows(rows: QuerySet[Any], **change_of_field: Callable[[Any], Any]) -> None:
    for pk, *values in rows.values_list("pk", *change_of_field).iterator(chunk_size=20):
        after = [change(value) for change, value in zip(change_of_field.values(), values, strict=True)]
        if after != values:
            rows.filter(pk=pk).update(**dict(zip(change_of_field, after, strict=True)))


def rewrite_results(study: Study, changes: Changes) -> None:
    within = changes.within

    def in_data(data: Any) -> Any:
        return with_texts(data, within, _FIXED)

    in_json = partial(_in_json, changes=changes)

    runs = Run._base_manager.filter(study=study)
    change_rows(
        runs, finding=within, error=within, stored_record=in_json, corrections=in_data, stored_scope=in_data
    )
    change_rows(
        runs.filter(parameters__contains='"model":{'), parameters=lambda text: _with_model(text, changes)
    )
    given = RunInput.objects.filter(run__study=study)
    change_rows(given, name=changes.whole, scoring=changes.whole, data=lambda data: _source(data, changes))
    given.update(fingerprint="")
    change_rows(Part.objects.filter(run__study=study), label=within, error=within)
    change_rows(
        DrawnSection.objects.filter(run__study=study), stored_drawing=lambda text: _drawing(text, changes)
    )
    questions = SavedQuestion._base_manager.filter(study=study)
    change_rows(
        questions, stored_question=in_json, finding=within, methods=within, r_code=within, error=within
    )
    for saved in study.saved_models.all():
        if (text := in_json(saved.text)) != saved.text:
            saved.text, saved.sha256 = text, TrainedModel.model_validate_json(text).sha256()
            saved.description = within(saved.description)
            saved.save()
    for table in StoredTable.objects.filter(output__study=study).iterator(chunk_size=5):
        if changed := _changed_columns(frame := from_parquet(table.parquet), changes):
            table.parquet = to_parquet(frame.assign(**changed))
            table.save(update_fields=["parquet"])
            Output.objects.filter(pk=table.output_id).update(key="")


def _in_json(text: str, changes: Changes) -> str:
    before = json.loads(text or "null")
    after = with_texts(before, changes.within, _FIXED)
    return text if after == before else json.dumps(after)


def _with_model(parameters: str, changes: Changes) -> str:
    values = json.loads(parameters)
    return json.dumps(
        values | {"model": with_texts(values["model"], changes.within, _FIXED)}, separators=(",", ":")
    )


def _source(data: dict[str, Any], changes: Changes) -> dict[str, Any]:
    plain: dict[str, Any] = with_texts(data, changes.whole, ("events", "scorings", "montage"))
    return plain | {
        "events": list(map(changes.event, data["events"])),
        "scorings": list(map(changes.scoring, data["scorings"])),
    }


def _drawing(text: str, changes: Changes) -> str:
    before = json.loads(text)
    after = with_texts(before, changes.within, ("plotly", "orders"))
    for block in (block for block in after["blocks"] if "options" in block):
        block["options"] = {changes.within(value): title for value, title in block["options"].items()}
    for block in (block for block in after["blocks"] if "plotly" in block):
        if (figure := with_texts(drawn := json.loads(block["plotly"]), changes.within, _FIXED)) != drawn:
            block["plotly"] = json.dumps(figure)
    return text if after == before else json.dumps(after)


def _changed_columns(frame: pd.DataFrame, changes: Changes) -> dict[str, pd.Series]:
    changed = {}
    for name in (name for name in frame.select_dtypes(exclude=["number", "bool"]) if name not in _FIXED):
        change: Callable[[str], str] = changes.whole if name in ("recording", "subject") else changes.within
        if name == "fields" and "text_without_names" in frame:  # A note's facts.
            change = partial(_in_json, changes=changes)
        new = {
            text: change(text)
            for text in frame[name].unique()
            if isinstance(text, str) and change(text) != text
        }
        if new:
            changed[name] = frame[name].map(lambda cell, new=new: new.get(cell, cell))
    return changed
