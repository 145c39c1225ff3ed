"""The daily cash settlement of an action's effective date, which starts from the adjusted fixing price.

The clearing system pays it. exdate works it out in order to report it and to compare it, and posts nothing.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from exdate import columnar
from exdate.book import deliveries, journal, registry, snapshots
from exdate.book.journal import Role
from exdate.book.records import Record
from exdate.book.snapshots import Snapshot
from exdate.columnar import among, inline
from exdate.domain.numbers import CENT, SCALE, round_to
from exdate.domain.series import FUTURES_AND_OPTIONS, Product, Series
from exdate.domain.tables import DEALS, POSITIONS
from exdate.domain.timeline import Verb

# A series' fixing price before a step, and as the step adjusted it. None is a price that is not known.
PricePair = tuple[Decimal | None, Decimal | None]


@dataclass(frozen=True)
class Start:
    """What a step started from."""

    # A table for DuckDB, with the old symbols.
    positions: str
    # By the id of each series that it replaced.
    prices: Mapping[int, PricePair]


@dataclass(frozen=True)
class DayOfAnAccount:
    """What one account carried and traded in one series on one day, from which its cash for the day follows."""

    date: date
    account: str
    series: Series
    # The net contracts that it brought into the day, and the price that they were last settled at.
    carried: int
    start: Decimal | None
    fixing: Decimal | None
    # The contracts that it bought less those that it sold, all that it traded, and what it paid for one share of each.
    bought: int
    traded: int
    cost: Fraction
    # False if its position has changed by more than its deals in the book.
    is_explained: bool

    @property
    def unknown_because(self) -> str:
        if not self.is_explained:
            return "the position changed that day, and the book does not have the deals"
        if self.series.product is Product.FUTURE and (self.fixing is None or (self.carried and self.start is None)):
            return "a fixing price is missing"
        return ""

    @property
    def amount(self) -> Decimal | None:
        """What the account receives: for a future the settlement, and for an option the premium of the day's deals."""
        if self.unknown_because:
            return None
        fixing, start = (Fraction(price or 0) for price in (self.fixing, self.start))
        gain = self.carried * (fixing - start) + self.bought * fixing if self.series.product is Product.FUTURE else 0
        return round_to((gain - self.cost) * Fraction(self.series.contract_size), CENT)


def start_of(record: Record) -> Start:
    """Return the positions and fixing prices that a step started from.

    They are in the step's record if exdate made the step. If the clearing house made it, the record has the rows of an
    earlier book, so they are read from the last book before the effective date, on the old terms or the new.
    """
    entry, pairs = record.entry, record.transfers.replaced
    positions = record.rows(POSITIONS, after=False)
    if entry.role is not Role.VERIFIED or entry.verb not in (Verb.ADJUST_FUTURES_OPTIONS, Verb.RENAME) or not pairs:
        return Start(positions, {old.id: (old.fixing_price, new.fixing_price) for old, new in pairs})
    own = registry.get(record.connection, entry.action_id, entry.revision)
    adjustment = own.action.unconfirmed_adjustment(entry.price) if entry.verb is not Verb.RENAME else None
    days = own.timeline.last_cum_day, own.action.effective_date
    books = [book for name in entry.underlyings if (book := _last_book(record, name, *days))]
    prices: dict[int, PricePair] = dict.fromkeys((old.id for old, _ in pairs), (None, None))
    adjusted = {}
    for book, (old, new) in ((book, pair) for book in books for pair in pairs):
        is_new, is_old = (_lists(book, side) for side in (new, old))
        if is_new and not (is_old and entry.book_date >= own.action.effective_date):
            # The entry has no prices where the delivered ones failed their proof.
            prices[old.id] = None, book.by_symbol[new.symbol].fixing_price if new.fixing_price is not None else None
            adjusted[new.symbol] = old.symbol
        elif is_old and (cum := book.by_symbol[old.symbol].fixing_price) is not None:
            prices[old.id] = cum, adjustment.price(cum, of_option=old.product is Product.OPTION) if adjustment else cum
    multiple = adjustment.multiple if adjustment else 1
    renamed = inline(symbol=adjusted.keys(), old_symbol=adjusted.values())
    delivered = (
        f"SELECT account, old_symbol, long // {multiple}, short // {multiple}"
        f" FROM {snapshots.rows(record.connection, POSITIONS, *books)} JOIN {renamed} USING (symbol)"
    )
    others = f"SELECT account, symbol, long, short FROM {positions} WHERE NOT {among('symbol', adjusted.values())}"
    return Start(f"({others} UNION ALL {delivered})" if adjusted else positions, prices)


