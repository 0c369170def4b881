"""Find the encoding of a text file: by its own word where it gives one, and else by a guess that is owned."""

import codecs
import re
from typing import NamedTuple

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARATION = re.compile(rb"""\s*(?:<\?xml[^>]*?|#[^\n]*?)(?:coding|charset)\s*[:=]\s*["']?([\w.-]+)""")
# Windows writes its own wider code page under each of these names.
_WIDER = {"shift_jis": "cp932", "gb2312": "gb18030", "gbk": "gb18030", "euc_kr": "cp949", "big5": "cp950"}
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_CODE_PAGES = {
    "cp1251": "Cyrillic",
    "koi8_r": "Cyrillic",
    "cp932": "Japanese",
    "euc_jp": "Japanese",
    "cp949": "Korean",
    "gb18030": "simplified Chinese",
    "cp950": "traditional Chinese",
    "cp1253": "Greek",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1250": "Central European",
    "cp1252": "Western European",
}
# Signs, kana and the kanji of the first level.
_COMMON_JIS_ROWS = {bytes([row]) for row in range(0x21, 0x50)}
_SAMPLE_BYTES = 2**20
_WESTERN_WORD = re.compile(r"[ -~À-ÿŒœ€µ°±²³§«»ºª¿¡´–—‘’“”„…\xa0]*")


class Decoded(NamedTuple):
    """`guess` names the encoding, if the file does not settle it."""

    text: str
    guess: str = ""


def decode(raw: bytes) -> str:
    """UTF-8, with any byte that is not valid there taken as Western European."""
    return raw.decode("utf-8", errors="surrogateescape").translate(_WESTERN)


def decode_file(raw: bytes) -> Decoded:
    """Raises UnicodeDecodeError for bytes that begin as UTF-16 or UTF-32, and do not go on so."""
    if wide := _wide_encoding(raw):
        return Decoded(raw.decode(wide))
    # Valid UTF-8 outranks a declaration: editors convert a file, and leave that line as it was.
    if (text := _strictly(raw, "utf-8")) is not None:
        return Decoded(text)
    if raw.startswith(codecs.BOM_UTF8):
        return Decoded(decode(raw), "UTF-8, with some Western European letters")
    if (declared := _declared(raw)) and (text := _strictly(raw, declared)) is not None:
        return Decoded(text)
    for code_page in _likely_code_pages(raw):
        if (text := _strictly(raw, code_page)) is not None:
            return Decoded(text, f"{_CODE_PAGES[code_page]} ({code_page})")
    return Decoded(decode(raw), "Western European (cp1252)")


def _wide_encoding(raw: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if raw.startswith(mark):
            return name
    head = raw[:400]
    if head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _strictly(raw: bytes, encoding: str) -> str | None:
    try:
        return raw.decode(encoding)
    except (UnicodeError, LookupError):
        return None


def _declared(raw: bytes) -> str | None:
    if not (declaration := _DECLARATION.match(raw[:300])):
        return None
    try:
        name = codecs.lookup(declaration[1].decode().replace("Windows-31J", "cp932")).name
    except LookupError:
        return None
    if name.startswith("utf") or "escape" in name:
        return None
    return "cp1252" if name == "iso8859-1" else _WIDER.get(name, name)


def _likely_code_pages(raw: bytes) -> list[str]:
    """Empty for Western text, which detectors often mistake in the few accented words that a table has."""
    from charset_normalizer import from_bytes  # Seldom needed.

    cells = dict.fromkeys(re.split(rb"[\t\r\n,;<>\"]", raw[:_SAMPLE_BYTES]))
    # The numbers around them would drown the words.
    sample = b" ".join(cell for cell in cells if not cell.isascii())
    western = decode(sample)
    foreign_runs = re.findall(r"[^\x00-\x7f]+", western)
    in_long_runs = sum(len(run) for run in foreign_runs if len(run) > 2)
    if _WESTERN_WORD.fullmatch(western) and 2 * in_long_runs <= sum(map(len, foreign_runs)):
        return []
    matches = from_bytes(sample, cp_isolation=list(_CODE_PAGES), threshold=0.5, preemptive_behaviour=False)
    likely = [match.encoding for match in matches if match.encoding in _CODE_PAGES]
    return sorted(likely, key=lambda code_page: not _is_everyday_text(sample, code_page))


def _is_everyday_text(sample: bytes, code_page: str) -> bool:
    """Nearly any bytes are some rare East Asian characters. Real text keeps to the common ones."""
    text = sample.decode(code_page, errors="replace")
    letters = re.sub(r"[\x00-\x7f]", "", text)
    if code_page == "cp949":
        return all("가" <= letter <= "힣" and len(letter.encode("euc_kr")) == 2 for letter in letters)
    if code_page == "gb18030":
        return all(b"\xa1" < letter.encode("gb2312", errors="replace") < b"\xd8" for letter in letters)
    if code_page == "cp950":
        return all(letter.encode("cp950", errors="replace") < b"\xc7" for letter in letters)
    if code_page in ("cp932", "euc_jp"):
        return all(
            letter.encode("iso2022_jp", errors="ignore")[3:4] in _COMMON_JIS_ROWS for letter in letters
        )
    return all(word.islower() or word.isupper() or word.istitle() for word in re.findall(r"[^\W\d_]+", text))
