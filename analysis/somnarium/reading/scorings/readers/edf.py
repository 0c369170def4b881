"""EDF+ and BDF+ annotations, alone or inside a recording, and the markers of a converted one."""

import re
from pathlib import Path

from somnarium.reading.recordings.recording import Recording, records_of
from somnarium.reading.scorings.events import BEFORE_THE_START
from somnarium.reading.scorings.timeline import Mark, Timeline, Timelines


def read(path: Path) -> Timelines:
    header = (records := records_of(path)).header
    marks = [_at_its_own_time(Mark(*annotation)) for annotation in records.annotations()]
    start = Recording(path).clock if header.channels else header.start
    # The EDF+ standard's texts may name a channel after "@@", which is no part of a stage.
    marks = [
        m._replace(label=m.label.partition("@@")[0]) if m.label.startswith("Sleep stage") else m
        for m in marks
    ]
    return {"": Timeline(layout="EDF+ annotations", marks=marks, start=start, warnings=list(header.warnings))}


def _at_its_own_time(mark: Mark) -> Mark:
    moved = re.fullmatch(rf"(.+), (\d{{1,7}}\.\d+){BEFORE_THE_START}", mark.label)
    return mark._replace(onset=mark.onset - float(moved[2]), label=moved[1]) if moved else mark
