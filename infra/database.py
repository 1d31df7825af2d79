"""Connections to SQLite or PostgreSQL, with explicit durability, bounded waits and errors that people can act on."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from ..domain.errors import Damaged, Refusal, Unavailable

DEFAULT_LOCK_WAIT_SECONDS = 30.0
CONNECT_SECONDS = 10
_WRITERS_LOCK = int.from_bytes(b"ixledger", "big")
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


class Database:
    """Writers take one lock, so commits become visible in the order of their positions. Readers take none."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.url = _url_of(location)
        self.lock_wait_seconds = _lock_wait_seconds()
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        if self.is_sqlite:
            arguments = {"timeout": self.lock_wait_seconds, "check_same_thread": False, "isolation_level": None}
        else:
            arguments = {"connect_timeout": CONNECT_SECONDS}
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
        connection.execute(f"SET synchronous_commit = on; SET lock_timeout = {round(self.lock_wait_seconds * 1000)}")
        connection.execute("SET default_transaction_isolation = 'read committed'")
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
                f"Another writer has held {self.name} for over {self.lock_wait_seconds:g} seconds. Nothing was "
                "recorded. Run the command again, or set INDEXLEDGER_LOCK_WAIT to wait longer."
            )
        if "disk is full" in said or state == "53100":
            return Unavailable(f"The disk of {self.name} is full. Free some space. {_SAFE_TO_REPEAT}")
        if "not a database" in said or "malformed" in said:
            return Damaged(f"{self.name} is not a ledger, or is damaged ({said}). Check the path, or restore a backup.")
        if said.startswith(("no such table", "no such column", "UNIQUE")) or state in ("42P01", "42703", "23505"):
            return Damaged(f"The tables of {self.name} are damaged ({said}). Run `rebuild`, and then `verify`.")
        return Unavailable(f"The database {self.name} cannot be used: {said}. {_SAFE_TO_REPEAT}")

    def close(self) -> None:
        self.engine.dispose()
