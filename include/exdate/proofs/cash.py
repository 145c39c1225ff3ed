"""Compares what the clearing system paid with an action's daily settlement and postings.

An evening step's postings may be paid that day or on the next session, and never on both. A row may also hold the day's
ordinary business: the premium of an option's deals, or the last daily settlement of a future that ended that evening.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from sqlalchemy import Connection

from exdate import columnar
from exdate.book import breaks, catalogue, journal, payments, postings, registry
from exdate.book.breaks import Difference
from exdate.book.journal import Entry
from exdate.book.payments import Paid
from exdate.book.records import Record
from exdate.book.states import BreakState
from exdate.columnar import among
from exdate.domain.calendar import Calendar
from exdate.domain.numbers import CENT, SCALE, plain, to_places
from exdate.domain.registration import Registration
from exdate.domain.series import Product
from exdate.domain.tables import POSITIONS
from exdate.errors import Damaged
from exdate.proofs import evidence, settlement
from exdate.proofs.evidence import What
from exdate.proofs.settlement import DayOfAnAccount

FIELD = "cash"
# No market is shut for longer, so the days on which one step's cash is paid are all this near to each other.
_NEAR = timedelta(days=10)
_ZERO = Decimal(0)

# An account and a symbol.
Key = tuple[str, str]


@dataclass
class _Posting:
    """One posting of a step, and what the cash tables have shown about it so far."""

    entry: Entry
    # The key has the series' symbol after all that day's steps. `posted_on` is its symbol when the posting was made.
    key: Key
    posted_on: str
    amount: Decimal
    contracts: int
    days: list[date]
    # This is None while no cash table says whether the posting has been paid.
    is_paid: bool | None = False
    is_compared: bool = False


@dataclass
class _Due:
    """What one row of a cash table should be."""

    entry: Entry
    # What the day's business may come to without any posting, the likeliest first. None is an unknown amount.
    of_the_day: list[Decimal | None] = field(default_factory=lambda: [_ZERO])
    contracts: int = 1
    postings: list[_Posting] = field(default_factory=list)


def keep(connection: Connection, calendar: Calendar, day: date, rows: str, listed: str | None) -> None:
    """Store the rows of a day's cash table that are on an underlying with a step on that day or just before it.

    `listed` is the series table that came with the cash table. Several rows of one account and symbol are added up.
    """
    days = {day, calendar.session_before(day)}
    near = (own for own in registry.everything(connection) if not own.ending and not days.isdisjoint(_days_of(own)))
    for name in sorted({name for own in near for name in (own.action.underlying, *own.underlyings)}):
        new = columnar.fetch(f"SELECT symbol FROM {listed} WHERE {among('underlying', [name])}") if listed else []
        symbols = {
            symbol.upper(): symbol for symbol in (*catalogue.symbols_of(connection, name), *(row[0] for row in new))
        }
        own = among("upper(symbol)", symbols)
        sums = f"SELECT account, upper(symbol), sum(amount) FROM {rows} WHERE {own} GROUP BY ALL"
        if paid := {
            (account, symbols[symbol]): to_places(Fraction(units, SCALE), 2)
            for account, symbol, units in columnar.stream(sums)
        }:
            payments.record(connection, name, day, paid)


def compare(connection: Connection, calendar: Calendar, day: date) -> None:
    """Compare all the cash around that day again. It is called when a book, a cash table or a step has come."""
    for name in sorted(payments.underlyings(connection, day - _NEAR, day + _NEAR)):
        entries = [
            entry
            for entry in journal.history(connection, name)
            if entry.in_force and abs(entry.business_date - day) <= _NEAR
        ]
        # If a step's rows are damaged, its cash stays listed as not compared.
        with suppress(Damaged):
            if entries:
                _CashComparison(connection, calendar, _with_later_steps(connection, entries)).make()


def _days_of(own: Registration) -> set[date]:
    return {own.action.effective_date, *(step.slot.day for step in own.timeline.steps)}


def _with_later_steps(connection: Connection, entries: list[Entry]) -> list[Record]:
    """Return the entries' records, with those of nearby steps on any underlying that their series have moved to."""
    moved = (entry for entry in entries if entry.new_underlying)
    there = (own for entry in moved for own in journal.history(connection, entry.new_underlying or ""))
    near = [
        own
        for own in there
        if own.in_force and any(abs(own.business_date - entry.business_date) <= _NEAR for entry in entries)
    ]
    return [Record(connection, entry) for _, entry in sorted({entry.id: entry for entry in (*entries, *near)}.items())]


