"""Taking a day's book into the live book, for some of its underlyings."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from sqlalchemy import Connection, bindparam, delete, insert, select

from exdate.book import baselines, breaks, bulk, journal, listings, stamps
from exdate.book.breaks import Difference
from exdate.book.reconciliation.closes import compare_closes
from exdate.book.tables import HOLDINGS, closes, deals, orders, positions, series
from exdate.domain.layout import CLOSES, DEALS, ORDERS, POSITIONS
from exdate.feeds.deliveries.placing import Placing
from exdate.feeds.deliveries.policy import Policy, Ruling
from exdate.feeds.tables.delivered_book import DeliveredBook

_TABLE_OF = {POSITIONS.name: positions, DEALS.name: deals, ORDERS.name: orders, CLOSES.name: closes}


@dataclass
class Loaded:
    underlyings: list[str]
    counts: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        names = ", ".join(self.underlyings) if len(self.underlyings) <= 6 else f"{len(self.underlyings)} underlyings"
        return "\n".join(
            [f"{names}: {', '.join(f'{count:,} {name}' for name, count in self.counts.items())}", *self.notes]
        )


class HeldBack(Exception):
    """These underlyings cannot be taken. It ends the transaction, so that nothing of any underlying stays."""

    def __init__(self, flawed: Mapping[str, str], contradicting: Mapping[str, list[Difference]]) -> None:
        self.flawed, self.contradicting = flawed, contradicting


def load_into(connection: Connection, book: DeliveredBook, underlyings: Collection[str], policy: Policy) -> Loaded:
    """All of these underlyings or none: raises HeldBack, or BadInput for a flaw that is no one underlying's."""
    loaded = Loaded(sorted(underlyings))
    _require_tables(connection, book, loaded)
    _require_own_symbols(connection, book, underlyings)
    ids: dict[str, int] = {}
    placings = []
    for underlying in loaded.underlyings:
        placings.append(placing := Placing(connection, book, underlying, policy))
        listings.retire(connection, placing.leaving())
        ids |= placing.replace_series()
    book.identify(ids)
    _replace_holdings(connection, book, underlyings)
    book.flaws.refuse_if_any()
    if flawed := {owner: causes for owner, causes in book.flaws.of_underlyings().items() if owner in underlyings}:
        raise HeldBack(flawed, {})

    others = set(book.underlyings) - set(underlyings)
    merge_closes(connection, {key: close for key, close in book.closes.items() if key[0] not in others}, book.day)
    bulk.update_statistics(connection, (series, *HOLDINGS))
    found = {placing.underlying: placing.reconcile() for placing in placings}
    if contradicting := {owner: differences for owner, differences in found.items() if policy.holds_back(differences)}:
        raise HeldBack({}, contradicting)
    for placing in placings:
        if policy.ruling:
            breaks.record(connection, placing.underlying, book.day, found[placing.underlying])
            accept_the_live_book(connection, placing.underlying, policy.ruling)
        else:
            placing.settle(found[placing.underlying])
        loaded.notes += placing.notes
    loaded.notes += book.remarks()
    loaded.counts = {name: table.count for name, table in book.tables.items()}
    return loaded


def accept_the_live_book(connection: Connection, underlying: str, ruling: Ruling) -> int:
    """From now on books are compared with this one. Returns the number of breaks closed."""
    disputed = {one.difference.series_id or 0 for one in breaks.still_open(connection, underlying)}
    live = {one.id for one in listings.live(connection, series.c.underlying == underlying)}
    baselines.release(connection, underlying, disputed | live)
    stamps.agree(connection, underlying, journal.newest_id(connection, underlying))
    return breaks.close(connection, underlying, lambda _: True, ruling.reason, ruling.person)


def merge_closes(connection: Connection, delivered: Mapping[tuple[str, date], Decimal], day: date) -> None:
    """Earlier closes stay: a day's file may hold only that day's, and a later step still needs the last cum day's."""
    compare_closes(connection, delivered, day)
    if keys := [{"underlying": underlying, "date": on} for underlying, on in delivered]:
        same_day = closes.c.underlying == bindparam("underlying"), closes.c.date == bindparam("date")
        connection.execute(delete(closes).where(*same_day), keys)
        connection.execute(
            insert(closes), [key | {"close": close} for key, close in zip(keys, delivered.values(), strict=True)]
        )


def _replace_holdings(connection: Connection, book: DeliveredBook, underlyings: Collection[str]) -> None:
    for layout in (POSITIONS, DEALS, ORDERS):
        table = _TABLE_OF[layout.name]
        connection.execute(delete(table).where(table.c.underlying.in_(underlyings)))
        if layout.name in book.tables:
            batches = book.holdings(layout, underlyings)
            try:
                bulk.insert_columns(connection, table, ([one[column.name] for column in table.c] for one in batches))
            except bulk.DuplicateKey:
                book.tables[layout.name].report_duplicates()


def _require_tables(connection: Connection, book: DeliveredBook, loaded: Loaded) -> None:
    for layout in (DEALS, ORDERS, CLOSES):
        if layout in book.absent:
            table = _TABLE_OF[layout.name]
            if connection.execute(select(table).where(table.c.underlying.in_(loaded.underlyings)).limit(1)).first():
                book.report_absent(layout, f"the book has {layout.name} for these underlyings")
            loaded.notes.append(f"warning: there is no {layout.name} table, so the book has no {layout.name}")


def _require_own_symbols(connection: Connection, book: DeliveredBook, underlyings: Collection[str]) -> None:
    """A symbol may pass to another underlying only in a load that replaces both."""
    owners = {one.symbol: one.underlying for one in book.series if one.underlying in underlyings}
    moving = [one for one in listings.live(connection) if owners.get(one.symbol, one.underlying) != one.underlying]
    listings.retire(connection, moving)
    taken = {one.symbol: one.underlying for one in moving if one.underlying not in underlyings}
    for one in (one for one in book.series if one.symbol in taken):
        book.report_series(one, "symbol", f"{one.symbol} is a live series of {taken[one.symbol]}")