def after_the_step(record: Record) -> list[DayOfAnAccount]:
    """Return the effective date's business for each holder of the step's new series, once that day's book is in."""
    connection, entry = record.connection, record.entry
    if entry.verb not in (Verb.ADJUST_FUTURES_OPTIONS, Verb.RENAME):
        return []
    day, underlying = registry.get(connection, entry.action_id).action.effective_date, entry.underlyings[-1]
    if not (book := deliveries.book_as_delivered(connection, underlying, day)):
        return []
    # A series that a later step of the same day has replaced again is settled with that step.
    later = (
        own
        for own in journal.of_underlying(connection, underlying, entry.id)
        if own.is_in_the_book and own.business_date <= day
    )
    gone = {series.id for own in later for series in Record(connection, own).transfers.retired}
    moves = {
        move.old.symbol: (move.old, move.new, move.multiple)
        for move in record.transfers
        if move.old
        and move.new
        and move.old.id != move.new.id
        and move.new.product in FUTURES_AND_OPTIONS
        and move.new.id not in gone
    }
    start = start_of(record)
    held = columnar.stream(
        f"SELECT account, symbol, long - short FROM {start.positions} WHERE {among('symbol', moves)}"
    )
    carried = {(account, moves[old][1].symbol): net * moves[old][2] for account, old, net in held}
    return list(_days(book, day, {new: start.prices[old.id][1] for old, new, _ in moves.values()}, carried))


def before_the_step(record: Record, session_before: date) -> list[DayOfAnAccount] | None:
    """Return each holder's last day in the series that the step ended, or None without the books of both days."""
    connection, entry = record.connection, record.entry
    earlier, book = (
        deliveries.book_as_delivered(connection, entry.underlying, day) for day in (session_before, entry.business_date)
    )
    if not (earlier and book):
        return None
    ended = [series for series in record.transfers.withdrawn if series.product in FUTURES_AND_OPTIONS]
    starts = {
        series: earlier.by_symbol[series.symbol].fixing_price if _lists(earlier, series) else None for series in ended
    }
    return list(_days(book, entry.business_date, starts, _nets(earlier, starts)))


def _days(
    book: Snapshot, day: date, starts: Mapping[Series, Decimal | None], carried: Mapping[tuple[str, str], int]
) -> Iterator[DayOfAnAccount]:
    by_symbol, nets = {series.symbol: series for series in starts}, _nets(book, starts)
    sign = "if(side = 'buy', 1, -1)"
    query = (
        f"SELECT account, symbol, sum({sign} * quantity), sum(quantity), sum({sign} * quantity * price::HUGEINT)"
        f" FROM {snapshots.rows(book.connection, DEALS, book)} WHERE trade_date = DATE '{day}'"
        f" AND {among('symbol', by_symbol)} GROUP BY ALL"
    )
    deals: dict[tuple[str, str], list[int]] = defaultdict(lambda: [0, 0, 0])
    deals |= {(account, symbol): sums for account, symbol, *sums in columnar.stream(query)}
    for key in sorted({key for found in (carried, nets) for key, net in found.items() if net} | deals.keys()):
        series, (bought, traded, cost), net = by_symbol[key[1]], deals[key], carried.get(key, 0)
        fixing = book.by_symbol[series.symbol].fixing_price if _lists(book, series) else None
        is_explained = net + bought == nets.get(key, 0)
        yield DayOfAnAccount(
            day, key[0], series, net, starts[series], fixing, bought, traded, Fraction(cost, SCALE), is_explained
        )


def _nets(book: Snapshot, series: Mapping[Series, object]) -> dict[tuple[str, str], int]:
    rows, own = snapshots.rows(book.connection, POSITIONS, book), among("symbol", (listed.symbol for listed in series))
    return {
        (account, symbol): net
        for account, symbol, net in columnar.stream(f"SELECT account, symbol, long - short FROM {rows} WHERE {own}")
    }


def _last_book(record: Record, underlying: str, last_cum_day: date, effective_date: date) -> Snapshot | None:
    day = deliveries.last_taken_before(record.connection, underlying, effective_date)
    return deliveries.book_as_delivered(record.connection, underlying, day) if day and day >= last_cum_day else None


def _lists(book: Snapshot, series: Series) -> bool:
    """Whether the book has the series' symbol on the same terms."""
    found = book.by_symbol.get(series.symbol)
    return bool(
        found
        and (found.underlying, found.contract_size, found.strike)
        == (series.underlying, series.contract_size, series.strike)
    )
