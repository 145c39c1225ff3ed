"""Finds the faults in positions and deals that a single book shows, with no earlier book to compare."""

from collections.abc import Iterator
from datetime import date
from itertools import accumulate, groupby
from math import log
from operator import itemgetter

from sqlalchemy import Connection

from exdate import columnar
from exdate.book import snapshots
from exdate.book.breaks import Difference
from exdate.book.snapshots import Snapshot
from exdate.columnar import among
from exdate.domain.series import Product, Series
from exdate.domain.spelling import some
from exdate.domain.symbols import is_secondary
from exdate.domain.tables import DEALS, POSITIONS

# A subtotal is among the largest holders, so only these many are tried.
_LARGEST = 10
_ODDS = 10_000
_NET = "sum(CASE side WHEN 'buy' THEN quantity ELSE -quantity END)"


def differences(connection: Connection, book: Snapshot, day: date, before: Snapshot) -> list[Difference]:
    """Find open deals with no position, accounts that differ only in leading zeros, and subtotal rows.

    The book `before` is used only for the names of its accounts. Pass `book` again if there is no earlier book.
    """

    def found() -> list[Difference]:
        odd_deals = _deals_with_no_position(connection, book, day)
        return [*odd_deals, *_twins(connection, book, before), *subtotals(connection, book)]

    return snapshots.derived(("consistency", book.hash, day, before.hash), found)


def last_trade_date(connection: Connection, book: Snapshot) -> date:
    query = f"SELECT max(trade_date) FROM {snapshots.rows(connection, DEALS, book)}"
    return snapshots.derived(("last trade", book.hash), lambda: columnar.value(query) or date.min)


def subtotals(connection: Connection, book: Snapshot, known_in: Snapshot | None = None) -> Iterator[Difference]:
    """The accounts that have no deal, and hold the sum of two or more others in every series.

    An account that already had a position in the book `known_in` is left out.
    """
    positions = f"(FROM {snapshots.rows(connection, POSITIONS, book)} WHERE long + short > 0)"
    explained = f"SELECT account FROM {snapshots.rows(connection, DEALS, book)}"
    if known_in:
        explained += f" UNION ALL SELECT account FROM {snapshots.rows(connection, POSITIONS, known_in)}"
    # An account's mark is a weighted sum of its positions, so the marks add up just where the positions do. Its
    # rarity is the logarithm of the number of holdings that are no larger.
    query = f"""
        WITH marked AS (
            SELECT account, count(*) AS series, sum(sign(long) + sign(short)) AS figures, min(symbol) AS first,
                sum(long + short) AS contracts, sum(ln(long + 1) + ln(short + 1)) AS rarity,
                sum(long::HUGEINT * (hash(symbol) >> 16) + short::HUGEINT * (hash(symbol || '-') >> 16)) AS mark
            FROM {positions} GROUP BY account
        ), largest AS (
            FROM marked ANTI JOIN ({explained}) USING (account) WHERE figures > 1
            ORDER BY contracts DESC, account LIMIT {_LARGEST}
        ), within AS (
            SELECT whole.account AS total, part.account, count(*) AS series
            FROM (FROM {positions} SEMI JOIN largest USING (account)) whole JOIN {positions} part USING (symbol)
            WHERE part.account <> whole.account AND part.long <= whole.long AND part.short <= whole.short GROUP BY ALL
        )
        SELECT total, largest.first, largest.mark, largest.rarity, marked.account, marked.mark
        FROM within JOIN marked USING (account, series) JOIN largest ON largest.account = total
        ORDER BY total, marked.account
    """
    for (total, symbol, mark, rarity), rows in groupby(columnar.fetch(query), itemgetter(0, 1, 2, 3)):
        accounts = [row[4:] for row in rows]
        # Among many runs of accounts, one may add up to a few small positions by chance.
        if len(parts := _adding_up_to(mark, accounts, may_choose=rarity > log(_ODDS * len(accounts) ** 2))) > 1:
            found = f"the sum of accounts {some(parts)}"
            words = f"account {total} holds {found} in every series, and has no deal. It looks like a subtotal"
            series_id = book.by_symbol[symbol].id
            yield Difference("", symbol, "subtotal", "nothing", found, total, series_id=series_id, words=words)


