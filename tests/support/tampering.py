"""Corrupting snapshots with SQL, as a faulty step or a meddling person would."""

from dataclasses import fields, replace
from decimal import Decimal

from sqlalchemy import text

from exdate import columnar
from exdate.book import live, seals, snapshots
from exdate.book.database import scratch_folder, writing
from exdate.domain.series import Origin, Product, Series, Status
from exdate.domain.tables import HOLDINGS

_FIELDS = [field.name for field in fields(Series)]
_TYPES = {
    **dict.fromkeys(("id", "modifier", "open_interest", "source_id"), "BIGINT"),
    **dict.fromkeys(("contract_size", "strike", "fixing_price"), "DECIMAL(18, 8)"),
    **dict.fromkeys(("expiry", "listed_on"), "DATE"),
    **dict.fromkeys(("resumable", "is_counted"), "BOOLEAN"),
}


def tampered(connection, snapshot, statement):
    """The statement sees the tables series, positions, deals and orders. Deals' and orders' prices are in Units."""
    with columnar.cursor() as cursor:
        cursor.execute(f"CREATE TEMP TABLE series ({', '.join(f'{name} {_type(name)}' for name in _FIELDS)})")
        for one in snapshot.series:
            cells = [getattr(one, name) for name in _FIELDS]
            cursor.execute(f"INSERT INTO series VALUES ({', '.join('?' * len(cells))})", list(map(_plain, cells)))
        for table in HOLDINGS:
            cursor.execute(f"CREATE TEMP TABLE {table.name} AS FROM {snapshots.rows(connection, table, snapshot)}")
        assert cursor.execute(statement).fetchone()[0], f"no row meets {statement}"
        for table in HOLDINGS:
            file = columnar.quoted(str(scratch_folder(connection) / "tampered.parquet"))
            cursor.execute(f"COPY {table.name} TO {file}")
            snapshot = snapshots.with_rows(connection, snapshot, table, f"FROM read_parquet({file})")
        rows = (Series(*row) for row in cursor.execute("FROM series").fetchall())
        return snapshot.with_series(
            replace(one, product=Product(one.product), status=Status(one.status), origin=Origin(one.origin))
            for one in rows
        )


def tamper(market, statement, underlying="ALFA"):
    """With the live book, and with what a step that is not published has left."""
    with writing(market.home) as connection:
        old = live.snapshot_of(connection, underlying)
        snapshots.store(connection, new := tampered(connection, old, statement))
        for change in (
            "UPDATE books SET snapshot = :new, expected = :new WHERE snapshot = :old",
            'UPDATE journal_snapshots SET "after" = :new WHERE "after" = :old'
            " AND entry_id IN (SELECT id FROM journal WHERE state = 'applied')",
        ):
            connection.execute(text(change), {"old": old.hash, "new": new.hash})
        seals.seal_everything(connection)
    return market


def as_a_faulty_step(market, statement):
    """Change the database and seal the result, as a step with a bug would. Only a gate can then find it."""
    changed = market.sql(statement)
    with writing(market.home) as connection:
        seals.seal_everything(connection)
    return changed


def _type(name):
    return _TYPES.get(name, "VARCHAR")


def _plain(cell):
    return str(cell) if isinstance(cell, str | Decimal) else cell
