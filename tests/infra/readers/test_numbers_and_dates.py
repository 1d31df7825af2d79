from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pytest

from support.files import facts, parquet, places, read, refusal


def column_of(cells, heading="Value", delimiter=";"):
    rows = (f'2021-02-{day:02}{delimiter}"{cell}"\n' for day, cell in enumerate(cells, 1))
    return f"Date{delimiter}{heading}\n" + "".join(rows)


def numbers(kind, cells, heading="Value", **options):
    table = read(kind, column_of(cells, heading), name="A", **options).table
    return [f"{value:f}" for value in table.decimals(table.kind.fields[0].name)]


def dated(cells):
    return "Date;Close\n" + "".join(f"{cell};1\n" for cell in cells)


def days(cells, **options):
    return [str(fact.day) for fact in read("prices", dated(cells), name="A", **options).table.facts()]


@pytest.mark.parametrize(
    ("kind", "cells", "expected"),
    [
        ("prices", ["1,234", "987.50"], ["1234", "987.5"]),
        ("prices", ["1.234", "987,50"], ["1234", "987.5"]),
        ("prices", ["1,234", "0,999"], ["1.234", "0.999"]),
        ("prices", ["1 234,5", "1\u00a0234\u00a0567"], ["1234.5", "1234567"]),
        ("prices", ["1,23,456.75", "1.5E+3", "+.5"], ["123456.75", "1500", "0.5"]),
        ("prices", ["$1,200.10", "$3"], ["1200.1", "3"]),
        ("prices", ["123456789.123456789", "0.100000000000000000000000"], ["123456789.123456789", "0.1"]),
        ("rates", ["\u22120,5", "(0,25)", "0,75-", "3,2 %", "-0,0"], ["-0.5", "-0.25", "-0.75", "3.2", "0"]),
        ("rates", ["1.5", ".", "-", "N/A", "#N/A", "null", "NaN", "ND", "k.A.", ""], ["1.5"]),
        ("caps", ["1.5B", "250M", "12 Mrd."], ["1500000000", "250000000", "12000000000"]),
    ],
)
def test_numbers_are_read_exactly_however_they_are_dressed(kind, cells, expected):
    assert numbers(kind, cells) == expected


@pytest.mark.parametrize("cells", [["1,234"], ["1.234", "2.345", "12"], ["1.23", "1.24", "1,234"], ["1500.5", "1,234"]])
def test_a_number_with_two_readings_is_refused_until_the_mark_is_given(cells):
    assert "--decimal" in str(refusal("prices", column_of(cells), name="A"))


def test_the_decimal_mark_may_be_given_or_shown_by_another_column():
    assert numbers("prices", ["1,234"], decimal="comma") == ["1.234"]
    assert numbers("prices", ["1,234"], decimal=".") == ["1234"]
    assert facts("prices", "Date;Open;Close\n2021-01-04;1,5;1,234\n", name="A") == ["A on 2021-01-04: close 1.234"]


def test_a_canonical_file_has_point_decimals_but_a_lone_comma_in_it_is_still_in_doubt():
    assert facts("rates", "date,series,rate\n2021-01-04,A,3.258\n") == ["A on 2021-01-04: rate 3.258"]
    assert "--decimal" in str(refusal("prices", 'date,instrument,close\n2021-01-04,A,"1,234"\n'))


@pytest.mark.parametrize(
    "cell",
    [
        "abc",
        "1,5",
        "1.2.3",
        "12.",
        "1e999",
        "inf",
        "#DIV/0!",
        "5%",
        "1.5M",
        "12 5",
        "1_000",
        "٣",
        "0x10",
        "1" * 19,
        "0",
        "-1",
    ],
)
def test_a_cell_that_is_not_a_price_is_a_fault(cell):
    assert places("prices", column_of(["1.5", "2.5", cell, "3.5"]), name="A") == [(4, "Value")]


def test_a_column_cannot_change_its_currency():
    assert places("prices", column_of(["$1.5", "€1.5"]), name="A") == [(3, "Value")]


def test_units_in_a_heading_are_applied_and_announced():
    assert numbers("caps", ["1.5"], "Market cap (EUR m)") == ["1500000"]
    assert numbers("rates", ["325"], "Rate (bp)") == ["3.25"]
    for heading, cell in (("Weight (%)", "37.5"), ("Weight", "37.5%")):
        content = f"Date,Ticker,{heading}\n2021-01-04,A,{cell}\n"
        assert facts("weights", content, name="B") == ["B A on 2021-01-04: weight 0.375"]
    titled = read("caps", "Figures in millions\nDate,A,B\n2021-01-04,2,3\n")
    assert (titled.table.decimals("market_cap"), len(titled.warnings)) == ([2_000_000, 3_000_000], 1)


def test_a_rate_that_looks_like_a_fraction_is_kept_with_a_warning():
    assert "fraction" in read("rates", column_of(["0.0325", "0.033"]), name="A").warnings[0]
    assert "fraction" in read("taxes", "date,country,rate\n2021-01-04,DE,0.26\n").warnings[0]
    assert read("rates", column_of(["-0.48", "0.02"]), name="A").warnings == ()


