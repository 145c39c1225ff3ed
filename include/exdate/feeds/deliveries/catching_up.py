"""A book that was cut before a step was published cannot show it. Loading it must not undo the step.

Its series are matched with those that the step met. If its rows are the ones that the step was made from, the step's
published result is put back. If they are not, the book is left as it came, and reconciliation says what is missing.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date

from sqlalchemy import Connection, delete, select

from exdate.book import deliveries, journal, listings
from exdate.book.breaks import Difference
from exdate.book.changes import rows_on
from exdate.book.comparing import MOST, unlike
from exdate.book.images import Images
from exdate.book.journal import Role
from exdate.book.reconciliation.listed import TERMS, term_differences
from exdate.book.series_ids import among
from exdate.book.tables import deals, orders, positions, series
from exdate.domain.series import Series


def entries_ahead(connection: Connection, underlying: str, day: date, delivered: Collection[Series]) -> list[Images]:
    """The entries that this book cannot know of, and does not show."""
    came_after = deliveries.first_came_after(connection, underlying, day)
    by_symbol = {one.symbol: one for one in delivered}
    ahead: list[Images] = []
    for entry in (entry for entry in reversed(journal.of_underlying(connection, underlying)) if entry.in_force):
        is_later = (
            day < entry.business_date or day <= entry.book_date or (came_after is not None and came_after < entry.id)
        )
        images = Images(connection, entry)
        if not is_later or entry.role is Role.VERIFIED or _is_shown(images, underlying, by_symbol):
            break
        ahead.insert(0, images)
    return ahead


def unwound(underlying: str, known: dict[str, Series], ahead: list[Images]) -> dict[str, Series]:
    """The live series as they were before these entries."""
    by_id = {one.id: one for one in known.values()}
    for transfers in (images.transfers.seen_from(underlying) for images in reversed(ahead)):
        for one in transfers.created:
            by_id.pop(one.id, None)
        by_id |= {old.id: old for old in transfers.retired} | {old.id: old for old, _ in transfers.restated}
    return {one.symbol: one for one in by_id.values()}


def catch_up(connection: Connection, underlying: str, ahead: list[Images], day: date) -> list[Difference]:
    """Returns what sets the book apart from the one that the first such step was made from."""
    for images in ahead:
        live = {one.id: one for one in listings.live(connection, series.c.underlying == underlying)}
        is_source = underlying == images.entry.underlying
        if found := list(_unlike_the_rows_met(images, live, day) if is_source else _in_the_way(images, underlying)):
            return found
        _replay(images, underlying, live)
    return []


def _unlike_the_rows_met(images: Images, live: dict[int, Series], day: date) -> Iterator[Difference]:
    entry, transfers = images.entry, images.transfers
    is_same_day = day == entry.book_date
    for old in (images.before[one.id] for one in transfers.retired):
        if old.id not in live:
            yield Difference(entry.action_id, old.symbol, "series", "listed", "not listed", contradicts=True)
        else:
            yield from term_differences(entry.action_id, old, live[old.id], TERMS + ("fixing_price",) * is_same_day)
    if transfers.retired or transfers.mirrored or (entry.accrued_until and is_same_day):
        symbols = {one.id: one.symbol for one in (images.before | live).values()}
        for table in (positions, deals):
            rows = images.live_rows(table)
            own = select(rows).where(among(rows.c.series_id, live)).subquery()
            for row in unlike(images.connection, table, own, images.rows(table, after=False), symbols):
                expected = f"{row.expected}, as when {entry.step} ran"
                yield Difference(
                    entry.action_id, row.symbol, row.noun, expected, row.found, row.account, row.name, contradicts=True
                )


def _in_the_way(images: Images, underlying: str) -> Iterator[Difference]:
    """The new underlying's deals that have the ids of deals which the step brought there."""
    taken = select(deals).where(
        deals.c.underlying == underlying, deals.c.deal_id.in_(select(images.arrivals(deals).c.deal_id))
    )
    for row in images.connection.execute(taken.limit(MOST)):
        expected = f"the deal that came from {images.entry.underlying}"
        yield Difference(
            images.entry.action_id, underlying, "deal", expected, "another", row.account, row.deal_id, contradicts=True
        )


def _replay(images: Images, underlying: str, live: dict[int, Series]) -> None:
    """Of a step on two underlyings, this one's half."""
    connection, transfers = images.connection, images.transfers.seen_from(underlying)
    listings.retire(connection, transfers.retired)
    listings.restate(connection, transfers.created)
    listings.restate(
        connection,
        (
            replace(live[old.id], status=new.status, resumable=new.resumable)
            for old, new in transfers.restated
            if old.id in live and live[old.id].status in (old.status, new.status)
        ),
    )
    for table in (positions, deals, orders):
        connection.execute(delete(table).where(rows_on(table, underlying, transfers.retired)))
        if table is not orders and transfers.created:
            images.put_back(table, images.arrivals(table), transfers.created)
    if underlying == images.entry.underlying:
        deleted = select(images.orders_only(after=False).order_by(None).subquery().c.order_id)
        connection.execute(delete(orders).where(orders.c.underlying == underlying, orders.c.order_id.in_(deleted)))


def _is_shown(images: Images, underlying: str, delivered: dict[str, Series]) -> bool:
    """Where one series took the symbol that another gave up, only the size tells them apart."""
    made = images.transfers.seen_from(underlying)
    if made.retired and not made.created:
        return not any(one.symbol in delivered for one in made.retired)
    old_sizes = {one.symbol: one.contract_size for one in images.before.values() if one.underlying == underlying}
    found = (delivered[one.symbol] for one in made.created if one.symbol in delivered)
    return any(one.contract_size != old_sizes.get(one.symbol) for one in found)
