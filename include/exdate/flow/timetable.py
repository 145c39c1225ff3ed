"""The timetables: a single run for an action, and one run after another for the inbox."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import pendulum
from airflow.timetables.base import DagRunInfo, DataInterval, TimeRestriction, Timetable
from pendulum import DateTime

from exdate.domain.registration import Registration
from exdate.home.settings import instant


# Airflow hashes the timetable for each edge of the graph, and falls back on its much slower repr.
@dataclass(eq=False)
class ActionTimetable(Timetable):
    """Schedules an action's single run, at `start`.

    Unlike Airflow's stock timetables, it makes up for a start that was missed during downtime, but never starts an
    action that was added after its dates.
    """

    start: DateTime
    # The action's first and last days. A backfill of any range that overlaps them creates the run.
    first: DateTime
    last: DateTime
    starts_by_itself: bool

    @property
    def summary(self) -> str:
        return f"{'once' if self.starts_by_itself else 'by hand'}, for {self.first:%Y-%m-%d}"

    def infer_manual_data_interval(self, *, run_after: DateTime) -> DataInterval:
        return DataInterval.exact(run_after)

    def next_dagrun_info(
        self, *, last_automated_data_interval: DataInterval | None, restriction: TimeRestriction
    ) -> DagRunInfo | None:
        if last_automated_data_interval and last_automated_data_interval.end >= self.start:
            return None
        # The DAG has catchup off, so only a backfill asks with it on.
        if not restriction.catchup:
            return DagRunInfo.exact(self.start) if self.starts_by_itself else None
        # The first day starts up to 14 hours earlier in the market's own time zone.
        ends_too_soon = restriction.latest and restriction.latest < min(self.start, self.first.subtract(hours=14))
        starts_too_late = restriction.earliest and restriction.earliest >= self.last.add(days=1)
        return None if ends_too_soon or starts_too_late else DagRunInfo.exact(self.start)

    def serialize(self) -> dict[str, Any]:
        moments = {name: getattr(self, name).isoformat() for name in ("start", "first", "last")}
        return moments | {"starts_by_itself": self.starts_by_itself}

    @classmethod
    def deserialize(cls, data: dict[str, Any]) -> "ActionTimetable":
        start, first, last = (
            pendulum.instance(datetime.fromisoformat(data[name])) for name in ("start", "first", "last")
        )
        return cls(start, first, last, data["starts_by_itself"])


class OneAfterAnother(Timetable):
    """Starts a new run as soon as the last has ended.

    Airflow's "@continuous" cannot be used: its second run gets the same logical date as its first, and is never made.
    """

    active_runs_limit = 1

    @property
    def summary(self) -> str:
        return "@continuous"

    def infer_manual_data_interval(self, *, run_after: DateTime) -> DataInterval:
        return DataInterval.exact(run_after)

    def next_dagrun_info(
        self, *, last_automated_data_interval: DataInterval | None, restriction: TimeRestriction
    ) -> DagRunInfo | None:
        # Only a backfill asks with catchup on, and there is no past to fill.
        if restriction.catchup:
            return None
        moment, last = pendulum.now("UTC"), last_automated_data_interval
        return DagRunInfo.exact(max(moment, last.end.add(microseconds=1)) if last else moment)


def timetable_of(registration: Registration, asks_approval: bool) -> ActionTimetable:
    """Return the action's timetable.

    The run starts at the restart if there was one, at once if it must ask for approval, and otherwise on the day of the
    first step.
    """
    first, last = registration.timeline.steps[0].slot.day, registration.timeline.steps[-1].slot.day
    by_itself = registration.starts_by_itself and not registration.ending
    start: datetime = _midnight(first)
    if registration.restarted_at:
        start = registration.restarted_at
    elif by_itself:
        # The start is never before the revision was added, so each amendment gets a later start, and with it a new run.
        midnight = instant(first, registration.action.rules.zone)
        start = registration.added_at if asks_approval else max(midnight, registration.added_at)
    return ActionTimetable(pendulum.instance(start), _midnight(first), _midnight(last), by_itself)


def _midnight(day: date) -> pendulum.DateTime:
    return pendulum.datetime(day.year, day.month, day.day)
