"""`exdate run --all`: loads the inbox's days and runs the unfinished actions in the order of their dates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date

from sqlalchemy import Connection

from exdate.actions.readiness import Readiness
from exdate.actions.status import next_steps, unfinished
from exdate.book import history, live
from exdate.book.database import reading, writing
from exdate.book.history import Decision
from exdate.book.progress import Progress
from exdate.domain.registration import Registration
from exdate.domain.timeline import Slot, Step
from exdate.feeds.deliveries import folders, inbox
from exdate.feeds.deliveries.intake import Taken
from exdate.flow.embedded import foreground
from exdate.home import Home


@dataclass
class CatchUp:
    """Works through a backlog as if each day's folder had arrived on the evening of that day."""

    home: Home
    # Called with each task's id, outcome and detail.
    console: Callable[[str, str, str], None]
    # The state of each action and its books when a step was last tried. The step is retried only if that state changes.
    _tried: dict[str, object] = field(default_factory=dict)

    def work(self) -> Iterator[Taken | Registration]:
        """Yield each folder once it is processed, and each action after a run. Call inside `airflow_in_process`."""
        yield from self._run_what_is_due(self._next_day())
        for taken in inbox.take_ready(self.home):
            yield taken
            yield from self._run_what_is_due(self._next_day())
        yield from self._run_what_is_due(date.max)

    def _next_day(self) -> date:
        days = (folders.day_of(folder.name) for folder in folders.complete(self.home))
        return min(filter(None, days), default=date.max)

    def _run_what_is_due(self, next_day: date) -> Iterator[Registration]:
        """Run every step that is ready and comes before the book of `next_day`. Yield the action after each run."""
        while True:
            with reading(self.home) as connection:
                due = sorted(self._due(connection, next_day), key=lambda pair: pair[0].slot)
                unstarted = {
                    item.registration.id: item.registration for _, item in due if _is_to_start(connection, item)
                }
                ready = next((item for step, item in due if self._is_worth_a_run(connection, item, step)), None)
            if unstarted:
                # From now on, their underlyings' later books wait for them, even if a doubt holds them.
                with writing(self.home) as connection:
                    for registration in unstarted.values():
                        history.record(connection, Decision.STARTED, None, registration)
            if ready is None:
                return
            foreground.run(self.home, ready.registration, self.console)
            yield ready.registration

    def _due(self, connection: Connection, next_day: date) -> Iterator[tuple[Step, Progress]]:
        for progress in (other for other in unfinished(connection) if not other.rejection):
            yield from ((step, progress) for step in next_steps(progress) if step.slot < Slot(next_day, evening=True))

    def _is_worth_a_run(self, connection: Connection, progress: Progress, step: Step) -> bool:
        """Whether the step is ready, and something has changed since it was last tried. Also records this try."""
        action = progress.registration
        state = (
            [entry.state for entry in progress.entries],
            [live.book_date(connection, name) for name in action.underlyings],
        )
        if self._tried.get(f"{action.id} {step.id}") == state:
            return False
        if not progress.entry(step.id) and any(Readiness(connection, self.home, action, step).unmet()):
            return False
        self._tried[f"{action.id} {step.id}"] = state
        return True


def _is_to_start(connection: Connection, progress: Progress) -> bool:
    """Whether to record the action as started, which makes later books wait for it.

    The action is not started before its underlying has a book, or it would keep that first book out.
    """
    return not progress.is_started and live.book_date(connection, progress.registration.underlying) is not None
