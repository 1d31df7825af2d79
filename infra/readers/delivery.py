"""Reads clean CSV, Parquet and records."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from ...domain.errors import Refusal
from ...domain.facts.kinds import EARLIEST, Kind, day_number, time_number
from ...domain.facts.table import FactTable
from .columns import Coded, Column
from .numbers import Custom, read_numbers
from .report import Report
from .types import Delivery, ReadOptions, Upload


def deliver(kind: Kind, source: Any, options: ReadOptions, keys_only: bool) -> Delivery:
    from datetime import date, datetime

    import pyarrow as pa
    from pyarrow import csv, parquet

    report = Report(kind, options, keys_only)
    if isinstance(source, list):
        name, content = "records", json.dumps(source).encode()
        rows = np.arange(1, len(source) + 1, dtype=np.int32)
        keys = {key for record in source for key in record}
        found = {key: Column(key, rows, Coded.of(record.get(key, "") for record in source)) for key in keys}
    else:
        if isinstance(source, Path):
            source = Upload(source.name, source.read_bytes())
        elif not isinstance(source, Upload):
            source = Upload("DataFrame", source.to_csv(index=False).encode())
        name, content = source.name, source.content
        if content.startswith(b"PAR1"):
            table = parquet.ParquetFile(pa.BufferReader(content)).read()
        else:
            types = csv.ConvertOptions(column_types=dict.fromkeys((*kind.columns, "level"), pa.string()))
            table = csv.read_csv(pa.BufferReader(content), convert_options=types)
        rows = np.arange(2, len(table) + 2, dtype=np.int32)
        found = {key: Column(key, rows, lambda key=key: table[key].chunks) for key in table.column_names}
    if kind.name == "prices":
        found = {{"index": "instrument", "level": "close"}.get(key, key): column for key, column in found.items()}
    try:
        parts = [found[key].coded for key in kind.series]
        series = parts[0]
        if len(parts) > 1:
            series = Coded.of("/".join(part.at(index) for part in parts) for index in range(len(rows)))
        names = sorted(series.texts)
        offsets = {text: offset for offset, text in enumerate(names)}
        columns = {"series": series.spread([offsets[text] for text in series.texts], np.int32), "row": rows}
        if kind.name == "instruments" and "date" not in found:
            columns["when"] = np.full(len(rows), day_number(EARLIEST), np.int64)
        else:
            when = found[kind.when].coded
            numbers = [
                time_number(datetime.fromisoformat(text)) if kind.timed else day_number(date.fromisoformat(text))
                for text in when.texts
            ]
            columns["when"] = when.spread(numbers, np.int64)
        if kind.item:
            columns["item"] = found[kind.item].coded.spread(found[kind.item].coded.texts, object)
        for field in () if keys_only else kind.fields:
            if field.name in found or field.required:
                column = found[field.name]
                if field.numeric:
                    read = read_numbers(column, field.name, 0, Custom((), "as is standard"), report)
                    columns[field.name], columns[f"{field.name}.scale"] = read
                else:
                    columns[field.name] = column.coded.spread(column.coded.texts, object)
    except (KeyError, ValueError) as error:
        raise Refusal(f"{name} cannot be read as {kind.name}: {error}") from error
    report.refuse_faults()
    facts = FactTable(kind, tuple(names), columns).sorted()
    facts = facts.take(~facts.repeats())
    return Delivery(name, hashlib.sha256(content).hexdigest(), len(content), facts, report.reading)
