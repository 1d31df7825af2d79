import csv
import io

import pytest

from support.desk import run_cli
from support.small import price, set_up
from support.tampering import sql


@pytest.fixture
def ledger(sqlite_desk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    set_up(sqlite_desk).correct("prices", price("2024-03-05", 105))
    return sqlite_desk


@pytest.mark.parametrize("style", ["table", "csv", "json"])
@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("explain TWICE 2024-03-05", ("fix.csv", "ops-1", "ops-2", "The vendor reissued it", "110")),
        ("explain TWICE 2024-03-05 --as-of 4", ("prices.csv", "110")),
        ("history TWICE 2024-03-05", ("1200.00", "1100.00", "ops-2", "C5", "The vendor reissued it")),
        ("history prices U 2024-03-05", ("110", "105", "fix.csv", "ops-2")),
        ("diff 0", ("1100.00", "prices.csv", "TWICE")),
        ("diff 4 6 --index TWICE", ("1200.00", "-833.3333", "C5")),
        ("log --actor ops-2", ("approve", "The vendor reissued it")),
        ("log --events --kind prices", ("facts-recorded",)),
        ("verify", ("passed", "4 restated")),
        ("complaint record --complainant Fund --text Low --index TWICE", ("K7", "open")),
        ("evidence export TWICE pack.zip --from 2024-03-05", ("2024-03-05", "digest")),
        ("checkpoint keygen key", ("key.pub",)),
        ("export log.bin", ("hash",)),
    ],
)
def test_each_command_answers_in_each_format(ledger, command, said, style):
    ran = ledger.cli(*command.split(), "--format", style)
    assert (ran.status, [word for word in said if word not in ran.out]) == (0, [])
    if style == "csv":
        assert len({len(row) for row in csv.reader(io.StringIO(ran.out))}) == 1
    assert style != "json" or ran.json


def test_verify_exits_with_1_and_names_the_first_thing_wrong(ledger):
    sql(ledger, "UPDATE levels SET value = '1.00' WHERE day = '2024-03-04'")
    ran = ledger.cli("verify", "--format", "json")
    assert (ran.status, ran.json["finding"]["day"]) == (1, "2024-03-04") and "rebuild" in ran.err


def test_a_checkpoint_follows_the_log_into_another_database(ledger):
    for command in ("checkpoint keygen key", "checkpoint sign head.json --key key", "export log.bin"):
        assert ledger.cli(*command.split()).status == 0
    assert run_cli("--db", "copy.db", "import", "log.bin").status == 0
    assert run_cli("--db", "copy.db", "import", "log.bin").status == 2
    ran = run_cli("--db", "copy.db", "verify", "--checkpoint", "head.json", "--public-key", "key.pub")
    assert ran.status == 0 and "skipped" not in ran.out


def test_a_pack_is_checked_where_there_is_no_database(ledger, tmp_path):
    for command in ("checkpoint keygen key", "evidence export TWICE pack.zip"):
        ledger.cli(*command.split())
    assert run_cli("--db", "none.db", "evidence", "check", "pack.zip").status == 0
    assert run_cli("--db", "none.db", "evidence", "check", "pack.zip", "--public-key", "key.pub").status == 1
    assert run_cli("--db", "none.db", "evidence", "check", "key").status == 2
    assert not (tmp_path / "none.db").exists()


def test_a_complaint_is_resolved_and_listed(ledger):
    identity = ledger.cli("complaint", "record", "--complainant", "F", "--text", "Low", "--format", "json").json["id"]
    assert ledger.cli("complaint", "resolve", identity, "--outcome", "rejected", "--reason", "It is right").status == 0
    assert "It is right" in ledger.cli("complaint", "list", "--status", "rejected").out


@pytest.mark.parametrize("command", ["history TWICE", "history price U 2024-03-05", "import absent", "import ."])
def test_bad_arguments_are_refused(ledger, command):
    assert run_cli("--db", "other.db", *command.split()).status == 2
