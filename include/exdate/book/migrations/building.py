"""Helpers with which migrations build tables. Released migrations use them, so what they build must not change."""

from typing import Any

import sqlalchemy as sa
from alembic import op

NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
# Types by name. A name that ends in "?" may be null.
Columns = dict[str, Any]


def create_table(
    name: str, columns: Columns, key: list[str] | None, refers: dict[str, str] | None = None, clustered: bool = False
) -> None:
    """Create a table. If `key` is None, the table gets a serial id as its primary key."""
    op.create_table(
        name,
        *([sa.Column("id", sa.Integer, primary_key=True)] if key is None else []),
        *(_column(column, kind) for column, kind in columns.items()),
        *([sa.PrimaryKeyConstraint(*key)] if key else []),
        *(sa.ForeignKeyConstraint([column], [target]) for column, target in (refers or {}).items()),
        sqlite_with_rowid=not clustered,
    )


def add_columns(table: str, columns: Columns, **defaults: str) -> None:
    """Add columns to a table. `defaults` are the values, in SQL, for the rows that are already there."""
    for name, kind in columns.items():
        op.add_column(table, _column(name, kind, server_default=sa.text(defaults[name]) if name in defaults else None))


def _column(name: str, kind: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name.rstrip("?"), kind, nullable=name.endswith("?"), autoincrement=False, **options)
