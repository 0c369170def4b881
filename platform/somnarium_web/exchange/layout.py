"""What an export holds beside BIDS itself, so that it can be imported whole. This is a stored format."""

from collections.abc import Mapping

from django.db.models import Model

from somnarium_web.archive.models import EventChoice, EventList, Mark, Recording, Scoring, Study, Subject
from somnarium_web.questions.models import SavedQuestion
from somnarium_web.review.models import Comment
from somnarium_web.runs.models import DrawnSection, Output, Part, Run, RunInput, SavedModel, StoredTable

FORMAT = 2
# The fields below that an export of format 1 lacks. They take their defaults.
ADDED_IN_FORMAT_2 = {
    "study": ("acknowledged", "vocabulary"),
    "mark": ("channels", "scoring", "event_list", "has_origin", "corrects", "moved_from"),
    "table": ("piece",),
    "recording": ("columns", "stored_decisions", "set_aside"),
    "run": ("stored_record", "corrections", "stored_scope"),
}
OWN = "sourcedata/somnarium"
# {"format", "software_version", "n_rows", "files": {SHA-256: its place in the folder}}
HEADER = f"{OWN}/export.json"
# One row on each line, after all rows that it names: {"kind", "id", and the fields below}. People go by name.
ROWS = f"{OWN}/rows.jsonl"

_ADDED, _FILE = "added_by added_at", "file_name sha256"
KINDS: Mapping[str, tuple[type[Model], str]] = {
    "study": (
        Study,
        "name description simulated blank_identity channel_names derivations acknowledged "
        "vocabulary has_old_readings",
    ),
    "subject": (Subject, "code group age sex columns"),
    "recording": (
        Recording,
        f"subject name night condition columns stored_facts overview units identity identity_blanked {_FILE} "
        f"stored_decisions set_aside {_ADDED}",
    ),
    "scoring": (Scoring, f"recording name origin version replaces data offset_s {_FILE} {_ADDED}"),
    "event list": (EventList, f"recording data start {_FILE} {_ADDED}"),
    "mark": (
        Mark,
        f"recording onset_s duration_s label channels rejected scoring event_list has_origin corrects "
        f"moved_from {_ADDED}",
    ),
    "event choice": (EventChoice, "recording event_kind scoring event_list takes_all"),
    "output": (Output, "key"),
    "table": (StoredTable, "output name piece"),
    "run": (
        Run,
        "analysis_name parameters software_version state finding output n_recordings started_by started_at "
        "finished_at stored_record corrections stored_scope",
    ),
    "section": (DrawnSection, "run key software_version stored_drawing"),
    "input": (RunInput, "run recording name data digest scoring"),
    "part": (Part, "run step input label spec key output state error started_at finished_at"),
    "model": (SavedModel, f"run analysis_name description simulated held_out sha256 text {_ADDED}"),
    "question": (SavedQuestion, f"title stored_question {_ADDED}"),
    "comment": (Comment, f"recording at_s run text {_ADDED}"),
}


def table_place(number: int) -> str:
    return f"{OWN}/tables/{number}.parquet"
