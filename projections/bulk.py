"""Inserts many rows by each driver's fastest way."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

from sqlalchemy import Connection, Table

_COPY_ABOVE_ROWS = 50
_ROWS_A_STATEMENT = 100


def insert_rows(connection: Connection, table: Table, rows: Sequence[tuple[Any, ...]]) -> None:
    """Rows are in the order of the table's columns, with dates as ISO text.

    Columns left off the end are null, which is quicker than saying so for each row.
    """
    if not rows:
        return
    columns = [connection.dialect.identifier_preparer.quote(column.name) for column in table.c][: len(rows[0])]
    target = f"{table.name} ({', '.join(columns)})"
    is_sqlite = connection.dialect.name == "sqlite"
    if is_sqlite or len(rows) <= _COPY_ABOVE_ROWS:
        marks = f"({', '.join(['?' if is_sqlite else '%s'] * len(columns))})"
        whole = len(rows) - len(rows) % _ROWS_A_STATEMENT
        parts = (rows[start : start + _ROWS_A_STATEMENT] for start in range(0, whole, _ROWS_A_STATEMENT))
        if batches := [tuple(chain.from_iterable(part)) for part in parts]:
            connection.exec_driver_sql(f"INSERT INTO {target} VALUES {', '.join([marks] * _ROWS_A_STATEMENT)}", batches)
        if rest := list(rows[whole:]):
            connection.exec_driver_sql(f"INSERT INTO {target} VALUES {marks}", rest)
        return
    driver: Any = connection.connection.driver_connection
    with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)
