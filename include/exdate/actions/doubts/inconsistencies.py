"""What is odd about a delivered book in itself. It takes a pass over every row, so it is noted once, at the load."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, TypedDict

from sqlalchemy import Connection, Table, case, delete, func, insert, select, union, update

from exdate.book import listings
from exdate.book.changes import rows_on
from exdate.book.series_ids import among
from exdate.book.tables import books, deals, positions, previous_positions, series
from exdate.domain.listing import Listing
from exdate.domain.series import LENDING, Product, Series
from exdate.domain.symbols import is_secondary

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


def note(connection: Connection, underlying: str, *, is_member: bool) -> None:
    signs = _seen(connection, underlying, is_member=is_member)
    connection.execute(update(books).filter_by(underlying=underlying).values(signs=signs))


def of(connection: Connection, underlying: str) -> Signs:
    noted: Signs | None = connection.scalar(select(books.c.signs).where(books.c.underlying == underlying))
    return noted or _seen(connection, underlying)


def loans_unlike_their_deals(connection: Connection, listing: Listing) -> Iterator[str]:
    """The SL series whose deals are not its positions, neither side by side nor netted in each account."""
    # A secondary series mirrors positions, and has no deals.
    lent = {one.id: one for one in listing.series if one.product is Product.SL and not is_secondary(one)}
    sides = [func.sum(case((deals.c.side == side, deals.c.quantity), else_=0)) for side in ("buy", "sell")]
    queries = (
        select(deals.c.series_id, deals.c.account, *sides).group_by(deals.c.series_id, deals.c.account),
        select(positions.c.series_id, positions.c.account, positions.c.long, positions.c.short),
    )
    dealt, held = (
        connection.execute(query.where(rows_on(table, listing.underlying, lent.values()))).all()
        for table, query in zip((deals, positions), queries, strict=True)
    )
    for key, one in lent.items():
        (buys, sells, dealt_nets), (longs, shorts, held_nets) = (_summed(rows, key) for rows in (dealt, held))
        if (buys, sells) != (longs, shorts) and dealt_nets != held_nets:
            yield f"{one.symbol} has buys {buys:,} and sells {sells:,}, but longs {longs:,} and shorts {shorts:,}"


def _summed(rows: Iterable[Any], series_id: int) -> tuple[int, int, dict[str, int]]:
    """Each side in all, and each account's net."""
    own = [(account, int(long), int(short)) for key, account, long, short in rows if key == series_id]
    nets = {account: long - short for account, long, short in own if long != short}
    return sum(long for _, long, _ in own), sum(short for _, _, short in own), nets


def _seen(connection: Connection, underlying: str, *, is_member: bool = False) -> Signs:
    book = connection.execute(select(books).filter_by(underlying=underlying)).one()
    live, held = listings.live(connection, series.c.underlying == underlying), listings.held(connection, underlying)
    unheld = [one for one in live if one.id not in held and (one.expiry or date.max) > book.date]
    found: dict[str, list[str]] = defaultdict(list)
    for words, these in (
        ("has open deals and no position", _with_open_deals(connection, unheld, book.date)),
        (
            f"has lost positions since {book.previous_date}, with no deal",
            _lost(connection, book, live, held, is_member=is_member),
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
    connection: Connection, book: Any, live: list[Series], held: frozenset[int], *, is_member: bool
) -> Iterator[Series]:
    old, underlying, since = previous_positions, book.underlying, book.previous_date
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
    adjusted, listed = {one.source_id for one in live}, {one.id for one in live}
    before, now = (_totals(connection, table, underlying) for table in (old, positions))
    for one in listings.by_id(connection, (series_id for series_id, _ in gone)).values():
        (long, short), (new_long, new_short) = before[one.id], now.get(one.id, (0, 0))
        is_balanced = new_long - new_short == long - short
        is_transferred = is_balanced and new_long >= long
        is_exercised = one.product is Product.OPTION and one.id in listed and (is_balanced or is_member)
        # Loans are returned with no deal, and a member's position may leave with its deals. A book that lists no deals
        # cannot show its trading.
        may_go = one.product in LENDING or (is_member and one.id in listed) or not has_deals
        is_emptied = one.id not in held and one.id not in traded and (not held or not may_go)
        is_lost = is_emptied or (one.product is Product.FUTURE and one.id in still_dealt)
        is_explained = is_transferred or (is_exercised and bool(held)) or one.id in adjusted
        if is_lost and not is_explained and (one.expiry or date.max) > book.date:
            yield one


def _totals(connection: Connection, table: Table, underlying: str) -> dict[int, tuple[int, int]]:
    """Each series' longs and shorts."""
    query = select(table.c.series_id, func.sum(table.c.long), func.sum(table.c.short)).filter_by(underlying=underlying)
    return {key: (int(long), int(short)) for key, long, short in connection.execute(query.group_by(table.c.series_id))}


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
