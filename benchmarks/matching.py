"""Compare found movements with known ones."""

from collections.abc import Sequence

import pandas as pd

from somnarium.reading.scorings.events import Event

_SLACK_S = 0.05


def f1_score(found: pd.DataFrame, known: Sequence[Event], kind: str) -> float:
    """F1 for one kind. A found movement matches a known one that it overlaps, and each matches only once."""
    own = found[found["kind"] == kind]
    spans = list(zip(own["onset_s"], own["onset_s"] + own["duration_s"], strict=True))
    wanted, n_matched = [event for event in known if event.label == kind], 0
    for event in wanted:
        from_s, to_s = event.onset_s - _SLACK_S, event.onset_s + event.duration_s + _SLACK_S
        if match := next((span for span in spans if span[0] < to_s and span[1] > from_s), None):
            spans.remove(match)
            n_matched += 1
    return 2 * n_matched / (len(own) + len(wanted))
