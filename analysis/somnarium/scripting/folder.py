"""The nights of a folder, paired as an upload is, and as the site would hand them to an analysis."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.reading.folders.batch import Batch
from somnarium.reading.folders.items import Item
from somnarium.reading.folders.listing import earlier_results
from somnarium.reading.folders.preparing import PreparedFolder
from somnarium.reading.scorings.alignment import placed
from somnarium.reading.scorings.codes import parse_codes
from somnarium.reading.scorings.scoring import Scoring
from somnarium.reading.subjects import Subject
from somnarium.scripting.nights import Nights
from somnarium.scripting.objects import ScoringOptions
from somnarium.scripting.paired_night import FolderFile, PairedNight


def nights_in_folder(folder: Path, needs: str, options: ScoringOptions, *, join: bool = False) -> Nights:
    """`needs` is the analysis's. The entries hold their stages and events, and name the signals' files."""
    results = earlier_results(folder)
    with tempfile.TemporaryDirectory(prefix="somnarium-") as scratch:
        prepared = PreparedFolder(
            folder,
            Path(scratch),
            blank_identity=False,
            stage_column=options.stage_column,
            join=join,
            without=results,
        )
    batch = Batch([Item(FolderFile(name, found)) for name, found in prepared.found.items()])
    batch.choose_column(options.stage_column)
    batch.interpret(parse_codes(options.codes), options.epoch_s)
    refused = prepared.refused | batch.refused_files("Nothing was analysed", has_codes=bool(options.codes))
    _refuse_shared_archives(batch, prepared.origins)

    nights = Nights(entries=[], refused=list(refused), pairing=list(batch.lines(prepared.refused)))
    nights.pairing += [
        f"{path.relative_to(folder)} holds earlier results, and is passed over." for path in results
    ]
    nights.warnings += [f"{name} is left out. {reason}" for name, reason in refused.items()]
    nights.warnings += _doubts(batch)
    items = [item for item in batch.included if not item.problem]
    subjects = _subjects(batch, items)
    for item in sorted((item for item in items if item.makes_recording), key=lambda item: item.name):
        night = PairedNight(batch, item, items)
        nights.entries.append(night.entry(subjects[item.subject.casefold()], prepared.origins))
        nights.warnings += night.doubts()
    _keep_suitable(nights, needs)
    if not nights.entries:
        reasons = "".join(f" {name}: {reason}" for name, reason in list(refused.items())[:1])
        raise InputError(f"{folder} holds no night with {needs}.{reasons}")
    return nights


def _refuse_shared_archives(batch: Batch[FolderFile], origins: Mapping[str, list[Path]]) -> None:
    """A manifest can name an archive, and not a file inside it."""
    uses = Counter(path for item in batch.items if item.found.recording for path in origins[item.upload.name])
    if shared := [path.name for path, count in uses.items() if count > 1]:
        raise InputError(f"{shared[0]} holds several recordings. Unpack it first.")


def _doubts(batch: Batch[FolderFile]) -> Iterator[str]:
    """What the pairing says and no recording or scoring will say again, since the report must have it too."""
    for item in batch.items:
        if not item.include:
            reason = f"It is the same file as {item.name}" if item.found.recording else "It fits no recording"
            yield f"{item.upload.name} is left out. {reason}."
        elif not item.problem:
            own = item.found.recording.warnings if item.found.recording else []
            told_later = [*own, *(_as_placed(batch, item).warnings if item.scoring else [])]
            yield from (f"{item.upload.name}: {text}" for text in item.warnings if text not in told_later)
    for bundle in batch.joinable:
        yield (
            f"{listed(bundle.members)} follow each other, and are separate nights without --join, or "
            "join=True in Python."
        )
    described = {subject.code.casefold() for item in batch.included for subject in item.found.subjects}
    makers = [item for item in batch.included if item.makes_recording]
    if not described and len(makers) > 1:
        yield "No sheet describes the subjects, so the files' names alone tell whose each night is."
    if described and (
        strangers := [item.subject for item in makers if item.subject.casefold() not in described]
    ):
        yield f"The sheet has no row for {listed(dict.fromkeys(strangers), most=6)}."


def _as_placed(batch: Batch[FolderFile], item: Item[FolderFile]) -> Scoring:
    assert item.scoring
    night = item.target or item.name
    facts = next(
        (own.found.recording for own in batch.included if own.makes_recording and own.name == night), None
    )
    return placed(item.scoring, facts.clock, facts.end_s) if facts else item.scoring


def _subjects(batch: Batch[FolderFile], items: Sequence[Item[FolderFile]]) -> dict[str, Subject]:
    """By their codes in lower case. A later sheet's filled cells replace an earlier one's."""
    subjects: dict[str, Subject] = {}
    for item in items:
        for described in map(batch.sheet.own_facts, item.found.subjects):
            known = subjects.get(described.code.casefold(), described)
            filled = described.model_dump(include={"group", "age", "sex"}, exclude_defaults=True)
            filled["columns"] = known.columns | described.columns
            subjects[described.code.casefold()] = known.model_copy(update=filled)
        if item.makes_recording:
            subjects.setdefault(item.subject.casefold(), Subject(code=item.subject))
    return subjects


def _keep_suitable(nights: Nights, needs: str) -> None:
    if needs not in ("signals", "scoring"):
        return
    lacking = [
        entry.name for entry in nights.entries if not (entry.file if needs == "signals" else entry.scorings)
    ]
    if lacking:
        nights.warnings.append(f"Left out, for want of {needs}: {listed(lacking, most=8)}.")
        nights.entries = [entry for entry in nights.entries if entry.name not in lacking]
