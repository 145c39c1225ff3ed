"""What is odd about a delivered book in itself. It takes a pass over every row, so it is noted once, at the load."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import TypedDict

from sqlalchemy import Connection, case, delete, func, insert, select, union, update

from exdate.book import listings
from exdate.book.series_ids import among
from exdate.book.tables import books, deals, positions, previous_positions, series
from exdate.domain.series import LENDING, Product, Series

_SHOWN = 5


class Signs(TypedDict):
    # By product, or under "" for all.
    inconsistencies: dict[str, list[str]]
    last_trade_date: str | None


def keep_positions(connection: Connection, underlying: str, day: date | None) -> None:
    """Those of the book that is about to be replaced. None is for a rewind, which leaves no day before."""
    connection.execute(delete(previous_positions).filter_by(underlying=underlying))
    connection.execute(update(books).filter_by(underlying=underlying).values(previous_date=day))
    if day:
        rows = select(positions).where(positions.c.underlying == underlying, positions.c.long + positions.c.short > 0)
        connection.execute(insert(previous_positions).from_select(list(positions.c.keys()), rows))


def note(connection: Connection, underlying: str) -> None:
    connection.execute(update(books).filter_by(underlying=underlying).values(signs=_seen(connection, underlying)))


def of(connection: Connection, underlying: str) -> Signs:
    noted: Signs | None = connection.scalar(select(books.c.signs).where(books.c.underlying == underlying))
    return noted or _seen(connection, underlying)


def _seen(connection: Connection, underlying: str) -> Signs:
    book = connection.execute(select(books).filter_by(underlying=underlying)).one()
    live, held = listings.live(connection, series.c.underlying == underlying), listings.held(connection, underlying)
    unheld = [one for one in live if one.id not in held and (one.expiry or date.max) > book.date]
    found: dict[str, list[str]] = defaultdict(list)
    for words, these in (
        ("has open deals and no position", _with_open_deals(connection, unheld, book.date)),
        (
            f"has lost positions since {book.previous_date}, with no deal",
            _lost(connection, underlying, live, held, book.previous_date, book.date),
        ),
    ):
        by_product: dict[str, list[str]] = defaultdict(list)
        for one in these:
            by_product[one.product].append(one.symbol)
        for product, symbols in by_product.items():
            found[product].append(f"{some(symbols)} {words}")
    if twins := list(_twin_accounts(connection, underlying)):
        found[""].append(f"accounts differ only in leading zeros: {some(twins)}")
    last = connection.scalar(select(func.max(deals.c.trade_date)).where(deals.c.underlying == underlying))
    return Signs(inconsistencies=found, last_trade_date=last and str(last))


def _with_open_deals(connection: Connection, unheld: list[Series], day: date) -> list[Series]:
    """The day's own deals prove nothing: a file may list only those, and they may have closed the last position."""
    if not unheld:
        return []
    net = func.sum(case((deals.c.side == "buy", deals.c.quantity), else_=-deals.c.quantity))
    query = select(deals.c.series_id).where(
        deals.c.underlying == unheld[0].underlying, among(deals.c.series_id, (one.id for one in unheld))
    )
    ids = set(
        connection.scalars(
            query.group_by(deals.c.series_id, deals.c.account).having(net != 0, func.min(deals.c.trade_date) < day)
        )
    )
    return [one for one in unheld if one.id in ids]


def _lost(
    connection: Connection, underlying: str, live: list[Series], held: frozenset[int], since: date | None, day: date
) -> Iterator[Series]:
    old = previous_positions
    kept = select(positions).where(
        *(column == old.c[column.name] for column in positions.primary_key), positions.c.long + positions.c.short > 0
    )
    gone = connection.execute(
        select(old.c.series_id, old.c.account).where(old.c.underlying == underlying, ~kept.exists())
    ).all()
    if not gone or since is None:
        return
    on_those = select(deals.c.series_id, deals.c.account, func.max(deals.c.trade_date)).where(
        deals.c.underlying == underlying, among(deals.c.series_id, (series_id for series_id, _ in gone))
    )
    last = {
        (key, account): traded
        for key, account, traded in connection.execute(on_those.group_by(deals.c.series_id, deals.c.account))
    }
    traded = {key for (key, _), on in last.items() if on > since}
    has_deals = (
        bool(last) or connection.execute(select(deals).filter_by(underlying=underlying).limit(1)).first() is not None
    )
    still_dealt = {key for key, account in gone if last.get((key, account), date.max) <= since}
    adjusted = {one.source_id for one in live}
    for one in listings.by_id(connection, (series_id for series_id, _ in gone)).values():
        # Loans are returned, and options exercised, with no deal. A book that lists no deals cannot show its trading.
        may_go = one.product in LENDING or not has_deals
        is_emptied = one.id not in held and one.id not in traded and (not held or not may_go)
        is_lost = is_emptied or (one.product is Product.FUTURE and one.id in still_dealt)
        if is_lost and one.id not in adjusted and (one.expiry or date.max) > day:
            yield one


def _twin_accounts(connection: Connection, underlying: str) -> Iterator[str]:
    """A spreadsheet turns account 0001 into 1."""
    query = union(
        *(
            select(table.c.account).where(table.c.underlying == underlying)
            for table in (positions, deals, previous_positions)
        )
    )
    spellings = defaultdict(list)
    for account in sorted(connection.scalars(query)):
        spellings[account.lstrip("0")].append(account)
    return (" and ".join(names) for names in spellings.values() if len(names) > 1)


def some(names: Iterable[str]) -> str:
    listed = sorted(names)
    return ", ".join(listed[:_SHOWN]) + (f" and {len(listed) - _SHOWN:,} more" if len(listed) > _SHOWN else "")
