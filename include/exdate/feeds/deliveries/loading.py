"""Loading deliveries of one day. Each becomes its underlying's live book, or is held back on its own."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import count

from sqlalchemy import Connection

from exdate import columnar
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
from exdate.domain.symbols import as_it_looks
from exdate.domain.tables import SERIES
from exdate.feeds.deliveries import market_series
from exdate.feeds.deliveries.placement import Offer, place
from exdate.feeds.deliveries.policy import Policy
from exdate.feeds.deliveries.recognition import Matched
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
    lists_new_series: bool = False
    # For each underlying whose book brings series that look adjusted, or other terms for known ones: those that have
    # other terms, old and new.
    changed: dict[str, list[tuple[Series, Series]]] = field(default_factory=dict)

    def note(self, underlying: str, matched: Matched, policy: Policy) -> None:
        self.lists_new_series |= bool(matched.new)
        changed = [(old, new) for old, new in matched.changed if policy.terms_differ(old, new)]
        if changed or any(as_it_looks(series, policy.naming).modifier for series in matched.new):
            self.changed[underlying] = changed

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


def load_into(
    connection: Connection, due: Sequence[Delivery], day: date, policy: Policy, other_closes: Closes
) -> Loaded:
    """`other_closes` are the folder's closes of shares that have no series in it."""
    delivered = snapshots.read(connection, [delivery.snapshot or "" for delivery in due])
    offered = {delivery: delivered[delivery.snapshot or ""] for delivery in due}
    clashing: dict[str, list[Series]] = {}
    while True:
        # A symbol may pass to another underlying only if both are loaded, which is known only at the end.
        with connection.begin_nested() as attempt:
            fit = {delivery: snapshot for delivery, snapshot in offered.items() if delivery.underlying not in clashing}
            books = live.books_of(connection, [delivery.underlying for delivery in fit])
            loaded = _placed(connection, fit, books, day, policy)
            before = {name: books[name] for name in loaded.underlyings}
            if not (more := _clashes(connection, before, policy) if loaded.lists_new_series else {}):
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
    closes = snapshots.closes_in(connection, (own for own in offered.values() if own.underlying in taken))
    take_closes(connection, {**other_closes, **closes}, day, policy.settings.doubts)
    unexplained.compare(connection, before, loaded.changed, day, policy.naming)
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
    connection: Connection, offered: Mapping[Delivery, Snapshot], books: Mapping[str, Book], day: date, policy: Policy
) -> Loaded:
    loaded, ids, concerned = Loaded(), count(catalogue.next_id(connection)), registry.underlyings(connection)
    delivered = {snapshot.underlying: snapshot for snapshot in offered.values()}
    known = {name: book.snapshot for name, book in books.items()}
    recognised, changed = market_series.as_they_were(connection, delivered, known)
    with_actions = [delivery for delivery in offered if delivery.underlying in concerned]
    with_status = market_series.with_status(connection, [offered[delivery] for delivery in with_actions])
    for side in (delivered, known, recognised):
        snapshots.read_together(connection, [side[name] for name in side.keys() & concerned])
    for delivery in with_actions:
        name = delivery.underlying
        offer = Offer(delivered[name], with_status, recognised.get(name))
        with connection.begin_nested() as attempt:
            placed = place(connection, delivery, books[name], offer, policy, ids)
            if policy.holds_back(placed.differences):
                attempt.rollback()
                loaded.contradicting[name] = placed.differences
        if name in loaded.contradicting:
            breaks.record(connection, name, day, placed.differences)
        else:
            loaded.notes += placed.notes
            loaded.note(name, placed.matched, policy)
    # Most of a market has no action to be compared with, and is loaded in a few statements.
    others = {name: size for name, size in changed.items() if name not in concerned}
    for snapshot, matched in market_series.matched(connection, others, delivered, known, day, ids, policy.naming):
        recognised[snapshot.underlying] = snapshot
        loaded.note(snapshot.underlying, matched, policy)
    moves = [
        (delivery, replace(books[name], snapshot=recognised[name], expected=recognised[name], date=day))
        for delivery in offered
        if (name := delivery.underlying) not in concerned
    ]
    live.load(connection, moves)
    loaded.underlyings = sorted(books.keys() - loaded.contradicting.keys())
    return loaded


def _clashes(connection: Connection, before: Mapping[str, Book], policy: Policy) -> dict[str, list[Series]]:
    """For each of these underlyings that has just listed symbols which are live on another, those series."""
    query = (
        f"SELECT symbol, list(underlying) FROM {live.market_rows(connection, SERIES)} GROUP BY ALL HAVING count(*) > 1"
    )
    found = defaultdict(list)
    for symbol, owners in sorted(columnar.fetch(query)):
        for name in (name for name in owners if name in before and symbol not in before[name].snapshot.by_symbol):
            for other in (other for other in owners if other != name):
                if policy.drives_the_market or not _is_to_move(connection, other, name):
                    found[name].append(live.snapshot_of(connection, other).by_symbol[symbol])
    return found


def _is_to_move(connection: Connection, old: str, new: str) -> bool:
    """The clearing house may have made that action, and a series may keep its symbol on the way."""
    return any(registration.underlyings == (old, new) for registration in registry.unfinished(connection, old))


def _open_breaks(connection: Connection, underlyings: set[str]) -> Iterator[str]:
    counts = Counter(opened.underlying for opened in breaks.still_open(connection))
    for name in sorted(underlyings & counts.keys()):
        yield f"warning: {name} has {counted(counts[name], 'open break')}: see `exdate reconcile`"
