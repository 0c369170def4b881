"""Read the record of a run, in whichever format it was stored."""

import json
from collections.abc import Sequence

from somnarium.basics.words import sentences
from somnarium.framework.reporting.record import Record
from somnarium.pages.blocks import Finding


def read_record(stored: str, finding: str) -> Record:
    """Return the record in today's format. `finding` is the run's, which format 1 kept as one text."""
    fields = json.loads(stored)
    if isinstance(fields, dict) and fields.get("format", 1) == 1:
        fields |= {
            "format": 2,
            "finding": split_finding(finding, fields.pop("reservations", None)),
            "methods_without_names": fields.get("methods"),
            "marks_single_subjects": False,
        }
    return Record.model_validate(fields)


def split_finding(text: str, reservations: Sequence[str] | None) -> Finding:
    """Return a finding that was stored as one text. Where its `reservations` are unknown, all of it shows.

    >>> split_finding("A rose. B fell. C stayed. A model staged it.", ["A model staged it."])
    Finding(opening='A rose. B fell.', caveats=['A model staged it.'], further=['C stayed.'])
    """
    opening, later = sentences(text)[:2], sentences(text)[2:]
    caveats = [sentence for sentence in later if reservations is None or sentence in " ".join(reservations)]
    return Finding(" ".join(opening), caveats, [sentence for sentence in later if sentence not in caveats])
