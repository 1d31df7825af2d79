"""Inserts many rows by each driver's fastest way."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Table

_COPY_ABOVE_ROWS = 50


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
        marks = ", ".join(["?" if is_sqlite else "%s"] * len(columns))
        connection.exec_driver_sql(f"INSERT INTO {target} VALUES ({marks})", list(rows))
        return
    driver: Any = connection.connection.driver_connection
    with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)
