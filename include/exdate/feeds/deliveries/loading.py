"""Loads the deliveries of one day. All are checked first, and then each is committed or held back on its own.

Checking may store rows, under their hashes, but it changes no live book and records no series or break.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import count

from sqlalchemy import Connection

from exdate import columnar
from exdate.actions.entries import repeat_suspensions
from exdate.actions.status import unfinished
from exdate.book import breaks, catalogue, deliveries, integrity, live, registry, retention, snapshots
from exdate.book.breaks import Difference
from exdate.book.closes import Closes
from exdate.book.deliveries import Delivery, StateAndCause
from exdate.book.live import Book
from exdate.book.snapshots import Snapshot
from exdate.book.states import DeliveryState
from exdate.domain.series import Series
from exdate.domain.spelling import counted
from exdate.domain.symbols import as_it_looks
from exdate.domain.tables import SERIES
from exdate.errors import Damaged
from exdate.feeds.deliveries import market_series, mending
from exdate.feeds.deliveries.placement import Candidate, Checked, check
from exdate.feeds.deliveries.policy import Policy
from exdate.feeds.deliveries.recognition import Matched
from exdate.home.settings import Settings
from exdate.proofs import fixings, reconciliation, terms
from exdate.proofs.closes import take_closes

# What one row of each table is called.
_ROW_NAMES = {
    "series": "series",
    "positions": "position",
    "deals": "deal",
    "orders": "order",
    "closes": "close",
    "cash": "cash amount",
}


@dataclass
class Loaded:
    """The result of a load: the underlyings that were loaded, and why the others were not."""

    underlyings: list[str] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # Underlyings that were not loaded. `contradicting` has their differences from what was published, and `clashing`
    # names their symbols that belong to another underlying.
    contradicting: dict[str, list[Difference]] = field(default_factory=dict)
    clashing: dict[str, str] = field(default_factory=dict)
    # Underlyings whose stored book cannot be read, each with the cause.
    damaged: dict[str, str] = field(default_factory=dict)
    # The clashing underlyings whose series a later book has since shown on the other underlying.
    overtaken: set[str] = field(default_factory=set)
    # Underlyings whose delivery has new series that look adjusted, or known series with other terms. Each maps to the
    # pairs of old and new series whose terms differ.
    changed: dict[str, list[tuple[Series, Series]]] = field(default_factory=dict)

    def note(self, underlying: str, matched: Matched, policy: Policy) -> None:
        """Add the underlying to `changed` if its series look adjusted or have other terms."""
        changed = [(old, new) for old, new in matched.changed if policy.terms_differ(old, new)]
        if changed or any(as_it_looks(series, policy.naming).modifier for series in matched.new):
            self.changed[underlying] = changed

    def __str__(self) -> str:
        names = ", ".join(self.underlyings) if len(self.underlyings) <= 6 else f"{len(self.underlyings)} underlyings"
        counts = ", ".join(counted(count, _ROW_NAMES[name]) for name, count in self.counts.items())
        return "\n".join([f"{names}: {counts or 'loaded as delivered'}", *self.notes])

    def verdict_on(self, underlying: str) -> StateAndCause:
        """Return the state that the underlying's delivery ends in, and the cause if it was not loaded."""
        if found := self.contradicting.get(underlying):
            first = next(difference for difference in found if difference.contradicts)
            basis = "an accepted book" if first.accepted else f"what the action {first.action_id} published"
            return DeliveryState.CONTRADICTS, f"it contradicts {basis}: {first}"
        if cause := self.clashing.get(underlying) or self.damaged.get(underlying):
            return DeliveryState.LATE if underlying in self.overtaken else DeliveryState.UNREADABLE, cause
        return DeliveryState.LOADED, ""


@dataclass
class _Proposal:
    """What the deliveries would make of the book if they were committed. Each mapping is keyed by underlying."""

    books: dict[str, Book] = field(default_factory=dict)
    # The series that the book has never had.
    new: dict[str, list[Series]] = field(default_factory=dict)
    # Only for the underlyings that actions concern.
    checked: dict[str, Checked] = field(default_factory=dict)


