"""What differs between two finished runs of one analysis."""

from typing import Any

from somnarium.basics.words import counted, listed
from somnarium.framework.report import described_parameters, notes_html
from somnarium_web.runs.models import Run


def side_by_side(first: Run, second: Run) -> dict[str, Any]:
    results = [first.result(), second.result()]
    pages = [first.analysis.present(result) for result in results]
    titles = {section.key: section.title for page in pages for section in page.sections}
    keys = [{section.key for section in page.sections} for page in pages]
    return {
        "differences": _differences(first, second),
        "notes": [notes_html(result) for result in results],
        "sections": [
            (key, title, [(first, key in keys[0]), (second, key in keys[1])]) for key, title in titles.items()
        ],
    }


def _differences(first: Run, second: Run) -> list[tuple[str, str, str]]:
    a, b = first.sources, second.sources
    settings = zip(described_parameters(first.settings), described_parameters(second.settings), strict=True)
    rows = [(title, ours, theirs) for (title, ours), (_, theirs) in settings]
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
            + f"; {counted(len(own[name].events), 'event')}" * ("events" in what)
            for scoring, own in zip(scorings, (a, b), strict=True)
        )
        rows.append((f"{name} differs in {what}", ours, theirs))
    return rows
