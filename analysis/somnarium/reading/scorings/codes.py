"""Bare integers as stages. REM is 0, 1, 2, 4 or 5 depending on the lab, so the user must say which."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise

from somnarium.basics.words import folded, listed, quoted
from somnarium.errors import InputError
from somnarium.reading.scorings.stages import STAGES, UNSCORED, code_of, stage_named, stand_in_stage

Codes = Mapping[int, str] | Mapping[str, str] | str

SCHEMES = {
    "AASM, as in YASA and Dreem": "0=W,1=N1,2=N2,3=N3,4=R,-1=UNSCORED,-2=UNSCORED",
    "Rechtschaffen and Kales": "0=W,1=N1,2=N2,3=N3,4=N4,5=R,6=MOVEMENT",
    "UCD Sleep Apnea Database": "0=W,1=R,2=N1,3=N2,4=N3,5=N4",
    "DREAMS": "5=W,4=R,3=N1,2=N2,1=N3,0=N4",
    "Counted from 1, REM second": "1=W,2=R,3=N1,4=N2,5=N3",
    "Counted from 1, REM last": "1=W,2=N1,3=N2,4=N3,5=R",
    "Depth below zero": "1=W,0=R,-1=N1,-2=N2,-3=N3,-4=N4",
}
# Round figures from the textbook picture of a night. They only rank proposals, which a person confirms.
_USUAL_SHARES = {"W": 0.2, "N1": 0.1, "N2": 0.4, "N3": 0.1, "N4": 0.04, "R": 0.15}
_USUAL_STEPS = {
    "W": {"N1": 0.7, "N2": 0.15, "R": 0.08},
    "N1": {"N2": 0.6, "W": 0.25, "R": 0.12},
    "N2": {"N3": 0.35, "N1": 0.25, "W": 0.22, "R": 0.15},
    "N3": {"N2": 0.6, "N4": 0.22, "W": 0.12},
    "N4": {"N3": 0.7, "N2": 0.12, "W": 0.12},
    "R": {"W": 0.38, "N1": 0.35, "N2": 0.25},
}
_UNDIVIDED_NREM = r"(n|nr|n(on)?\W?rem)(\W?sleep)?"
# Stands in advice for a stage that only the user knows.
_BLANK = "STAGE"


class CodesNeededError(InputError):
    """The file's labels cannot be read without being told what they mean."""

    def __init__(
        self,
        labels: Sequence[str],
        unknown: Sequence[str],
        known: Mapping[str, str],
        usual_scheme: str = "",
        code_names: Mapping[str, str] | None = None,
    ) -> None:
        self.labels, self.unknown, self.usual_scheme = labels, unknown, usual_scheme
        # What kind of scoring it is, where that explains the unknown labels.
        self.explanation = ""
        words = [(code_names or {}).get(label, label) for label in unknown]
        has_n2 = any((known.get(code_key(label)) or stage_named(label)) == "N2" for label in set(labels))
        if any(re.fullmatch(_UNDIVIDED_NREM, folded(word)) for word in words) and not has_n2:
            self.explanation = (
                "It does not divide NREM sleep, like the scoring of a rodent or of a wearable. Somnarium's "
                "analyses are for human sleep in N1, N2 and N3."
            )
        names = listed((label if code_of(label) else quoted(label) for label in unknown), most=12)
        if self.explanation:
            super().__init__(
                f"No stage is known for {listed(map(quoted, words), most=12)}. {self.explanation}"
            )
        elif known or not all(map(code_of, unknown)):
            example = quoted_for_shell(format_codes({**known, **dict.fromkeys(unknown[:12], "")}))
            super().__init__(
                f"No stage is known for {names}. Say which stage each is with --codes {example}, where "
                f"{_BLANK} is one of {', '.join(STAGES[:-1])}. Python takes the same text as codes=."
            )
        else:
            super().__init__(
                f"The stages are bare numbers ({names}), {advice_on_numbers(likeliest_codes([self])[1])}"
            )


