"""EDF+ and BDF+ annotations, alone or inside a recording."""

import re
from pathlib import Path

from somnarium.reading.recordings.header import read_header
from somnarium.reading.recordings.recording import Recording
from somnarium.reading.recordings.records import Records
from somnarium.reading.scorings.events import BEFORE_THE_START
from somnarium.reading.scorings.timeline import Mark, Timeline, Timelines


def read(path: Path) -> Timelines:
    header = read_header(path)
    marks = [_at_its_own_time(Mark(*annotation)) for annotation in Records(path, header).annotations()]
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
