"""Brings text to UTF-8. An encoding that had to be guessed is never trusted silently with a name."""

import codecs
import re
from collections.abc import Iterable

from ....domain.errors import Fault, Refusal
from ..quoting import quoted
from ..report import Report

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
_SAMPLE_BYTES = 65_536
_SMALL_LETTERS, _CAPITALS = "àáâãäåæçèéêëíîïñóôõöøùúûüßœ", "ÀÁÂÄÅÆÇÈÉÊËÍÎÏÑÓÔÕÖØÙÚÛÜÃ"
_SIGNS = "\u00a0€£¥§©®™°·\u2018\u2019“”„\u2013\u2014…«»"
_NOT_WESTERN = re.compile(
    f"[^\0-\x7f{_SMALL_LETTERS}{_CAPITALS}{_SIGNS}]|[a-z][{_CAPITALS}]|[{_SMALL_LETTERS}{_CAPITALS}]{{4}}"
    f"|[ÃÂ][{_SIGNS}]|[a-zA-Z][€£¥§©°·“”„…«»][a-z]"
)


def as_utf8(content: bytes, report: Report) -> bytes:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if marked:
        encoding, why = marked, "by its byte-order mark"
    elif report.options.encoding:
        encoding, why = report.options.encoding, "as given"
    elif wide := _unmarked_utf16(content[:400]):
        encoding, why = wide, "by its zero bytes"
    elif content.isascii() or _is_utf8(content):
        report.note("encoding", "utf-8")
        return _checked(content)
    else:
        encoding, why = _guess(content), "guessed"
        report.guessed_encoding = encoding
    report.note("encoding", f"{encoding.removesuffix('-sig')}, {why}")
    try:
        return _checked(content.decode(encoding, "replace" if report.guessed_encoding else "strict").encode())
    except UnicodeError as error:
        before = content[: getattr(error, "start", 0)]
        fault = Fault(f"this is not {encoding.removesuffix('-sig')}", before.count(b"\n") + 1)
        raise Refusal("Its text is damaged or in another encoding, which --encoding can name.", [fault]) from error


def check_guess(texts: Iterable[str], report: Report) -> None:
    """The guess matters only when a text that is about to be recorded has letters beyond ASCII."""
    encoding = report.guessed_encoding
    accented = [text for text in texts if not text.isascii()] if encoding else []
    for text in accented:
        if encoding != _WESTERN or _NOT_WESTERN.search(text):
            raise Refusal(
                f"It is not UTF-8, and its encoding is uncertain: as {encoding} it says {quoted(text)}. "
                f"Name the encoding, as in --encoding {encoding}."
            )
    if accented:
        report.warn(f"The text was taken to be {encoding}. If {quoted(accented[0])} is misspelt, give --encoding.")


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) * 4 > max(len(start), 16) and min(even, odd) * 20 < len(start):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _guess(content: bytes) -> str:
    _checked(content)
    first = re.search(rb"[\x80-\xff]", content)
    start = content.rfind(b"\n", 0, first.start() if first else 0) + 1
    sample = content[start : start + _SAMPLE_BYTES]
    # Detectors often take a few Western accents for another code page, so they get only what is plainly not Western.
    if not _NOT_WESTERN.search(sample.decode(_WESTERN, "replace")):
        return _WESTERN
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_exclusion=["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_7"]).best()
    return best.encoding if best and b"0,;\n".decode(best.encoding, "replace") == "0,;\n" else _WESTERN


def _checked(content: bytes) -> bytes:
    sorts = {
        rb"%PDF": "a PDF document",
        rb"(?i)\s*<(!doctype|html|\?xml|table)": "a web page or XML",
        rb'\s*\[?\s*\{\s*"': "JSON",
    }
    for start, sort in sorts.items():
        if re.match(start, content[:200]):
            raise Refusal(f"It is {sort}, not a table. Send CSV, Parquet or an Excel workbook.")
    if (zero := content.find(b"\0")) >= 0:
        fault = Fault("it holds a zero byte", content.count(b"\n", 0, zero) + 1)
        raise Refusal("It is damaged, or is not CSV, Parquet or an Excel workbook.", [fault])
    return content
