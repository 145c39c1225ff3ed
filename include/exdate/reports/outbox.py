"""The files that tell the trading and clearing systems what a journal entry did.

They are made from the entry's transfers and stored rows alone, so a repeat gives the same bytes at any later time.
"""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import case, select

from exdate.book import journal, postings, registry
from exdate.book.bulk import stream
from exdate.book.images import Images
from exdate.book.journal import Entry, Role
from exdate.book.series_ids import among
from exdate.book.tables import positions
from exdate.domain.change import in_turn
from exdate.domain.layout import DEALS, ORDERS
from exdate.domain.series import Series
from exdate.home import Home
from exdate.home.places import Place, chunks_of, creating, files_in
from exdate.reports import moved_deals
from exdate.reports.csv_files import SERIES_TERMS, order_price_cell, series_terms, write_csv, write_lines

FORMAT = 1
Rows = Iterator[Sequence[object]]


MANIFEST = "manifest.json"


def name_of(action_id: str, number: int, step: str) -> str:
    return f"{action_id}/{number:03d}-{step}"


def folder_of(home: Home, entry: Entry) -> Place:
    return home.outbox / name_of(entry.action_id, entry.number, entry.step)


def manifests(home: Home) -> list[Place]:
    return list(home.outbox.glob(f"*/*/{MANIFEST}"))


def is_out(home: Home, entry: Entry) -> bool:
    """Whether a folder has the entry's name. In an object store, one counts from when it has its manifest."""
    folder = folder_of(home, entry)
    return bool((folder if isinstance(folder, Path) else folder / MANIFEST).exists())


def unlike_the_folder(home: Home, images: Images) -> list[str]:
    """The files in which the folder that is out differs from the entry's."""
    with drafted(images) as draft:
        due, found = (
            {file.name: _digest(file) for file in files_in(folder) if not file.name.startswith(".")}
            for folder in (draft, folder_of(home, images.entry))
        )
    return sorted(name for name in due | found if due.get(name) != found.get(name))


def write(home: Home, images: Images, check: Callable[[Path], None]) -> None:
    """The caller holds the action's lock. The folder appears only if `check` finds nothing to raise about its draft."""
    entry = images.entry
    with creating(folder_of(home, entry), MANIFEST, home.outbox / ".drafts" / entry.action_id) as draft:
        _fill(draft, images)
        check(draft)


@contextmanager
def drafted(images: Images) -> Iterator[Path]:
    """The entry's folder, where no other system sees it."""
    with TemporaryDirectory(prefix="exdate-") as scratch:
        _fill(Path(scratch), images)
        yield Path(scratch)


def _fill(draft: Path, images: Images) -> None:
    entry = images.entry
    # Rows for a step that the clearing house has made would have it made twice.
    if entry.role is not Role.VERIFIED:
        _write_files(images, draft)
    manifest = {
        "format": FORMAT,
        "action": entry.action_id,
        "number": entry.number,
        "step": entry.step,
        "underlying": entry.underlying,
        "sequence": journal.place_in(images.connection, entry.underlying, entry),
        "business_date": str(entry.business_date),
        "terms_hash": entry.terms_hash,
        **_further_facts(images),
        "sha256": {file.name: _digest(file) for file in sorted(draft.iterdir())},
    }
    (draft / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n")


def _write_files(images: Images, folder: Path) -> None:
    for name, (header, rows) in _tables(images).items():
        if first := next(rows, None):
            write_csv(folder / f"{name}.csv", header, chain([first], rows))
    if block := next(lines := moved_deals.lines(images), None):
        write_lines(folder / "deals_moved.csv", moved_deals.HEADER, chain([block], lines))


def _further_facts(images: Images) -> dict[str, object]:
    """The keys that only some manifests have."""
    connection, entry = images.connection, images.entry
    action = registry.get(connection, entry.action_id, entry.revision).action
    places = {name: journal.place_in(connection, name, entry) for name in entry.underlyings}
    facts = {
        "new_underlying": entry.new_underlying,
        "sequences": entry.new_underlying and places,
        "new_isin": action.new_isin,
        **action.method.published(),
        # A manifest of schema 0001 had none, and must come out again with the same bytes.
        "postings_reason": not entry.is_from_schema_0001
        and next((one.reason for one in postings.of_entry(connection, entry)), None),
        "done_by": entry.role is Role.VERIFIED and "clearing",
    }
    return {key: value for key, value in facts.items() if value}


def _tables(images: Images) -> dict[str, tuple[Sequence[str], Rows]]:
    listed, transfers = ("symbol", "underlying", *SERIES_TERMS, "status"), images.transfers
    restated = [(old, new) for old, new in transfers.restated if old.status != new.status]
    return {
        "series_status": (
            ("symbol", "underlying", "old_status", "status"),
            ((new.symbol, new.underlying, old.status, new.status) for old, new in restated),
        ),
        "series_replaced": (
            ("old_symbol", *listed),
            ((old.symbol, *_listed(new)) for old, new in in_turn(transfers.replaced)),
        ),
        "series_introduced": (listed, map(_listed, transfers.introduced)),
        "series_retired": (listed, map(_listed, transfers.withdrawn)),
        "orders_deleted": (ORDERS.header, _orders(images, after=False)),
        "orders_restored": (ORDERS.header, _orders(images, after=True)),
        "positions_moved": (("account", "old_symbol", "symbol", "long", "short"), _positions(images)),
        "deals_restored": (DEALS.header, moved_deals.restored(images)),
        "deals_renumbered": (("old_deal_id", "deal_id", "symbol"), moved_deals.renumbered(images)),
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
        images.connection, images.orders_only(after=after)
    ):
        yield order_id, account, series[series_id].symbol, side, quantity, order_price_cell(price), validity


def _positions(images: Images) -> Rows:
    """A secondary series' positions come from no symbol, and go to none."""
    transfers = images.transfers
    leaving = {old.id: (old.symbol, "") for old in transfers.withdrawn}
    arriving = {new.id: (old.symbol, new.symbol) for old, new in transfers.replaced}
    arriving |= {new.id: ("", new.symbol) for new in transfers.introduced}
    # An account's position leaves a symbol before another of its positions takes that symbol.
    given_up = {old.symbol for old in transfers.retired}
    later = [new.id for _, new in in_turn(transfers.replaced) if new.symbol in given_up]
    for rows, symbols in ((images.arrivals(positions), arriving), (images.rows(positions, after=False), leaving)):
        turn = (
            [case({key: place for place, key in enumerate(later, start=1)}, value=rows.c.series_id, else_=0)]
            if later
            else []
        )
        query = select(rows).where(among(rows.c.series_id, symbols)).order_by(rows.c.account, *turn, rows.c.series_id)
        for account, series_id, long, short in stream(images.connection, query):
            yield account, *symbols[series_id], long, short


def _digest(file: Place) -> str:
    digest = hashlib.sha256()
    for chunk in chunks_of(file):
        digest.update(chunk)
    return digest.hexdigest()
