"""What is odd about a delivered book in itself, and beside the book of the day before."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial

from sqlalchemy import Connection

from exdate import columnar
from exdate.book import live, snapshots
from exdate.book.live import Edition
from exdate.book.snapshots import Snapshot
from exdate.columnar import among
from exdate.domain.series import LENDING, Product, Series, Status
from exdate.domain.symbols import is_secondary
from exdate.domain.tables import DEALS, HOLDINGS, POSITIONS

_SHOWN = 5
_NET = "sum(CASE side WHEN 'buy' THEN quantity ELSE -quantity END)"


@dataclass(frozen=True)
class Oddities:
    # By product, or under "" for all.
    inconsistencies: dict[str, list[str]]
    last_trade_date: date | None
    # The day of the book before, if this one is the same in every row.
    repeats: date | None


def oddities_of(connection: Connection, underlying: str, *, is_member: bool) -> Oddities:
    """Of the book as it was last loaded, or as it is if a step has given this ticker its first."""
    book = live.book_of(connection, underlying)
    day = book.date or date.min
    editions = list(live.editions_since(connection, underlying, day))
    loads = [place for place, edition in enumerate(editions) if edition.is_load and edition.date == day]
    found = editions[loads[0]].snapshot if loads else book.snapshot
    before = next((edition for edition in editions[loads[0] :] if edition.date != day), None) if loads else None
    # A rewind leaves no day before.
    before = before if before and before.date < day else None
    key = "oddities", found.hash, day, before and (before.snapshot.hash, before.date, before.is_load), is_member
    return snapshots.derived(key, partial(_seen, connection, found, day, before, is_member=is_member))


def loans_unlike_their_deals(connection: Connection, underlying: str) -> list[str]:
    """The SL series whose buys are not its longs, or whose sells are not its shorts."""
    snapshot = live.snapshot_of(connection, underlying)
    return snapshots.derived(("loans", snapshot.hash), lambda: list(_unlike_their_deals(connection, snapshot)))


def _unlike_their_deals(connection: Connection, snapshot: Snapshot) -> Iterator[str]:
    # A secondary series mirrors positions, and has no deals.
    lent = among(
        "symbol",
        (series.symbol for series in snapshot.series if series.product is Product.SL and not is_secondary(series)),
    )
    deals, positions = (snapshots.rows(connection, table, snapshot) for table in (DEALS, POSITIONS))
    query = f"""
        SELECT symbol, sum(bought) AS buys, sum(sold) AS sells, sum(long) AS longs, sum(short) AS shorts FROM (
            SELECT symbol, if(side = 'buy', quantity, 0) AS bought, if(side = 'buy', 0, quantity) AS sold,
                0 AS long, 0 AS short FROM {deals}
            UNION ALL SELECT symbol, 0, 0, long, short FROM {positions}
        ) WHERE {lent} GROUP BY symbol HAVING buys <> longs OR sells <> shorts
        ORDER BY symbol
    """
    for symbol, buys, sells, longs, shorts in columnar.fetch(query):
        yield f"{symbol} has buys {buys:,} and sells {sells:,}, but longs {longs:,} and shorts {shorts:,}"


def _seen(connection: Connection, book: Snapshot, day: date, before: Edition | None, *, is_member: bool) -> Oddities:
    held, deals = snapshots.held(connection, book), snapshots.rows(connection, DEALS, book)
    unheld = [series for series in book.series if series.id not in held and (series.expiry or date.max) > day]
    odd = {"has open deals and no position": _with_open_deals(deals, unheld, day)}
    if before:
        lost = _lost(connection, book, before, is_member=is_member)
        odd[f"has lost positions since {before.date}, with no deal"] = [
            series for series in lost if (series.expiry or date.max) > day
        ]
    found: dict[str, list[str]] = defaultdict(list)
    for words, these in odd.items():
        for product in dict.fromkeys(series.product for series in these):
            found[product].append(f"{some(series.symbol for series in these if series.product is product)} {words}")
    positions = snapshots.rows(connection, POSITIONS, book, *([before.snapshot] if before else []))
    if twins := _twin_accounts(positions, deals):
        found[""].append(f"accounts differ only in leading zeros: {some(twins)}")
    repeats = before.date if before and before.is_load and _is_the_same(book, before.snapshot) else None
    return Oddities(found, columnar.value(f"SELECT max(trade_date) FROM {deals}"), repeats)


def _with_open_deals(deals: str, unheld: list[Series], day: date) -> list[Series]:
    """The day's own deals prove nothing: a file may list only those, and they may have closed the last position."""
    is_unheld = among("symbol", (series.symbol for series in unheld))
    query = (
        f"SELECT symbol FROM {deals} WHERE {is_unheld} GROUP BY symbol, account"
        f" HAVING {_NET} <> 0 AND min(trade_date) < DATE '{day}'"
    )
    symbols = {symbol for (symbol,) in columnar.fetch(query)} if unheld else set()
    return [series for series in unheld if series.symbol in symbols]


