"""One run for an action, and run after run for the inbox."""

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
    """Unlike the stock timetables, it makes up for a start missed in downtime, yet never starts a past action."""

    start: DateTime
    # A backfill finds the run from any range that touches the action's days.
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
    """As "@continuous", whose second run gets the logical date of its first, and so is never made."""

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
    first, last = registration.timeline.steps[0].slot.day, registration.timeline.steps[-1].slot.day
    by_itself = registration.starts_by_itself and not registration.ending
    start: datetime = _midnight(first)
    if registration.restarted_at:
        start = registration.restarted_at
    elif by_itself:
        # Never before it was added, so that each amendment has a later start and with it a run of its own.
        midnight = instant(first, registration.action.rules.zone)
        start = registration.added_at if asks_approval else max(midnight, registration.added_at)
    return ActionTimetable(pendulum.instance(start), _midnight(first), _midnight(last), by_itself)


def _midnight(day: date) -> pendulum.DateTime:
    return pendulum.datetime(day.year, day.month, day.day)
