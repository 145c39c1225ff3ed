"""Collects every problem that needs a person, for the watchdog, the desk and `status`. It does not need Airflow."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta

from sqlalchemy import Connection, func, select

from exdate.actions.holdups import last_sighting
from exdate.actions.problems import action_problems, calendar_problems, failing_alone, set_up_problems, stranded_problem
from exdate.actions.resumption import stranded
from exdate.actions.safekeeping import damage_problems
from exdate.actions.status import unfinished
from exdate.actions.unknown_folders import unknown_folder_problems
from exdate.book.database import holder_of_the_lock, reading
from exdate.book.tables import deliveries, journal, verdicts
from exdate.domain.problem import Problem
from exdate.domain.registration import INBOX_DAG, WATCHDOG_DAG
from exdate.errors import BadInput
from exdate.feeds.deliveries import folders
from exdate.feeds.problems import UNTAKEN_AFTER, book_problems, inbox_problems
from exdate.home import Home
from exdate.home.settings import now

_STOPPED_INBOX, _BROKEN_ALERTING = "stopped inbox", "broken alerting"
_WRITER = "scratch/writer.json"


def problems(home: Home, connection: Connection) -> list[Problem]:
    """Return all current problems, of the actions and of the home, without duplicates."""
    of_the_home = home_problems(home, connection)
    of_the_actions = failing_alone(
        "the actions", lambda: action_problems(home, connection, _days_not_loaded(home)), connection
    )
    # A stopped inbox or broken alerting explains other problems, so these come first.
    sighted = [problem for problem in of_the_home if problem.kind in (_STOPPED_INBOX, _BROKEN_ALERTING)]
    return list(
        {(problem.key, problem.action_id): problem for problem in (*sighted, *of_the_actions, *of_the_home)}.values()
    )


def home_problems(home: Home, connection: Connection) -> list[Problem]:
    """Return every problem except those about the progress of an action."""
    sources: dict[str, Callable[[], Iterable[Problem]]] = {
        "what was seen in Airflow": lambda: _sighted_problems(home),
        "the book's hashes": lambda: damage_problems(home),
        "the set-up": lambda: set_up_problems(home, connection),
        "the calendar": lambda: calendar_problems(home),
        "the inbox": lambda: inbox_problems(home, connection, is_stopped=_is_inbox_stopped(home)),
        "the books": lambda: book_problems(connection),
        "the outbox": lambda: unknown_folder_problems(home),
        "the suspensions": lambda: map(stranded_problem, stranded(connection)),
    }
    return [problem for what, source in sources.items() for problem in failing_alone(what, source, connection)]


def _is_inbox_stopped(home: Home) -> bool:
    return bool((sighting := last_sighting(home)) and INBOX_DAG in sighting.stops)


def _days_not_loaded(home: Home) -> set[date]:
    """Return the days whose folders have arrived but were not loaded, so that clearing is not blamed as late.

    An inbox that cannot be read is reported separately.
    """
    with suppress(OSError, BadInput):
        after = timedelta(0) if _is_inbox_stopped(home) else UNTAKEN_AFTER
        names = (name for name, age in folders.unprocessed(home).items() if age >= after)
        return set(filter(None, map(folders.day_of, names)))
    return set()


def as_alerts(found: list[Problem]) -> list[Problem]:
    """Merge the problems that share a key, so that one cause, such as a late clearing, gives one alert."""
    by_key: dict[str, list[Problem]] = defaultdict(list)
    for problem in found:
        by_key[problem.key].append(problem)
    return [
        replace(
            first,
            key=" ".join([key, *(str(problem.action_id) for problem in (first, *rest) if rest)]),
            message="\n".join(dict.fromkeys(problem.message for problem in (first, *rest))),
        )
        for key, (first, *rest) in by_key.items()
    ]


def _sighted_problems(home: Home) -> Iterator[Problem]:
    """Yield the problems from the last sighting that belong to no action: a stopped inbox, or broken alerting."""
    if not (sighting := last_sighting(home)):
        return
    if stop := sighting.stops.get(INBOX_DAG):
        yield Problem(
            f"inbox {stop.alarm_at}",
            _STOPPED_INBOX,
            None,
            f"no daily folder is being loaded from the inbox: {stop.cause}",
        )
    for mute in sighting.mute:
        key = f"mute {mute.alarm_at} {mute.cause}"
        yield Problem(key, _BROKEN_ALERTING, None, f"alerts cannot be delivered: {mute.cause}")


def longest_silence(home: Home) -> timedelta:
    """Return how long the watchdog may go without running, on a busy Airflow, before that is a problem."""
    return timedelta(seconds=2 * home.settings().alerts.watch_every_seconds + 60)


def unwatched(home: Home, connection: Connection) -> Iterator[Problem]:
    """Yield a problem if the watchdog has stopped, or has never run although an action should start by itself.

    A home whose actions are only ever run by hand needs no watchdog.
    """
    if sighting := last_sighting(home):
        if now() - sighting.at > longest_silence(home):
            message = (
                f"{WATCHDOG_DAG} has not run since {home.settings().rulebook.local(sighting.at)}, so a"
                " stopped action would go unnoticed. Unpause it in Airflow, or start Airflow"
            )
            yield Problem(f"unwatched {sighting.at}", "unwatched", None, message)
    elif any(progress.registration.starts_by_itself for progress in unfinished(connection)):
        message = f"{WATCHDOG_DAG} has never run. An action starts by itself only while Airflow runs: `exdate up`"
        yield Problem("unwatched", "unwatched", None, message)


def check_the_lock(home: Home) -> tuple[bool, list[Problem]]:
    """Return whether a writer holds the book's lock, and a problem if it has held the lock for too long."""
    if (holder := holder_of_the_lock(home)) is None:
        home.store.delete(_WRITER)
        return False, []
    who, seconds = holder
    if (_since_first_seen(home) if seconds is None else seconds) < (limit := home.settings().alerts.lock_held_seconds):
        return True, []
    message = (
        f"{who} has held the book's lock for more than {limit} s, so no step can run and no book can be loaded."
        " If that process is stuck, end it"
    )
    return True, [Problem(f"lock {who}", "stuck writer", None, message)]


def _since_first_seen(home: Home) -> float:
    """Estimate for how many seconds the lock has been held, for a database that cannot say.

    The writer is assumed to be the same for as long as nothing new is written.
    """
    with reading(home) as connection:
        state = [connection.scalar(select(func.max(table.c.id))) for table in (journal, deliveries, verdicts)]
    seen = json.loads(home.store.read(_WRITER) or "{}")
    if seen.get("state") != state:
        home.store.write(_WRITER, json.dumps(seen := {"state": state, "at": now().timestamp()}))
    return float(now().timestamp() - seen["at"])
