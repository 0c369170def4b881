"""Tell from a run's stored software version which release computed it."""

from collections.abc import Container

from somnarium.framework.measures.table import MEASURES

FIRST_RELEASE, SECOND_RELEASE = "0.1.0", "0.2.0"


def release_of(software_version: str) -> str:
    """Return the release in a version such as `0.2.0+ab84a02f4a`, which ends in a hash of the source."""
    return software_version.partition("+")[0]


def predates_measures(software_version: str, tables: Container[str]) -> bool:
    """Return whether a run with these tables is from before runs gave measures for questions."""
    return release_of(software_version) == FIRST_RELEASE and MEASURES not in tables
