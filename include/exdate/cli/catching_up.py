"""What `exdate run --all` prints, and its exit status."""

from rich.console import Console

from exdate.actions.one_market import require_one_market
from exdate.actions.status import ActionStatus, State, status_of, unfinished
from exdate.book import registry
from exdate.book.database import reading
from exdate.book.progress import Progress
from exdate.cli.books import InboxReport
from exdate.cli.common import console, print_json, print_table
from exdate.cli.progress import progress_on
from exdate.errors import Refusal, Waiting
from exdate.feeds.deliveries import folders
from exdate.feeds.deliveries.intake import Taken
from exdate.flow.embedded import foreground
from exdate.flow.embedded.catching_up import CatchUp
from exdate.home import Home

_FAILED = (State.FAILED, State.UNPUBLISHED, State.RETRYING, State.RUNNING)


def run_all(home: Home, *, as_json: bool = False) -> int:
    """Load the inbox, run every unfinished action and print the results. Return the exit status."""
    require_one_market(home)
    with reading(home) as connection:
        action_ids = [progress.registration.id for progress in unfinished(connection)]
    with foreground.airflow_in_process(home, "run-all") as (terminal, log):
        taken = _catch_up(home, console(terminal), len(action_ids), is_quiet=as_json)
    inbox, statuses = InboxReport.of(home, taken), [status_now(home, action_id) for action_id in action_ids]
    if as_json:
        print_json(inbox.as_document() | {"actions": list(map(as_document, statuses)), "log": str(log)})
    else:
        inbox.print_what_waits()
        rows = [
            (status.registration.id, status.registration.action.title, status.state, status.detail)
            for status in statuses
        ]
        print_table(console(), "Actions", ("id", "action", "state", "detail"), rows)
        done = sum(status.state is State.DONE for status in statuses)
        print(f"\n{done} of {len(statuses)} unfinished actions are now done. Airflow's log: {log}")
    if inbox.has_trouble or any(status.state in _FAILED for status in statuses):
        return Refusal.exit_status
    return Waiting.exit_status if inbox.held or any(status.state is not State.DONE for status in statuses) else 0


def status_now(home: Home, action_id: str) -> ActionStatus:
    with reading(home) as connection:
        return status_of(connection, home, Progress.of(connection, registry.get(connection, action_id)))


def as_document(status: ActionStatus) -> dict[str, str]:
    return {"id": status.registration.id, "state": status.state, "detail": status.detail}


def _catch_up(home: Home, out: Console, actions: int, *, is_quiet: bool) -> list[Taken]:
    """Run the catch-up behind one progress bar for both folders and actions. Return the folders processed."""
    taken = []
    with progress_on(out) as bars:
        bar = bars.add_task("Starting Airflow", total=len(list(folders.complete(home))) + actions, visible=not is_quiet)
        for done in CatchUp(home, lambda task_id, *_: bars.update(bar, description=task_id)).work():
            if isinstance(done, Taken):
                taken.append(done)
                line, advance = f"{done.name}: " + "\n".join(done.lines), 1
            else:
                status = status_now(home, done.id)
                line, advance = (
                    f"{done.id} is {status.state}" + f": {status.detail}" * bool(status.detail),
                    status.state is State.DONE,
                )
            bars.update(bar, advance=advance, description="Loading the inbox")
            if not is_quiet:
                out.print(line, soft_wrap=True)
    return taken
