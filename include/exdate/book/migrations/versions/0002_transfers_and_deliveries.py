"""Transfers in the journal, deliveries by underlying, breaks, doubts, and actions on two underlyings."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa
from alembic import op

from exdate.book.migrations.building import NAME, Columns, add_columns, create_table

revision = "0002"
down_revision = "0001"

OF_DAY: Columns = {"underlying": NAME, "date": sa.Date}


def upgrade() -> None:
    _deliveries()
    _reconciliation()
    _doubts()
    _interventions()
    _for_a_shared_airflow()
    _journal()
    _two_underlyings()
    if op.get_bind().dialect.name == "sqlite":
        _pack_the_journals_deals()
    _state_what_each_entry_did()


def _deliveries() -> None:
    deliveries: Columns = {
        **OF_DAY, "fate": sa.Text, "cause": sa.Text, "folder?": sa.Text, "digest?": sa.Text, "after_entry": sa.Integer,
        "recorded_at": sa.DateTime,
    }  # fmt: skip
    create_table("deliveries", deliveries, None)
    op.create_index("deliveries_of_underlying", "deliveries", ["underlying", "date"])
    op.create_index("deliveries_of_day", "deliveries", ["date"])
    op.create_index("deliveries_by_fate", "deliveries", ["fate"])
    create_table("fixings", {**OF_DAY, "prices": sa.JSON}, ["underlying", "date"])
    add_columns("series", {"listed_on?": sa.Date})
    op.execute(
        "UPDATE series SET listed_on = (SELECT date FROM books WHERE books.underlying = series.underlying)"
        " WHERE origin = 'listed'"
    )


def _reconciliation() -> None:
    add_columns("books", {"agreed_entry": sa.Integer}, agreed_entry="0")
    # A book of the entry's own day cannot have confirmed the entry.
    op.execute(
        "UPDATE books SET agreed_entry = (SELECT coalesce(max(id), 0) FROM journal WHERE journal.book_date < books.date"
        " AND journal.underlying = books.underlying AND journal.id <= books.after_entry)"
    )
    breaks: Columns = {
        **OF_DAY, **dict.fromkeys(("action_id", "symbol", "account", "row", "field", "expected", "found"), sa.Text),
        "series_id?": sa.Integer, "contradicts": sa.Boolean, "opened_at": sa.DateTime, "closed_at?": sa.DateTime,
        "closed_by?": sa.Text, "reason?": sa.Text,
    }  # fmt: skip
    create_table("breaks", breaks, None)
    op.create_index("breaks_by_closing", "breaks", ["closed_at", "underlying"])
    create_table(
        "baselines", {"underlying": NAME, "series_id": sa.Integer, "date": sa.Date}, ["underlying", "series_id"]
    )
    held: Columns = {"account": NAME, "series_id": sa.Integer}
    positions: Columns = {"underlying": NAME, **held, "long": sa.BigInteger, "short": sa.BigInteger}
    create_table("baseline_positions", positions, ["underlying", "account", "series_id"], clustered=True)
    deals: Columns = {
        "underlying": NAME, "deal_id": NAME, **held, "side": sa.Text, "quantity": sa.BigInteger, "price": sa.BigInteger,
        "trade_date": sa.Date,
    }  # fmt: skip
    create_table("baseline_deals", deals, ["underlying", "deal_id"], clustered=True)


def _doubts() -> None:
    add_columns("books", {"previous_date?": sa.Date, "signs?": sa.JSON})
    held: Columns = {
        "underlying": NAME,
        "account": NAME,
        "series_id": sa.Integer,
        "long": sa.BigInteger,
        "short": sa.BigInteger,
    }
    create_table("previous_positions", held, ["underlying", "account", "series_id"], clustered=True)
    acceptances: Columns = {
        "action_id": NAME, **dict.fromkeys(("code", "facts", "message", "person", "reason"), sa.Text),
        "recorded_at": sa.DateTime,
    }  # fmt: skip
    create_table("acceptances", acceptances, None, refers={"action_id": "actions.id"})
    create_table(
        "approval_requests", {"action_id": NAME, "run_id": sa.Text, "revision": sa.Integer}, ["action_id", "run_id"]
    )


def _interventions() -> None:
    create_table(
        "interventions", {"action_id?": NAME, "person": sa.Text, "deed": sa.Text, "recorded_at": sa.DateTime}, None
    )
    op.create_index("interventions_of_action", "interventions", ["action_id"])


def _for_a_shared_airflow() -> None:
    create_table("home_files", {"name": NAME, "content": sa.LargeBinary, "written_at": sa.DateTime}, ["name"])
    add_columns("journal", {"unannounced": sa.Boolean}, unannounced="false")
    create_table("series_ids", {"reserved_below": sa.Integer}, ["reserved_below"])
    op.execute("INSERT INTO series_ids VALUES (0)")
    op.create_index("journal_by_publication", "journal", ["published_at"])
    op.create_index("live_series_of_underlying", "series", ["underlying", "retired"])
    op.drop_index("series_of_underlying", "series")
    op.create_index("journal_unannounced", "journal", ["unannounced"])


def _journal() -> None:
    flags: Columns = {"role": sa.Text, "silent": sa.Boolean, "keeps_rows_after": sa.Boolean}
    add_columns("journal", flags, role="'step'", silent="false", keeps_rows_after="true")
    op.execute("UPDATE journal SET role = 'repeat' WHERE run_id = 'load'")
    op.execute("UPDATE journal SET role = 'reversal', silent = reverted, reverted = false WHERE reverses IS NOT NULL")
    op.execute("UPDATE journal SET silent = true WHERE reverted AND published_at IS NULL")
    add_columns("journal_series", {"listed_on?": sa.Date, "underlying": NAME}, underlying="''")
    op.execute("UPDATE journal_series SET underlying = (SELECT underlying FROM journal WHERE journal.id = entry_id)")
    transfers: Columns = {
        "entry_id": sa.Integer, "place": sa.Integer, "move": sa.Text, "old_id?": sa.Integer, "new_id?": sa.Integer,
        "old_fixing?": sa.BigInteger, "price_factor?": sa.Text, "price_step?": sa.BigInteger, "multiple": sa.BigInteger,
        "cash?": sa.Text, "final_price?": sa.BigInteger,
    }  # fmt: skip
    create_table("transfers", transfers, ["entry_id", "place"], refers={"entry_id": "journal.id"})


def _two_underlyings() -> None:
    for table in ("actions", "journal"):
        add_columns(table, {"new_underlying?": NAME})
        op.create_index(f"{table}_of_new_underlying", table, ["new_underlying"])
    ids: Columns = {"entry_id": sa.Integer, "old_id": NAME, "new_id": NAME}
    create_table("renumbered_deals", ids, ["entry_id", "old_id"], refers={"entry_id": "journal.id"}, clustered=True)
    op.create_index("renumbered_deals_by_new_id", "renumbered_deals", ["entry_id", "new_id"], unique=True)
    add_columns("postings", {"reason": sa.Text}, reason="'interest'")


def _pack_the_journals_deals() -> None:
    """Store the journal's deals compactly on SQLite, with the trade date and the side packed into one integer."""
    op.rename_table("journal_deals", "unpacked_deals")
    op.execute(
        """CREATE TABLE journal_deals (
            entry_id INTEGER NOT NULL, "after" BOOLEAN NOT NULL, deal_id TEXT NOT NULL, account TEXT NOT NULL,
            series_id INTEGER NOT NULL, quantity BIGINT NOT NULL, price BIGINT NOT NULL, day_and_side INTEGER NOT NULL,
            side TEXT GENERATED ALWAYS AS (CASE WHEN day_and_side & 1 THEN 'buy' ELSE 'sell' END) VIRTUAL,
            trade_date DATE GENERATED ALWAYS AS (date(2458849.5 + (day_and_side >> 1))) VIRTUAL,
            PRIMARY KEY (entry_id, "after", deal_id)
        ) WITHOUT ROWID"""
    )
    op.execute(
        'INSERT INTO journal_deals SELECT entry_id, "after", deal_id, account, series_id, quantity, price,'
        " CAST(julianday(trade_date) - 2458849.5 AS INTEGER) * 2 + (side = 'buy') FROM unpacked_deals"
    )
    op.drop_table("unpacked_deals")


