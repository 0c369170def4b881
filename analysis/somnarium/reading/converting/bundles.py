"""Which files make one recording. A header's words only ever choose among the files that were given."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath, PureWindowsPath

from pydantic import BaseModel

from somnarium.basics.limits import MAX_TEXT_BYTES
from somnarium.basics.words import listed
from somnarium.reading.converting import fif, matlab
from somnarium.reading.files.encodings import decode
from somnarium.reading.files.other_formats import Format, format_led_by, mff_folder_of

ALONE = (
    "This holds a recording's samples or markers, and is read together with its header: the .vhdr of "
    "BrainVision, the .set of EEGLAB, the .EEG of Nihon Kohden, the .lay of Persyst, or the first FIF file."
)
# Whatever they were called, the files of a recording are kept under this name.
STEM = "recording"


class Piece(BaseModel):
    """One file of a format.

    It is a companion unless it `leads`. `needs` has, by ending, the files that it names.
    """

    format: Format | None = None
    leads: bool = False
    needs: dict[str, str] = {}


class Bundle(BaseModel):
    """`members` has each file's name by the one under which it is kept.

    Without a format they are to be joined.
    """

    name: str
    format: Format | None
    members: dict[str, str]
    missing: list[str] = []

    @property
    def problem(self) -> str:
        if not self.missing:
            return ""
        article = "an" if self.format and self.format[0] == "E" else "a"
        return f"This is {article} {self.format} file. It needs {listed(self.missing)} beside it."


def piece_of(path: Path, name: str) -> Piece:
    with path.open("rb") as file:
        kind = format_led_by(file.read(256), name)
    if kind == "FIF":
        is_first, following = fif.place_among_splits(path)
        return Piece(format=kind, leads=is_first, needs={} if following is None else {".fif": following})
    needs = {}
    if kind == "EEGLAB" and (samples := matlab.file_of_samples(path)):
        needs = {".fdt": samples}
    if kind in ("BrainVision", "Persyst"):
        with path.open("rb") as file:
            text = decode(file.read(MAX_TEXT_BYTES))
        keys = {"DataFile": ".eeg", "MarkerFile": ".vmrk"} if kind == "BrainVision" else {"File": ".dat"}
        named = {
            ending: re.search(rf"(?im)^\s*{key}[ \t]*[=:][ \t]*(\S.*)$", text) for key, ending in keys.items()
        }
        needs = {ending: match[1].strip() for ending, match in named.items() if match}
    return Piece(format=kind, leads=kind is not None, needs=needs)


def bundles_among(pieces: Mapping[str, Piece], names: Iterable[str]) -> list[Bundle]:
    """`names` are all the files at hand, since a companion may look like a table."""
    at_hand = {name.casefold(): name for name in names}
    folders = dict.fromkeys(filter(None, map(mff_folder_of, pieces)))
    leads = [name for name, piece in pieces.items() if piece.leads and piece.format != "EGI MFF"]
    return [
        *(_mff(folder, pieces) for folder in folders),
        *(_led_by(name, pieces, at_hand) for name in leads),
    ]


def _mff(folder: str, names: Iterable[str]) -> Bundle:
    inside = {PurePosixPath(name).name: name for name in names if mff_folder_of(name) == folder}
    members = {f"{STEM}.mff/{own}": name for own, name in inside.items() if own != ".."}
    missing = [own for own in ("info.xml", "info1.xml", "epochs.xml", "signal1.bin") if own not in inside]
    return Bundle(name=folder, format="EGI MFF", members=members, missing=missing)


def _led_by(name: str, pieces: Mapping[str, Piece], at_hand: Mapping[str, str]) -> Bundle:
    piece, lead = pieces[name], PurePosixPath(name)
    assert piece.format
    endings = {"BrainVision": ".vhdr", "EEGLAB": ".set", "FIF": ".fif", "EGI": ".raw", "Nihon Kohden": ".EEG"}
    members, missing = {STEM + endings.get(piece.format, ".lay"): name}, []

    def beside(*wanted: str) -> str | None:
        found = (at_hand.get(str(lead.parent / own).casefold()) for own in wanted)
        return next((own for own in found if own and own not in members.values()), None)

    for ending, written in piece.needs.items() if piece.format != "FIF" else []:
        named = PureWindowsPath(written.replace("$b", lead.stem)).name
        # Files are often renamed together, and their header left as it was.
        if companion := beside(named, lead.stem + PureWindowsPath(named).suffix, lead.stem + ending):
            members[STEM + ending] = companion
        else:
            missing.append(named or lead.stem + ending)
    while piece.format == "FIF" and piece.needs:
        numbered = f"{lead.stem}-{len(members)}{lead.suffix}"
        named = PureWindowsPath(piece.needs[".fif"]).name or numbered
        if not (following := beside(named, numbered)) or following not in pieces:
            missing.append(named)
            break
        members[f"{STEM}-{len(members)}.fif"], piece = following, pieces[following]
    for ending in (".21E", ".PNT", ".LOG") if piece.format == "Nihon Kohden" else ():
        if companion := beside(lead.stem + ending):
            members[STEM + ending] = companion
    return Bundle(name=name, format=pieces[name].format, members=members, missing=missing)
