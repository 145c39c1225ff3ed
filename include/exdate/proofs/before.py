"""The proofs of the book that an action is about to be made from. The rehearsal and the step itself both use these."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from sqlalchemy import Connection

from exdate.book import journal, live, registry, snapshots
from exdate.book.breaks import Difference
from exdate.book.snapshots import Snapshot
from exdate.domain.calendar import Calendar
from exdate.domain.interest import period_end
from exdate.domain.listing import Listing
from exdate.domain.numbers import apart, plain
from exdate.domain.registration import Registration
from exdate.domain.series import FUTURES_AND_OPTIONS, Series, Status
from exdate.domain.steps.situation import Situation
from exdate.domain.tables import HOLDINGS
from exdate.domain.timeline import USING_FIXINGS, Step, Verb
from exdate.home.settings import Authority, Settings
from exdate.proofs import consistency, positions, prices
from exdate.proofs.evidence import Proof, What
from exdate.proofs.positions import NO_EARLIER_BOOK, BookPair
from exdate.proofs.prices import LEAST_MOVE, Prices

# Closes further apart than this say nothing about one day's move.
RECENT = timedelta(days=10)


@dataclass(frozen=True)
class BookBefore:
    """An underlying's book before a step, with the proofs that can be made of it. Each is made at most once."""

    connection: Connection
    settings: Settings
    calendar: Calendar
    # One of the action's steps, on the listings as the book has them.
    situation: Situation

    @property
    def is_member(self) -> bool:
        return self.settings.authority is Authority.CLEARING

    @cached_property
    def delivered(self) -> Snapshot:
        """The book as it was last delivered, or as it is if a step has given this ticker its first."""
        book = live.book_of(self.connection, self._share)
        editions = live.editions_since(self.connection, self._share, book.date or date.min)
        return next((own.snapshot for own in editions if own.is_load and own.date == book.date), book.snapshot)

    @property
    def earlier_series(self) -> tuple[Series, ...]:
        """The series of the delivered book and of the book before it. A difference may name one that has gone."""
        return (*(self._latest.before.snapshot.series if self._latest else ()), *self.delivered.series)

    @cached_property
    def positions(self) -> Proof:
        """The proof that the book is consistent in itself, and that its positions roll forward."""
        day, before = self.situation.listing.book_date or date.min, self._latest.before if self._latest else None
        alone = consistency.differences(
            self.connection, self.delivered, day, before.snapshot if before else self.delivered
        )
        rolled = positions.before_a_step(
            self.connection, self.calendar, self._share, self._cum_day, is_member=self.is_member
        )
        return Proof([*alone, *self._repeated(), *rolled.found], rolled.why_not)

    @cached_property
    def prices(self) -> Proof:
        """The proof that the last cum day's prices agree. Until that day comes, the latest book's are proved."""
        action, listing = self.situation.action, self.situation.listing
        day = min(self._cum_day, listing.book_date or date.min)
        series = [replace(own, fixing_price=self.situation.cum_fixing(own)) for own in listing.series]
        # Beside another action, a given price may rightly be in other shares than the book's.
        is_given = action.cum_price and not action.acquirer and day == self._cum_day and not self._beside(listing, day)
        proof = self._agree(
            listing,
            series if day == self._cum_day else list(listing.series),
            day,
            action.cum_price if is_given else None,
        )
        if action.acquirer and action.method.needs_close and action.given_price is None:
            theirs = self.situation.listings[self.situation.registration.priced_share]
            day = min(self._cum_day, theirs.book_date or self._cum_day)
            return Proof(proof.found + self._agree(theirs, self._series_of(theirs, day), day).found, proof.why_not)
        return proof

    @cached_property
    def jump(self) -> Proof:
        """The proof that the basis has not jumped by about the action's move since the book before."""
        listing = self.situation.listing
        day = min(self._cum_day, listing.book_date or date.min)
        close = listing.closes.get(day)
        adjustment = self.situation.action.unconfirmed_adjustment(self.situation.price or close)
        move = adjustment.move_from(close) if adjustment and close else Fraction(1)
        if not close or apart(move, Fraction(1)) <= LEAST_MOVE or self._is_adjusted_ahead(listing, day):
            return Proof()
        if not (before := self._day_before(listing, day)):
            return Proof(why_not=NO_EARLIER_BOOK)
        series = [replace(own, fixing_price=self.situation.cum_fixing(own)) for own in listing.series]
        now = _prices(series if day == self._cum_day else list(listing.series), day, close, "")
        return Proof([*prices.jumped(now, before, move, self.settings.doubts), *prices.out_of_line(now, before)])

    def prices_for_interest(self, step: Step) -> Proof:
        """Prove the close that an end-of-month step works out its interest from."""
        listing = self.situation.listing
        day = listing.last_close_day(period_end(step.slot)) or date.min
        return self._agree(listing, self._series_of(listing, day), day)

    def reasons(self, step: Step) -> dict[What, str]:
        """For each proof that this step rests on, why it could not be made. The reason is empty if it was."""
        reasons = {What.TERMS: "" if self._latest else NO_EARLIER_BOOK, What.POSITIONS: self.positions.why_not}
        if step.verb in USING_FIXINGS:
            reasons[What.PRICES] = self.prices.why_not or self.jump.why_not
        elif step.verb is Verb.END_OF_MONTH:
            reasons[What.PRICES] = self.prices_for_interest(step).why_not
        return reasons

    @property
    def _share(self) -> str:
        return self.situation.registration.underlying

    @property
    def _cum_day(self) -> date:
        return self.situation.registration.timeline.last_cum_day

    @cached_property
    def _latest(self) -> BookPair | None:
        days = positions.days_of(self.connection, self._share, self.situation.listing.book_date or date.min)
        return days[-1] if days else None

    def _repeated(self) -> list[Difference]:
        """Report a last cum day's book that only repeats the day before's, unless all its series are suspended."""
        if (
            not self._latest
            or self._latest.book.date != self._cum_day
            or self._cum_day in self.situation.listing.closes
        ):
            return []
        book, before = self._latest.book.snapshot, self._latest.before
        trades = any(series.status is Status.ACTIVE for series in book.series)
        is_equal = (snapshots.have_equal_rows(self.connection, table, book, before.snapshot) for table in HOLDINGS)
        if not (before.is_load and trades and book.series == before.snapshot.series and all(is_equal)):
            return []
        words = f"the book of {self._cum_day} is that of {before.date} again, with no close of its own"
        return [Difference("", self._share, "date", str(self._cum_day), str(before.date), words=words)]

    def _agree(self, listing: Listing, series: list[Series], day: date, given: Decimal | None = None) -> Proof:
        """Prove that the series' prices agree with that day's close, or with the price that the action gives.

        Where the day has no close or no future, the close before it can still show a gross mistake.
        """
        limits, close = self.settings.doubts, given or listing.closes.get(day)
        name = f"the cum_price of {plain(given)}" if given else f"the close of {plain(close)} on {day}"
        earlier = listing.last_close_day(day + timedelta(days=bool(given))) or date.min
        is_near = day - earlier <= RECENT and not self._has_gone_ex(listing, earlier, day)
        last = f"the close of {plain(listing.closes[earlier])} on {earlier}" if is_near else ""
        if self._is_adjusted_ahead(listing, day):
            series = []
        if not close:
            stale = (
                prices.far_from_the_close(_prices(series, day, listing.closes[earlier], last), limits.far_close)
                if last
                else ()
            )
            return Proof(list(stale), f"the book has no close of {day}")
        own = _prices(series, day, close, name)
        found = list(prices.far_from_the_close(own, limits.far_basis))
        if own.futures:
            return Proof(found)
        if last and apart(close, listing.closes[earlier]) > limits.far_close:
            figures = plain(listing.closes[earlier]), plain(close)
            found.append(Difference("", listing.underlying, "close", *figures, words=f"{name} is far from {last}"))
        # An earlier action of the same day has proved them, before it adjusted them.
        is_proved = self._is_adjusted_ahead(listing, day)
        return Proof(
            found, "" if is_proved else f"the book of {day} has no future's fixing price to compare with the close"
        )

    def _series_of(self, listing: Listing, day: date) -> list[Series]:
        """The live series, if they have that day's fixing prices and the share traded."""
        return [own for own in listing.series if listing.book_date == day and not own.resumable]

    def _day_before(self, listing: Listing, day: date) -> Prices | None:
        editions = live.editions_since(self.connection, listing.underlying, day)
        before = next((edition for edition in editions if edition.date < day), None)
        if not before or day - before.date > RECENT or self._has_gone_ex(listing, before.date, day):
            return None
        close = listing.closes.get(before.date)
        return _prices(list(before.snapshot.series), before.date, close, "") if close else None

    def _actions_on(self, listing: Listing) -> list[Registration]:
        found = registry.in_order(self.connection, listing.underlying)
        return [registration for registration in found if registration.underlying == listing.underlying]

    def _has_gone_ex(self, listing: Listing, before: date, day: date) -> bool:
        return any(before < other.action.effective_date <= day for other in self._actions_on(listing))

    def _beside(self, listing: Listing, day: date) -> list[Registration]:
        """The other actions on the share that its close of that day does not show yet."""
        others = (other for other in self._actions_on(listing) if other.id != self.situation.registration.id)
        return [other for other in others if other.timeline.last_cum_day <= day < other.action.effective_date]

    def _is_adjusted_ahead(self, listing: Listing, day: date) -> bool:
        """Whether the live futures have the prices of an action that the share's close does not show yet."""
        ahead = {other.id for other in self._actions_on(listing) if day < other.action.effective_date}
        made = (entry for entry in journal.in_force(self.connection, listing.underlying) if entry.action_id in ahead)
        # A clearing house may have made an action that exdate has yet to verify.
        has_come_adjusted = self.is_member and any(series.modifier for series in listing.listed_since(day))
        return any(entry.verb is Verb.ADJUST_FUTURES_OPTIONS for entry in made) or bool(
            has_come_adjusted and self._beside(listing, day)
        )


def _prices(series: list[Series], day: date, close: Decimal, name: str) -> Prices:
    current = [own for own in series if own.product in FUTURES_AND_OPTIONS and not own.has_expired_by(day)]
    return Prices(day, current, close, name)
