"""What the clearing system has paid to each account on each series, by its delivered cash tables."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal

from sqlalchemy import Connection, select

from exdate.book import seals
from exdate.book.postings import from_cents
from exdate.book.tables import payments

# By account and symbol.
Paid = Mapping[tuple[str, str], Decimal]


def record(connection: Connection, underlying: str, day: date, paid: Paid) -> None:
    """Store what was paid on an underlying that day, in place of any earlier rows for the same day."""
    seals.remove(connection, payments, payments.c.date == day, payments.c.underlying == underlying)
    common = {"date": day, "underlying": underlying}
    rows = [common | {"account": key[0], "symbol": key[1], "cents": int(amount * 100)} for key, amount in paid.items()]
    seals.add(connection, payments, rows)


def underlyings(connection: Connection, first: date, last: date) -> set[str]:
    """Return the underlyings that have payments from `first` to `last`."""
    return set(connection.scalars(select(payments.c.underlying).where(payments.c.date.between(first, last)).distinct()))


def by_day(connection: Connection, names: Collection[str], since: date) -> Mapping[date, Paid]:
    """Return the payments on these underlyings from `since` on, by day."""
    seals.require(connection, payments, names, since)
    paid: dict[date, dict[tuple[str, str], Decimal]] = defaultdict(dict)
    for row in connection.execute(select(payments).where(payments.c.date >= since, payments.c.underlying.in_(names))):
        paid[row.date][row.account, row.symbol] = from_cents(row.cents)
    return dict(paid)
