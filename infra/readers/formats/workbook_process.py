"""Reads a workbook from standard input and writes its sheets to standard output, in a process of its own.

The reader is native code that allocates whatever a workbook claims to need, and aborts when it cannot. Here that
costs one bounded process and not the server.
"""

import io
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Any
from xml.etree.ElementTree import Element, fromstring, iterparse

import msgspec

from ....domain.errors import Refusal
from .. import limits

Cell = str | float | tuple[str]
"""Text, a number, or the text of a percentage."""

_BUILT_IN_PERCENTAGES = ("9", "10")


class Sheet(msgspec.Struct):
    name: str
    visible: bool
    rows: list[list[Cell]]


class Answer(msgspec.Struct):
    sheets: list[Sheet] = []
    refusal: str = ""


def _sheets(content: bytes, wanted: str) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    # The reader stops before the end of some members, and so never sees their checksums.
    if content.startswith(b"PK") and zipfile.ZipFile(io.BytesIO(content)).testzip():
        raise Refusal("The workbook is damaged. Fetch it again.")
    workbook, cells = CalamineWorkbook.from_filelike(io.BytesIO(content)), 0
    entries = [entry for entry in workbook.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
    named = any(entry.name == wanted for entry in entries)
    for entry in entries:
        visible, rows = entry.visible == SheetVisibleEnum.Visible, []
        if entry.name == wanted or (visible and not named):
            sheet = workbook.get_sheet_by_name(entry.name)
            last_row, last_column = sheet.end or (-1, -1)
            cells += (last_row + 1) * (last_column + 1)
            limits.check_limit(cells, limits.WORKBOOK_CELLS, "cells in its sheets")
            rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
            _restore(content, entry.name, rows)
        yield Sheet(entry.name, visible, rows)


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    return value if isinstance(value, str | float) else float(value) if isinstance(value, int) else str(value)


def _restore(content: bytes, name: str, rows: list[list[Cell]]) -> None:
    """Puts back what the reader drops from an xlsx file: errors, uncalculated formulas and per cent signs."""
    if (
        not content.startswith(b"PK")
        or "xl/workbook.xml" not in (book := zipfile.ZipFile(io.BytesIO(content))).namelist()
    ):
        return
    percentages, source = _percentage_styles(book), book.read(_sheet_path(book, name))
    if not percentages and not re.search(rb"""t=["']e["']|[<:]f[ >]""", source):
        return
    for row, column, cell in _cells(source):
        if row >= len(rows) or column >= len(rows[row]):
            continue
        value, kept = rows[row][column], cell.findtext("{*}v")
        if cell.get("t") == "e":
            rows[row][column] = kept or "#VALUE!"
        elif not kept and cell.get("t") not in ("str", "inlineStr") and cell.find("{*}f") is not None:
            rows[row][column] = "a formula that was never calculated"
        elif cell.get("s", "0") in percentages and isinstance(value, float):
            rows[row][column] = (f"{Decimal(repr(value)).scaleb(2):f}%",)


def _cells(source: bytes) -> Iterator[tuple[int, int, Element]]:
    row = -1
    for _, element in iterparse(io.BytesIO(source)):
        if element.tag.rpartition("}")[2] == "row":
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                letters = cell.get("r", "").rstrip("0123456789")
                places = (26**power * (ord(letter) - ord("@")) for power, letter in enumerate(reversed(letters)))
                column = sum(places) - 1 if letters else column + 1
                yield row, column, cell
            element.clear()


def _percentage_styles(book: zipfile.ZipFile) -> set[str]:
    if "xl/styles.xml" not in book.namelist():
        return set()
    styles = fromstring(book.read("xl/styles.xml"))
    codes = {entry.get("numFmtId"): entry.get("formatCode", "") for entry in styles.iterfind("{*}numFmts/*")}
    # A quoted or escaped sign is only shown. A bare one also multiplies by a hundred.
    formats = {number for number, code in codes.items() if "%" in re.sub(r'"[^"]*"|[\\_*].', "", code)}
    formats.update(_BUILT_IN_PERCENTAGES)
    return {
        str(index) for index, style in enumerate(styles.iterfind("{*}cellXfs/*")) if style.get("numFmtId") in formats
    }


def _sheet_path(book: zipfile.ZipFile, name: str) -> str:
    sheets = fromstring(book.read("xl/workbook.xml")).iterfind("{*}sheets/*")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
    identity = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
    links = fromstring(book.read("xl/_rels/workbook.xml.rels"))
    target = next(link.get("Target", "") for link in links if link.get("Id") == identity)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _bound_this_process() -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (limits.WORKBOOK_MEMORY_BYTES, limits.WORKBOOK_MEMORY_BYTES))


if __name__ == "__main__":
    _bound_this_process()
    wanted_sheet, workbook_bytes = msgspec.msgpack.decode(sys.stdin.buffer.read())
    try:
        answer = Answer(list(_sheets(workbook_bytes, wanted_sheet)))
    except Refusal as refusal:
        answer = Answer(refusal=refusal.message)
    sys.stdout.buffer.write(msgspec.msgpack.encode(answer))
