"""Takes the rows under a heading, leaves out the notes at their foot, and checks the shape of each."""

from collections import deque
from collections.abc import Iterable, Iterator

from .. import limits
from ..cells.date_spelling import is_date
from ..cells.number_spelling import is_number
from ..quoting import listed, quoted
from ..report import Report
from .footers import check_ending, is_footer
from .grid import Heading, Row

_MOST_MISSHAPEN = 10_000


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
        self.unended_row = 0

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
        self.unended_row = last[-1].number if last and self.unended else 0
        while last and len(footer) < limits.FOOTER_ROWS and is_footer(last[-1], last[:-1], self.heading):
            footer.append(last.pop())
        for row in reversed(footer):
            note_passed_over(row, "a footer", self.report)
        if self.unended and not footer and len(last) > 1:
            check_ending(last[-1], last[:-1], self.heading, self.report)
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
        if 3 <= len(row.cells) < width and lenient and row.number != self.unended_row:
            return True
        if len(row.cells) < width:
            problem = f"it has {len(row.cells)} of the {width} cells and may be cut short: {listed(row.cells, 6)}"
        else:
            problem = f"it has {row.width} cells for {width} columns; quote a cell that holds the delimiter"
        self.report.fault(problem, row.number, self.heading.label(len(row.cells)) if len(row.cells) < width else None)
        if self.report.fault_count >= _MOST_MISSHAPEN:
            self.report.refuse_faults(stopped_early=True)
        return False


def note_heading(heading: Heading, report: Report) -> None:
    report.note("header", f"row {heading.header.number}" if heading.header else "no single row")
    for row in sorted(heading.others):
        note_passed_over(row, "a title or caption", report)
    limits.check_limit(heading.width, limits.COLUMNS, "columns")
