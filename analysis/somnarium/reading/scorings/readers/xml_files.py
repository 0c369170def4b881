"""XML scorings: Profusion, NSRR, Alice, Embla and Wonambi."""

import re
from collections.abc import Callable
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium.reading.files.text import number
from somnarium.reading.scorings.clock_changes import clock_change
from somnarium.reading.scorings.clocks import DAY_S, Stamp, elapsed_seconds, parse_stamp
from somnarium.reading.scorings.codes import parse_codes
from somnarium.reading.scorings.events import channel_names
from somnarium.reading.scorings.readers.stated import clock_in
from somnarium.reading.scorings.stages import stage_named
from somnarium.reading.scorings.timeline import Mark, Timeline, Timelines, one_per_epoch

_PROFUSION_CODES = "0=W,1=N1,2=N2,3=N3,4=N4,5=R,6=MOVEMENT,9=UNSCORED"


def read(text: str) -> Timelines | None:
    if not text.lstrip().startswith("<"):
        return None
    try:
        # The text is already decoded, so the encoding that it declares no longer applies.
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except DefusedXmlException:
        raise InputError(
            "The XML defines entities, which no scoring needs and which are not safe to expand."
        ) from None
    except ParseError as error:
        raise InputError(f"The file looks like XML or HTML, and is not well formed: {error}.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
        element.attrib = {name.rpartition("}")[2].lower(): value for name, value in element.attrib.items()}
    if root.tag not in _FAMILIES:
        raise InputError(
            f"This is XML with the root {quoted(root.tag)}. Scorings are read from Profusion, NSRR, Alice, "
            "Embla, Luna and Wonambi XML."
        )
    return _FAMILIES[root.tag](root)


def _profusion(root: Element) -> Timelines:
    labels = [(stage.text or "").strip() for stage in root.iter("sleepstage")]
    timeline = Timeline(
        layout="Profusion XML",
        marks=one_per_epoch(labels),
        events=[_timed(event, _field(event, "name")) for event in root.iter("scoredevent")],
        timing="epochs",
        events_in_seconds=True,
        only_stages=bool(labels),
        epoch_s=number(_field(root, "epochlength")),
        codes=parse_codes(_PROFUSION_CODES),
    )
    return {"": timeline}


def _nsrr(root: Element) -> Timelines:
    stages, events = [], []
    for event in root.iter("scoredevent"):
        concept = _field(event, "eventconcept").partition("|")[0]
        if _field(event, "eventtype").lower().startswith("stages") or stage_named(concept):
            stages.append(_timed(event, concept))
        elif concept.lower() != "recording start time":
            events.append(_timed(event, concept))
    epoch_s = number(_field(root, "epochlength"))
    return {
        "": Timeline(
            layout="NSRR XML", marks=stages, events=events, only_stages=bool(stages), epoch_s=epoch_s
        )
    }


def _alice(root: Element) -> Timelines:
    staging = root.find(".//userstaging")
    # The machine's own staging, and a second list under other rules, may stand beside the scorer's.
    first_list = (
        None if staging is None else next((e for e in staging.iter() if e.find("stage") is not None), None)
    )
    stages = [
        _timed(stage, _field(stage, "type"))
        for stage in (() if first_list is None else first_list.iter("stage"))
    ]
    sessions = [number(_field(session, "duration")) for session in root.iter("session")]
    timeline = Timeline(
        layout="Alice RML",
        marks=stages,
        events=[_timed(event, _field(event, "type")) for event in root.iter("event")],
        only_stages=bool(stages),
        end_s=sessions[0] if len(sessions) == 1 else None,
    )
    return {"": timeline}


def _embla(root: Element) -> Timelines:
    events = list(root.iter("event"))
    if not events:
        raise InputError("This Embla export holds no events.")
    starts, stops = ([_stamp(event, name) for event in events] for name in ("starttime", "stoptime"))
    if not (change := clock_change(starts, [0.0] * len(starts))):
        seconds, start = elapsed_seconds([*starts, *stops])
        onsets = seconds[: len(events)]
        durations = [stop - onset for onset, stop in zip(onsets, seconds[len(events) :], strict=True)]
    else:
        onsets, start = elapsed_seconds(change.undone(starts))
        durations = [
            change.true_duration_s(row, first, (last.seconds - first.seconds) % DAY_S)
            for row, (first, last) in enumerate(zip(starts, stops, strict=True))
        ]
    marks = [
        Mark(onset, _checked_duration(duration), _field(event, "type"), channels=_channels(event))
        for event, onset, duration in zip(events, onsets, durations, strict=True)
    ]
    return {
        "": Timeline(layout="Embla XML", marks=marks, start=start, warnings=[str(change)] if change else [])
    }


def _luna_or_wonambi(root: Element) -> Timelines:
    if root.find("instances") is None:
        return _wonambi(root)
    marks = []
    for instance in root.iter("instance"):
        label = _field(instance, "class")
        mark = _timed(instance, _field(instance, "name") if label == "SleepStage" else label)
        marks.append(mark._replace(channels=channel_names(_field(instance, "channel"))))
    return {"": Timeline(layout="Luna XML", marks=marks, start=clock_in(_field(root, "starttime")))}


def _wonambi(root: Element) -> Timelines:
    def span(element: Element, prefix: str, label: str) -> Mark:
        onset = _seconds(element, f"{prefix}_start")
        duration = _checked_duration(_seconds(element, f"{prefix}_end") - onset)
        # Wonambi writes a channel as "C3 (group)".
        names = channel_names(re.sub(r" \([^()]*\)", "", _field(element, f"{prefix}_chan")))
        return Mark(onset, duration, label, channels=names)

    timelines, start = {}, clock_in(_field(root, "dataset/start_time"))
    for position, rater in enumerate(root.iter("rater"), 1):
        stages = [span(epoch, "epoch", _field(epoch, "stage")) for epoch in rater.iter("epoch")]
        events = [
            span(e, "event", _field(kind, "type"))
            for kind in rater.iter("event_type")
            for e in kind.iter("event")
        ]
        events += [span(mark, "bookmark", _field(mark, "bookmark_name")) for mark in rater.iter("bookmark")]
        poor = [epoch for epoch in rater.iter("epoch") if _field(epoch, "quality").lower() == "poor"]
        events += [span(epoch, "epoch", "Artefact") for epoch in poor]
        name = _field(rater, "name")
        name = name if name and name not in timelines else f"rater {position}"
        timelines[name] = Timeline(
            layout="Wonambi XML", start=start, marks=stages, events=events, only_stages=bool(stages)
        )
    if not timelines:
        raise InputError("This annotation file has no rater.")
    return timelines


def _field(element: Element, name: str) -> str:
    return (element.get(name) or element.findtext(name) or "").strip()


def _seconds(element: Element, name: str) -> float:
    if (value := number(_field(element, name))) is None:
        raise InputError(
            f"A {element.tag} has {quoted(_field(element, name))} as its {name}; expected seconds."
        )
    return value


def _stamp(element: Element, name: str) -> Stamp:
    if (stamp := parse_stamp(_field(element, name))) is None:
        raise InputError(
            f"An event has {quoted(_field(element, name))} as its {name}; expected a date and time."
        )
    return stamp


def _timed(element: Element, label: str) -> Mark:
    duration = _seconds(element, "duration") if _field(element, "duration") else 0.0
    return Mark(_seconds(element, "start"), _checked_duration(duration), label, channels=_channels(element))


def _channels(event: Element) -> tuple[str, ...]:
    """As Embla, NSRR and Profusion name them."""
    return channel_names(
        _field(event, "location") or _field(event, "signallocation") or _field(event, "input")
    )


def _checked_duration(seconds: float) -> float:
    if seconds < 0:
        raise InputError(f"An entry ends {-seconds:g} s before it begins.")
    return seconds


_FAMILIES: dict[str, Callable[[Element], Timelines]] = {
    "cmpstudyconfig": _profusion,
    "psgannotation": _nsrr,
    "patientstudy": _alice,
    "eventexport": _embla,
    "annotations": _luna_or_wonambi,
}
