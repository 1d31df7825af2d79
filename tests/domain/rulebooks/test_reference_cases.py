"""Real and simulated markets, against levels from a separate, literal calculator of the guidelines."""

import csv
import tomllib
from decimal import Decimal

import pytest

from indexledger.domain.decisions import NameSuccessor
from indexledger.domain.errors import Stopped
from support.formulas import Book, day

CASES = ("german-market-selection", "quarterly-limits", "target-beta", "monthly-limits")
FUTURES_CASES = ("bond-futures", "btp-march-2020", "restrikes")


@pytest.mark.parametrize("name", CASES + FUTURES_CASES)
def test_every_digit_agrees_with_the_reference_case(shared, name):
    folder, made = shared / "cases" / name, Book()
    case = tomllib.loads((folder / "case.toml").read_text())
    for kind, path in case["ingest"]:
        made.add(kind, (folder / path).read_text())
    found = {}
    for each in case["define"]:
        made.define(**tomllib.loads((folder / each).read_text()) if each.endswith(".toml") else {"extends": each})
        assert made.arrived() >= case["through"]
        found |= {(made.name, on): level for on, level in made.levels(made.name, case["through"]).items()}
    expected = csv.DictReader((folder / "expected.csv").read_text().splitlines())
    assert found == {(row["index"], row["date"]): row["level"] for row in expected}


def test_a_real_oat_index_stops_when_eonia_ends_and_goes_on_with_estr(shared):
    made = Book().define(extends="OAT3L", start=day("2021-12-01"))
    made.add("quotes", (shared / "data/futures/quotes.csv").read_text())
    made.add("rates", (shared / "data/europe/rates.csv").read_text())
    with pytest.raises(Stopped, match="last EONIA is of 2021-12-31, more than 10 business days before 2022-01-17"):
        made.calculated("2023-08-31")
    before, spread = made.values("2022-01-03"), Decimal("0.085")
    made.decide(NameSuccessor(index="OAT3L", effective=day("2021-12-02"), role="rate", successor="ESTR", spread=spread))
    # EONIA was by then defined as ESTR plus 0.085, so an early switch moves no level.
    assert made.values("2022-01-03") == before
    assert made.level("2023-08-31").value > 0
