import csv
import tomllib

import pytest

from indexledger.domain.facts.kinds import KINDS
from indexledger.infra.presets import read_definition
from indexledger.infra.readers import read_facts
from support.memory import MemoryLedger


@pytest.mark.parametrize("name", ["corporate-actions", "real-stocks"])
def test_a_basket_agrees_with_an_independent_calculator_on_every_digit(shared, name):
    folder = shared / "cases" / name
    case = tomllib.loads((folder / "case.toml").read_text())
    ledger = MemoryLedger().define(**read_definition((folder / "index.toml").read_bytes(), name))
    for kind, path in case["ingest"]:
        ledger.add_table(read_facts(KINDS[kind], folder / path).table)

    run = ledger.run("BASKET", case["through"])

    assert run.stop is None
    found = {
        (f"BASKET-{variant}", str(level.day)): str(level.value)
        for variant, levels in zip(("PR", "NTR", "GTR"), run.levels, strict=True)
        for level in levels
    }
    expected = csv.DictReader((folder / "expected.csv").read_text().splitlines())
    assert found == {(row["index"], row["date"]): row["level"] for row in expected}
