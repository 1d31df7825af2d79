"""The columns of a large text file.

Arrow splits each stretch of the file that is perfectly regular. Any other stretch, and the file's last rows, go row
by row through the same checks as a small file.
"""

import re
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
from pyarrow import csv

from ...threads import mapped
from .. import limits
from ..cells import arrow
from ..cells.columns import Array, Column
from ..shapes.body import Body
from ..shapes.grid import Row

STRETCH_BYTES = 4 * limits.MEBIBYTE
_BATCH_CELLS = 250_000

Piece = tuple[Array, list[pa.Array]]
"""Some rows: their numbers and their columns."""


def bulk_columns(
    content: bytes, delimiter: str, first: Row, body: Body, rows_from: Callable[[int, int], Iterator[Row]]
) -> list[Column]:
    heading, splitter = body.heading, _Splitter(content, delimiter, len(first.cells), body)
    pieces: list[Piece] = []
    start, number = first.start, first.number
    bounds = list(_bounds(content, start, _tail_start(content, start)))
    for (planned, stop), split in zip(bounds, mapped(splitter.split, bounds), strict=True):
        if start >= stop:
            continue
        # A quoted cell or blank rows may have run on from the stretch before.
        if split and start == planned:
            (offsets, columns), lines = split
            pieces.append((offsets + number, columns))
            start, number = stop, number + lines
        else:
            stretch = _Stretch(rows_from(start, number), stop)
            pieces += _batches(body.checked(stretch), heading.width)
            start, number = stretch.following or (len(content), number)
        limits.check_limit(number - 1, limits.ROWS, "rows")
        limits.check_limit(number * heading.width, limits.CELLS, "cells")
    pieces += _batches(body.rows(rows_from(start, number)), heading.width)
    rows = np.concatenate([np.empty(0, np.int32), *(numbers for numbers, _ in pieces)])
    chunks = [[columns[index] for _, columns in pieces] for index in range(heading.width)]
    return [Column(heading.label(index), rows, own.copy) for index, own in enumerate(chunks)]


def _bounds(content: bytes, start: int, tail: int) -> Iterator[tuple[int, int]]:
    while start < tail:
        stop = content.find(b"\n", min(start + STRETCH_BYTES, tail - 1)) + 1
        yield start, stop
        start = stop


def _tail_start(content: bytes, first: int) -> int:
    """Where the last rows begin, among which a footer may be. Blank lines do not count."""
    start, count = len(content), 0
    for _ in range(limits.BLANK_ROWS_RUNNING):
        if start <= first or count >= 2 * limits.FOOTER_ROWS:
            break
        stop, start = start, max(first, content.rfind(b"\n", first, start - 1) + 1)
        count += bool(content[start:stop].strip(b' \t\r\n,;|"'))
    return start


class _Stretch:
    """The rows that begin before the byte `stop`. Afterwards `following` is the place and number of the next."""

    def __init__(self, rows: Iterator[Row], stop: int) -> None:
        self.rows, self.stop = rows, stop
        self.following: tuple[int, int] | None = None

    def __iter__(self) -> Iterator[Row]:
        for row in self.rows:
            if row.start >= self.stop:
                self.following = row.start, row.number
                return
            yield row


def _batches(rows: Iterator[Row], width: int) -> Iterator[Piece]:
    while batch := list(islice(rows, max(200, _BATCH_CELLS // width))):
        columns = zip(*(row.cells for row in batch), strict=True)
        yield np.array([row.number for row in batch], np.int32), [arrow.strings(cells) for cells in columns]


class _Splitter:
    def __init__(self, content: bytes, delimiter: str, cells_a_row: int, body: Body) -> None:
        self.content, self.delimiter, self.width = content, delimiter, body.heading.width
        self.names = [str(index) for index in range(min(max(cells_a_row, self.width), limits.COLUMNS))]
        header = body.heading.header
        self.header = content[header.start : content.find(b"\n", header.start)].rstrip() if header else b""
        edge = re.escape(delimiter.encode()) + rb'\r\n"'
        self.stray_quote = re.compile(
            rb'"(?<=[^' + edge + rb']")[^' + edge + rb']|"(?<=[' + edge + rb']"")[^' + edge + rb'"]|"(?<= ")'
        )

    def split(self, bounds: tuple[int, int]) -> tuple[Piece, int] | None:
        """The rows between two bytes, numbered from 0, and how many lines they fill, unless any is irregular."""
        start, stop = bounds
        if self._needs_care(start, stop):
            return None
        stretch = pa.py_buffer(self.content)[start:stop]
        try:
            table = csv.read_csv(
                pa.BufferReader(stretch),
                csv.ReadOptions(column_names=self.names, block_size=stop - start + 1, use_threads=False),
                csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(self.names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        lines = len(table)
        # Only a quote or a carriage return can make rows and lines differ.
        if any(self.content.find(mark, start, stop) >= 0 for mark in (b'"', b"\r")):
            lines = int(np.count_nonzero(np.frombuffer(stretch, np.uint8) == ord("\n")))
        if len(table) != lines or table.column(0).num_chunks != 1:
            return None
        columns = [column.chunk(0) for column in table.columns]
        if any(arrow.lengths_of(extra).any() for extra in columns[self.width :]):
            return None
        numbers, columns = np.arange(lines, dtype=np.int32), columns[: self.width]
        filled = arrow.lengths_of(columns[0]) > 0
        if not filled.all():
            filled = np.logical_or.reduce([arrow.lengths_of(column) > 0 for column in columns])
            numbers, columns = numbers[filled], [arrow.where(column, filled) for column in columns]
        return (numbers, columns), lines

    def _needs_care(self, start: int, stop: int) -> bool:
        def holds(part: bytes) -> bool:
            # One byte is ruled out ten times faster than a sequence.
            pieces = [*sorted(set(part[:40]), reverse=True), part]
            return all(self.content.find(piece, start, stop) >= 0 for piece in pieces)

        if self.delimiter == " " or (self.header and holds(self.header)) or holds(b"# "):
            return True
        if not holds(b'"'):
            return False
        return bool(self.content.count(b'"', start, stop) % 2 or self.stray_quote.search(self.content, start, stop))
