import csv
from decimal import Decimal

import pytest

from support.files import read

VENDOR_FILES = [
    *("ecb-sdw.csv", "bundesbank.csv", "banque-de-france.csv", "yahoo.csv", "investing.csv", "ariva.csv"),
    *("emmi.csv", "stoxx.txt", "eonia.csv", "eurofxref-hist.zip", "investing.xlsx"),
]


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", VENDOR_FILES)
def test_a_vendor_file_reads_as_exported(shared, name):
    folder = shared / "data" / "vendor"
    expected = next(row for row in rows_of(folder / "expected.csv") if row["file"] == name)
    table = read(expected["kind"], folder / name, name=expected["as"], column=expected["column"]).table
    values, days = table.decimals(table.kind.fields[0].name), [str(fact.day) for fact in table.facts()]
    assert (table.names, len(table)) == ((expected["as"],), int(expected["values"]))
    assert (days[0], days[-1]) == (expected["first_date"], expected["last_date"])
    assert [values[0], values[-1], sum(values)] == [
        Decimal(expected[key]) for key in ("first_value", "last_value", "sum")
    ]


@pytest.mark.parametrize(("kind", "name"), [("rates", "SOFR"), ("prices", "SOFRINDEX")])
def test_a_fred_file_names_its_own_series_and_has_no_value_on_holidays(shared, kind, name):
    path = shared / "data" / "published" / f"{name}.csv"
    cells = [row[name] for row in rows_of(path)]
    delivery = read(kind, path)
    assert delivery.table.names == (name,)
    assert delivery.table.decimals(delivery.table.kind.fields[0].name) == [Decimal(c) for c in cells if c != "."]
    assert delivery.blank_rows == cells.count(".")


def test_the_whole_ecb_history_reads_with_its_withdrawn_currencies(shared):
    table = read("fx", shared / "data" / "vendor" / "eurofxref-hist.zip", name="EUR").table
    assert len(table.names) == 41
    assert {"EUR/CYP", "EUR/TRL", "EUR/HRK", "EUR/USD"} <= set(table.names)


@pytest.mark.parametrize(
    "name",
    [
        *("europe/prices", "europe/rates", "futures/quotes", "futures/ticks"),
        *("equities/actions", "equities/caps", "equities/fx", "equities/taxes", "equities/instruments"),
    ],
)
def test_every_cell_of_a_clean_file_is_read_from_its_own_row(shared, name):
    path = shared / "data" / f"{name}.csv"
    rows, table = rows_of(path), read(path.stem, path).table
    assert len(table) == len(rows)
    for fact in table.take(slice(None, None, 7)).facts():
        row = rows[fact.row - 2]
        assert fact.series == "/".join(row[part] for part in table.kind.series)
        assert row.get(table.kind.when, str(fact.day)).startswith(str(fact.day))
        for field in (field for field in table.kind.fields if row.get(field.name)):
            assert fact.values[field.name] == (Decimal if field.numeric else str.strip)(row[field.name])
