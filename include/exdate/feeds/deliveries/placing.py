"""One underlying's part of a delivered book, on its way into the live book. The caller owns the transaction."""

from sqlalchemy import Connection, Subquery, Table, select

from exdate.actions.doubts import inconsistencies
from exdate.actions.entries import repeat_suspensions
from exdate.book import baselines, breaks, fixings, journal, listings, reconciliation, registry, stamps
from exdate.book.breaks import Difference
from exdate.book.journal import Role
from exdate.book.progress import Progress
from exdate.book.reconciliation.expectation import expectation_of
from exdate.book.tables import series
from exdate.domain.series import Origin, Series
from exdate.domain.timeline import SUSPENSION
from exdate.feeds.deliveries.catching_up import catch_up, entries_ahead, unwound
from exdate.feeds.deliveries.matching import match
from exdate.feeds.deliveries.policy import Policy
from exdate.feeds.tables.delivered_book import DeliveredBook


class Placing:
    """Its methods are called in order. Between the first two, the underlying's large tables are replaced."""

    def __init__(self, connection: Connection, book: DeliveredBook, underlying: str, policy: Policy) -> None:
        self._connection, self._book, self._policy, self.underlying = connection, book, policy, underlying
        self._live = listings.live(connection, series.c.underlying == underlying)
        self._book_date = listings.book_date(connection, underlying)
        self._expectation = expectation_of(connection, underlying, is_member=not policy.drives_the_market)
        self._expectation.excuse_holdings(self._corrected())
        self._delivered = [one for one in book.series if one.underlying == underlying]
        self._ahead = entries_ahead(connection, underlying, book.day, self._delivered)
        if not all(policy.catches_up(images, book.day) for images in self._ahead):
            self._ahead = []
        self.notes: list[str] = []
        # The series that the clearing house may have moved to another underlying.
        self._left: set[int] = set()

        # Where a book that lacked an expected series was taken, the series is still the same when it comes.
        known = {one.symbol: one for one in self._live}
        known |= {one.series.symbol: one.series for one in self._expectation.by_id.values() if one.is_new}
        ids = iter(range(listings.next_id(connection), 2**31))
        is_suspended = any(book.day >= one.business_date for one in journal.suspensions(self._expectation.in_force))
        self._matched = match(
            self._delivered,
            unwound(underlying, known, self._ahead),
            book.without_status,
            book.day,
            ids,
            in_suspension=is_suspended,
        )
        self._set_aside_what_is_needed_later()

    def replace_series(self) -> dict[str, int]:
        """Returns each symbol's id. The series that leave are retired already."""
        connection, matched, live = self._connection, self._matched, {one.id: one for one in self._live}
        listings.restate(connection, (one for one in matched.kept if one != live.get(one.id)))
        listings.add(connection, matched.new)
        return {one.symbol: one.id for one in matched.kept + matched.new}

    def leaving(self) -> list[Series]:
        staying = {one.id for one in self._matched.kept}
        return [one for one in self._live if one.id not in staying]

    def reconcile(self) -> list[Difference]:
        connection, day = self._connection, self._book.day
        stamps.stamp(connection, self.underlying, day)
        inconsistencies.note(connection, self.underlying, is_member=not self._policy.drives_the_market)
        obstacles = catch_up(connection, self.underlying, self._ahead, day)
        # A book from before the suspension is suspended like the one before it. In any other, trading is a break.
        if not obstacles and any(one.entry.role is Role.STEP and one.entry.verb in SUSPENSION for one in self._ahead):
            self.notes += repeat_suspensions(connection, self.underlying)
        found = obstacles + reconciliation.differences(connection, self._expectation, day)
        if self._matched.new and self._policy.drives_the_market and not any(one.contradicts for one in found):
            self.notes += repeat_suspensions(connection, self.underlying)
        return found

    def settle(self, found: list[Difference]) -> None:
        connection, keeps_sources = self._connection, not self._policy.drives_the_market
        reconciliation.settle(
            connection,
            self._expectation,
            self._book.day,
            found,
            keeps_sources=keeps_sources,
            keeps=self._left,
            caught_up={images.entry.id for images in self._ahead},
        )
        if count := len(breaks.still_open(connection, self.underlying)):
            self.notes.append(
                f"warning: {self.underlying} has {count:,} open break{'s' * (count > 1)}: see `exdate reconcile`"
            )

    def _corrected(self) -> set[int]:
        """The series whose holdings this book simply replaces, since no trading leads to it from the live one."""
        expected, day = self._expectation.by_id, self._book.day
        if self._book_date is None or day != self._book_date:
            return set(expected) if day < (self._book_date or day) else set()
        disputed = baselines.days(self._connection, self.underlying)
        return {key for key, one in expected.items() if one.series.origin is Origin.LISTED and key not in disputed}

    def _set_aside_what_is_needed_later(self) -> None:
        connection, underlying, day = self._connection, self.underlying, self._book.day
        if self._book_date is None:
            return
        if day != self._book_date:
            fixings.keep(connection, underlying, self._book_date, self._live)
            inconsistencies.keep_positions(connection, underlying, self._book_date if day > self._book_date else None)
            if not any(one.resumable for one in self._live):
                fixings.forget_old(connection, underlying, day)

        def live_rows(table: Table) -> Subquery:
            return select(table).where(table.c.underlying == underlying).subquery()

        # The clearing house may have adjusted for an action that exdate has yet to verify against these very rows.
        sources = set() if self._policy.drives_the_market else self._matched.sources
        if sources and self._an_action_is_due():
            self._expectation.excuse(sources)
        if not self._policy.drives_the_market and self._an_action_is_due(moving=True):
            sources = sources | {one.id for one in self.leaving()}
            self._expectation.excuse(sources)
            self._left = sources
        baselines.keep(
            connection, underlying, self._expectation.watched(day).keys() | sources, self._book_date, live_rows
        )

    def _an_action_is_due(self, *, moving: bool = False) -> bool:
        actions = registry.unfinished(self._connection, self.underlying)
        return any(
            one.timeline.last_cum_day <= self._book.day and Progress.of(self._connection, one).pending
            for one in actions
            if not moving or (one.action.moves and one.underlying == self.underlying)
        )
