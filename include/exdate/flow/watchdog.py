"""What the watchdog looks for: everything that needs a person. The desk shows the same, and neither needs Airflow."""

import json

from sqlalchemy import Connection, func, select

from exdate.actions.problems import action_problems, stranded_problem
from exdate.actions.resumption import stranded
from exdate.actions.strays import stray_problems
from exdate.book.database import holder_of_the_lock, reading
from exdate.book.tables import deliveries, journal, verdicts
from exdate.domain.problem import Problem
from exdate.feeds.problems import book_problems
from exdate.home import Home
from exdate.home.settings import now

_SIGHTING = "scratch/writer.json"


def problems(home: Home, connection: Connection) -> list[Problem]:
    found = [
        *action_problems(home, connection),
        *book_problems(home, connection),
        *stray_problems(home),
        *map(stranded_problem, stranded(connection)),
    ]
    return list({problem.key: problem for problem in found}.values())


def look_at_the_lock(home: Home) -> tuple[bool, list[Problem]]:
    """Whether a writer holds the book's lock, and the problem if it has for too long."""
    if (holder := holder_of_the_lock(home)) is None:
        home.store.delete(_SIGHTING)
        return False, []
    who, seconds = holder
    if (_since_first_seen(home) if seconds is None else seconds) < (limit := home.settings().alerts.lock_held_seconds):
        return True, []
    message = (
        f"{who} has held the book's lock for more than {limit} s, and every step and book waits. End it if it is stuck"
    )
    return True, [Problem(f"lock {who}", "stuck writer", None, message)]


def _since_first_seen(home: Home) -> float:
    """Where the database does not say, it is the same writer for as long as nothing new is written."""
    with reading(home) as connection:
        state = [connection.scalar(select(func.max(table.c.id))) for table in (journal, deliveries, verdicts)]
    seen = json.loads(home.store.read(_SIGHTING) or "{}")
    if seen.get("state") != state:
        home.store.write(_SIGHTING, json.dumps(seen := {"state": state, "at": now().timestamp()}))
    return float(now().timestamp() - seen["at"])