def _lost(connection: Connection, book: Snapshot, before: Edition, *, is_member: bool) -> Iterator[Series]:
    """The series in which an account's position has gone, where nothing explains that."""
    old = before.snapshot
    same = among("symbol", (series.symbol for series in old.series if series.id in book.by_id))
    was, now = (
        f"(FROM {snapshots.rows(connection, POSITIONS, snapshot)} WHERE long + short > 0)" for snapshot in (old, book)
    )
    query = f"""
        WITH dealt AS (SELECT symbol, account, max(trade_date) > DATE '{before.date}' AS has_traded
                       FROM {snapshots.rows(connection, DEALS, book)} WHERE {same} GROUP BY symbol, account)
        SELECT symbol, coalesce(sum(w.long), 0), coalesce(sum(w.short), 0),
            coalesce(sum(n.long), 0), coalesce(sum(n.short), 0),
            bool_or(has_traded), bool_or(NOT has_traded AND w.long IS NOT NULL AND n.long IS NULL)
        FROM {was} w FULL JOIN (FROM {now} WHERE {same}) n USING (symbol, account)
        FULL JOIN dealt USING (symbol, account)
        GROUP BY symbol HAVING bool_or(w.long IS NOT NULL AND n.long IS NULL)
    """
    held, adjusted = snapshots.held(connection, book), {series.source_id for series in book.series}
    for symbol, long, short, new_long, new_short, has_traded, is_still_dealt in columnar.fetch(query):
        series = old.by_symbol[symbol]
        is_listed, is_balanced = series.id in book.by_id, new_long - new_short == long - short
        is_transferred = is_balanced and new_long >= long
        is_exercised = series.product is Product.OPTION and is_listed and (is_balanced or is_member)
        # Loans are returned with no deal, and a member's position may leave with its deals. A book that lists no deals
        # cannot show its trading.
        may_go = series.product in LENDING or (is_member and is_listed) or not book.has(DEALS)
        is_emptied = series.id not in held and not has_traded and (not held or not may_go)
        is_lost = is_emptied or (series.product is Product.FUTURE and is_still_dealt)
        if is_lost and not (is_transferred or (is_exercised and held) or series.id in adjusted):
            yield series


def _twin_accounts(*tables: str) -> list[str]:
    """A spreadsheet turns account 0001 into 1."""
    accounts = " UNION ".join(f"SELECT DISTINCT account FROM {table}" for table in tables)
    query = f"SELECT string_agg(account, ' and ' ORDER BY account) FROM ({accounts}) GROUP BY ltrim(account, '0')"
    return [twins for (twins,) in columnar.fetch(f"{query} HAVING count(*) > 1")]


def _is_the_same(book: Snapshot, other: Snapshot) -> bool:
    """Inside a suspension that is no wonder."""
    trades = any(series.status is Status.ACTIVE for series in book.series)
    is_equal = (snapshots.have_equal_rows(book.connection, table, book, other) for table in HOLDINGS)
    return trades and book.series == other.series and all(is_equal)


def some(names: Iterable[str]) -> str:
    listed = sorted(names)
    return ", ".join(listed[:_SHOWN]) + (f" and {len(listed) - _SHOWN:,} more" if len(listed) > _SHOWN else "")