def advice_on_numbers(likeliest: Mapping[str, str]) -> str:
    """It ends with the flag, which is there to be copied."""
    return (
        "which labs use in different ways. Check what they mean and pass it with --codes, or as the text of "
        f"codes= in Python. The likeliest is --codes={format_codes(likeliest)}"
    )


def quoted_for_shell(text: str) -> str:
    return text if re.fullmatch(r"[\w=,.-]+", text) else "'" + re.sub(r"['\x00-\x1f]", "?", text[:300]) + "'"


def code_key(label: str) -> str:
    return code_of(label) or folded(label)


def parse_codes(codes: Codes | None) -> dict[str, str]:
    """
    >>> parse_codes("0=W, 1=rem"), parse_codes({2: "N1"})
    ({'0': 'W', '1': 'R'}, {'2': 'N1'})
    """
    if isinstance(codes, str):
        pairs = [item.rpartition("=")[::2] for item in codes.split(",") if item.strip()]
    else:
        pairs = [(str(code), str(stage)) for code, stage in (codes or {}).items()]
    parsed: dict[str, str] = {}
    for code, name in pairs:
        stage = stage_named(name) or (stand_in_stage(name) if name.strip() else None)
        if not code.strip() or stage is None:
            raise InputError(
                f"The codes hold {quoted(f'{code}={name}'.lstrip('='))}; expected CODE=STAGE, as in "
                f"0=W,1=N1, with a stage out of {', '.join(STAGES)}."
            )
        if parsed.setdefault(code_key(code), stage) != stage:
            raise InputError(f"The codes give two stages for {quoted(code)}.")
    return parsed


def format_codes(codes: Mapping[str, str]) -> str:
    return ",".join(f"{code}={stage or _BLANK}" for code, stage in codes.items())


def likeliest_codes(files: Sequence[CodesNeededError]) -> tuple[str, dict[str, str]]:
    """The name and codes of the scheme that these files' layout suggests, or that looks most like sleep.

    A code that the scheme lacks gets an empty stage.
    """
    present = sorted(
        {code for file in files for label in set(file.labels) if (code := code_of(label))}, key=int
    )
    schemes = {name: parse_codes(text) for name, text in SCHEMES.items()}

    def likelihood(name: str) -> tuple[bool, float]:
        usual = all(file.usual_scheme == name for file in files)
        return usual, sum(_plausibility(file.labels, schemes[name]) for file in files)

    name = max(schemes, key=likelihood)
    return name, {code: schemes[name].get(code, "") for code in present}


def _plausibility(labels: Sequence[str], scheme: Mapping[str, str]) -> float:
    stages = [scheme.get(code_key(label)) or stage_named(label) or UNSCORED for label in labels]
    phases = [stage for stage, _ in groupby(stages)]
    steps = sum(math.log(_USUAL_STEPS.get(before, {}).get(after, 0.01)) for before, after in pairwise(phases))
    # Epochs are far from independent, so ten of them weigh as much as one change of stage.
    shares = sum(n / 10 * math.log(_USUAL_SHARES.get(stage, 0.005)) for stage, n in Counter(stages).items())
    return steps + shares + (3 if phases[:1] == ["W"] else 0)


def digits_among_letters(labels: Sequence[str]) -> dict[str, str]:
    """In W, 1, 2, 3, 4, R the digits are the stages of Rechtschaffen and Kales: wake and REM are taken."""
    named, digits = set(map(stage_named, labels)), set(filter(None, map(code_of, labels)))
    allowed = set("1234" if "R" in named else "123")
    if "W" in named and digits <= allowed and not named & {"N1", "N2", "N3", "N4"}:
        return {digit: f"N{digit}" for digit in digits}
    return {}


def legend_in(text: str) -> dict[str, str]:
    """Codes from a comment such as `0: Wake, 1: N1, 2: N2`. Fewer than three are no legend."""
    pairs = re.findall(r"(-?\d+)\s*[:=]\s*([^,;\n]+?)\s*(?=[,;\n]|\s-?\d+\s*[:=]|$)", text)
    legend = {
        str(int(code)): stage for code, name in pairs if (stage := stage_named(name) or stand_in_stage(name))
    }
    return legend if len(legend) >= 3 else {}