def loans_unlike_their_deals(connection: Connection, book: Snapshot, *, is_member: bool) -> list[Difference]:
    """Find the SL series whose buys are not their longs, or whose sells are not their shorts.

    Interest is worked out from the deals, so it would be wrong for such a series.
    """
    key = "loans", book.hash, is_member
    return snapshots.derived(key, lambda: list(_unlike_their_deals(connection, book, is_member)))


def _adding_up_to(mark: int, accounts: list[tuple[str, int]], *, may_choose: bool) -> list[str]:
    """Return the accounts whose marks add up to this mark, or none.

    All the accounts must be used, unless `may_choose` allows an unbroken run of them, as one member's clients would be.
    """
    sums = list(accumulate((own for _, own in accounts), initial=0))
    starts = {total: place for place, total in enumerate(sums if may_choose else sums[:1])}
    for end in reversed(range(len(sums))) if may_choose else [len(accounts)]:
        if (start := starts.get(sums[end] - mark)) is not None and end - start > 1:
            return [account for account, _ in accounts[start:end]]
    return []


def _unlike_their_deals(connection: Connection, book: Snapshot, is_member: bool) -> Iterator[Difference]:
    # A secondary series mirrors positions, and has no deals.
    lent = {
        series.symbol: series for series in book.series if series.product is Product.SL and not is_secondary(series)
    }
    deals, positions = (snapshots.rows(connection, table, book) for table in (DEALS, POSITIONS))
    query = f"""
        SELECT symbol, sum(bought), sum(sold), sum(long), sum(short) FROM (
            SELECT symbol, if(side = 'buy', quantity, 0) AS bought, if(side = 'buy', 0, quantity) AS sold,
                0 AS long, 0 AS short FROM {deals}
            UNION ALL SELECT symbol, 0, 0, long, short FROM {positions}
        ) WHERE {among("symbol", lent)} GROUP BY symbol
    """
    totals = {symbol: figures for symbol, *figures in columnar.fetch(query)}
    for symbol, series in lent.items():
        buys, sells, longs, shorts = totals.get(symbol, (0, 0, 0, 0))
        dealt, held = f"buys {buys:,} and sells {sells:,}", f"longs {longs:,} and shorts {shorts:,}"
        if (buys, sells) != (longs, shorts):
            yield _of_series(series, held, dealt, f"{symbol} has {dealt}, but {held}")
        # A member's file may give the whole market's open interest.
        elif series.open_interest and not (buys or sells or is_member):
            is_open = f"an open interest of {series.open_interest:,}"
            yield _of_series(series, is_open, dealt, f"{symbol} has {is_open}, and no deals")


def _deals_with_no_position(connection: Connection, book: Snapshot, day: date) -> Iterator[Difference]:
    """Find the series that nobody holds, though an account has earlier deals in it that do not net to zero.

    The day's own deals prove nothing: a file may list only those, and they may have closed the last position.
    """
    held = snapshots.held(connection, book)
    unheld = [series for series in book.series if series.id not in held and (series.expiry or date.max) > day]
    query = (
        f"SELECT symbol FROM {snapshots.rows(connection, DEALS, book)}"
        f" WHERE {among('symbol', (series.symbol for series in unheld))} GROUP BY symbol, account"
        f" HAVING {_NET} <> 0 AND min(trade_date) < DATE '{day}'"
    )
    for symbol in sorted({symbol for (symbol,) in columnar.fetch(query)} if unheld else ()):
        yield _of_series(
            book.by_symbol[symbol], "no open deal", "open deals", f"{symbol} has open deals and no position"
        )


def _twins(connection: Connection, book: Snapshot, before: Snapshot) -> Iterator[Difference]:
    """Find accounts that differ only in leading zeros, as when a spreadsheet has turned 0001 into 1."""
    tables = snapshots.rows(connection, POSITIONS, book, before), snapshots.rows(connection, DEALS, book)
    accounts = " UNION ".join(f"SELECT DISTINCT account FROM {table}" for table in tables)
    query = f"SELECT string_agg(account, ' and ' ORDER BY account) FROM ({accounts}) GROUP BY ltrim(account, '0')"
    if twins := some(twins for (twins,) in columnar.fetch(f"{query} HAVING count(*) > 1")):
        words = f"accounts differ only in leading zeros: {twins}"
        yield Difference("", book.underlying, "account", "one spelling", twins, words=words)


def _of_series(series: Series, expected: str, found: str, words: str) -> Difference:
    return Difference("", series.symbol, "deals", expected, found, series_id=series.id, words=words)