class _CashComparison:
    """Compares the cash tables with the settlements and postings of a run of steps, day by day."""

    def __init__(self, connection: Connection, calendar: Calendar, records: list[Record]) -> None:
        self._connection, self._calendar, self._records = connection, calendar, records
        self._settlements = [(record.entry, own) for record in records for own in settlement.after_the_step(record)]
        self._postings = [posting for record in records for posting in self._postings_of(record)]
        self._compared: set[tuple[date, Key]] = set()

    def make(self) -> None:
        names = {name for record in self._records for name in record.entry.underlyings}
        paid = payments.by_day(self._connection, names, min(record.entry.business_date for record in self._records))
        days = {own.date for _, own in self._settlements} | {day for posting in self._postings for day in posting.days}
        for day in sorted(days):
            self._settle(day, list(self._differences(day, paid.get(day))))
        for record in self._records:
            if why := self._why_not(record.entry, paid):
                evidence.record(self._connection, record.entry, record.entry.business_date, why, is_after=True)

    def _postings_of(self, record: Record) -> Iterator[_Posting]:
        entry = record.entry
        if not (posted := postings.of_entry(self._connection, entry)):
            return
        step = registry.get(self._connection, entry.action_id, entry.revision).timeline.step(entry.step)
        days = [
            entry.business_date,
            *([self._calendar.session_after(entry.business_date)] if step and step.slot.evening else []),
        ]
        rows = (record.rows(POSITIONS, after=after) for after in (False, True))
        held = {
            (account, symbol): count
            for own in rows
            for account, symbol, count in columnar.stream(f"SELECT account, symbol, long + short FROM {own}")
        }
        # Clearing knows a series by the symbol that it has when the cash is paid.
        later = (
            own for own in self._records if own.entry.id > entry.id and own.entry.business_date <= entry.business_date
        )
        renamings = [{old.symbol: new.symbol for old, new in own.transfers.replaced} for own in later]
        for posting in posted:
            symbol = posting.symbol
            for renamed in renamings:
                symbol = renamed.get(symbol, symbol)
            yield _Posting(
                entry,
                (posting.account, symbol),
                posting.symbol,
                posting.amount,
                held.get((posting.account, posting.symbol), 1),
                days,
            )

    def _due_on(self, day: date, paid: Paid) -> dict[Key, _Due]:
        due = {
            (own.account, own.series.symbol): _due_from(entry, own)
            for entry, own in self._settlements
            if own.date == day
        }
        makers = {key[1]: own.entry for key, own in due.items()}
        # An account that neither holds nor traded one of these series is owed nothing on it.
        due |= {key: _Due(makers[key[1]]) for key in paid if key not in due and key[1] in makers}
        for record in (own for own in self._records if own.entry.business_date == day and own.transfers.withdrawn):
            ending = {
                posting.key for posting in self._postings if posting.entry == record.entry and len(posting.days) > 1
            }
            last_day = settlement.before_the_step(record, self._calendar.session_before(day)) if ending else None
            amounts = {(own.account, own.series.symbol): own.amount for own in last_day or ()}
            due |= {key: _Due(record.entry, [amounts.get(key), _ZERO]) for key in ending}
        for posting in (posting for posting in self._postings if day in posting.days):
            own = due.setdefault(posting.key, _Due(posting.entry))
            own.postings.append(posting)
            own.contracts = max(own.contracts, posting.contracts)
        return due

    def _differences(self, day: date, paid: Paid | None) -> Iterator[tuple[Entry, Difference]]:
        if paid is None:
            for posting in (posting for posting in self._postings if day == posting.days[0]):
                posting.is_paid = None
            return
        paid = self._under_new_symbols(day, paid)
        for key, due in self._due_on(day, paid).items():
            if key not in paid:
                continue
            unpaid = [posting for posting in due.postings if not posting.is_paid]
            must = [posting for posting in unpaid if posting.is_paid is False and day == posting.days[-1]]
            choices = [(base, own) for own in (unpaid, must) for base in due.of_the_day if base is not None]
            sums = [(base + sum(posting.amount for posting in own), own) for base, own in choices]
            fitting = [
                (abs(paid[key] - total), own) for total, own in sums if abs(paid[key] - total) <= CENT * due.contracts
            ]
            is_judged = bool(fitting) or None not in due.of_the_day
            included = min(fitting, key=lambda found: found[0])[1] if fitting else unpaid
            for posting in included:
                posting.is_paid, posting.is_compared = True if fitting else None, is_judged
            self._compared |= {(day, key)} if is_judged else set()
            if is_judged and not fitting:
                figures = plain(sums[0][0], 2), plain(paid[key], 2)
                yield due.entry, Difference(due.entry.action_id, key[1], FIELD, *figures, account=key[0], row=str(day))

    def _under_new_symbols(self, day: date, paid: Paid) -> Paid:
        """Add up what was paid under a series' old and new symbols.

        Interest is posted just before its series is replaced, so clearing may give it under either symbol.
        """
        former = {
            (own.key[0], own.posted_on): own.key
            for own in self._postings
            if day in own.days and own.entry.accrued_until
        }
        merged: dict[Key, Decimal] = defaultdict(Decimal)
        for key, amount in paid.items():
            merged[former.get(key, key)] += amount
        return dict(merged)

    def _settle(self, day: date, found: list[tuple[Entry, Difference]]) -> None:
        """Open the day's breaks, and close those whose row has been compared again and agrees."""
        wrong: dict[str, list[Difference]] = defaultdict(list)
        for entry, difference in found:
            wrong[entry.underlyings[-1]].append(difference)
        for name in sorted({record.entry.underlyings[-1] for record in self._records}):
            still_wrong = {difference.key for difference in wrong[name]}
            agreeing = [
                opened
                for opened in breaks.still_open(self._connection, name)
                if ((own := opened.difference).field, own.row) == (FIELD, str(day))
                and (day, (own.account, own.symbol)) in self._compared
                and own.key not in still_wrong
            ]
            breaks.close(self._connection, agreeing, BreakState.AGREED, f"the cash of {day} agrees")
            accepted = breaks.accepted(self._connection, name, FIELD) if wrong[name] else set()
            breaks.record(self._connection, name, day, [own for own in wrong[name] if own not in accepted])

    def _why_not(self, entry: Entry, paid: Mapping[date, Paid]) -> dict[What, str]:
        """Return why the entry's cash was not all compared, or nothing if no cash table of its days has come."""
        settled = [own for maker, own in self._settlements if maker == entry and own.series.product is Product.FUTURE]
        posted = [posting for posting in self._postings if posting.entry == entry]
        # Futures that a later step has replaced again are settled, and compared, with that step.
        is_passed_on = not (settled or posted) and any(
            maker.id > entry.id and own.date in paid for maker, own in self._settlements
        )
        if not is_passed_on and paid.keys().isdisjoint(
            {own.date for own in settled}.union(*(posting.days for posting in posted))
        ):
            return {}
        lacking = [own for own in settled if (own.date, (own.account, own.series.symbol)) not in self._compared]
        if not (count := len(lacking) + sum(not posting.is_compared for posting in posted)):
            return {What.CASH: ""}
        why = next((own.unknown_because for own in lacking if own.unknown_because), "no cash table shows them as paid")
        return {What.CASH: f"{count:,} of {len(settled) + len(posted):,} amounts are left, since {why}"}


def _due_from(entry: Entry, own: DayOfAnAccount) -> _Due:
    """Return what an account is due for its day in a series. A cash table may leave an option's premiums out."""
    amounts = [own.amount] if own.series.product is Product.FUTURE else [own.amount, _ZERO]
    return _Due(entry, amounts, max(abs(own.carried) + own.traded, 1))
