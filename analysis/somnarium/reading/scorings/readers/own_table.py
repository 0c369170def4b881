"""The table that Somnarium exports, in which each row says whether it is an epoch or an event."""

from somnarium.reading.files.grids import text_grids
from somnarium.reading.files.text import number, unguarded
from somnarium.reading.scorings.events import channel_names
from somnarium.reading.scorings.stages import stage_named, stand_in_stage
from somnarium.reading.scorings.timeline import Mark, Timeline, Timelines

COLUMNS = ["onset", "duration", "trial_type", "sleep_stage"]
# It follows the others only where some event has channels.
CHANNEL = "channel"
STAGE_ROW, MISSING = "sleep_stage", "n/a"


def read(text: str) -> Timelines | None:
    if COLUMNS[-1] not in text.lstrip().partition("\n")[0]:
        return None
    for rows in text_grids(text):
        if not rows or list(rows[0].cells[:4]) != COLUMNS:
            continue
        header = rows[0].cells
        stages, events = [], []
        for row in rows[1:]:
            onset, duration, label, stage = map(row.cell, range(4))
            channels = row.cell(header.index(CHANNEL)) if CHANNEL in header else ""
            onset_s, duration_s = number(onset), number(duration)
            if onset_s is None or duration_s is None or duration_s < 0:
                return None
            if stage in (MISSING, ""):
                events.append(
                    Mark(
                        onset_s,
                        duration_s,
                        unguarded(label),
                        row.line,
                        channels=channel_names(unguarded(channels)),
                    )
                )
            elif label == STAGE_ROW or (stage_named(label) or stand_in_stage(label)) == stage:
                stages.append(Mark(onset_s, duration_s, stage, row.line))
            else:
                return None
        lengths = {mark.duration for mark in stages}
        epoch_s = lengths.pop() if len(lengths) == 1 and 1 <= min(lengths) <= 30 else None
        known = {"marks": stages, "events": events, "only_stages": bool(stages), "epoch_s": epoch_s}
        return {"": Timeline(layout="Somnarium's table").with_changes(warning=None, **known)}
    return None
