"""What a file is, in the words of the review."""

from collections import Counter
from collections.abc import Sequence

from somnarium.basics.words import counted, duration_text, listed
from somnarium.reading.folders.items import AnyItem
from somnarium.reading.folders.subject_sheets import NightRow


def describe(item: AnyItem) -> None:
    found = item.found
    item.warnings += found.warnings
    if found.recording:
        item.summary = (
            f"Recording: {duration_text(found.recording.duration_s)}, "
            f"{counted(len(found.recording.channels), 'channel')}"
        )
        item.summary += f", from {found.recording.origin}" if found.recording.origin else ""
        item.warnings += [] if item.target else found.recording.warnings
        if bad := found.recording.stated.bad:
            item.summary += f". Marked bad: {listed(bad, most=6)}"
    if found.subjects:
        groups = Counter(subject.group for subject in found.subjects if subject.group)
        item.summary = f"Subject sheet: {counted(len(found.subjects), 'subject')}"
        item.summary += (
            f" ({listed((f'{n} {group}' for group, n in groups.items()), most=6)})" if groups else ""
        )


def describe_nights(item: AnyItem, unmatched: Sequence[NightRow]) -> None:
    if not (rows := item.found.nights):
        return
    item.summary += (
        f", and {counted(len(rows), 'night')}" if item.found.subjects else f": {counted(len(rows), 'night')}"
    )
    if left_over := [row for row in unmatched if row in rows]:
        item.warnings.append(
            f"No night fits {counted(len(left_over), 'row')} ({listed(left_over, most=4)}). Name "
            f"the files in a column called recording, or add the sheet again together with them."
        )
