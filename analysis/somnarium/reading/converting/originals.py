"""Lay out a recording's files in a folder of their own, under plain names, as they will be read and kept.

Headers are made to name only those files. What identifies a person is reported by its kind, and blanked.
"""

import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from defusedxml.ElementTree import parse

from somnarium.reading.converting import fif, matlab
from somnarium.reading.converting.bundles import STEM
from somnarium.reading.files.other_formats import Format

_FREE_TEXT = "free text about the patient"
_SAMPLES = (".eeg", ".dat", ".fdt", ".bin", ".raw")
# Of Nihon Kohden: the first and last byte of each field.
_IN_EVERY_FILE = {(0x30, 0x40): "a patient code", (0x4F, 0x6F): "a name"}
_IN_THE_PATIENT_FILE = {
    (0x604, 0x60E): "a patient code",
    (0x62E, 0x642): "a name",
    (0x660, 0x66A): "a birth date",
}


def lay_out(kind: Format, members: Mapping[str, Path], folder: Path, *, blank: bool) -> list[str]:
    """Returns the kinds of identifying text that the files held."""
    personal = []
    for name, source in members.items():
        (target := folder / name).parent.mkdir(exist_ok=True)
        ending = target.suffix
        if ending in _SAMPLES:
            target.symlink_to(source.absolute())
        elif ending == ".set":
            personal += (
                ["free text about the recording"] if matlab.rewrite(source, target, blank=blank) else []
            )
        elif ending in (".vhdr", ".vmrk", ".lay"):
            personal += _rewrite_text(source, target, blank)
        elif kind == "EGI MFF" and ending != ".xml":  # A log or a video, which cannot be blanked.
            if not blank:
                target.symlink_to(source.absolute())
        else:
            shutil.copyfile(source, target)
            if kind == "FIF":
                personal += fif.clear(target, blank=blank)
            elif kind == "EGI MFF":
                personal += _clear_xml(target, blank)
            elif ending != ".21E":
                personal += _clear_nihon_kohden(target, blank)
    return list(dict.fromkeys(personal))


def _rewrite_text(source: Path, target: Path, blank: bool) -> list[str]:
    """Byte by byte, so that it stays in its code page."""
    files = {b"file": ".dat"} if target.suffix == ".lay" else {b"datafile": ".eeg", b"markerfile": ".vmrk"}
    harmless = (b"sex", b"hand", b"testdate", b"testtime")
    lines, section, personal = [], b"", []
    for line in source.read_bytes().splitlines(keepends=True):
        section = line.strip().lower() if line.startswith(b"[") else section
        if not (entry := re.fullmatch(rb"\s*(\w+)[ \t]*[=:](.*\S.*?)([\r\n]*)", line)):
            lines.append(line)
        elif ending := files.get(entry[1].lower()):
            lines.append(b"%s=%s%s" % (entry[1], (STEM + ending).encode(), entry[3]))
        elif section in (b"[patient]", b"[user infos]") and entry[1].lower() not in harmless:
            personal = [_FREE_TEXT]
            lines.append(b"%s=-%s" % (entry[1], entry[3]) if blank else line)
        else:
            lines.append(line)
    # MNE fails on a birth date that has neither of the separators which it knows.
    target.write_bytes(re.sub(rb"(?im)^(birthdate=)([^-/\r\n]*)(?=\r?$)", rb"\1\2-", b"".join(lines)))
    return personal


def _clear_xml(path: Path, blank: bool) -> list[str]:
    tree = parse(path)  # It refuses entities, which could name other files.
    if path.name != "subject.xml":
        return []
    fields = [field for field in tree.iterfind(".//{*}field") if field.findtext("{*}name") != "Gender"]
    filled = [data for field in fields for data in field.iterfind("{*}data") if (data.text or "").strip()]
    if filled and blank:
        for data in filled:
            data.text = ""
        ElementTree.register_namespace("", "http://www.egi.com/subject_mff")
        tree.write(path, "UTF-8", xml_declaration=True)
    return [_FREE_TEXT] if filled else []


def _clear_nihon_kohden(path: Path, blank: bool) -> list[str]:
    fields, personal = _IN_EVERY_FILE | (_IN_THE_PATIENT_FILE if path.suffix == ".PNT" else {}), []
    with path.open("r+b") as file:
        for (first, stop), kind in fields.items():
            file.seek(first)
            if (text := file.read(stop - first)).strip(b" \0X"):
                personal.append(kind)
                file.seek(first)
                file.write(bytes(len(text)) if blank else text)
    return personal
