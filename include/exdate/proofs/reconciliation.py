"""Compares a delivered snapshot with the one that the journal led exdate to expect.

What is expected is the last snapshot that agreed, carried through the entries since. A series in dispute stays in it as
it was, so a wrong figure that comes again the next day is still wrong.
"""

import hashlib
from collections import defaultdict
from collections.abc import Collection
from datetime import date

from sqlalchemy import Connection

from exdate.book import breaks, deliveries, history, journal, live, registry, snapshots
from exdate.book.breaks import Difference
from exdate.book.history import Decision
from exdate.book.snapshots import Snapshot
from exdate.book.states import BreakState, DeliveryState
from exdate.domain.action import Changes
from exdate.domain.baskets import CHANGING
from exdate.domain.calendar import Calendar
from exdate.proofs import cash, closes, evidence, fixings, listed, market, orders, positions, terms
from exdate.proofs.evidence import What
from exdate.proofs.expectation import Expectation

# These breaks are about no row that a step published. They hold nothing back, and their own modules close them.
_CLOSED_ELSEWHERE = (cash.FIELD, closes.FIELD, market.FIELD, terms.FIELD)


def differences(
    connection: Connection, calendar: Calendar, expectation: Expectation, found: Snapshot, day: date
) -> list[Difference]:
    """Find how a book of that day differs from what the steps have published. The book need not be live yet."""
    if not expectation.concerns_an_action:
        return []
    if expectation.watched(day) or expectation.unconfirmed:
        since = live.book_date(connection, found.underlying) or day
        expectation.why_no_trading = positions.why_no_trading(calendar, expectation.snapshot, since, found, day)
    every = [
        *listed.differences(expectation, found.by_symbol, day),
        *listed.held_twice(expectation, found, day),
        *orders.differences(connection, expectation, found),
        *positions.differences(connection, expectation, found, day),
    ]
    return breaks.with_acceptances(connection, every)


def settle(
    connection: Connection,
    expectation: Expectation,
    day: date,
    found: list[Difference],
    today: date,
    caught_up: Collection[int] = (),
) -> None:
    """Open the breaks of a book that has gone live, close those that it mends, and store what the next book should be.

    The entries of `caught_up` are in the book only because exdate put them there, so the book does not confirm them.
    """
    underlying, book = expectation.underlying, live.book_of(connection, expectation.underlying)
    breaks.record(connection, underlying, day, found)
    held = deliveries.held_back(connection, underlying)
    refused = [delivery.date for delivery in held if delivery.state is DeliveryState.CONTRADICTS]
    still_wrong, watched = {difference.key for difference in found}, expectation.watched(day)

    def agrees(opened: breaks.Break) -> bool:
        """Whether the break's figure is right in this book, which must be no older than the last to show it wrong."""
        own = opened.difference
        # Earlier releases took books dated in the future, and such a book must not outrank the true ones.
        if own.key in still_wrong or any(day < shown <= today for shown in (opened.date, *refused)):
            return False
        if own.series_id is not None:
            return own.series_id in watched
        is_judged_here = own.field not in _CLOSED_ELSEWHERE and not fixings.is_own(own)
        return is_judged_here and listed.bears_out(own, expectation.snapshot, book.snapshot)

    agreeing = filter(agrees, breaks.still_open(connection, underlying))
    breaks.close(connection, agreeing, BreakState.AGREED, f"the book of {day} agrees")
    _record_the_evidence(connection, expectation, day, caught_up)
    agreed_entry = book.agreed_entry
    for entry in () if found else live.unconfirmed(connection, book):
        if day <= entry.book_date or day < entry.business_date or entry.id in caught_up:
            break
        agreed_entry = entry.id
    live.expect(connection, _next_expected(connection, book), agreed_entry)


def accept(connection: Connection, underlying: str, person: str, reason: str) -> int:
    """Accept the live book as right, and return how many breaks that closes. Later books are compared with it."""
    live.expect(connection, live.snapshot_of(connection, underlying), journal.newest_id(connection, underlying))
    found = breaks.still_open(connection, underlying)
    by_action: dict[str, Changes] = defaultdict(dict)
    for own in (opened.difference for opened in found):
        figure = " ".join(filter(None, (own.symbol, own.account, own.row, own.field)))
        by_action[own.action_id][figure] = {"old": own.expected, "new": own.found}
    for action_id, changes in by_action.items():
        about = registry.find(connection, action_id)
        history.record(
            connection, Decision.BREAK_ACCEPTED, person, about, underlyings=[underlying], reason=reason, changes=changes
        )
    return breaks.close(connection, found, BreakState.ACCEPTED, reason, person)


def at_stake(connection: Connection, underlying: str) -> str:
    """A digest of all that accepting the underlying's book would decide on: its breaks, and the books behind them."""
    held = [(str(own.date), own.snapshot, own.state) for own in deliveries.held_back(connection, underlying)]
    found = [opened.difference for opened in breaks.still_open(connection, underlying)]
    return hashlib.sha256(repr((found, held, live.snapshot_of(connection, underlying).hash)).encode()).hexdigest()


def forget(connection: Connection, underlying: str, action_id: str) -> None:
    """Close the breaks of an action that has been reverted."""
    own = (found for found in breaks.still_open(connection, underlying) if found.difference.action_id == action_id)
    breaks.close(connection, own, BreakState.REVERTED, f"{action_id} was reverted")
    book = live.book_of(connection, underlying)
    live.expect(connection, _next_expected(connection, book), book.agreed_entry)


def _record_the_evidence(connection: Connection, expectation: Expectation, day: date, unseen: Collection[int]) -> None:
    """Record that the first book to show a step was compared with it. The module `fixings` compares the prices."""
    entries = (record.entry for record in expectation.unconfirmed)
    shown = [entry for entry in entries if entry.verb in CHANGING and entry.id not in unseen and day >= entry.book_date]
    known = evidence.of_entries(connection, shown)
    for entry in (entry for entry in shown if expectation.underlying == entry.underlyings[-1]):
        reasons = {What.TERMS: "", What.POSITIONS: expectation.why_no_trading}
        if (entry.id, True, What.PRICES) not in known:
            reasons[What.PRICES] = fixings.NO_FUTURE
        evidence.record(connection, entry, day, reasons, is_after=True)


def _next_expected(connection: Connection, book: live.Book) -> Snapshot:
    """Return what the next book should be: the live book, with whatever has an open break kept as it was expected."""
    found, expected = book.snapshot, book.expected
    disputed = [opened.difference for opened in breaks.still_open(connection, found.underlying)]
    if not disputed or found.hash == expected.hash:
        return found
    holdings_of = {expected.by_id[own.series_id].symbol for own in disputed if own.series_id in expected.by_id}
    terms_of = {own.symbol for own in disputed if own.series_id is None and own.field in listed.FIELDS}
    # A series that has come or gone takes its positions and deals with it.
    holdings_of |= {symbol for symbol in terms_of if (symbol in found.by_symbol) != (symbol in expected.by_symbol)}
    terms_of |= {symbol for symbol in holdings_of if _id_of(symbol, found) != _id_of(symbol, expected)}
    series = [own for own in found.series if own.symbol not in terms_of]
    series += [own for own in expected.series if own.symbol in terms_of]
    return snapshots.spliced(connection, found, holdings_of, expected, holdings_of).with_series(series)


def _id_of(symbol: str, snapshot: Snapshot) -> int | None:
    return snapshot.by_symbol[symbol].id if symbol in snapshot.by_symbol else None
