"""The tasks that have failed with no retry left.

Each failure is kept until the task succeeds, so that nobody needs Airflow's logs to learn why it failed.
"""

from dataclasses import asdict, dataclass
from datetime import datetime

from sqlalchemy import Connection, select

from exdate.book import seals
from exdate.book.tables import failures


@dataclass(frozen=True)
class Failure:
    action_id: str
    task: str
    step: str
    message: str
    recorded_at: datetime
    run_id: str


def record(connection: Connection, failure: Failure) -> None:
    forget(connection, failure.action_id, failure.task)
    seals.add(connection, failures, [asdict(failure)])


def forget(connection: Connection, action_id: str, task: str | None = None) -> None:
    """Delete the failure of one task, or all the action's failures if no task is named."""
    of_task = [failures.c.task == task] if task else []
    seals.remove(connection, failures, failures.c.action_id == action_id, *of_task)


def of_action(connection: Connection, action_id: str) -> list[Failure]:
    query = failures.select().where(failures.c.action_id == action_id).order_by(failures.c.recorded_at)
    return [Failure(**row._asdict()) for row in connection.execute(query)]


def action_ids(connection: Connection) -> set[str]:
    """Return the ids of the actions that have a failed task."""
    return set(connection.scalars(select(failures.c.action_id)))
