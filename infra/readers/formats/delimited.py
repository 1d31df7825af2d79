"""Text with a delimiter, as a grid."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from ....domain.errors import Fault, Refusal
from .. import limits
from ..cells.date_spelling import is_date
from ..options import DELIMITERS
from ..report import Report
from ..shapes.body import Body, note_heading
from ..shapes.grid import Grid, Row, coded_columns
from ..shapes.heading import GLANCE, find_heading, header_score
from .decoding import as_utf8

BULK_BYTES = 128 * 1024
"""A smaller file is read in less time than Arrow takes to load."""
_SAMPLE_BYTES, _SAMPLE_LINE = 512 * 1024, 1000
_SHORT_ROW_BYTES = 4
_DECLARED = re.compile(rb'"?sep=([ -~\t])"?\r?\n', re.IGNORECASE)


def read_delimited(content: bytes, report: Report) -> Grid:
    content = as_utf8(content, report).removesuffix(b"\x1a")
    if content.find(b"\n") in (-1, len(content) - 1):
        content = content.replace(b"\r", b"\n")
    # Counting costs a pass over the file, so a large one with rows of any usual length is left to the bulk reader.
    if len(content) > limits.ROWS * (1 if len(content) < BULK_BYTES else _SHORT_ROW_BYTES):
        limits.check_limit(_line_count(content), limits.ROWS, "rows")
    declared = _DECLARED.match(content)
    delimiter = report.options.delimiter or (
        declared[1].decode() if declared else _likeliest_delimiter(content, report)
    )
    report.note("container", "text")
    report.note("delimiter", next((name for name, known in DELIMITERS.items() if known == delimiter), delimiter))
    rows = rows_from(content, delimiter, *((declared.end(), 2) if declared else (0, 1)))
    head = list(islice(rows, limits.HEAD_ROWS))
    heading, skipped = find_heading(head, report)
    note_heading(heading, report)
    body = Body(heading, report, ragged=True, unended=not content.endswith((b"\n", b"\r")))
    data = chain(head[skipped:], rows)
    if len(content) < BULK_BYTES or skipped == len(head):
        columns = coded_columns(list(body.rows(data)), heading)
    else:
        from .bulk import bulk_columns

        columns = bulk_columns(content, delimiter, head[skipped], body, lambda *at: rows_from(content, delimiter, *at))
    dates = heading.header if heading.transposed else head[min(skipped, len(head) - 1)]
    dotted = dates is not None and re.match(r"\d+\.\d+\.", dates.cell(heading.when))
    return Grid(heading, columns, "as commas part the columns" if delimiter == "," and not dotted else "")


def _line_count(content: bytes) -> int:
    view, step = np.frombuffer(content, np.uint8), limits.MEBIBYTE
    return sum(int(np.count_nonzero(view[start : start + step] == ord("\n"))) for start in range(0, len(view), step))


def rows_from(content: bytes, delimiter: str, start: int, number: int) -> Iterator[Row]:
    """The rows that are not blank, from the byte `start`, which begins row `number`."""
    stream = io.BytesIO(content)
    stream.seek(start)
    padding = re.compile(f'(?<=[^"]") +(?={re.escape(delimiter)}|\r?$)')

    def lines() -> Iterator[str]:
        while line := stream.readline(limits.LINE_BYTES + 1):
            if len(line) > limits.LINE_BYTES:
                limits.check_limit(len(line), limits.LINE_BYTES, "bytes in one row")
            text = line.decode()
            yield padding.sub("", text) if '" ' in text and delimiter != " " else text

    last_filled = number
    try:
        for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True):
            if cells and (cells[0].strip() or "".join(cells).strip()):
                yield Row(number, cells, start)
                last_filled = number
            else:
                limits.check_limit(number - last_filled, limits.BLANK_ROWS_RUNNING, "blank rows running")
            number, start = number + 1, stream.tell()
    except csv.Error as error:
        causes = {
            "new-line": "it holds a stray carriage return",
            "field larger": "a cell is too long, or a quote is never closed",
        }
        problem = next(
            (text for word, text in causes.items() if word in str(error)), "a quote is misplaced or never closed"
        )
        raise Refusal("It is damaged or cut short. Mend it and try again.", [Fault(problem, number)]) from error


def _likeliest_delimiter(content: bytes, report: Report) -> str:
    """The delimiter that frees the most dates, then the best header, then the most rows of one width."""
    lines = content[:_SAMPLE_BYTES].decode(errors="replace").replace("\r", "").split("\n")
    sample = [line[:_SAMPLE_LINE] for line in islice(filter(str.strip, lines), limits.HEAD_ROWS)]

    def merit(delimiter: str) -> tuple[int, int, int]:
        split = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in sample)
        rows = [Row(0, cells[:GLANCE]) for cells in split if len(cells) > 1]
        dated = sum(any(map(is_date, row.cells)) for row in rows)
        widths = Counter(len(row.cells) for row in rows)
        header = max((header_score(row, report) for row in rows), default=0)
        return dated * 2 > len(sample), header, dated + max(widths.values(), default=0)

    present = [delimiter for delimiter in ",;\t|" if any(delimiter in line for line in sample)]
    if len(present) > 1:
        return max(present, key=merit)
    return present[0] if present else " " if merit(" ")[0] and not all(map(is_date, sample[1:])) else ","
