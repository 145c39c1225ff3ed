"""`exdate status`."""

from rich.console import Console

from exdate.actions.action_files import file_problems
from exdate.actions.problems import rehearsal_problems
from exdate.actions.status import overview, status_of
from exdate.book import clearings, registry
from exdate.book.database import reading
from exdate.book.progress import Progress
from exdate.book.states import DeliveryState
from exdate.cli.common import print_json, print_lines, print_table, text_of
from exdate.feeds.problems import described, held_back
from exdate.flow.watchdog import home_problems, unwatched
from exdate.home import Home
from exdate.proofs import evidence


def print_status(out: Console, home: Home, action_id: str | None, *, as_json: bool) -> None:
    """Print the state of all actions, or the steps of one action, followed by any problems."""
    problems = [message for owner, message in file_problems(home) if action_id in (None, owner)]
    tables: dict[str, tuple[tuple[str, ...], list[tuple[object, ...]]]] = {}
    with reading(home) as connection:
        last_cleared = clearings.last(connection)
        general_problems = [*unwatched(home, connection), *home_problems(home, connection)]
        problems += [
            f"{problem.action_id}: {problem.message}"
            for problem in rehearsal_problems(connection, home)
            if action_id in (None, problem.action_id)
        ]
        problems += [
            problem.message
            for problem in general_problems
            if action_id is None or problem.action_id in (None, action_id)
        ]
        if action_id is None:
            statuses, not_compared = (
                overview(connection, home),
                evidence.recently_not_compared(connection, home.settings()),
            )
            problems += [
                described(delivery) for delivery in held_back(connection) if delivery.state is DeliveryState.WAITING
            ]
        else:
            progress = Progress.of(connection, registry.get(connection, action_id))
            statuses, not_compared = (
                [status_of(connection, home, progress)],
                evidence.not_compared(connection, progress.applied),
            )
    tables["actions"] = (
        ("id", "action", "ex_date", "state", "detail"),
        [
            (
                status.registration.id,
                status.registration.action.title,
                status.registration.action.ex_date,
                status.state,
                status.detail,
            )
            for status in statuses
        ],
    )
    if action_id is not None:
        tables["steps"] = ("date", "when", "step", "state", "result"), _steps(progress)
    tables["not_compared"] = evidence.COLUMNS, list(not_compared)

    if as_json:
        document = {
            name: [dict(zip(columns, map(text_of, row), strict=True)) for row in rows]
            for name, (columns, rows) in tables.items()
        }
        print_json({**document, "last_cleared": last_cleared and str(last_cleared), "problems": problems})
        return
    out.print(f"Last cleared session: {last_cleared or 'none'}" + ("" if statuses else "\nNo action is registered."))
    for name, (columns, rows) in tables.items():
        print_table(out, name.replace("_", " ").capitalize(), columns, rows)
    print_lines(out, "Problems", problems)


def _steps(progress: Progress) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    for step in progress.registration.timeline.steps:
        entry = progress.entry(step.id)
        result = progress.failure(step.id) or (entry and "; ".join([entry.notes["summary"], *entry.notes["warnings"]]))
        rows.append((step.slot.day, step.slot.part, step.id, progress.state(step.id), result))
    return rows
