"""Each night's subject, number and condition, from its name and from a sheet.

These are proposals to confirm.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple, TypeVar

from somnarium.reading.folders.names import NIGHT, OCCASION, name_without_role, subject_and_night
from somnarium.reading.folders.subject_sheets import MAX_CODE_LENGTH, NightRow
from somnarium.reading.scorings.events import recording_name
from somnarium.reading.subjects import Subject

K = TypeVar("K")
# In a file's name these tell two people apart, and not two nights of one.
_GROUP_WORDS = r"controls?|ctrl|healthy|hc|patients?|pat|cases?"


class Design(NamedTuple):
    subject: str
    night: int | None = None
    condition: str = ""


def proposed_designs(paths: Sequence[str], known_codes: Collection[str] = ()) -> list[Design]:
    """A word beside the subject's code is a condition if it is a usual one, or if several subjects share
    it and this subject has another too.

    >>> names = ["S1_baseline.edf", "S1_coffee.edf", "S2_coffee.edf", "S3_x.edf"]
    >>> [tuple(design) for design in proposed_designs(names)]
    [('S1', None, 'baseline'), ('S1', None, 'coffee'), ('S2', None, 'coffee'), ('S3', None, '')]
    """
    plain = [Design(*subject_and_night(path, known_codes)) for path in paths]
    guesses = [_with_word(path, design, known_codes) for path, design in zip(paths, plain, strict=True)]
    subjects_of, words_of, spellings = defaultdict(set), defaultdict(set), dict[str, str]()
    for guess in guesses:
        if word := guess.condition.casefold():
            subjects_of[word].add(guess.subject)
            words_of[guess.subject].add(word)
            spellings.setdefault(word, guess.condition)

    def is_condition(word: str) -> bool:
        subjects = subjects_of[word]
        recurs = len(subjects) > 1 and any(len(words_of[subject]) > 1 for subject in subjects)
        return (recurs and not re.fullmatch(_GROUP_WORDS, word)) or bool(re.fullmatch(OCCASION, word))

    return [
        guess._replace(condition=spellings[guess.condition.casefold()])
        if is_condition(guess.condition.casefold())
        else design
        for guess, design in zip(guesses, plain, strict=True)
    ]


def _with_word(path: str, design: Design, known_codes: Collection[str]) -> Design:
    """With whatever else the name says in the place of the condition."""
    stem = name_without_role(path)
    if stem in known_codes:
        subject, rest = stem, ""
    elif session := re.search(r"(?<![^\W_])ses-([^\W\d_][^\W_]*)", stem):
        subject, rest = design.subject, session[1]
    elif inner := re.fullmatch(r"(.*\d)[\W_]+([TVtv]\d)", design.subject):  # S01_T0
        subject, rest = inner.groups()
    elif design.night is not None and (inner := re.fullmatch(r"(.*\d)[\W_]+([^\W\d_]+)", design.subject)):
        subject, rest = inner.groups()  # S01_drug_night1
    elif design.subject == stem and (leading := re.fullmatch(rf"(?i)({OCCASION})[\W_]+(.+)", stem)):
        subject, rest = leading[2], leading[1]
    elif design.subject == stem and (trailing := re.fullmatch(r"(.+?)[\W_]+([^\W\d_]+)", stem)):
        subject, rest = trailing.groups()
    else:
        subject, rest = design.subject, re.sub(f"(?i){re.escape(design.subject)}", "", stem, count=1)
    rest = re.sub(rf"(?i)(?<![a-z])(?:{NIGHT}[ _-]?\d+|(?:sub|task|run|acq)-[^\W_]*)", "", rest).strip(" _-.")
    if design.night is not None and not re.search(r"[\W_]", stem):  # SC4012E0 is a code, a night and letters.
        rest = ""
    if not re.fullmatch(r"[^\W\d_]\w*(?:[ -]\w+)?|\d+[^\W\d_]+", rest):
        folder = PurePosixPath(path).parent.name
        rest = folder if re.fullmatch(OCCASION, folder.casefold()) else ""
    return Design(subject, design.night, rest[:MAX_CODE_LENGTH])


class NightRows:
    """The rows that sheets have for nights, and which of them no night has asked for."""

    def __init__(self, rows: Sequence[NightRow]) -> None:
        self._rows, self._matched = rows, set[int]()
        self._partly_covered: set[str] = set()
        self._by_name: dict[str, list[NightRow]] = defaultdict(list)
        self._by_subject: dict[str, list[NightRow]] = defaultdict(list)
        for row in rows:
            if row.recording:
                for key in _keys(row.recording):
                    self._by_name[key].append(row)
            else:
                self._by_subject[row.subject.casefold()].append(row)

    @property
    def unmatched(self) -> list[NightRow]:
        return [row for row in self._rows if id(row) not in self._matched]

    def match(self, nights: Mapping[K, tuple[Sequence[str], Design]]) -> dict[K, NightRow]:
        """For each night, by its names and its design, the row that names it or the only one that fits it.

        Where the sheet speaks of only some of a subject's nights, all its columns are those nights' own.
        """
        n_nights = Counter(design.subject.casefold() for _, design in nights.values())
        rows = {}
        for key, (names, design) in nights.items():
            named = (self._by_name[own] for name in filter(None, names) for own in _keys(name))
            fitting = next((own for own in named if len(own) == 1), None) or self._fitting(
                names, design, is_only_night=n_nights[design.subject.casefold()] == 1
            )
            if len(fitting) == 1:
                rows[key] = fitting[0]
        self._matched = set(map(id, rows.values()))
        covered = {row.subject.casefold() for row in rows.values()}
        self._partly_covered = covered & {
            own[1].subject.casefold() for key, own in nights.items() if key not in rows
        }
        return {
            key: row.model_copy(update={"columns": row.shared | row.columns})
            if row.subject.casefold() in self._partly_covered
            else row
            for key, row in rows.items()
        }

    def own_facts(self, subject: Subject) -> Subject:
        """Without the columns that `match` gave to single nights."""
        is_partial = subject.code.casefold() in self._partly_covered
        return subject.model_copy(update={"columns": {}}) if is_partial else subject

    def _fitting(self, names: Sequence[str], design: Design, *, is_only_night: bool) -> list[NightRow]:
        rows = self._by_subject[design.subject.casefold()]
        if design.night is not None and any(row.night is not None for row in rows):
            rows = [row for row in rows if row.night == design.night]
            if len(rows) == 1:
                return rows
        if design.condition:
            return [row for row in rows if row.condition.casefold() in ("", design.condition.casefold())]
        words = set(re.findall(r"[^\W_]+", " ".join(names).casefold()))
        named = [row for row in rows if row.condition.casefold() in words]
        return rows if is_only_night and not named else named


def _keys(name: str) -> list[str]:
    """From the most telling to the least. A sheet may give a path, a file's name, or less."""
    path = name.replace("\\", "/")
    file = PurePosixPath(path).name
    keys = [path, file, recording_name(file), name_without_role(f"{recording_name(file)}.txt")]
    return list(dict.fromkeys(key.casefold() for key in keys))


def as_the_sheet_says(design: Design, row: NightRow | None) -> Design:
    if row is None:
        return design
    night = design.night if row.night is None else row.night
    return Design(row.subject or design.subject, night, row.condition or design.condition)
