"""Takes the rows under a heading, leaves out the notes at their foot, and checks the shape of each."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from . import limits
from .date_spelling import is_date, starts_like_a_date
from .grid import Heading, Row
from .number_spelling import is_number
from .quoting import listed, quoted
from .report import Report
from .words import is_among, words_of

_MOST_MISSHAPEN = 10_000
_EVEN_ROWS = 10
"""After so many rows with one number of decimals, a last row with fewer and no line break was cut short."""


def note_passed_over(row: Row, why: str, report: Report) -> None:
    topic = "rows passed over"
    if report.reading.get(topic, "").count("; row ") < 20:
        report.note(topic, f"row {row.number}, {why}: {quoted(' '.join(row.filled[:12]))}")
    elif not report.reading[topic].endswith("and more"):
        report.note(topic, "and more")


class Body:
    """Text is `ragged`: its rows can have too few or too many cells. It is `unended` without a last line break."""

    def __init__(self, heading: Heading, report: Report, ragged: bool, unended: bool = False) -> None:
        self.heading, self.report, self.ragged, self.unended = heading, report, ragged, unended
        self.header = [cell.strip().lstrip("\ufeff") for cell in heading.header.cells] if heading.header else []
        self.last_number = 0

    def rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows of data, each as wide as the heading. `rows` runs to the end of the file."""
        return self.checked(self._without_footer(rows))

    def checked(self, rows: Iterable[Row]) -> Iterator[Row]:
        width, openings = self.heading.width, ("# ", "\ufeff", *self.header[:1])
        for row in rows:
            if row.cells[0].startswith(openings) and self._interrupts(row):
                continue
            if len(row.cells) == width:
                yield row
            elif self._fits(row):
                yield Row(row.number, (row.cells + [""] * width)[:width])

    def _without_footer(self, rows: Iterable[Row]) -> Iterator[Row]:
        waiting: deque[Row] = deque()
        for row in rows:
            waiting.append(row)
            if len(waiting) > 2 * limits.FOOTER_ROWS:
                yield waiting.popleft()
        last, footer = list(waiting), []
        self.last_number = last[-1].number if last else 0
        while last and len(footer) < limits.FOOTER_ROWS and self._is_footer(last[-1], last[:-1]):
            footer.append(last.pop())
        for row in reversed(footer):
            note_passed_over(row, "a footer", self.report)
        if self.unended and not footer and len(last) > 1:
            self._check_ending(last[-1], last[:-1])
        yield from last

    def _interrupts(self, row: Row) -> bool:
        cells = [cell.strip().lstrip("\ufeff") for cell in row.cells]
        if cells == self.header:
            note_passed_over(row, "the header again", self.report)
            return True
        if row.cell(0).startswith("# ") and not any(is_number(cell) or is_date(cell) for cell in cells):
            note_passed_over(row, "a comment", self.report)
            return True
        return False

    def _fits(self, row: Row) -> bool:
        width = self.heading.width
        if not self.ragged:
            if row.width > width:
                self.report.warn(f"Cells to the right of column {width} have no heading, and were not read.")
            return True
        if len(row.cells) > width >= row.width:
            return True
        # People leave out the terms that an action does not have, and those that it must have are checked later.
        lenient = self.report.kind.name in ("actions", "instruments") and not self.heading.transposed
        if 3 <= len(row.cells) < width and lenient and row.number != self.last_number:
            return True
        if len(row.cells) < width:
            problem = f"it has {len(row.cells)} of the {width} cells and may be cut short: {listed(row.cells, 6)}"
        else:
            problem = f"it has {row.width} cells for {width} columns; quote a cell that holds the delimiter"
        self.report.fault(problem, row.number, self.heading.label(len(row.cells)) if len(row.cells) < width else None)
        if self.report.fault_count >= _MOST_MISSHAPEN:
            self.report.refuse_faults()
        return False

    def _is_footer(self, row: Row, above: Sequence[Row]) -> bool:
        """Only what plainly is a note or a total. A row that may be damaged data stays, and becomes a fault."""
        filled, heading = row.filled, self.heading
        first, words = filled[0], words_of(filled[0])
        place = next(index for index, cell in enumerate(row.cells) if cell.strip())
        when = "" if heading.transposed else row.cell(heading.when)
        figures = [cell for cell in filled[1:] if is_number(cell) or is_date(cell)]
        if first.endswith(":") and not starts_like_a_date(first):
            return True
        if is_date(when) or is_number(first) or (starts_like_a_date(when) and (figures or len(words) < 5)):
            return False
        if any(other.cell(place).startswith(first) and other.width > row.width for other in above):
            return False
        if len(filled) > 2 and len(filled) - len(figures) > (1 if figures else 2) and row.width >= heading.width - 1:
            return False
        if is_among(first, "summaries"):
            keyed = heading.transposed or heading.when != place
            return not (keyed and first.isupper() and figures) and len(figures) == len(filled) - 1
        if figures:
            return False
        if not words or first[0] in "#*©" or first.startswith(("(c)", "//", "--")):
            return len(first) > 1 and not re.match(r"#[A-Z]", first)
        named_first = place != heading.when or heading.transposed
        return (
            (len(words) > 1 and (is_among(words[0], "notes") or ": " in first))
            or len(words) >= 3 + 2 * named_first
            or (is_among(first, "notes") and len(filled) > 1)
        )

    def _check_ending(self, row: Row, above: Sequence[Row]) -> None:
        place = len(row.cells) - 1
        if place >= self.heading.width or any(len(other.cells) != len(row.cells) for other in above):
            return
        last, others = row.cell(place), [other.cell(place) for other in above]
        if (last and not is_number(last.rstrip(".,"))) or not all(map(is_number, others)):
            return
        own, usual = _decimals(last), {_decimals(cell) for cell in others}
        problem = f"the file ends in {quoted(last)} with no line break, so it may be cut short"
        if not last or (len(usual) == 1 and own < min(usual) and len(others) >= _EVEN_ROWS):
            self.report.fault(f"{problem}; if it is whole, add the line break", row.number, self.heading.label(place))
        elif len(last) < min(map(len, others)) or own < min(usual):
            self.report.warn(f"Row {row.number}: {problem}.")


def _decimals(text: str) -> int:
    found = re.search(r"[.,](\d+)$", text)
    return len(found[1]) if found else 0


def note_heading(heading: Heading, report: Report) -> None:
    report.note("header", f"row {heading.header.number}" if heading.header else "no single row")
    for row in sorted(heading.others):
        note_passed_over(row, "a title or caption", report)
    limits.check_limit(heading.width, limits.COLUMNS, "columns")
