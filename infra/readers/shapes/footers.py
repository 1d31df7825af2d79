"""Tells the notes and totals under a table from its last rows. What may be damaged data stays, and is a fault."""

import re
from collections.abc import Sequence

from ..cells.date_spelling import is_date, starts_like_a_date
from ..cells.number_spelling import is_number
from ..quoting import quoted
from ..report import Report
from .grid import Heading, Row
from .words import is_among, words_of

_ROW_COUNT = re.compile(r"\(?\d+ (?:rows?|records?|lines?|zeilen|datensätze|lignes?)\b[a-zé .)]*", re.IGNORECASE)
_RULE = re.compile(r"[-=_*#`]{3,}")
_SENTENCE_WORDS, _LONG_SENTENCE_WORDS = 3, 5
_EVEN_ROWS = 10
"""After so many rows with one number of decimals, a last row with fewer and no line break was cut short."""


def is_footer(row: Row, above: Sequence[Row], heading: Heading) -> bool:
    first, *rest = row.filled
    place = next(index for index, cell in enumerate(row.cells) if cell.strip())
    among_dates = place == heading.when and not heading.transposed
    if all(map(_RULE.fullmatch, row.filled)) or (not rest and _ROW_COUNT.fullmatch(first)):
        return True
    if first[0].isdigit() or any(other.cell(place).startswith(first) and other.width > row.width for other in above):
        return False
    if first.endswith(":") and not starts_like_a_date(first):
        return True
    figures = [cell for cell in rest if is_number(cell) or is_date(cell)]
    if not heading.transposed and not among_dates and re.match(r"\d", row.cell(heading.when)):
        return False
    if is_among(first, "summaries"):
        may_be_a_ticker = first.isupper() and not among_dates and bool(figures)
        return len(figures) == len(rest) and not may_be_a_ticker
    if figures or (len(rest) > 1 and row.width >= heading.width - 1 and not among_dates):
        return False
    return _is_a_note(first, bool(rest), among_dates)


def _is_a_note(text: str, continued: bool, among_dates: bool) -> bool:
    words = [word for word in words_of(text) if word.isalpha() and len(word) > 1]
    if not words or (re.search(r"\d[.,]\d+$", text) and len(words) < _SENTENCE_WORDS and ": " not in text):
        return False
    if starts_like_a_date(text) and not text.startswith(("©", "(c)")):
        return len(words) >= _LONG_SENTENCE_WORDS
    if text.startswith(("# ", "*", "©", "(c)", "//", "--")) or ": " in text:
        return True
    if is_among(words[0], "notes") and (continued or len(words) > 1):
        return True
    # Where names stand, a few words may be one.
    return len(words) >= (_SENTENCE_WORDS if among_dates else _LONG_SENTENCE_WORDS)


def check_ending(row: Row, above: Sequence[Row], heading: Heading, report: Report) -> None:
    """Looks for signs that a file without a last line break was cut short within its last cell."""
    place = len(row.cells) - 1
    if place >= heading.width or any(len(other.cells) != len(row.cells) for other in above):
        return
    last, others = row.cell(place), [other.cell(place) for other in above]
    problem = f"the file ends in {quoted(last)} with no line break, so it may be cut short"
    if not all(map(is_number, others)) or (last and not is_number(last)):
        if last and last not in others and any(other.startswith(last) for other in others):
            report.warn(f"Row {row.number}: {problem}.")
        return
    own, usual = _decimals(last), {_decimals(cell) for cell in others}
    even = len(others) >= _EVEN_ROWS and len(usual) == 1 and own < min(usual)
    if even or (not last and report.kind.name != "actions"):
        report.fault(f"{problem}; if it is whole, add the line break", row.number, heading.label(place))
    elif len(last) < min(map(len, others)) or own < min(usual):
        report.warn(f"Row {row.number}: {problem}.")


def _decimals(text: str) -> int:
    found = re.search(r"[.,](\d+)$", text)
    return len(found[1]) if found else 0
