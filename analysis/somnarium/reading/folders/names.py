"""What file names say about which files belong together, and to whom. These are proposals to confirm."""

import re
from collections.abc import Iterable, Mapping
from pathlib import PurePosixPath

from somnarium.reading.scorings.events import recording_name

_ROLE_WORDS = re.compile(
    r"psg|eeg|edf|raw|signals?|recording|hyp(no(gram)?)?s?|(sleep)?(stag(es?|ing)|scor(es?|ing)s?|profile)|sleep"
    r"|events?|annot(ations?)?|labels?|nsrr|profusion|seizures?|exports?"
    r"|edfs|recordings|xml|txt|csv|scored|data|files|polysomnography|derivatives"
)
_SLEEP_EDF = re.compile(r"(S[CT]\d{3})(\d)([A-Z])[A-Z0-9](?![A-Za-z0-9])")
OCCASION = (
    r"baseline|follow "
    r"?up|pre|post|before|after|drug|placebo|treatment|intervention|verum|sham|stim(?:ulation)?|nap|adaptation|habituation|deprivation|recovery"
)
NIGHT = r"(?:night|nacht|nuit|ses(?:sion)?|visit|n)"


def tells_whose(name: str) -> bool:
    """False for `psg`, `night1` or `baseline`, which every subject's folder may hold."""
    return bool(
        re.sub(rf"\b({NIGHT} \d+|{NIGHT}|{OCCASION})\b", "", " ".join(_words(recording_name(name)))).strip()
    )


def _stem(path: str) -> str:
    """The name without its extension, behind as many of its folders as it takes to tell whose it is."""
    file = PurePosixPath(path)
    parts = [*file.parent.parts, recording_name(file.name)]
    telling = [index for index, part in enumerate(parts) if tells_whose(f"{part}.x")]
    return "_".join(parts[telling[-1] if telling else -1 :])


def _in_rival_folders(first: str, second: str) -> bool:
    """`controls/S01` and `patients/S01` are two people. `edf/S01` and `scorings/S01` are one."""
    folders = [
        {word for part in PurePosixPath(path).parent.parts for word in [_words(part)] if word}
        for path in (first, second)
    ]
    return bool(folders[0] - folders[1] and folders[1] - folders[0])


def _words(stem: str) -> tuple[str, ...]:
    """What is left of a name without the words that only say what kind of file it is."""
    if match := _SLEEP_EDF.match(stem):  # The last letter is the scorer's, and differs between the two files.
        return (match[0][:-1].lower(),)
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"_(acq|desc|recording)-[A-Za-z0-9]+", "", stem).casefold())
    return tuple(word for word in words if not _ROLE_WORDS.fullmatch(word))


def name_for(path: str, taken: Iterable[str]) -> str:
    """The file's name without its extension, with its folder or a number added if that is taken."""
    used, stem, folder = set(taken), _stem(path)[:180], PurePosixPath(path).parent.name[:60]
    candidates = [
        stem,
        *([f"{folder}_{stem}"] if folder else []),
        *(f"{stem} ({n})" for n in range(2, len(used) + 3)),
    ]
    return next(name for name in candidates if name not in used)


def name_without_role(path: str) -> str:
    """
    >>> name_without_role("hypnograms/ucddb002_stage.txt"), name_without_role("SC4001EC-Hypnogram.edf")
    ('ucddb002', 'SC4001EC')
    """
    stem = _stem(path)[:180]
    return re.sub(rf"(?i)(?:[\s._-]+(?:{_ROLE_WORDS.pattern}))+$", "", stem) or stem


def partner_of(path: str, recordings: Mapping[str, str]) -> str | None:
    """The recording that a scoring or event list is named after. `recordings` maps names to file paths.

    The scoring's name may say more than the recording's (a scorer's initials, say), and never less:
    `s1_stage` is not the scoring of `s1_nap`.
    """
    if bids := re.fullmatch(r"(.*sub-[^/]+)_events\.tsv", path):
        for name, other_path in recordings.items():
            if re.fullmatch(rf"{re.escape(bids[1])}_i?eeg\.\w+", other_path):
                return name
    own = _words(_stem(path))
    ranked = []
    for name, other_path in recordings.items():
        other = _words(_stem(other_path))
        starts = [i for i in range(len(own)) if other and own[i : i + len(other)] == other]
        # A number or a night straight after the match makes it another one: `s1_2_stage` is not `s1`'s.
        following = ["".join(own[i + len(other) :][:1]) for i in starts]
        if _in_rival_folders(path, other_path):
            continue
        if own == other or any(not re.fullmatch(rf"\d+|{NIGHT}", word) for word in following):
            shared_folders = len(set(PurePosixPath(path).parents) & set(PurePosixPath(other_path).parents))
            ranked.append(((len(other), shared_folders), name))
    ranked.sort(reverse=True)
    return ranked[0][1] if ranked and (len(ranked) == 1 or ranked[0][0] > ranked[1][0]) else None


def subject_and_night(path: str, known_codes: Iterable[str] = ()) -> tuple[str, int | None]:
    """
    >>> [subject_and_night(name) for name in ("SC4012E0-PSG.edf", "sub-07_ses-2_eeg.edf", "P3_night1.edf")]
    [('SC401', 2), ('sub-07', 2), ('P3', 1)]
    """
    stem = name_without_role(path)
    if match := _SLEEP_EDF.match(stem):
        return match[1], int(match[2])
    numbered = re.search(rf"(?i)(?<![a-z]){NIGHT}[ _-]?(\d{{1,3}})(?!\d)", stem)
    night = int(numbered[1]) if numbered and (numbered.start() or len(numbered[0]) > 4) else None
    folder = PurePosixPath(path).parent.name
    stem = re.sub(rf"(?i)[\W_]+(?:{OCCASION})$", "", stem)
    for code in sorted(known_codes, key=len, reverse=True):
        # A code that is a bare number would also match a night's number, unless it comes first.
        before = r"^(sub-)?" if code.isdigit() else r"(?<![^\W_])"
        if code == folder or re.search(rf"(?i){before}{re.escape(code)}(?![^\W_])", stem):
            return code, night
    if match := re.match(r"sub-[A-Za-z0-9]+", stem):
        return match[0][:100], night
    if numbered and night is not None:
        rest = re.sub(r"^[\W_]+|[\W_]+$", "", stem[: numbered.start()] or stem[numbered.end() :])
        return (rest or folder or stem)[:100], night
    # Letters and a number open most codes: chb01_03, ucddb022_gaps. A date opens none.
    match = re.match(r"(?!\D*(?:19|20)\d\d\D?[01]\d)(?:\D*[^\W\d_]\d+(?![^\W_]|-\d{3}))+", stem)
    return (match[0] if match else stem)[:100], None
