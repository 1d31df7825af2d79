"""One sheet of an Excel or OpenDocument workbook, as a grid."""

import subprocess
import sys
from collections.abc import Iterator
from itertools import islice

import msgspec

from ....domain.errors import Refusal
from .. import limits
from ..cells.columns import Exact
from ..quoting import listed, quoted
from ..report import Report
from ..shapes.body import Body, note_heading
from ..shapes.grid import Grid, Row, coded_columns
from ..shapes.heading import find_heading
from . import workbook_process
from .workbook_process import Answer, Cell, Sheet


def read_workbook(content: bytes, report: Report) -> Grid:
    sheet = _chosen(_sheets(content, report.options.sheet or ""), report)
    report.note("container", f"workbook, sheet {quoted(sheet.name)}")
    rows = list(_rows(sheet))
    heading, skipped = find_heading(rows[: limits.HEAD_ROWS], report)
    note_heading(heading, report)
    return Grid(heading, coded_columns(list(Body(heading, report, ragged=False).rows(rows[skipped:])), heading))


def _sheets(content: bytes, wanted: str) -> list[Sheet]:
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", workbook_process.__name__],
            input=msgspec.msgpack.encode((wanted.encode(errors="replace").decode(), content)),
            capture_output=True,
            timeout=limits.WORKBOOK_SECONDS,
            check=True,
        )
    except subprocess.TimeoutExpired as error:
        raise Refusal(f"The workbook took more than {limits.WORKBOOK_SECONDS} seconds to open. Send CSV.") from error
    except subprocess.CalledProcessError as error:
        raise Refusal(
            "The workbook cannot be opened: it is damaged, has a password or is past the limit of "
            f"{limits.WORKBOOK_CELLS:,} cells. Save it again, or send CSV."
        ) from error
    answer = msgspec.msgpack.decode(done.stdout, type=Answer)
    if answer.refusal:
        raise Refusal(answer.refusal)
    return answer.sheets


def _rows(sheet: Sheet) -> Iterator[Row]:
    """The rows that are not blank, without the blank columns to their left."""
    width = max(map(len, sheet.rows), default=0)
    margin = next((index for index in range(width) if any(values[index] != "" for values in sheet.rows)), 0)
    for number, values in enumerate(sheet.rows, 1):
        cells = [_text(value) for value in values[margin:]]
        if "".join(cells).strip():
            yield Row(number, cells)


def _text(value: Cell) -> str:
    if isinstance(value, str):
        return value
    return Exact(value[0] if isinstance(value, tuple) else repr(value).removesuffix(".0"))


def _chosen(sheets: list[Sheet], report: Report) -> Sheet:
    wanted = report.options.sheet
    if wanted:
        chosen = [sheet for sheet in sheets if sheet.name.casefold() == wanted.casefold()]
    else:
        chosen = [sheet for sheet in sheets if any(_rows(sheet))]
        if not chosen:
            raise Refusal("It is empty.")
        if len(chosen) > 1:
            named = [sheet for sheet in chosen if sheet.name.strip().lower() == report.kind.name]
            chosen = named or [sheet for sheet in chosen if _holds_a_table(sheet, report)]
    if len(chosen) != 1:
        names = listed(sheet.name for sheet in sheets)
        raise Refusal(f"The workbook has the sheets {names}. Name the one to read with --sheet.")
    return chosen[0]


def _holds_a_table(sheet: Sheet, report: Report) -> bool:
    """False of a cover or a page of notes."""
    head = list(islice(_rows(sheet), limits.HEAD_ROWS))
    try:
        heading, skipped = find_heading(head, Report(report.kind, report.options, report.keys_only))
    except Refusal:
        return sum(row.width > 1 and any(isinstance(cell, Exact) for cell in row.cells) for row in head) > 2
    return skipped < len(head) and heading.width > 1
