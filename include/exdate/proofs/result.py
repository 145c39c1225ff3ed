"""The result adds up: what a step would publish is whole, and creates no money."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from sqlalchemy import Connection

from exdate import columnar
from exdate.book import postings, snapshots
from exdate.book.breaks import Difference
from exdate.book.snapshots import Snapshot
from exdate.columnar import among
from exdate.domain.action import Action
from exdate.domain.interest import Accrual
from exdate.domain.numbers import plain
from exdate.domain.series import Product, Series
from exdate.domain.spelling import some
from exdate.domain.symbols import as_it_looks
from exdate.domain.tables import DEALS, POSITIONS


def cash_created(connection: Connection, book: Snapshot, accrual: Accrual) -> Iterator[Difference]:
    """Find the SL series with as many longs as shorts whose interest would not sum to zero.

    The cause is a wrong rate or date on one side of a loan. Other cash is one amount for each contract, so it sums to
    zero whenever the positions balance.
    """
    lent = {series.symbol: series for series in book.series if series.product is Product.SL}
    balanced = (
        f"SELECT symbol FROM {snapshots.rows(connection, POSITIONS, book)} WHERE {among('symbol', lent)}"
        " GROUP BY symbol HAVING sum(long) = sum(short)"
    )
    lent = {symbol: lent[symbol] for (symbol,) in columnar.fetch(balanced)}
    as_one_account = f"(SELECT * REPLACE ('' AS account) FROM {snapshots.rows(connection, DEALS, book)})"
    for total in postings.accrue(as_one_account, lent, accrual, accrual.end) if lent else ():
        words = (
            f"the interest on {total.symbol} would not sum to zero, though its longs equal its shorts:"
            " the two sides of a loan have different rates or dates"
        )
        yield Difference(
            "", total.symbol, "cash", "0", plain(total.amount), series_id=lent[total.symbol].id, words=words
        )


def unlike_the_notice(action: Action, adjusted: Iterable[Series]) -> Iterator[Difference]:
    """Find the series that were never adjusted and lack the standard size, which `expected_size` starts from."""
    standard, by_size = action.rules.standard_size, dict[Decimal, list[str]]()
    for series in adjusted if action.expected_size and not action.method.subtracts else ():
        if series.contract_size != standard and not as_it_looks(series, action.rules.symbols).modifier:
            by_size.setdefault(series.contract_size, []).append(series.symbol)
    for size, symbols in by_size.items():
        words = (
            f"the notice turns a contract of {plain(standard)} shares into {plain(action.expected_size)}, but the book"
            f" gives {some(symbols)} a size of {plain(size)}"
        )
        yield Difference("", symbols[0], "contract_size", plain(standard), plain(size), words=words)
