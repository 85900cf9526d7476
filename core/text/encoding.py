"""Text in whichever encoding an editor, a spreadsheet or a logger saved it."""

import codecs
import logging
import re

from groundwatch.core.errors import InputError

_log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949", "cp950")
# The units that matter most settle the code page by themselves: µm/s and m/s².
_UNIT_SPELLINGS = (
    (re.compile(rb"(?<![A-Za-z\x80-\xff])\xe6(m|in)/s|/s\xfd(?![\x80-\xff])"), "cp850"),
    (re.compile(rb"\xa6\xcc(m|in)/s"), "gb18030"),
    (re.compile(rb"\x83\xca(m|in)/s"), "cp932"),
)
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]")
_COMMON_HANZI = re.compile(rb"(?:[\0-\x7f]|[\xa1\xa3\xb0-\xd7][\xa1-\xfe])*+")
_PAST_HANGUL = re.compile(rb"(?:[\0-\x7f]|[\xa1-\xc8].)*+[\xc9-\xd7]")
_MOST_STRAY_CONTROLS = 2
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_NUMBERS_IN_LINES = re.compile(r"\d[,;\t][^\n]*\n")


def find_encoding(head: bytes) -> str | None:
    """The encoding of text that starts with these bytes, or None if they aren't text."""
    encoding = _unicode_encoding(head) or _code_page(head)
    # A logger that lost power leaves zeros after its last line.
    text = head[:65536].decode(encoding, "replace").rstrip("\0")[:1024]
    # Others pad their fields with zeros.
    if len(_NUMBERS_IN_LINES.findall(text)) > 2:
        text = text.replace("\0", "")
    return None if len(_CONTROL.findall(text)) > _MOST_STRAY_CONTROLS else encoding


def decode(data: bytes, name: str) -> str:
    """The text, without byte-order mark and with every line ending in a line feed."""
    encoding = find_encoding(data + b"\n")  # with an end, so that the last character counts too
    if encoding is None:
        raise InputError(f"{name}: is not a text file; save it as plain text in UTF-8")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"{name}, line {line}: is not valid {encoding}; save the file as UTF-8") from None
    if not encoding.startswith("utf") and encoding != "cp1252":
        _log.warning(
            "%s: is not UTF-8 and is read as %s; if names look wrong, save it as UTF-8", name, encoding
        )
    return re.sub(r"\r*\n|\r", "\n", text.replace("\0", "").lstrip("\ufeff").rstrip("\x1a"))


def _unicode_encoding(head: bytes) -> str | None:
    if marked := next((encoding for mark, encoding in _MARKS if head.startswith(mark)), None):
        return marked
    even_zeros, odd_zeros = head[::2].count(0), head[1::2].count(0)
    if abs(odd_zeros - even_zeros) > len(head) / 4:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # A stray byte doesn't turn the file's other accents into a code page's.
        text = head.decode("utf-8", "replace")
        faults, accents = text.count("\ufffd"), len(re.findall(r"[\xa0-\u017f]", text))
        return "utf-8" if accents >= faults else None
    return "utf-8"


def _code_page(head: bytes) -> str:
    """Guesses the legacy code page.

    Digits and delimiters are the same in every code page, so a wrong choice can garble only names.
    """
    if by_unit := next((encoding for spelling, encoding in _UNIT_SPELLINGS if spelling.search(head)), None):
        return by_unit
    if not _NOT_WESTERN.search(head):
        return "cp1252"
    worded = b"\n".join(line for line in head.splitlines() if not line.isascii())
    # A few names are too little for statistics, but Chinese has a range of which Korean fills only part.
    if _COMMON_HANZI.fullmatch(worded) and _PAST_HANGUL.match(worded):
        return "gb18030"
    from charset_normalizer import from_bytes

    best = from_bytes(worded[:65536], cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "latin-1"