def load_into(
    connection: Connection, due: Sequence[Delivery], day: date, policy: Policy, other_closes: Closes
) -> Loaded:
    """Check the day's deliveries, make the fit ones live, and record the breaks and each delivery's state.

    `other_closes` are the folder's closes of shares that have no series in it.
    """
    delivered = snapshots.read(connection, [delivery.snapshot or "" for delivery in due])
    offered = {delivery: delivered[delivery.snapshot or ""] for delivery in due}
    by_name = {delivery.underlying: snapshot for delivery, snapshot in offered.items()}
    books, damaged = mending.usable(connection, live.books_of(connection, by_name), by_name, day, policy.naming)
    loaded = Loaded(damaged=damaged)
    offered = {delivery: snapshot for delivery, snapshot in offered.items() if delivery.underlying in books}
    proposal = _checked(connection, offered, books, day, policy, loaded)
    loaded.contradicting = {
        name: checked.differences
        for name, checked in proposal.checked.items()
        if policy.holds_back(checked.differences)
    }
    clashing: dict[str, list[Series]] = {}
    fit = {name: book for name, book in proposal.books.items() if name not in loaded.contradicting}
    # A symbol may pass to another underlying only if both are loaded, so holding one underlying back may hold back
    # another.
    while proposal.new and (more := _clashes(connection, books, fit, policy)):
        clashing |= more
        fit = {name: book for name, book in fit.items() if name not in more}
    _commit(connection, [delivery for delivery in due if delivery.underlying in fit], proposal, policy, loaded)
    for name, found in loaded.contradicting.items():
        breaks.record(connection, name, day, found)
    for name, others in clashing.items():
        causes = (
            f"series, column symbol: {series.symbol} is a live series of {series.underlying}" for series in others[:20]
        )
        loaded.clashing[name] = "; ".join(causes)
        is_overtaken = all(
            series.source_id and (live.book_date(connection, series.underlying) or day) > day for series in others
        )
        if is_overtaken:
            loaded.overtaken.add(name)
    deliveries.move(connection, {delivery: loaded.verdict_on(delivery.underlying) for delivery in due})
    taken = set(loaded.underlyings)
    deliveries.supersede_older(connection, taken, day)
    closes = snapshots.closes_in(
        connection, (snapshot for snapshot in offered.values() if snapshot.underlying in taken)
    )
    take_closes(connection, {**other_closes, **closes}, day, policy.settings.doubts)
    changed = {name: pairs for name, pairs in loaded.changed.items() if name in taken}
    terms.compare(connection, {name: books[name] for name in taken}, changed, day, policy.naming)
    for name in sorted(taken & proposal.checked.keys()):
        # If an earlier step's rows are damaged, its prices stay listed as not compared.
        with suppress(Damaged):
            fixings.compare(connection, name, day, policy.settings.doubts, proposal.checked[name].caught_up)
    if ruling := policy.ruling:
        for underlying in loaded.underlyings:
            reconciliation.accept(connection, underlying, ruling.person, ruling.reason)
    loaded.notes += _open_breaks(connection, taken)
    return loaded


def let_old_books_go(connection: Connection, settings: Settings, day: date) -> None:
    """Remove the delivered books that are older than the setting `keep_books_days` and that nothing needs."""
    waiting = [progress.registration for progress in unfinished(connection)]
    retention.let_go(connection, day, timedelta(days=settings.keep_books_days), waiting)


