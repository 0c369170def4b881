"""Read a file again as it was read before, and say where the two readings differ."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from somnarium.basics.words import counted, listed, quoted
from somnarium.reading.scorings.alignment import Clock
from somnarium.reading.scorings.building import build_scoring, has_stages
from somnarium.reading.scorings.codes import CodesNeededError, code_key
from somnarium.reading.scorings.events import Event
from somnarium.reading.scorings.scoring import Scoring
from somnarium.reading.scorings.stages import code_of
from somnarium.reading.scorings.timeline import Timeline


def scoring_like(timeline: Timeline, earlier: Scoring) -> Scoring | None:
    """With the codes and the epoch length that were given then. None if the file holds no stages."""
    epoch_s = earlier.epoch_s if timeline.timing == "epochs" and not timeline.epoch_s else None
    codes = _codes_behind(timeline, earlier)
    if not has_stages(timeline):
        # A legend that lay beside the file may have made stages of its numbers.
        numbered = [
            mark for mark in timeline.marks if code_of(mark.label) and mark.duration >= earlier.epoch_s
        ]
        if 2 * len(numbered) <= len(timeline.marks):
            return None
        return build_scoring(timeline, {code: codes[code] for code in codes if code_of(code)}, epoch_s)
    try:
        return build_scoring(timeline, {}, epoch_s)
    except CodesNeededError as error:
        unknown = set(map(code_key, error.unknown))
        return build_scoring(timeline, {code: codes[code] for code in codes if code in unknown}, epoch_s)


def _codes_behind(timeline: Timeline, earlier: Scoring) -> dict[str, str]:
    """For each label, the stage that most of its rows were given."""
    given: dict[str, Counter[str]] = defaultdict(Counter)
    for mark in timeline.marks:
        epoch = (
            mark.onset if timeline.timing == "epochs" else (mark.onset - earlier.onset_s) / earlier.epoch_s
        )
        if 0 <= round(epoch) < len(earlier.stages):
            given[code_key(mark.label)][earlier.stages[round(epoch)]] += 1
    return {code: stages.most_common(1)[0][0] for code, stages in given.items()}


def scoring_differences(earlier: Scoring, now: Scoring) -> list[str]:
    sentences = []
    if (earlier.epoch_s, len(earlier.stages)) != (now.epoch_s, len(now.stages)):
        sentences.append(f"It has {_length(now)}, and was stored with {_length(earlier)}.")
    elif n_changed := sum(before != after for before, after in zip(earlier.stages, now.stages, strict=True)):
        sentences.append(f"The stage differs in {counted(n_changed, 'epoch')}.")
    if earlier.onset_s != now.onset_s:
        sentences.append(f"Its first epoch begins at {now.onset_s:g} s, and not at {earlier.onset_s:g} s.")
    return (
        sentences
        + start_differences(earlier.start, now.start)
        + event_differences(earlier.events, now.events)
    )


def start_differences(earlier: Clock, now: Clock) -> list[str]:
    if earlier == now:
        return []
    return [f"Its start is {now or 'not given'}, and was stored as {earlier or 'not given'}."]


def event_differences(earlier: Sequence[Event], now: Sequence[Event]) -> list[str]:
    sentences = []
    lost, gained = Counter(earlier) - Counter(now), Counter(now) - Counter(earlier)
    for words, events in [("Stored, and no longer read so", lost), ("Read now", gained)]:
        if events:
            examples = listed(map(_in_words, events), most=3)
            sentences.append(f"{words}: {counted(events.total(), 'event')}, {examples}.")
    n_before, n_now = (sum(event.kind == "seizure" for event in events) for events in (earlier, now))
    if n_before != n_now:
        sentences.insert(0, f"It has {counted(n_now, 'seizure')}, and was stored with {n_before}.")
    return sentences


def _length(scoring: Scoring) -> str:
    return f"{counted(len(scoring.stages), 'epoch')} of {scoring.epoch_s:g} s"


def _in_words(event: Event) -> str:
    words = f"{quoted(event.label)} at {event.onset_s:g} s"
    if event.duration_s:
        words += f" for {event.duration_s:g} s"
    return f"{words} on {listed(event.channels, most=2)}" if event.channels else words
