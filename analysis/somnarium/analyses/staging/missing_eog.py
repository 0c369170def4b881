"""Tell the user that a night is staged without its eyes, and how to name an EOG that was not recognised."""

import re

from somnarium.analyses.staging.channels import SLOWEST_WAVES_HZ
from somnarium.analyses.staging.parameters import StagingParameters
from somnarium.basics.words import folded
from somnarium.framework.analysis import Task
from somnarium.reading.recordings.labels import is_other_sensor

_EYES = r"eye|auge|oeil|yeux|ojo|occhi|ocul|\bpg[12]\b"


def note_missing_eog(task: Task[StagingParameters]) -> None:
    recording = task.recording
    waves = [c for c in recording.channels if recording.is_usable(c) and c.rate_hz >= SLOWEST_WAVES_HZ]
    unknown = [c.name for c in waves if c.kind == "other" and not is_other_sensor(c.label)]
    like_eyes = [c.name for c in waves if re.search(_EYES, folded(c.name))]
    if recognised := [c.name for c in waves if c.kind == "EOG"]:
        if task.parameters.channels:
            task.add_note("eog_not_among_channels", channel=recognised[0])
        # Otherwise it was tried, and has a note of why it cannot be used.
    elif candidates := like_eyes or unknown:
        task.add_note("eog_not_recognised", candidates=candidates)
    else:
        task.add_note("no_eog_to_stage_from")
