"""The rehearsal of an action on the latest book, which gives the doubts everything that they look at."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from sqlalchemy import Connection

from exdate.book import journal, registry
from exdate.book.breaks import Difference
from exdate.book.progress import Progress
from exdate.book.states import EntryState
from exdate.domain.action import Action
from exdate.domain.change import Change
from exdate.domain.listing import Listing
from exdate.domain.registration import Registration
from exdate.domain.series import LENDING, Product, Series
from exdate.domain.steps import value
from exdate.domain.steps.situation import Situation
from exdate.domain.terms import Adjustment
from exdate.domain.timeline import ADJUSTING, LANES, UNRANKED, Step, Verb
from exdate.home import Home
from exdate.home.settings import Settings
from exdate.proofs.before import BookBefore
from exdate.reports.forecast import Forecast, forecast

_SHOWN = 8


@dataclass(frozen=True)
class Sign:
    """One reason for a doubt: the facts, and what to do about them.

    An acceptance is matched against the text of `facts`. So they leave out figures that change from day to day, and
    rewording them makes accepted doubts hold again.
    """

    facts: str
    remedy: str
    # A sign about loans alone holds the lending steps, and lets the futures and options be adjusted.
    is_about_loans: bool = False


@dataclass(frozen=True)
class Rehearsal:
    """An action, the latest book, and a forecast of the action's pending steps. Each part is worked out on demand."""

    connection: Connection
    home: Home
    progress: Progress

    @cached_property
    def settings(self) -> Settings:
        return self.home.settings()

    @property
    def registration(self) -> Registration:
        return self.progress.registration

    @property
    def action(self) -> Action:
        return self.registration.action

    @cached_property
    def pending(self) -> list[Step]:
        """The adjusting steps that are still to come."""
        return [step for step in self.progress.pending if step.verb in ADJUSTING]

    @property
    def has_begun(self) -> bool:
        """Whether a step that adjusts series has been applied, which fixes the action's place among other actions."""
        return any(entry.verb in ADJUSTING and entry.verb not in UNRANKED for entry in self.progress.applied)

    @cached_property
    def products(self) -> set[Product]:
        """The products that the pending steps deal with."""
        verbs = {step.verb for step in self.pending}
        if verbs == {Verb.RENAME}:
            return set(Product)
        futures, lending = (verbs.intersection(lane) for lane in LANES)
        return {*(self.action.futures_and_options if futures else ()), *(LENDING if lending else ())}

    @cached_property
    def forecast(self) -> Forecast:
        return forecast(self.connection, self.registration)

    @property
    def listing(self) -> Listing:
        return self.forecast.listings[self.registration.underlying]

    @property
    def priced(self) -> Listing:
        """The series and closes of the share whose close the action uses."""
        return self.forecast.listings[self.registration.priced_share]

    @cached_property
    def book(self) -> BookBefore:
        """The proofs of the book as it was delivered, with no stand-in for a close that has not come."""
        situation = replace(self.situation, listings=replace(self.forecast.listings, imagined={}))
        return BookBefore(self.connection, self.settings, self.home.calendar(self.settings), situation)

    @cached_property
    def situation(self) -> Situation:
        """The next adjusting step on the book as it is, before any earlier action is applied."""
        return Situation(self.registration, self.pending[0], self.forecast.listings)

    @cached_property
    def turn(self) -> Situation | None:
        """The next adjusting step on the book as the earlier actions will leave it, or None if any is refused."""
        made = self.forecast
        situations = filter(None, (*(situation for situation, _ in made.steps), made.stopped_at))
        of_this_action = (
            situation
            for situation in situations
            if situation.registration.id == self.registration.id and situation.step in self.pending
        )
        return next(of_this_action, None if made.obstacle else self.situation)

    @cached_property
    def others(self) -> list[Registration]:
        """The other actions on this action's share."""
        return self.actions_on(self.registration.underlying)

    @cached_property
    def abandoned(self) -> list[Registration]:
        """The actions that were abandoned after adjusting the share, with the terms that they used.

        An earlier revision of this action may be among them.
        """
        share = self.registration.underlying
        entries = (entry for entry in journal.history(self.connection, share) if entry.state is EntryState.ABANDONED)
        adjusting = (entry for entry in entries if entry.verb in ADJUSTING and entry.verb not in UNRANKED)
        revisions = {entry.action_id: entry.revision for entry in adjusting}
        registrations = (
            registry.get(self.connection, action_id, revision) for action_id, revision in revisions.items()
        )
        return [registration for registration in registrations if registration.underlying == share]

    def actions_on(self, share: str) -> list[Registration]:
        """Return the other actions on that share, without those that only move series to it."""
        registrations = registry.in_order(self.connection, share)
        return [
            registration
            for registration in registrations
            if registration.id != self.registration.id and registration.underlying == share
        ]

    @cached_property
    def adjustment(self) -> Adjustment | None:
        return self.action.unconfirmed_adjustment((self.turn or self.situation).price)

    @cached_property
    def foreseen(self) -> list[tuple[Situation, Change]]:
        """The action's pending steps, each with the change that it would make."""
        return [step for step in self.forecast.steps if step[0].registration.id == self.registration.id]

    @cached_property
    def offers(self) -> list[value.Offer]:
        return [offer for step in self.foreseen for offer in value.offers(*step)]

    @cached_property
    def replaced(self) -> list[tuple[Series, Series]]:
        """Each series that the pending steps would adjust, with its successor. A change of ticker does not count."""
        changes = (change for situation, change in self.foreseen if situation.step.verb is not Verb.RENAME)
        return [pair for change in changes for pair in change.transfers.replaced]

    def signs(self, differences: Iterable[Difference], remedy: str) -> Iterator[Sign]:
        """Turn a proof's differences into signs, leaving out the products that the pending steps do not deal with."""
        known = {series.symbol: series.product for series in (*self.book.earlier_series, *self.listing.series)}
        due = (difference for difference in differences if known.get(difference.symbol) in (None, *self.products))
        by_kind: dict[bool, dict[str, None]] = {False: {}, True: {}}
        for difference in due:
            by_kind[known.get(difference.symbol) in LENDING][str(difference)] = None
        for is_about_loans, lines in by_kind.items():
            more = [f"and {len(lines) - _SHOWN:,} more differences"] * (len(lines) > _SHOWN)
            yield from (Sign(line, remedy, is_about_loans) for line in [*list(lines)[:_SHOWN], *more])
