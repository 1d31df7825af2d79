"""What durability rests on, and what is said when the database cannot be used."""

import pytest

from indexledger.infra.database import Database
from support.desk import run_cli
from support.own_postgres import sql


def asked(location, *statements):
    database = Database(location)
    with database.writing() as connection:
        answers = [connection.exec_driver_sql(statement).scalar() for statement in statements]
    database.close()
    return answers


def test_sqlite_syncs_each_commit_to_the_disk(new_location):
    names = ("journal_mode", "synchronous", "fullfsync", "busy_timeout")
    full = 2
    assert asked(new_location("sqlite"), *(f"PRAGMA {name}" for name in names)) == ["wal", full, 1, 30_000]


@pytest.mark.parametrize(("given", "used"), [("off", "on"), ("local", "on"), ("remote_apply", "remote_apply")])
def test_postgresql_waits_for_its_disk_whatever_the_database_is_set_to(new_location, given, used):
    location = new_location("postgresql")
    name = sql(location, "SELECT current_database()")
    sql(location, f"ALTER DATABASE {name} SET synchronous_commit = {given}")
    sql(location, f"ALTER DATABASE {name} SET default_transaction_isolation = serializable")
    names = ("synchronous_commit", "transaction_isolation", "lock_timeout", "application_name")
    assert asked(location, *(f"SHOW {name}" for name in names)) == [used, "read committed", "30s", "indexledger"]


@pytest.mark.parametrize("wait", ["0", "-1", "nan", "inf", "soon"])
def test_an_unbounded_wait_for_the_lock_cannot_be_asked_for(new_location, monkeypatch, wait):
    monkeypatch.setenv("INDEXLEDGER_LOCK_WAIT", wait)
    ran = run_cli("--db", new_location("sqlite"), "position")
    assert (ran.status, "must be a number of seconds" in ran.err) == (2, True)


def test_a_missing_folder_and_a_file_that_is_no_database_are_named(tmp_path):
    assert "Check that its folder exists" in run_cli("--db", tmp_path / "no/ledger.db", "define", "BUN3L").err
    (tmp_path / "prices.csv").write_text(text := "date,instrument,close\n" * 100)
    assert "is not a ledger" in run_cli("--db", tmp_path / "prices.csv", "define", "BUN3L").err
    assert (tmp_path / "prices.csv").read_text() == text


@pytest.mark.parametrize("url", ["postgresql://ops:hunter2@/x?host={}", "postgresql://ops@/x?host={}&password=hunter2"])
def test_a_password_is_never_shown(tmp_path, url):
    ran = run_cli("--db", url.format(tmp_path), "position")
    assert (ran.status, "cannot be used" in ran.err, "hunter2" in ran.err) == (2, True, False)


def test_a_password_file_that_cannot_be_read_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("INDEXLEDGER_PASSWORD_FILE", str(tmp_path / "absent"))
    ran = run_cli("--db", f"postgresql://ops@/x?host={tmp_path}", "position")
    assert (ran.status, "absent, which cannot be read: No such file" in ran.err) == (2, True)
