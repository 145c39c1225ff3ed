"""exdate's side of the year: the tasks that Airflow would run, and what an operator can see."""

import json
import shutil
from contextlib import contextmanager
from datetime import UTC, datetime
from unittest import mock

from exdate import BadInput
from exdate.actions import reverts
from exdate.actions.problems import note_failure, note_success
from exdate.actions.status import next_steps, overview
from exdate.book import breaks, deliveries, live, registry
from exdate.book.database import reading, url_of
from exdate.book.failures import Failure
from exdate.book.progress import Progress
from exdate.errors import Refusal, Waiting
from exdate.feeds.deliveries import inbox
from exdate.home import settings
from exdate.home.engines import engine_for


class Operator:
    def __init__(self, market, killer):
        self.market, self.home, self.killer, self.open, self.now = market, market.home, killer, [], None
        # By underlying, the day of its book when the work last began.
        self.book_days = {}

    @contextmanager
    def on_its_own_clock(self):
        operator = self

        class Clock(datetime):
            @classmethod
            def now(cls, zone=UTC):
                operator.now += datetime.resolution
                return operator.now.astimezone(zone)

        with mock.patch.object(settings, "datetime", Clock):
            yield

    def set_the_clock(self, day, wall_clock):
        self.now = settings.instant(day, self.home.settings().rulebook.zone, wall_clock)

    def add(self, event, *, may_be_refused=False):
        """Returns the refusal, if there is one."""
        terms = json.loads(json.dumps(event.terms, default=str))
        try:
            self.killer.survive(lambda: self.market.add(terms, event.id), 100)
        except BadInput as refusal:
            if not may_be_refused:
                raise
            return str(refusal)
        if event.id not in self.open:
            self.open.append(event.id)
        return None

    def revert(self, action_id, *, abandons=False):
        """Returns the refusal, if there is one."""
        reason = "it is called off"
        try:
            self.killer.survive(lambda: reverts.revert(self.home, action_id, abandon=abandons, reason=reason), 400)
        except BadInput as refusal:
            return str(refusal)
        return None

    def back_up(self):
        engine_for(url_of(self.home)).dispose()
        return shutil.copytree(self.home.root, self.market.new_folder(), ignore=shutil.ignore_patterns("outbox"))

    def restore(self, backup):
        """All but the outbox. Returns the ids of the actions that the backup has."""
        engine_for(url_of(self.home)).dispose()
        self.home.outbox.rename(backup / "outbox")
        shutil.rmtree(self.home.root)
        backup.rename(self.home.root)
        self.open = list(self.statuses())
        return list(self.open)

    def work(self):
        """Until nothing more can be done."""
        with reading(self.home) as connection:
            self.book_days.update(live.book_dates(connection))
        while any([self._run(action_id) for action_id in list(self.open)]) | self._take():  # noqa: C419
            pass

    def view(self):
        """Each underlying's book date, held-back deliveries and open breaks."""
        with reading(self.home) as connection:
            days = {
                name: book.date
                for name, book in live.books_of(connection, live.book_dates(connection)).items()
                if book.snapshot.series
            }
            return days, deliveries.held_back(connection), breaks.still_open(connection)

    def statuses(self):
        with reading(self.home) as connection:
            return {one.registration.id: one for one in overview(connection, self.home)}

    def holding_doubts(self):
        return [one for action_id in self.open for one in self.market.doubts(action_id).values() if one.holds]

    def steps_to_come(self):
        with reading(self.home) as connection:
            progresses = (Progress.of(connection, registry.get(connection, action_id)) for action_id in self.open)
            return [(one.registration, step) for one in progresses if one.is_open for step in one.pending]

    def _take(self):
        if not inbox.next_ready(self.home):
            return False
        self.killer.survive(lambda: list(inbox.take_ready(self.home)), 160)
        return True

    def _run(self, action_id):
        progress, has_moved = self.market.progress(action_id), False
        if not progress.is_open:
            self.open.remove(action_id)
            return False
        for step in next_steps(progress):
            if self.home.settings().start_of(step.slot) <= self.now:
                has_moved |= self._run_tasks(action_id, step, has_failed=bool(progress.failures))
        return has_moved

    def _run_tasks(self, action_id, step, *, has_failed):
        """A task that has failed is cleared at every look."""
        run = self.market.step(step.id, action_id)
        before = [run.check_before] if step.has_gate_before else []
        try:
            for task in [*before, run.apply, run.check_after, run.publish]:
                self.killer.survive(task, 60)
        except Waiting:
            return False
        except Refusal as refusal:
            note_failure(self.home, Failure(action_id, step.id, step.id, str(refusal), settings.now(), "test"))
            return False
        if has_failed:
            note_success(self.home, action_id, step.id)
        return True
