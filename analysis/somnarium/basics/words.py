"""Small pieces of English for messages and pages."""

import re
import unicodedata
from collections.abc import Iterable


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """
    >>> counted(1, "epoch"), counted(1200, "epoch")
    ('1 epoch', '1,200 epochs')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Iterable[object], most: int = 40) -> str:
    """
    >>> listed("abc"), listed("abcd", most=2)
    ('a, b and c', 'a, b and 2 more')
    """
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def in_a_sentence(title: str) -> str:
    """
    >>> in_a_sentence("Total sleep"), in_a_sentence("N2 share"), in_a_sentence("REM latency")
    ('total sleep', 'N2 share', 'REM latency')
    """
    return title[0].lower() + title[1:] if title[1:2].islower() else title


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves a user's own capitals alone.

    >>> capitalised("levels of ESS")
    'Levels of ESS'
    """
    return text[:1].upper() + text[1:]


def sentences(text: str) -> list[str]:
    """
    >>> sentences("It rose by 1.5 µV (Furui et al. 2021, eq. 6). 3 nights fell. Why?")
    ['It rose by 1.5 µV (Furui et al. 2021, eq. 6).', '3 nights fell.', 'Why?']
    """
    return re.split(r"(?<=[.?!])(?<! al\.)(?<!eq\.)(?<!eqs\.)(?<![Ff]ig\.)(?<!vs\.) +(?=[A-Z0-9])", text)


def duration_text(seconds: float) -> str:
    """To the minute from an hour on.

    >>> duration_text(45), duration_text(90), duration_text(10_820), duration_text(24_660)
    ('45 s', '1 min 30 s', '3 h', '6 h 51 min')
    """
    if seconds < 60:
        return f"{seconds:.3g} s"
    minutes, rest = divmod(round(seconds), 60) if seconds < 3600 else (round(seconds / 60), 0)
    parts = [(minutes // 60, "h"), (minutes % 60, "min"), (rest, "s")]
    return " ".join(f"{amount} {unit}" for amount, unit in parts if amount)


def elapsed_text(seconds: float) -> str:
    """A moment since the start.

    >>> elapsed_text(10_830.6), elapsed_text(-75)
    ('3:00:30', '−0:01:15')
    """
    minutes, rest = divmod(int(abs(seconds)), 60)
    return f"{'−' if seconds < 0 else ''}{minutes // 60}:{minutes % 60:02}:{rest:02}"


def quoted(text: str) -> str:
    """A user's text inside a message: cut short, and with control characters made visible."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def folded(text: str) -> str:
    """Lower case without accents, for matching what people type."""
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in decomposed if not unicodedata.combining(letter)).strip()


def printable(line: str) -> str:
    """For a terminal, which a label from a file must not be able to steer."""
    return "".join(letter if letter.isprintable() else "?" for letter in line)