def _checked(
    connection: Connection,
    offered: Mapping[Delivery, Snapshot],
    books: Mapping[str, Book],
    day: date,
    policy: Policy,
    loaded: Loaded,
) -> _Proposal:
    """Recognise every delivery's series, and fully check the deliveries of underlyings that have actions."""
    proposal, ids, concerned = _Proposal(), count(catalogue.next_id(connection)), registry.underlyings(connection)
    delivered = {snapshot.underlying: snapshot for snapshot in offered.values()}
    known = {name: book.snapshot for name, book in books.items()}
    recognised, changed = market_series.as_they_were(connection, delivered, known)
    with_actions = [delivery for delivery in offered if delivery.underlying in concerned]
    with_status = market_series.with_status(connection, [offered[delivery] for delivery in with_actions])
    for side in (delivered, known, recognised):
        snapshots.read_together(connection, [side[name] for name in side.keys() & concerned])

    def note(name: str, matched: Matched) -> None:
        loaded.note(name, matched, policy)
        proposal.new |= {name: matched.new} if matched.new else {}

    for delivery in with_actions:
        name = delivery.underlying
        candidate = Candidate(delivered[name], with_status, recognised.get(name))
        try:
            proposal.checked[name] = checked = check(connection, delivery, books[name], candidate, policy, ids)
        except Damaged as damage:
            loaded.damaged[name] = str(damage)
            continue
        proposal.books[name] = checked.book
        note(name, checked.matched)
    # Most of a market has no action to be compared with, and is recognised in a few statements.
    others = {name: size for name, size in changed.items() if name not in concerned}
    for snapshot, matched in market_series.matched(connection, others, delivered, known, day, ids, policy.naming):
        recognised[snapshot.underlying] = snapshot
        note(snapshot.underlying, matched)
    for name in delivered.keys() - concerned:
        proposal.books[name] = replace(books[name], snapshot=recognised[name], expected=recognised[name], date=day)
    return proposal


def _commit(
    connection: Connection, fit: Sequence[Delivery], proposal: _Proposal, policy: Policy, loaded: Loaded
) -> None:
    """Make the fit deliveries live, update their breaks, and apply any current suspension to them again."""
    loaded.underlyings = sorted(delivery.underlying for delivery in fit)
    catalogue.add(connection, (series for name in loaded.underlyings for series in proposal.new.get(name, ())))
    live.load(connection, [(delivery, proposal.books[delivery.underlying]) for delivery in fit])
    for delivery in fit:
        if checked := proposal.checked.get(delivery.underlying):
            today = policy.settings.today()
            reconciliation.settle(
                connection, checked.expectation, delivery.date, checked.differences, today, checked.caught_up
            )
            loaded.notes += repeat_suspensions(connection, delivery.underlying) if checked.needs_suspending else ()


def _clashes(
    connection: Connection, before: Mapping[str, Book], fit: Mapping[str, Book], policy: Policy
) -> dict[str, list[Series]]:
    """Find the `fit` books that newly list a symbol which another underlying also has.

    Returns the other underlying's series for each such book.
    """
    market = {name: book.snapshot for name, book in (integrity.readable_books(connection) | dict(fit)).items()}
    rows = snapshots.market_rows(connection, SERIES, market.values())
    found = defaultdict(list)
    for symbol, owners in sorted(
        columnar.fetch(f"SELECT symbol, list(underlying) FROM {rows} GROUP BY ALL HAVING count(*) > 1")
    ):
        for name in (name for name in owners if name in fit and symbol not in before[name].snapshot.by_symbol):
            for other in (other for other in owners if other != name):
                if policy.drives_the_market or not _is_to_move(connection, other, name):
                    found[name].append(market[other].by_symbol[symbol])
    return found


def _is_to_move(connection: Connection, old: str, new: str) -> bool:
    """Whether an unfinished action moves series from the underlying `old` to `new`.

    The clearing house may already have carried that action out, and a series may keep its symbol when it moves.
    """
    return any(registration.underlyings == (old, new) for registration in registry.unfinished(connection, old))


def _open_breaks(connection: Connection, underlyings: set[str]) -> Iterator[str]:
    """Yield a warning for each of these underlyings that has open breaks."""
    counts = Counter(opened.underlying for opened in breaks.still_open(connection))
    for name in sorted(underlyings & counts.keys()):
        yield f"warning: {name} has {counted(counts[name], 'open break')}: see `exdate reconcile`"
