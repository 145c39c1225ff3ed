"""Postings: computing them from the deals and the positions, storing them and reversing them."""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from sqlalchemy import Connection, Subquery, case, insert, literal, select

from exdate.book.arithmetic import from_limbs, limb_sums
from exdate.book.journal import Entry
from exdate.book.series_ids import among
from exdate.book.tables import deals, postings
from exdate.domain.change import Transfers
from exdate.domain.interest import Accrual
from exdate.domain.numbers import CENT, SCALE, round_to
from exdate.domain.posting import Posting, Reason
from exdate.domain.series import Series


def accrue(
    connection: Connection, underlying: str, lent: Mapping[int, Series], accrual: Accrual, day: date
) -> list[Posting]:
    """`lent` maps the series id that the deals carry to the series that they accrue on."""
    period = [accrual.start + timedelta(days=offset) for offset in range((accrual.end - accrual.start).days)]
    days = case(*((deals.c.trade_date <= first, accrual.days(first)) for first in period), else_=0)
    weight = deals.c.quantity * days * case((deals.c.side == "buy", 1), else_=-1)
    sums = (
        select(deals.c.account, deals.c.series_id, *limb_sums(weight, deals.c.price))
        .where(deals.c.underlying == underlying, among(deals.c.series_id, lent))
        .group_by(deals.c.account, deals.c.series_id)
    )
    due = []
    for account, series_id, *limbs in connection.execute(sums):
        if amount := accrual.amount(Fraction(from_limbs(limbs), SCALE), lent[series_id]):
            due.append(Posting(day, account, lent[series_id].symbol, amount, Reason.INTEREST))
    return sorted(due, key=lambda posting: (posting.account, posting.symbol))


def pay(connection: Connection, rows: Subquery, met: Mapping[int, Series], made: Transfers, day: date) -> list[Posting]:
    """The cash of these transfers. `met` maps the series id that these positions carry to the series that moves."""
    paying = {one.old.id: one for one in made if one.old and one.cash}
    by_stored = {stored: paying[one.id] for stored, one in met.items() if one.id in paying}
    nets = select(rows.c.account, rows.c.series_id, rows.c.long - rows.c.short).where(
        among(rows.c.series_id, by_stored)
    )
    due = []
    for account, series_id, net in connection.execute(nets) if by_stored else ():
        heir, cash = by_stored[series_id].new, by_stored[series_id].cash
        if amount := round_to(net * Fraction(cash or 0), CENT):
            reason = Reason.EQUALISATION if heir else Reason.FINAL_SETTLEMENT
            due.append(Posting(day, account, (heir or met[series_id]).symbol, amount, reason))
    return sorted(due, key=lambda posting: (posting.account, posting.symbol))


def store(connection: Connection, entry: Entry, due: Iterable[Posting]) -> None:
    rows = [
        {
            "entry_id": entry.id,
            "date": one.date,
            "account": one.account,
            "symbol": one.symbol,
            "cents": int(Fraction(one.amount) * 100),
            "reason": one.reason,
        }
        for one in due
    ]
    if rows:
        connection.execute(insert(postings), rows)


def reverse(connection: Connection, entry: Entry, reversal: Entry) -> None:
    own = postings.c
    opposite = select(literal(reversal.id), own.account, own.symbol, own.date, -own.cents, own.reason)
    connection.execute(insert(postings).from_select(list(postings.c), opposite.where(postings.c.entry_id == entry.id)))


def of_entry(connection: Connection, entry: Entry) -> list[Posting]:
    query = select(postings).where(postings.c.entry_id == entry.id).order_by(postings.c.account, postings.c.symbol)
    return [
        Posting(row.date, row.account, row.symbol, euros(row.cents), Reason(row.reason))
        for row in connection.execute(query)
    ]


def euros(cents: int) -> Decimal:
    return Decimal(f"{cents}E-2")
