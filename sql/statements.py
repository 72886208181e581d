"""Small helpers for talking to DuckDB. Values always travel as parameters or frames."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import duckdb

if TYPE_CHECKING:
    import polars as pl

Connection = duckdb.DuckDBPyConnection


class LakeError(Exception):
    """The lake cannot be used as asked. The message is for the user."""


def literal(text: str) -> str:
    """For the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def records(connection: Connection, query: str, *parameters: Any) -> list[dict[str, Any]]:
    cursor = connection.execute(query, parameters)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]


def scalar(connection: Connection, query: str, *parameters: Any) -> Any:
    row = connection.execute(query, parameters).fetchone()
    return row[0] if row else None


def append(connection: Connection, table: str, frame: pl.DataFrame) -> None:
    """Insert by column name; the table's other columns are left null."""
    if not frame.is_empty():
        connection.register("incoming", frame.to_arrow())
        connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming")
        connection.unregister("incoming")


def append_records(connection: Connection, table: str, rows: list[dict[Any, Any]]) -> None:
    import polars as pl

    append(connection, table, pl.DataFrame(rows, infer_schema_length=None))


def replace_records(connection: Connection, table: str, rows: list[dict[str, Any]]) -> None:
    """Make a small table hold exactly these rows, writing nothing if it already does."""
    if sorted(map(repr, records(connection, f"FROM {table}"))) != sorted(map(repr, rows)):
        connection.execute(f"DELETE FROM {table}")
        append_records(connection, table, rows)
