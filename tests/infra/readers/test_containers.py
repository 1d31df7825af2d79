import gzip
import hashlib
import io
import subprocess
import sys
import zipfile
from datetime import date, datetime

import pandas as pd
import pytest

from indexledger.domain.facts.kinds import PRICES
from indexledger.infra.readers import LEVELS, Upload, limits, read_facts
from support.files import facts, parquet, places, read, refusal, workbook, zipped

CLEAN = "date,instrument,close\n2021-01-04,A,1.5\n"
DAY = date(2021, 1, 4)


def test_a_delivery_has_the_name_hash_and_size_of_the_file_as_sent(tmp_path):
    content = gzip.compress(CLEAN.encode())
    (tmp_path / "a.csv.gz").write_bytes(content)
    for source in (tmp_path / "a.csv.gz", Upload("C:\\in\\a.csv.gz", content)):
        delivery = read("prices", source)
        assert (delivery.file_name, delivery.size) == ("a.csv.gz", len(content))
        assert delivery.sha256 == hashlib.sha256(content).hexdigest()


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    assert "No such file" in str(refusal("prices", tmp_path / "absent.csv"))
    assert "directory" in str(refusal("prices", tmp_path))


def test_the_hash_of_a_frame_follows_its_content():
    def digest(close):
        return read("prices", pd.DataFrame({"date": [DAY], "instrument": ["A"], "close": [close]})).sha256

    assert digest(1.5) == digest(1.5) != digest(1.25)


def test_a_level_may_be_zero_though_a_price_may_not():
    source = Upload("levels.csv", b"Date,A\n2021-01-04,0.00\n")
    assert read_facts(LEVELS, source).table.decimals("close") == [0]
    assert places(PRICES.name, source) == [(2, "A")]


def test_a_guessed_encoding_is_announced_or_refused_when_it_touches_a_name():
    content = "instrument,name,currency,country\nA,{},EUR,DE\n"
    assert "--encoding" in read("instruments", content.format("Müller").encode("cp1252")).warnings[0]
    for name, encoding in (
        ("Газпром", "cp1251"),
        ("Société", "mac-roman"),
        ("Müller", "cp850"),
        ("トヨタ", "shift-jis"),
    ):
        encoded = content.format(name).encode(encoding)
        assert "--encoding" in str(refusal("instruments", encoded))
        assert read("instruments", encoded, encoding=encoding).table["name"].tolist() == [name]


def test_one_of_several_sheets_or_members_must_be_named():
    header = ["date", "instrument", "close"]
    book = workbook(one=[header, [DAY, "A", 1]], two=[header, [DAY, "A", 1.5]])
    for content in (book, zipped(**{"one.csv": CLEAN.replace("1.5", "1"), "two.csv": CLEAN})):
        assert "--sheet" in str(refusal("prices", content))
        assert facts("prices", content, sheet="two") == ["A on 2021-01-04: close 1.5"]


def test_a_workbook_cell_is_read_as_it_is_shown():
    book = workbook(s=[[], [None, "Date", "Rate"], [None, DAY, (0.0325, "0.00%")], [None, date(2021, 1, 5), "#N/A"]])
    delivery = read("rates", book, name="A")
    assert [(fact.terms, fact.row) for fact in delivery.table.facts()] == [("rate 3.25", 3)]
    book = workbook(s=[["Date", "Ticker", "Close"], [DAY, 7203, 1.234], [DAY, True, "2,5"]])
    assert facts("prices", book) == ["7203 on 2021-01-04: close 1.234", "TRUE on 2021-01-04: close 2.5"]


def test_errors_and_uncalculated_formulas_in_a_workbook_are_faults_and_not_blanks():
    rows = [[date(2021, 1, day), cell] for day, cell in enumerate([1.5, "#DIV/0!", "=B2*2", DAY], 1)]
    assert places("prices", workbook(s=[["Date", "Close"], *rows]), name="A") == [(n, "Close") for n in (3, 4, 5)]


def test_a_column_that_excel_turned_only_partly_into_dates_is_refused():
    book = workbook(s=[["Date", "Close"], [date(2021, 11, 1), 1], [date(2021, 12, 1), 1], ["13/01/2021", 1]])
    assert places("prices", book, name="A") == [(4, "Date")]


def test_timestamps_keep_their_zone():
    times = pd.DataFrame({"time": [pd.Timestamp("2021-01-04 09:00", tz="Europe/Berlin")], "A": [1.5]})
    local = workbook(s=[["time", "A"], [datetime.fromisoformat("2021-01-04 09:00"), 1.5]])
    for source in (times, times.to_parquet(), local):
        assert facts("ticks", source, time_zone="Europe/Paris") == ["A at 2021-01-04T08:00:00+00:00: price 1.5"]


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CLEAN.encode()),
        zipped(a=CLEAN),
        parquet(date=[DAY], instrument=["A"], close=[1.5]),
        CLEAN.encode("utf-16"),
    ],
    ids=["gzip", "zip", "parquet", "utf-16"],
)
def test_a_packed_file_that_is_cut_short_is_refused(content):
    assert "damaged" in str(refusal("prices", content[:-5]))


def test_a_small_file_that_unpacks_to_a_huge_one_is_refused():
    huge = b"\n" * (limits.SMALL_BYTES + 1)
    for content in (gzip.compress(huge), zipped(a=huge), zipped(**{"xl/workbook.xml": huge})):
        assert "unpacks to more than" in str(refusal("prices", content))
    nested = CLEAN.encode()
    for _ in range(5):
        nested = gzip.compress(nested)
    assert "limit" in str(refusal("prices", nested))


def test_a_workbook_with_a_cell_in_its_far_corner_is_refused():
    with zipfile.ZipFile(io.BytesIO(workbook(s=[["a"], [1]]))) as book:
        members = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet] = members[sheet].replace(b'r="A2"', b'r="XFD1048576"').replace(b'r="2"', b'r="1048576"')
    assert "limit" in str(refusal("prices", zipped(**members)))


@pytest.mark.parametrize(
    ("limit", "words"), [("FILE_BYTES", "bytes"), ("ROWS", "rows"), ("COLUMNS", "columns"), ("CELLS", "cells")]
)
def test_a_file_past_a_limit_is_refused(monkeypatch, limit, words):
    monkeypatch.setattr(limits, limit, 2)
    for content in (
        CLEAN + "2021-01-04,A,1.5\n" * 10_000,
        parquet(date=[DAY] * 3, instrument=["A"] * 3, close=[1] * 3),
    ):
        assert f"more than 2 {words}" in str(refusal("prices", content))


def test_an_endless_row_is_refused():
    assert "bytes in one row" in str(refusal("prices", "1," * limits.LINE_BYTES))


def test_libraries_load_only_when_they_are_needed(tmp_path):
    (tmp_path / "a.parquet").write_bytes(parquet(date=[DAY], instrument=["A"], close=[0.1 + 0.2]))
    (tmp_path / "a.csv").write_text("time,contract,price\n\n" + "2021-01-04T09:00:00Z,A,1.5\n" * 10_000)
    script = """
import sys
from pathlib import Path
from indexledger.domain.facts.kinds import PRICES, TICKS
from indexledger.infra.readers import read_facts
print("numpy" in sys.modules)
read_facts(TICKS, [{"time": "2021-01-04T09:00:00Z", "instrument": "A", "price": "1"}])
print("pyarrow" in sys.modules)
read_facts(PRICES, Path("a.parquet")), read_facts(TICKS, Path("a.csv"))
print("pandas" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["False"] * 3
