"""The faults of released versions that changed a number or a claim. None is ever taken off this list."""

from somnarium.framework.corrections import Correction, StoredRun


def _compares_groups(run: StoredRun) -> bool:
    return any(name.endswith(("group_contrasts", "condition_contrasts")) for name in run.tables)


def _compares_stages(run: StoredRun) -> bool:
    return "contrasts" in run.tables and bool(run.tables["contrasts"]["p"].notna().any())


CORRECTIONS = [
    Correction(
        "comparisons",
        "0.2.0",
        "Its comparisons of groups and conditions can claim a difference that is not there, and miss "
        "one that is: they were not adjusted over all measures, took one variance for all stages, and "
        "pooled the conditions. Each night's own values are not concerned.",
        _compares_groups,
    ),
    Correction(
        "stage-claims",
        "0.2.0",
        "What its finding says of differences between stages was adjusted within each feature alone, and is "
        "wrong more often than the 5% that it states.",
        _compares_stages,
    ),
]
