"""Loading deliveries of one day. Each becomes its underlying's live book, or is held back on its own."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import count

from sqlalchemy import Connection

from exdate.actions.status import unfinished
from exdate.book import breaks, catalogue, deliveries, live, reconciliation, registry, retention, snapshots
from exdate.book.breaks import Difference
from exdate.book.closes import Closes
from exdate.book.deliveries import Delivery, Verdict
from exdate.book.live import Book
from exdate.book.reconciliation import unexplained
from exdate.book.reconciliation.closes import take_closes
from exdate.book.snapshots import Snapshot
from exdate.book.states import DeliveryState
from exdate.domain.series import Series
from exdate.domain.steps.situation import counted
from exdate.feeds.deliveries.placement import place
from exdate.feeds.deliveries.policy import Policy
from exdate.feeds.deliveries.series_ids import match
from exdate.home.settings import Settings


@dataclass
class Loaded:
    underlyings: list[str] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # Those that were not loaded: their differences, or the symbols that are another underlying's.
    contradicting: dict[str, list[Difference]] = field(default_factory=dict)
    clashing: dict[str, str] = field(default_factory=dict)
    # Of those, the ones whose series a later book has since shown on the other underlying.
    overtaken: set[str] = field(default_factory=set)

    def __str__(self) -> str:
        names = ", ".join(self.underlyings) if len(self.underlyings) <= 6 else f"{len(self.underlyings)} underlyings"
        counts = ", ".join(f"{count:,} {name}" for name, count in self.counts.items())
        return "\n".join([f"{names}: {counts or 'loaded as delivered'}", *self.notes])

    def verdict_on(self, underlying: str) -> Verdict:
        if found := self.contradicting.get(underlying):
            first = next(difference for difference in found if difference.contradicts)
            return DeliveryState.CONTRADICTS, f"it contradicts {first.action_id}: {first}"
        if cause := self.clashing.get(underlying):
            return DeliveryState.LATE if underlying in self.overtaken else DeliveryState.UNREADABLE, cause
        return DeliveryState.LOADED, ""


def load_into(connection: Connection, due: Sequence[Delivery], policy: Policy, other_closes: Closes) -> Loaded:
    """`other_closes` are the folder's closes of shares that have no series in it."""
    day, delivered = due[0].date, snapshots.read(connection, [delivery.snapshot or "" for delivery in due])
    offered = {delivery: delivered[delivery.snapshot or ""] for delivery in due}
    clashing: dict[str, list[Series]] = {}
    while True:
        # A symbol may pass to another underlying only if both are loaded, which is known only at the end.
        with connection.begin_nested() as attempt:
            fit = {delivery: snapshot for delivery, snapshot in offered.items() if delivery.underlying not in clashing}
            books = live.books_of(connection, [delivery.underlying for delivery in fit])
            loaded = _placed(connection, fit, books, policy)
            before = {name: books[name] for name in loaded.underlyings}
            now = live.books_of(connection, before.keys())
            if not (more := _clashes(connection, before, now, policy)):
                break
            clashing |= more
            attempt.rollback()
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
    own = (snapshot for snapshot in offered.values() if snapshot.underlying in taken)
    closes = {(snapshot.underlying, on): close for snapshot in own for on, close in snapshot.closes.items()}
    take_closes(connection, {**other_closes, **closes}, day, policy.settings.doubts)
    unexplained.compare(connection, before, now, day, policy.naming)
    if ruling := policy.ruling:
        for underlying in loaded.underlyings:
            reconciliation.accept(connection, underlying, ruling.person, ruling.reason)
    loaded.notes += _open_breaks(connection, taken)
    return loaded


def let_old_books_go(connection: Connection, settings: Settings, day: date) -> None:
    """A book dated in the future is a slip, and makes no other one old."""
    waiting = [progress.registration for progress in unfinished(connection)]
    retention.let_go(connection, min(day, settings.today()), timedelta(days=settings.keep_books_days), waiting)


def _placed(
    connection: Connection, offered: Mapping[Delivery, Snapshot], books: Mapping[str, Book], policy: Policy
) -> Loaded:
    loaded, ids = Loaded(), count(catalogue.next_id(connection))
    # Most of a market has no action to be compared with, and is loaded in a few statements.
    concerned, plain, new = registry.underlyings(connection), [], []
    for delivery, delivered in offered.items():
        name, book = delivery.underlying, books[delivery.underlying]
        if name not in concerned:
            matched = match(delivered, book.snapshot.by_symbol, delivery.date, ids, policy.naming, in_suspension=False)
            plain.append(
                (delivery, replace(book, snapshot=matched.snapshot, expected=matched.snapshot, date=delivery.date))
            )
            new += matched.new
            continue
        with connection.begin_nested() as attempt:
            placed = place(connection, delivery, book, delivered, policy, ids)
            if policy.holds_back(placed.differences):
                attempt.rollback()
                loaded.contradicting[name] = placed.differences
        if name in loaded.contradicting:
            breaks.record(connection, name, delivery.date, placed.differences)
        else:
            loaded.notes += placed.notes
    catalogue.add(connection, new)
    live.load(connection, plain)
    loaded.underlyings = sorted(books.keys() - loaded.contradicting.keys())
    return loaded


def _clashes(
    connection: Connection, before: Mapping[str, Book], now: Mapping[str, Book], policy: Policy
) -> dict[str, list[Series]]:
    """For each of these underlyings that has just listed symbols which are live on another, those series."""
    listed = {
        symbol: name
        for name, book in now.items()
        for symbol in book.snapshot.by_symbol.keys() - before[name].snapshot.by_symbol.keys()
    }
    found = defaultdict(list)
    for other in live.listed(connection, listed) if listed else ():
        has_moved = not policy.drives_the_market and _is_to_move(connection, other.underlying, listed[other.symbol])
        if other.underlying != listed[other.symbol] and not has_moved:
            found[listed[other.symbol]].append(other)
    return found


def _is_to_move(connection: Connection, old: str, new: str) -> bool:
    """The clearing house may have made that action, and a series may keep its symbol on the way."""
    return any(registration.underlyings == (old, new) for registration in registry.unfinished(connection, old))


def _open_breaks(connection: Connection, underlyings: set[str]) -> Iterator[str]:
    counts = Counter(opened.underlying for opened in breaks.still_open(connection))
    for name in sorted(underlyings & counts.keys()):
        yield f"warning: {name} has {counted(counts[name], 'open break')}: see `exdate reconcile`"
