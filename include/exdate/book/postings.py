"""Postings: computing them from the deals and the positions, storing them and reversing them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from sqlalchemy import Connection, select

from exdate import columnar
from exdate.book import seals
from exdate.book.journal import Entry
from exdate.book.tables import postings
from exdate.columnar import among
from exdate.domain.change import Transfers
from exdate.domain.interest import Accrual
from exdate.domain.numbers import CENT, SCALE, round_to
from exdate.domain.posting import Posting, Reason
from exdate.domain.series import Series


def accrue(deals: str, lent: Mapping[str, Series], accrual: Accrual, day: date) -> list[Posting]:
    """Return the interest that each account earns or owes on these deals.

    `lent` maps the symbol in the deals to the series that the interest is posted on.
    """
    # The sum uses 128 bits, and DuckDB raises an error if even that overflows.
    weight = "sum(CASE side WHEN 'buy' THEN 1 ELSE -1 END * quantity * price::HUGEINT)"
    sums = f"SELECT account, symbol, trade_date, {weight} FROM {deals} WHERE {among('symbol', lent)} GROUP BY ALL"
    rate_days: Counter[tuple[str, str]] = Counter()
    for account, symbol, traded, total in columnar.stream(sums):
        rate_days[account, symbol] += total * accrual.days(traded)
    due = []
    for (account, symbol), total in rate_days.items():
        if amount := accrual.amount(Fraction(total, SCALE), lent[symbol]):
            due.append(Posting(day, account, lent[symbol].symbol, amount, Reason.INTEREST))
    return sorted(due, key=lambda posting: (posting.account, posting.symbol))


def pay(positions: str, by_symbol: Mapping[str, Series], made: Transfers, day: date) -> list[Posting]:
    """Return the cash that these transfers pay to each account for its net position.

    `by_symbol` maps the symbol in the positions to the series that is transferred.
    """
    paying = {transfer.old.id: transfer for transfer in made if transfer.old and transfer.cash}
    by_stored = {stored: paying[series.id] for stored, series in by_symbol.items() if series.id in paying}
    nets = f"SELECT account, symbol, long - short FROM {positions} WHERE {among('symbol', by_stored)}"
    due = []
    for account, symbol, net in columnar.stream(nets) if by_stored else ():
        successor, cash = by_stored[symbol].new, by_stored[symbol].cash
        if amount := round_to(net * Fraction(cash or 0), CENT):
            reason = Reason.EQUALISATION if successor else Reason.FINAL_SETTLEMENT
            due.append(Posting(day, account, (successor or by_symbol[symbol]).symbol, amount, reason))
    return sorted(due, key=lambda posting: (posting.account, posting.symbol))


def store(connection: Connection, entry: Entry, due: Iterable[Posting]) -> None:
    rows = [
        {
            "entry_id": entry.id,
            "date": posting.date,
            "account": posting.account,
            "symbol": posting.symbol,
            "cents": int(Fraction(posting.amount) * 100),
            "reason": posting.reason,
        }
        for posting in due
    ]
    seals.add(connection, postings, rows)


def reverse(connection: Connection, entry: Entry, reversal: Entry) -> None:
    """Store the opposite of each of the entry's postings, under the entry that reverses it."""
    store(connection, reversal, (replace(posting, amount=-posting.amount) for posting in of_entry(connection, entry)))


def of_entry(connection: Connection, entry: Entry) -> list[Posting]:
    seals.require(connection, postings, [entry.id])
    query = select(postings).where(postings.c.entry_id == entry.id).order_by(postings.c.account, postings.c.symbol)
    return [
        Posting(row.date, row.account, row.symbol, from_cents(row.cents), Reason(row.reason))
        for row in connection.execute(query)
    ]


def from_cents(cents: int) -> Decimal:
    return Decimal(f"{cents}E-2")
