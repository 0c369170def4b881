"""Tell the user that a night is staged without its eyes, and how to name an EOG that was not recognised."""

import re

from somnarium.analyses.staging.channels import SLOWEST_WAVES_HZ
from somnarium.analyses.staging.parameters import StagingParameters
from somnarium.basics.words import folded, listed
from somnarium.framework.analysis import Task
from somnarium.reading.recordings.labels import is_other_sensor

_EYES = r"eye|auge|oeil|yeux|ojo|occhi|ocul|\bpg[12]\b"
_HOW = "name it in “Channel to take for EOG” (eog)"


def note_missing_eog(task: Task[StagingParameters]) -> None:
    recording = task.recording
    waves = [c for c in recording.channels if recording.is_usable(c) and c.rate_hz >= SLOWEST_WAVES_HZ]
    unknown = [c.name for c in waves if c.kind == "other" and not is_other_sensor(c.label)]
    like_eyes = [c.name for c in waves if re.search(_EYES, folded(c.name))]
    lack = "No EOG is used, which makes REM and N1 harder to tell"
    if recognised := [c.name for c in waves if c.kind == "EOG"]:
        if task.parameters.channels:
            task.note(f"{lack}. To use {recognised[0]}, add it to the channels, or {_HOW}.", "warning")
        # Otherwise it was tried, and has a note of why it cannot be used.
    elif candidates := like_eyes or unknown:
        task.note(
            f"{lack}. No label is recognised as one, but {listed(candidates, most=4)} may show the eyes. "
            f"If one does, {_HOW}.",
            "warning",
        )
    else:
        task.note(f"{lack}: no usable channel is labelled as one. If one shows the eyes, {_HOW}.")
