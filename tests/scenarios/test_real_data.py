"""Real files, through the command line."""

import csv
from decimal import Decimal


def test_the_new_york_feds_sofr_index_is_reproduced_on_every_day(sqlite_desk, shared):
    published = shared / "data/published"
    keys = {"family": "daily-leverage", "leverage": 0, "rate": "SOFR", "basis": 360, "decimals": 8, "chain": "exact"}
    sqlite_desk.define(id="CASH", start="2019-08-30", base="1.0316827", calendar="series:SOFRINDEX", **keys)
    assert sqlite_desk.cli("ingest", "rates", published / "SOFR.csv", "--as", "SOFR").status == 0
    assert sqlite_desk.cli("ingest", "prices", published / "SOFRINDEX.csv", "--as", "SOFRINDEX").status == 0
    sqlite_desk.publish("2024-08-30")
    found = sqlite_desk.cli("reconcile", "CASH", published / "SOFRINDEX.csv", "--tolerance", "1e-8", "--format", "json")
    assert (found.status, found.json["compared"]) == (0, 1250)


def test_vendors_files_are_recorded_as_expected(sqlite_desk, shared, new_location):
    with (shared / "data/vendor/expected.csv").open() as file:
        cases = list(csv.DictReader(file))
    assert len(cases) == 11
    for case in cases:
        db, column = ("--db", new_location("sqlite")), ("--column", case["column"]) if case["column"] else ()
        ingested = sqlite_desk.cli(
            *db, "ingest", case["kind"], shared / "data/vendor" / case["file"], "--as", case["as"], *column
        )
        assert ingested.status == 0, ingested.err
        rows = sqlite_desk.cli(*db, "show", case["kind"], case["as"], "--format", "json").json
        values = [Decimal(row.get("close") or row["rate"]) for row in rows]
        assert (len(rows), rows[0]["date"], rows[-1]["date"]) == (
            int(case["values"]),
            case["first_date"],
            case["last_date"],
        )
        assert (values[0], values[-1], sum(values)) == tuple(
            Decimal(case[key]) for key in ("first_value", "last_value", "sum")
        )
