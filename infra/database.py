"""Connections to SQLite or PostgreSQL, with explicit durability, bounded waits and errors that people can act on."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from ..domain.errors import Damaged, Refusal, Unavailable

DEFAULT_LOCK_WAIT_SECONDS = 30.0
CONNECT_SECONDS = 10
_WRITERS_LOCK = int.from_bytes(b"ixledger", "big")
# A machine that vanishes without closing its connection is given up after a minute, by the client and by the server.
_KEEPALIVES = {"keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}
_LOCK_HOLDER = f"""
    SELECT pid, usename FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND granted AND datname = current_database()
      AND (classid::bigint << 32 | objid::bigint) = {_WRITERS_LOCK}"""
_SAFE_TO_REPEAT = "Nothing is half recorded, and it is safe to run the command again."


def _url_of(location: str | os.PathLike[str]) -> URL:
    text = os.fspath(location)
    if "://" not in text:
        return URL.create("sqlite", database=os.path.abspath(os.path.expanduser(text)))
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise Refusal("The database URL cannot be read. Write it as postgresql://USER@HOST/NAME.") from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return _url_of(url.database or "")
    raise Refusal("The database must be a file's path, or a URL that begins with postgresql:// or sqlite:///.")


def _lock_wait_seconds() -> float:
    given = os.environ.get("INDEXLEDGER_LOCK_WAIT", "")
    try:
        seconds = float(given or DEFAULT_LOCK_WAIT_SECONDS)
    except ValueError:
        seconds = 0
    if not 0.001 <= seconds <= 86_400:
        raise Refusal(f"INDEXLEDGER_LOCK_WAIT is {given!r}. It must be a number of seconds, above 0 and up to 86400.")
    return seconds


def _password() -> dict[str, str]:
    """From a file, as container platforms hand out secrets. It is never part of `location`."""
    if not (path := os.environ.get("INDEXLEDGER_PASSWORD_FILE")):
        return {}
    try:
        return {"password": Path(path).read_text(encoding="utf-8").rstrip("\r\n")}
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", "it is not text")
        raise Refusal(f"INDEXLEDGER_PASSWORD_FILE names {path}, which cannot be read: {cause}.") from None


class Database:
    """Writers take one lock, so commits become visible in the order of their positions. Readers take none."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.url = _url_of(location)
        self.lock_wait_seconds = _lock_wait_seconds()
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        if self.is_sqlite:
            arguments = {"timeout": self.lock_wait_seconds, "check_same_thread": False, "isolation_level": None}
        else:
            defaults = {"connect_timeout": CONNECT_SECONDS, "fallback_application_name": "indexledger", **_KEEPALIVES}
            defaults |= {} if self.url.password else _password()
            arguments = {name: value for name, value in defaults.items() if name not in self.url.query}
        self.engine = create_engine(
            self.url, connect_args=arguments, pool_pre_ping=not self.is_sqlite, pool_size=8, max_overflow=48
        )
        self._readers = self.engine if self.is_sqlite else self.engine.execution_options(isolation_level="AUTOCOMMIT")
        event.listen(self.engine, "connect", self._set_up_sqlite if self.is_sqlite else self._set_up_postgresql)

    @property
    def name(self) -> str:
        """For messages: it holds no password."""
        shown = self.url.set(drivername="postgresql").difference_update_query(["password"])
        return str(self.url.database) if self.is_sqlite else shown.render_as_string()

    @property
    def location(self) -> str:
        """For another process to open the same database."""
        return self.name if self.is_sqlite else self.url.render_as_string(hide_password=False)

    @property
    def absent(self) -> bool:
        return self.is_sqlite and not Path(self.name).exists()

    def _set_up_sqlite(self, connection: sqlite3.Connection, _: Any) -> None:
        # SQLite does not wait for the lock that a change of journal mode takes, so the wait is ours.
        deadline = time.monotonic() + self.lock_wait_seconds
        while True:
            try:
                connection.execute("PRAGMA journal_mode = WAL")
                break
            except sqlite3.OperationalError as error:
                if "locked" not in str(error) or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)
        connection.executescript("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON")

    def _set_up_postgresql(self, connection: Any, _: Any) -> None:
        settings = {f"tcp_{name}": value for name, value in _KEEPALIVES.items()} | {
            "lock_timeout": round(self.lock_wait_seconds * 1000),
            "default_transaction_isolation": "read committed",
        }
        connection.execute("; ".join(f"SET {name} = '{value}'" for name, value in settings.items()))
        # `remote_apply` is the one setting that promises more than `on`.
        connection.execute(
            "SELECT set_config('synchronous_commit', 'on', false) "
            "WHERE current_setting('synchronous_commit') <> 'remote_apply'"
        )
        connection.commit()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self.explaining_errors(), self._readers.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction, holding the writers' lock."""
        with self.explaining_errors(), self.engine.begin() as connection:
            lock = "BEGIN IMMEDIATE" if self.is_sqlite else f"SELECT pg_advisory_xact_lock({_WRITERS_LOCK})"
            connection.exec_driver_sql(lock)
            yield connection

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            # Bulk inserts meet the drivers' own errors, which SQLAlchemy has not wrapped.
            if isinstance(error, SQLAlchemyError | sqlite3.Error) or type(error).__module__.startswith("psycopg"):
                raise self._explained(error.orig if isinstance(error, DBAPIError) else error) from error
            raise

    def _explained(self, error: BaseException | None) -> Refusal:
        said = (str(error).strip() or type(error).__name__).splitlines()[0]
        state = getattr(error, "sqlstate", None) or ""
        if "database is locked" in said or state == "55P03":
            return Unavailable(
                f"Another writer{self._lock_holder()} has held {self.name} for over {self.lock_wait_seconds:g} "
                "seconds. Nothing was recorded. Run the command again, or set INDEXLEDGER_LOCK_WAIT to wait longer."
            )
        if "disk is full" in said or state == "53100":
            return Unavailable(f"The disk of {self.name} is full. Free some space. {_SAFE_TO_REPEAT}")
        if "disk I/O error" in said or state == "58030" or said.startswith(("could not write", "could not extend")):
            return Unavailable(
                f"The disk of {self.name} is full, over its quota or failing ({said}). Check it. {_SAFE_TO_REPEAT}"
            )
        if state in ("42501", "25006") or "readonly database" in said:
            return Refusal(
                f"This account may not do that to {self.name} ({said}). Nothing was recorded. Recording needs "
                "write access, and creating or migrating tables needs the database's owner."
            )
        if "unable to open database file" in said:
            return Unavailable(f"{self.name} cannot be opened. Check that its folder exists and may be written to.")
        if "not a database" in said or "malformed" in said or state in ("XX001", "XX002"):
            return Damaged(f"{self.name} is not a ledger, or is damaged ({said}). Check the path, or restore a backup.")
        if said.startswith(("no such table", "no such column", "UNIQUE")) or state in ("42P01", "42703", "23505"):
            return Damaged(f"The tables of {self.name} are damaged ({said}). Run `rebuild`, and then `verify`.")
        return Unavailable(f"The database {self.name} cannot be used: {said}. {_SAFE_TO_REPEAT}")

    def _lock_holder(self) -> str:
        """SQLite cannot tell."""
        if not self.is_sqlite:
            with suppress(SQLAlchemyError), self._readers.connect() as connection:
                if holder := connection.exec_driver_sql(_LOCK_HOLDER).first():
                    return f" (PostgreSQL process {holder.pid}, role {holder.usename})"
        return ""

    def close(self) -> None:
        self.engine.dispose()
