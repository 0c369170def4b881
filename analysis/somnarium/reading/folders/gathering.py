"""Which of a batch's files make one recording, and which are nothing to us."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from pathlib import PurePosixPath

from somnarium.reading.converting.bundles import ALONE, Bundle, bundles_among
from somnarium.reading.converting.joining import SLACK_S
from somnarium.reading.files.other_formats import mff_folder_of
from somnarium.reading.folders.findings import Findings
from somnarium.reading.folders.names import name_without_role, partner_of, subject_and_night
from somnarium.reading.scorings.events import recording_name

Found = Mapping[str, Findings]
_LONGEST_GAP_S = 2 * 3600
_PART = re.compile(
    r"(?i)[\s._-]*(?<![a-z])(?:part|pt|segment|seg|split|teil|partie)[\s._-]*(?:\d{1,3}|[a-z])(?![^\W_])"
)
_COUNTER = re.compile(r"(?i)[\s._-]+\(?(?:\d{1,3}|[a-z])\)?$|_run-\d+")
_PAPERWORK = re.compile(
    r"(?i:(readme|licen[cs]e|citation|(sha256|md5)sums)(\.(md|txt|rst|cff))?|thumbs\.db|desktop\.ini)|RECORDS"
)
_OF_BIDS = re.compile(
    r"(sub-[^/]+|code|derivatives|docs|logs|phenotype|sourcedata|stimuli)/.+"
    r"|(README|CHANGES|LICENSE|CITATION)[^/]*|[^/]+\.(json|tsv)"
)
_WANTED_AT_THE_TOP = re.compile(r"participants\.tsv|.*(events\.json|channels\.tsv)")
_WANTED_OF_A_SUBJECT = re.compile(r"sub-[^/]+/(ses-[^/]+/)?((i?eeg|beh)/.+|[^/]+)")
_UNWANTED = re.compile(r".*_(physio|stim|beh|photo|headshape)\.[a-z.]+|.*(?<!_events)(?<!_coordsystem)\.json")


def passed_over(names: Collection[str]) -> set[str]:
    """The files that are never data: a folder's own paperwork, an MFF launcher, and the rest of a BIDS
    folder.

    >>> sorted(passed_over(["a/ReadMe.md", "SHA256SUMS.txt", "records.csv", "P1.txt"]))
    ['SHA256SUMS.txt', 'a/ReadMe.md']
    """
    paths = {name: PurePosixPath(name) for name in names}
    roots = [path.parent for path in paths.values() if path.name == "dataset_description.json"]

    def is_passed_over(name: str, path: PurePosixPath) -> bool:
        if _PAPERWORK.fullmatch(path.name) or (mff_folder_of(name) and name.endswith(".lch")):
            return True
        return any(
            root in path.parents and not _is_wanted_of_bids(str(path.relative_to(root))) for root in roots
        )

    return {name for name, path in paths.items() if is_passed_over(name, path)}


def _is_wanted_of_bids(inside: str) -> bool:
    """Raw EEG and what is about it, and whatever is no part of BIDS: somebody has put that there."""
    if not _OF_BIDS.fullmatch(inside):
        return True
    pattern = _WANTED_OF_A_SUBJECT if "/" in inside else _WANTED_AT_THE_TOP
    return bool(pattern.fullmatch(inside)) and not _UNWANTED.fullmatch(inside)


def ready_bundles(found: Found, join: Collection[str] = ()) -> list[Bundle]:
    """Those to convert now. Ask again once they have been. `join` names further split nights to join."""
    if whole := [bundle for bundle in _of_pieces(found) if not bundle.missing]:
        return whole
    return [bundle for bundle, is_certain in split_nights(found) if is_certain or bundle.name in join]


def incomplete(found: Found) -> dict[str, str]:
    """By name, why a piece makes no recording."""
    bundles = _of_pieces(found)
    claimed = {name for bundle in bundles for name in bundle.members.values()}
    alone = [name for name, own in found.items() if own.kind == "piece" and name not in claimed]
    reasons = {name: next(iter(found[name].warnings), ALONE) for name in alone}
    return reasons | {bundle.name: bundle.problem for bundle in bundles if bundle.missing}


def _of_pieces(found: Found) -> list[Bundle]:
    return bundles_among({name: own.piece for name, own in found.items() if own.piece}, found)


def split_nights(found: Found) -> Iterator[tuple[Bundle, bool]]:
    """Files of one subject that follow each other, and whether their names or their scoring say that they are
    one.

    Files with a scoring or an event list of their own stay apart, since its times count from their start.
    """
    recordings = {name: own.recording for name, own in found.items() if own.recording}
    lists = {name: own for name, own in found.items() if own.kind in ("scoring", "events")}
    named = {
        recording_name(own)
        for each in lists.values()
        for line in each.timelines.values()
        for own in line.recordings
    }
    partners = {partner_of(name, {own: own for own in recordings}) for name in lists}
    alike = defaultdict(list)
    for name, facts in recordings.items():
        if isinstance(facts.clock, dt.datetime):
            key = PurePosixPath(name).parent, subject_and_night(_whole_name(name)), tuple(facts.channels)
            alike[key].append((facts.clock, facts.end_s, name))
    for run in (run for files in alike.values() for run in _consecutive(files) if len(run) > 1):
        whole = _whole_name(run[0])
        if any(
            name != whole and (name in partners or recording_name(PurePosixPath(name).name) in named)
            for name in run
        ):
            continue
        has_one_scoring = any(
            own.kind == "scoring" and name_without_role(name) == name_without_role(whole)
            for name, own in lists.items()
        )
        is_named_so = all(_PART.search(PurePosixPath(name).name) for name in run[1:])
        is_certain = len(set(map(_whole_name, run))) == 1 and (
            is_named_so or (has_one_scoring and whole not in run)
        )
        yield Bundle(name=whole, format=None, members={name: name for name in run}), is_certain


def _whole_name(name: str) -> str:
    """
    >>> [_whole_name(own) for own in ("a/P01_part2.edf", "P01 (2).edf", "P01.edf", "sub-1_run-2_eeg.edf")]
    ['a/P01.edf', 'P01.edf', 'P01.edf', 'sub-1_eeg.edf']
    """
    path = PurePosixPath(name)
    stem = _PART.sub("", path.stem) if _PART.search(path.stem) else _COUNTER.sub("", path.stem)
    return str(path.with_name((stem or "recording") + path.suffix))


def _consecutive(files: list[tuple[dt.datetime, float, str]]) -> Iterator[list[str]]:
    run: list[str] = []
    end = dt.datetime.min
    for start, length_s, name in sorted(files):
        if run and not -SLACK_S <= (start - end).total_seconds() <= _LONGEST_GAP_S:
            yield run
            run = []
        run.append(name)
        end = start + dt.timedelta(seconds=length_s)
    yield run
