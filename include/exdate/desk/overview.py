"""The data for the desk's first page: what needs attention, what is coming, and the list of actions."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from sqlalchemy import Connection

from exdate.actions.status import ActionStatus, State, overview
from exdate.book import clearings, deliveries, live
from exdate.book.progress import Progress
from exdate.book.states import DeliveryState
from exdate.desk.access import Viewer, dag_of
from exdate.desk.pages import Page, page_among
from exdate.domain.problem import Problem
from exdate.domain.registration import INBOX_DAG
from exdate.domain.spelling import some
from exdate.domain.timeline import Slot
from exdate.feeds.problems import described, held_back
from exdate.flow.watchdog import problems, unwatched
from exdate.home import Home
from exdate.home.settings import now

_SESSIONS = 8


@dataclass(frozen=True)
class Overview:
    """What the first page shows to one user."""

    home: Home
    connection: Connection
    viewer: Viewer

    @cached_property
    def statuses(self) -> dict[str, ActionStatus]:
        readable = self.viewer.readable_among(overview(self.connection, self.home))
        return {status.registration.id: status for status in readable}

    def attention(self) -> list[Problem]:
        """Return everything that needs a person. Failures come first, and actions that only wait come last."""
        all_problems = [*unwatched(self.home, self.connection), *problems(self.home, self.connection)]
        all_problems += [
            Problem("", "waiting", None, described(delivery))
            for delivery in held_back(self.connection)
            if delivery.state is DeliveryState.WAITING
        ]
        all_problems += self._missing_books()
        readable = self.viewer.readable(dag_of(problem.action_id) for problem in all_problems)
        troubled = {problem.action_id for problem in all_problems}
        waiting = [
            Problem(action_id, status.state, action_id, status.detail)
            for action_id, status in self.statuses.items()
            if status.state in (State.WAITING, State.DUE, State.RETRYING, State.UNPUBLISHED)
            and action_id not in troubled
        ]
        shown = [problem for problem in all_problems if dag_of(problem.action_id) in readable]
        return (
            sorted(shown, key=lambda problem: not problem.kind.startswith(("failed", "stopped", "unwatched"))) + waiting
        )

    @cached_property
    def sessions(self) -> list[date]:
        """The next few trading days, from today."""
        today = self.home.settings().today()
        return self.home.calendar().sessions(today, today + timedelta(days=60))[:_SESSIONS]

    def coming(self) -> list[Progress]:
        """Return the actions that have a step on one of the next few trading days."""
        shown = [
            Progress.of(self.connection, status.registration)
            for status in self.statuses.values()
            if not status.registration.ending
            and any(step.slot.day in self.sessions for step in status.registration.timeline.steps)
        ]
        return sorted(shown, key=lambda progress: progress.registration.timeline.steps[0].slot)

    @cached_property
    def books(self) -> dict[date, dict[str, list[str]]]:
        """By day, the underlyings whose book is missing, held back or in.

        It covers the previous trading day, and also today once the evening has begun or a book of today has arrived.
        """
        if not self.viewer.readable([INBOX_DAG]):
            return {}
        settings, calendar = self.home.settings(), self.home.calendar()
        today = settings.today()
        has_come = now() >= settings.start_of(Slot(today, evening=True)) or deliveries.of_day(self.connection, today)
        days = [*([today] if calendar.is_session(today) and has_come else []), calendar.session_before(today)]
        return {day: states for day in days if (states := self._books_of(day))}

    def last_cleared(self) -> date | None:
        return clearings.last(self.connection)

    def actions(self, number: int) -> Page[ActionStatus]:
        return page_among(list(reversed(self.statuses.values())), number)

    def _books_of(self, day: date) -> dict[str, list[str]]:
        """Group the underlyings by the state of the day's book. One whose series have all expired is not missing."""
        dates = live.book_dates(self.connection)
        loaded = {name for name, book_date in dates.items() if book_date >= day}
        held = {delivery.underlying for delivery in deliveries.held_back(self.connection) if delivery.date == day}
        others = live.books_of(self.connection, dates.keys() - loaded - held)
        missing = {
            name
            for name, book in others.items()
            if any(not series.has_expired_by(day) for series in book.snapshot.series)
        }
        by_state = {"missing": missing, "held back": held, "in": loaded - held}
        return {state: sorted(names) for state, names in by_state.items() if names}

    def _missing_books(self) -> Iterator[Problem]:
        settings = self.home.settings()
        for day, states in self.books.items():
            if missing := states.get("missing"):
                deadline = settings.deadline_of(day)
                kind, was = ("late books", "was") if now() >= deadline else ("waiting for books", "is")
                due = settings.rulebook.local(deadline)
                message = f"No book of {day} has come for {some(missing)}. It {was} due by {due}."
                yield Problem("", kind, None, message)
