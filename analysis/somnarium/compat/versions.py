"""Tell from a run's stored software version which release computed it."""

FIRST_RELEASE, SECOND_RELEASE = "0.1.0", "0.2.0"


def release_of(software_version: str) -> str:
    """Return the release in a version such as `0.2.0+ab84a02f4a`, which ends in a hash of the source."""
    return software_version.partition("+")[0]
