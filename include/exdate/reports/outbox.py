"""The files that tell the trading and clearing systems what a journal entry did.

They are made from the entry's stored images alone, so a repeat gives the same bytes whatever has happened since.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from sqlalchemy import select

from exdate.book import journal, postings
from exdate.book.bulk import stream
from exdate.book.images import Images
from exdate.book.journal import Entry
from exdate.book.series_ids import among
from exdate.book.tables import deals, orders, positions
from exdate.domain.series import Series
from exdate.home import Home
from exdate.home.files import creating_folder
from exdate.intake.layout import ORDERS
from exdate.reports.csv_files import SERIES_TERMS, price_cell, series_terms, write_csv

FORMAT = 1
Rows = Iterator[Sequence[object]]


def folder_of(home: Home, entry: Entry) -> Path:
    return home.outbox / entry.action_id / f"{entry.number:03d}-{entry.step}"


def write(home: Home, images: Images) -> Path:
    """The caller holds the action's lock."""
    entry, folder = images.entry, folder_of(home, images.entry)
    if not folder.exists():
        with creating_folder(folder, home.outbox / ".drafts" / entry.action_id) as draft:
            for name, (header, rows) in _tables(images).items():
                if first := next(rows, None):
                    write_csv(draft / f"{name}.csv", header, chain([first], rows))
            manifest = {
                "format": FORMAT,
                "action": entry.action_id,
                "number": entry.number,
                "step": entry.step,
                "underlying": entry.underlying,
                "sequence": journal.place_in_underlying(images.connection, entry),
                "business_date": str(entry.business_date),
                "terms_hash": entry.terms_hash,
                "sha256": {file.name: _digest(file) for file in sorted(draft.iterdir())},
            }
            (draft / "manifest.json").write_text(json.dumps(manifest, indent=1) + "\n")
    return folder


def _tables(images: Images) -> dict[str, tuple[Sequence[str], Rows]]:
    listed = ("symbol", "underlying", *SERIES_TERMS, "status")
    return {
        "series_status": (
            ("symbol", "underlying", "old_status", "status"),
            ((new.symbol, new.underlying, old.status, new.status) for old, new in images.restated),
        ),
        "series_replaced": (("old_symbol", *listed), ((old.symbol, *_listed(new)) for old, new in images.replaced)),
        "series_introduced": (listed, map(_listed, images.introduced)),
        "series_retired": (listed, map(_listed, images.withdrawn)),
        "orders_deleted": (ORDERS.header, _orders(images, after=False)),
        "orders_restored": (ORDERS.header, _orders(images, after=True)),
        "positions_moved": (("account", "old_symbol", "symbol", "long", "short"), _positions(images)),
        "deals_moved": (("deal_id", "account", "old_symbol", "symbol", "side", "quantity", "price"), _deals(images)),
        "postings": (
            ("date", "account", "symbol", "amount"),
            (
                (one.date, one.account, one.symbol, one.amount)
                for one in postings.of_entry(images.connection, images.entry)
            ),
        ),
    }


def _listed(one: Series) -> tuple[object, ...]:
    return one.symbol, one.underlying, *series_terms(one), one.status


def _orders(images: Images, *, after: bool) -> Rows:
    series = images.after if after else images.before
    for order_id, account, series_id, side, quantity, price, validity in stream(
        images.connection, images.only_in(orders, after=after)
    ):
        yield order_id, account, series[series_id].symbol, side, quantity, price_cell(price), validity


def _positions(images: Images) -> Rows:
    """A secondary series' positions come from no symbol, and go to none."""
    arriving = {new.id: (old.symbol, new.symbol) for old, new in images.replaced}
    arriving |= {new.id: ("", new.symbol) for new in images.introduced}
    leaving = {old.id: (old.symbol, "") for old in images.withdrawn}
    for after, symbols in ((True, arriving), (False, leaving)):
        rows = images.rows(positions, after=after)
        query = select(rows).where(among(rows.c.series_id, symbols)).order_by(rows.c.account, rows.c.series_id)
        for account, series_id, long, short in stream(images.connection, query):
            yield account, *symbols[series_id], long, short


def _deals(images: Images) -> Rows:
    symbols = {new.id: (old.symbol, new.symbol) for old, new in images.replaced}
    rows = images.rows(deals, after=True)
    own = rows.c
    query = select(own.deal_id, own.account, own.series_id, own.side, own.quantity, own.price)
    for deal_id, account, series_id, side, quantity, price in stream(
        images.connection, query.where(among(own.series_id, symbols)).order_by(own.deal_id)
    ):
        yield deal_id, account, *symbols[series_id], side, quantity, price_cell(price)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