def test_a_binary_float_means_its_shortest_decimal():
    def closes(array):
        content = parquet(date=[date(2021, 1, 1 + day) for day in range(len(array))], close=array)
        return [f"{value:f}" for value in read("prices", content, name="A").table.decimals("close")]

    assert closes(pa.array([0.1, 0.1 + 0.2, 1e-7, 1.234, float("nan")])) == [
        "0.1",
        "0.30000000000000004",
        "0.0000001",
        "1.234",
    ]
    assert closes(pa.array([238.8, 1.234], pa.float32())) == ["238.8", "1.234"]
    assert closes(pa.array([Decimal("1.230")], pa.decimal128(9, 3))) == ["1.23"]


@pytest.mark.parametrize(
    "cell",
    [
        *("2021-03-04", "2021/3/4", "20210304", "04.03.2021", "4.3.21", "4 Mar 2021", "04-MAR-21", "04Mar2021"),
        *("Mar 04, 2021", "Thursday, March 4th, 2021", "4. März 2021", "Do., 04.03.2021", "jeudi 4 mars 2021"),
        *("2021-Mar-04", "44259", "2021-03-04 00:00:00", "2021-03-04T00:00:00+09:00", "04.03.2021 17:30", "1614816000"),
    ],
)
def test_a_date_may_be_spelt_in_many_ways(cell):
    assert days([cell]) == ["2021-03-04"]


@pytest.mark.parametrize(
    "cells",
    [
        ["01/02/2021"],
        ["01/02/2021", "02/02/2021", "03/02/2021"],
        ["01-02-21", "01-03-21"],
        ["21/01/04", "21/01/05"],
        ["01/04/2021", "01/05/2021", "01/06/2021", "13/01/2021"],
        ["01/13/2021", "13/01/2021"],
    ],
)
def test_dates_with_two_readings_are_refused(cells):
    assert "--date-format" in str(refusal("prices", dated(cells), name="A"))


def test_the_order_of_day_and_month_is_decided_for_the_whole_column():
    assert days(["01/02/2021", "13/02/2021"]) == ["2021-02-01", "2021-02-13"]
    assert days(["01/02/2021", "02/13/2021"]) == ["2021-01-02", "2021-02-13"]
    assert days(["01/02/2021"], date_format="month-first") == ["2021-01-02"]
    assert days(["01/02/2021"], date_format="DD/MM/YYYY") == ["2021-02-01"]
    assert days(["21/01/04"], date_format="%y/%m/%d") == ["2021-01-04"]
    assert days(["2021-01-04"], date_format="%d/%m/%Y") == ["2021-01-04"]


@pytest.mark.parametrize(
    "cell", ["2021-02-30", "13/01/2021", "2021-01-1", "1899-12-31", "2200-01-01", "soon", "", "44259"]
)
def test_a_date_out_of_line_with_its_column_is_a_fault(cell):
    assert places("prices", dated(["2021-01-04", cell, "2021-01-05"]), name="A") == [(3, "Date")]


def test_a_midnight_written_in_utc_needs_its_zone():
    assert "--time-zone" in str(refusal("prices", dated(["2021-01-03T23:00:00Z"]), name="A"))
    assert days(["2021-01-03T23:00:00Z"], time_zone="Europe/Berlin") == ["2021-01-04"]


@pytest.mark.parametrize(
    ("heading", "cell", "zone"),
    [
        ("time", "2021-07-05T09:30:00.25+02:00", None),
        ("time", "2021-07-05 07:30:00.250000000Z", None),
        ("time", "20210705T023000.25-0500", None),
        ("time", "1625470200250", None),
        ("Time (UTC)", "2021-07-05 07:30:00.25", None),
        ("time", "5 Jul 2021 3:30:00.25 AM", "America/New_York"),
        ("Datum;Uhrzeit", "05.07.2021;09:30:00,25", "Europe/Berlin"),
    ],
)
def test_a_tick_is_placed_in_utc(heading, cell, zone):
    table = read("ticks", f"{heading};instrument;price\n{cell};A;1\n", time_zone=zone).table
    assert table.facts()[0].time == datetime(2021, 7, 5, 7, 30, 0, 250_000, UTC)


@pytest.mark.parametrize(
    ("cell", "zone", "words"),
    [
        ("2021-07-05 09:30:00", None, "--time-zone"),
        ("2021-10-31 02:30:00", "Europe/Berlin", "twice or never"),
        ("2021-03-28 02:30:00", "Europe/Berlin", "twice or never"),
        ("2021-07-05", "UTC", "time of day"),
    ],
)
def test_a_tick_whose_moment_is_unclear_is_refused(cell, zone, words):
    assert words in str(refusal("ticks", f"time,contract,price\n{cell},A,1\n", time_zone=zone))


@pytest.mark.parametrize("option", ["date_format", "decimal", "encoding", "delimiter", "time_zone", "layout", "column"])
def test_a_meaningless_option_is_refused(option):
    assert "nonsense" in str(refusal("prices", dated(["2021-01-04"]), name="A", **{option: "nonsense"}))


def test_one_stray_comma_does_not_multiply_a_column_by_a_thousand():
    assert "--decimal" in str(refusal("prices", column_of(["123.456", "124.456", "5,5"]), name="A"))
