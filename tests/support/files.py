"""Small files for the tests of the readers, and a plain view of what is read from them."""

import io
import zipfile

import pytest

from indexledger.domain.errors import Refusal
from indexledger.domain.facts.kinds import KINDS
from indexledger.infra.readers import ReadOptions, Upload, read_facts


def read(kind, source, keys_only=False, **options):
    if isinstance(source, str | bytes):
        source = Upload("sample", source.encode() if isinstance(source, str) else source)
    return read_facts(KINDS[kind], source, ReadOptions(**options), keys_only=keys_only)


def facts(kind, source, **options):
    """Each fact as a line such as `AAA on 2021-01-04: close 12.5`."""
    return [f"{fact.label}: {fact.terms}" for fact in read(kind, source, **options).table.facts()]


def refusal(kind, source, **options):
    with pytest.raises(Refusal) as caught:
        read(kind, source, **options)
    return caught.value


def places(kind, source, **options):
    """The row and column of each fault."""
    return [(fault.row, fault.column) for fault in refusal(kind, source, **options).faults]


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def workbook(**sheets):
    """A cell may be a pair of a value and its number format."""
    import openpyxl

    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row, cells in enumerate(rows, 1):
            for column, cell in enumerate(cells, 1):
                written = sheet.cell(row, column, cell[0] if isinstance(cell, tuple) else cell)
                if isinstance(cell, tuple):
                    written.number_format = cell[1]
    book.save(content)
    return content.getvalue()


def parquet(**columns):
    import pyarrow as pa
    import pyarrow.parquet as pq

    content = io.BytesIO()
    pq.write_table(pa.table(columns), content)
    return content.getvalue()
