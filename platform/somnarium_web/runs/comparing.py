"""What differs between two finished runs of one analysis."""

from typing import Any

from somnarium.basics.words import counted, listed
from somnarium.framework.reporting.causes import notes_html
from somnarium_web.runs.models import Run
from somnarium_web.runs.records import record_of


def side_by_side(first: Run, second: Run) -> dict[str, Any]:
    ours, theirs = record_of(first).sections, record_of(second).sections
    return {
        "differences": _differences(first, second),
        "notes": [notes_html(run.notes) for run in (first, second)],
        "sections": [
            (key, title, [(first, key in ours), (second, key in theirs)])
            for key, title in (ours | theirs).items()
        ],
    }


def _differences(first: Run, second: Run) -> list[tuple[str, str, str]]:
    a, b = first.sources, second.sources
    settings = dict(first.described_parameters), dict(second.described_parameters)
    rows = [
        (title, settings[0].get(title, ""), settings[1].get(title, "")) for title in settings[0] | settings[1]
    ]
    rows.append(("Software", first.software_version, second.software_version))
    alone = [listed((name for name in own if name not in other), most=12) for own, other in ((a, b), (b, a))]
    rows.append(("Recordings in this run only", alone[0], alone[1]))
    rows = [row for row in rows if row[1] != row[2]]
    scorings = [dict(run.inputs.values_list("name", "scoring")) for run in (first, second)]
    for name in (name for name in a if name in b and a[name] != b[name]):
        changed = listed(
            field for field, value in a[name] if value != getattr(b[name], field) and field != "path"
        )
        what = changed.replace("sha256", "file").replace("montage", "channels or units")
        ours, theirs = (
            (scoring[name] or "No scoring")
            + (f"; {counted(len(own[name].events), 'event')}" if "events" in what else "")
            for scoring, own in zip(scorings, (a, b), strict=True)
        )
        rows.append((f"{name} differs in {what}", ours, theirs))
    return rows
