"""The first page: what needs a person, what is coming, and every action."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from sqlalchemy import Connection

from exdate.actions.status import ActionStatus, State, overview
from exdate.book import clearings, deliveries, live
from exdate.book.progress import Progress
from exdate.book.states import DeliveryState
from exdate.desk.access import Viewer
from exdate.desk.pages import Page, page_of
from exdate.domain.problem import Problem
from exdate.domain.registration import DAG_PREFIX, INBOX_DAG
from exdate.domain.timeline import Slot
from exdate.feeds.problems import described, held_back
from exdate.flow.watchdog import problems, unwatched
from exdate.home import Home
from exdate.home.settings import now

_SESSIONS = 8


@dataclass(frozen=True)
class Overview:
    home: Home
    connection: Connection
    viewer: Viewer

    @cached_property
    def statuses(self) -> dict[str, ActionStatus]:
        everything = overview(self.connection, self.home)
        readable = self.viewer.readable(status.registration.dag_id for status in everything)
        return {status.registration.id: status for status in everything if status.registration.dag_id in readable}

    def attention(self) -> list[Problem]:
        """What has gone wrong comes before what merely waits."""
        found = [*unwatched(self.home, self.connection), *problems(self.home, self.connection)]
        found += [
            Problem("", "waiting", None, described(delivery))
            for delivery in held_back(self.connection)
            if delivery.state is DeliveryState.WAITING
        ]
        readable = self.viewer.readable(map(_dag_of, found))
        troubled = {problem.action_id for problem in found}
        waiting = [
            Problem(action_id, status.state, action_id, status.detail)
            for action_id, status in self.statuses.items()
            if status.state in (State.WAITING, State.DUE, State.RETRYING, State.UNPUBLISHED)
            and action_id not in troubled
        ]
        shown = [problem for problem in found if _dag_of(problem) in readable]
        return (
            sorted(shown, key=lambda problem: not problem.kind.startswith(("failed", "stopped", "unwatched"))) + waiting
        )

    @cached_property
    def sessions(self) -> list[date]:
        today = self.home.settings().today()
        return self.home.calendar().sessions(today, today + timedelta(days=60))[:_SESSIONS]

    def coming(self) -> list[Progress]:
        """The actions with a step in those sessions."""
        shown = [
            Progress.of(self.connection, status.registration)
            for status in self.statuses.values()
            if not status.registration.reverted
            and any(step.slot.day in self.sessions for step in status.registration.timeline.steps)
        ]
        return sorted(shown, key=lambda progress: progress.registration.timeline.steps[0].slot)

    @cached_property
    def book_day(self) -> date:
        """Today once its evening or one of its books has come, and until then the last session."""
        settings, calendar = self.home.settings(), self.home.calendar()
        today = settings.today()
        has_come = now() >= settings.start_of(Slot(today, evening=True)) or deliveries.of_day(self.connection, today)
        return today if calendar.is_session(today) and has_come else calendar.session_before(today)

    def books(self) -> dict[str, list[str]]:
        """The underlyings by what has become of their book of that day. One with no series left is not expected."""
        if not self.viewer.readable([INBOX_DAG]):
            return {}
        dates, day = live.book_dates(self.connection), self.book_day
        loaded = {name for name, own in dates.items() if own >= day}
        held = {delivery.underlying for delivery in held_back(self.connection) if delivery.date == day}
        others = live.books_of(self.connection, dates.keys() - loaded - held)
        missing = {
            name
            for name, book in others.items()
            if any(not series.has_expired_by(day) for series in book.snapshot.series)
        }
        found = {"missing": missing, "held back": held, "in": loaded - held}
        return {state: sorted(names) for state, names in found.items() if names}

    def last_cleared(self) -> date | None:
        return clearings.last(self.connection)

    def search(self, words: str, number: int) -> Page[ActionStatus]:
        wanted = words.casefold().split()
        found = [
            status for status in reversed(self.statuses.values()) if all(word in _text_of(status) for word in wanted)
        ]
        return page_of(len(found), lambda start, stop: found[start:stop], number)


def _dag_of(problem: Problem) -> str:
    return DAG_PREFIX + problem.action_id if problem.action_id else INBOX_DAG


def _text_of(status: ActionStatus) -> str:
    action = status.registration.action
    facts = (status.registration.id, action.title, action.issuer, action.isin, action.ex_date, status.state)
    return " ".join(map(str, filter(None, facts))).casefold()
