"""`somnarium inspect`: say what a file holds."""

import argparse
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from somnarium.basics.words import counted, duration_text, printable
from somnarium.errors import about
from somnarium.reading.converting.opening import converted, read_recording
from somnarium.reading.files.sniffing import container_of
from somnarium.reading.recordings.recording import Recording, holds_signals
from somnarium.reading.scorings.building import build_events, build_scoring, has_stages
from somnarium.reading.scorings.codes import parse_codes
from somnarium.reading.scorings.events import Event
from somnarium.reading.scorings.reading import read_timeline
from somnarium.reading.scorings.stages import STAGES


def run(arguments: argparse.Namespace) -> None:
    codes = parse_codes(arguments.codes)
    with about(arguments.file.name):
        scratch = converted([arguments.file]) if container_of(arguments.file) == "convertible" else None
        if holds_signals(scratch.path if scratch else arguments.file):
            description = _recording(read_recording(arguments.file))
        else:
            description = _annotations(arguments, codes)
    print(
        json.dumps(description, indent=2)
        if arguments.json
        else "\n".join(map(printable, _lines(description)))
    )


def _recording(recording: Recording) -> dict[str, Any]:
    channels = [
        {
            "label": c.label,
            "name": c.name,
            "rate_hz": c.rate_hz,
            "unit": c.unit,
            "kind": c.kind,
            "site": c.site,
            "reference": c.reference,
        }
        for c in recording.channels
    ]
    return {
        "kind": "recording",
        "duration_s": recording.duration_s,
        "start": recording.start and recording.start.isoformat(),
        "gaps": recording.gaps,
        "channels": channels,
        "bad_channels": [channel.name for channel in recording.channels if channel in recording.bad],
        "warnings": recording.warnings,
    }


def _annotations(arguments: argparse.Namespace, codes: dict[str, str]) -> dict[str, Any]:
    timeline = read_timeline(arguments.file, arguments.stage_column)
    shared = {"layout": timeline.layout, "start": timeline.start and timeline.start.isoformat()}
    if not has_stages(timeline, codes):
        events = _events(build_events(timeline))
        return {
            "kind": "events",
            **shared,
            "events": events,
            "recordings": timeline.recordings,
            "warnings": timeline.warnings,
        }
    scoring = build_scoring(timeline, codes, arguments.epoch)
    return {
        "kind": "scoring",
        **shared,
        "epoch_s": scoring.epoch_s,
        "onset_s": scoring.onset_s,
        "stages": scoring.stages,
        "events": _events(scoring.events),
        "warnings": scoring.warnings,
    }


def _events(events: Sequence[Event]) -> list[dict[str, Any]]:
    return [
        {"onset_s": e.onset_s, "duration_s": e.duration_s, "label": e.label, "kind": e.kind}
        | ({"recording": e.recording} if e.recording else {})
        for e in events
    ]


def _lines(found: dict[str, Any]) -> Iterator[str]:
    starting = f", starting {found['start'].replace('T', ' ')}" if found["start"] else ""
    if found["kind"] == "recording":
        yield (
            f"Recording of {duration_text(found['duration_s'])} with "
            f"{counted(len(found['channels']), 'channel')}{starting}"
        )
        yield from (
            f"  {c['name']:<20} {c['kind']:<12} {c['rate_hz']:>8g} Hz  {c['unit']}" for c in found["channels"]
        )
        yield from (f"Marked bad: {name}" for name in found["bad_channels"])
        yield from (f"Gap from {start:g} to {stop:g} s" for start, stop in found["gaps"])
    elif found["kind"] == "scoring":
        yield (
            f"Scoring ({found['layout']}) of {counted(len(found['stages']), 'epoch')} of "
            f"{found['epoch_s']:g} s{starting}"
        )
        counts = Counter(found["stages"])
        yield from (f"  {stage:<9} {counts[stage]:>6}" for stage in STAGES if counts[stage])
        yield from (
            f"Events: {count} {kind}" for kind, count in Counter(e["kind"] for e in found["events"]).items()
        )
    else:
        yield f"Event list ({found['layout']}) of {counted(len(found['events']), 'event')}{starting}"
        for e in found["events"]:
            yield (
                f"  {e['onset_s']:>10.2f} s for {e['duration_s']:>7.2f} s  {e['label']}  "
                f"{e.get('recording', '')}"
            ).rstrip()
    yield from (f"Warning: {warning}" for warning in found["warnings"])