def _state_what_each_entry_did() -> None:
    """Add transfers for the existing entries.

    They need no factor, since these entries keep their rows after the step.
    """
    connection, tables = op.get_bind(), sa.MetaData()
    journal, images, transfers, fixings = (
        sa.Table(name, tables, autoload_with=connection)
        for name in ("journal", "journal_series", "transfers", "fixings")
    )
    prices: dict[tuple[str, Any], dict[int, int]] = defaultdict(dict)
    for entry in connection.execute(journal.select().order_by(journal.c.id)).all():
        rows = connection.execute(images.select().where(images.c.entry_id == entry.id).order_by(images.c.symbol)).all()
        before, after = ({row.id: row for row in rows if row.after == side} for side in (False, True))
        stated = [
            {"entry_id": entry.id, "place": place, "move": move, "multiple": 1}
            | {"old_id": old and old.id, "new_id": new and new.id, "old_fixing": old and old.fixing_price}
            for place, (move, old, new) in enumerate(_transfers(before, after))
        ]
        if stated:
            connection.execute(transfers.insert(), stated)
        # An action in mid-suspension still needs the fixing prices of its last cum day.
        prices[entry.underlying, entry.book_date] |= {
            row.id: row.fixing_price for row in after.values() if row.fixing_price is not None
        }
    for (underlying, day), by_id in prices.items():
        connection.execute(fixings.insert().values(underlying=underlying, date=day, prices=by_id))


def _transfers(before: dict[int, Any], after: dict[int, Any]) -> Iterator[tuple[str, Any, Any]]:
    left = {key: row for key, row in before.items() if key not in after}
    # A reversal replaces a series by its source.
    heirs = {row.source_id: key for key, row in left.items()}
    for key, new in after.items():
        if key in before:
            if (before[key].status, before[key].resumable) != (new.status, new.resumable):
                yield "restate", before[key], new
        elif old := left.pop(new.source_id, None) or left.pop(heirs.get(key, 0), None):
            yield "replace", old, new
        else:
            yield "introduce", None, new
    yield from (("retire", old, None) for old in left.values())
