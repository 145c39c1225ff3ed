"""The commands with which a person decides about an action, and the history that records those decisions."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from exdate.cli.common import (
    ActionIdArgument,
    AsJson,
    console,
    home,
    print_json,
    print_lines,
    print_table,
    reason_of,
    ticker_of,
)
from exdate.cli.doubts import print_doubts, rehearsed
from exdate.errors import BadInput
from exdate.home.settings import current_user, now

ReasonOption = Annotated[str, typer.Option(metavar="TEXT", help="Your reason, which is kept in the history.")]
OptionalReasonOption = Annotated[
    str | None, typer.Option(metavar="TEXT", help="Your reason, which is kept in the history.")
]


@contextmanager
def telling_airflow() -> Iterator[None]:
    """Wrap a decision. Afterwards, answer or withdraw any request for approval in Airflow that it made obsolete."""
    from exdate.book import approvals
    from exdate.book.database import reading
    from exdate.flow.embedded import airflow_home

    began = now()
    yield
    with reading(home()) as connection:
        if not approvals.may_be_outdated(connection, began):
            return
    if not airflow_home.enter(home()):
        print(
            "This command cannot reach Airflow. If Airflow still asks for the action's approval, clear the task"
            " request_approval there. That is not needed after a decision on the desk.",
            file=sys.stderr,
        )
        return
    # This import must come after `enter`, because Airflow reads its configuration when it is first imported.
    from exdate.flow.approval import settle_requests

    settle_requests(home())


def approve(
    action_id: ActionIdArgument,
    reject: Annotated[bool, typer.Option("--reject", help="Reject the action instead. Say why with --reason.")] = False,
    reason: OptionalReasonOption = None,
    revision: Annotated[
        int | None,
        typer.Option(help="The revision that you have read. The command is refused if the action has another."),
    ] = None,
) -> None:
    """Approve the terms of an action that somebody else has entered. Your login is recorded as the approver."""
    from exdate.actions.decisions import decide
    from exdate.book import registry
    from exdate.book.database import reading

    with reading(home()) as connection:
        shown = registry.get(connection, action_id).revision
    if sys.stdin.isatty():
        shown = _show_to_the_approver(action_id)
        typer.confirm(f"\n{'Reject' if reject else 'Approve'} {action_id}?", abort=True)
        if reject and reason is None:
            reason = typer.prompt("Why do you reject it?")
    why = "" if reason is None else reason_of(reason, "--reason")
    with telling_airflow():
        print(decide(home(), action_id, revision or shown, current_user(), "terminal", approved=not reject, reason=why))


def _show_to_the_approver(action_id: str) -> int:
    """Print the action's plan, changed terms and doubts. Return the revision that was shown."""
    from exdate.actions.approval_request import changes_to_approve
    from exdate.book import registry, sources
    from exdate.book.database import reading
    from exdate.cli.plan import print_outcome
    from exdate.reports.outcome import outcome_of

    with reading(home()) as connection:
        registration = registry.get(connection, action_id)
        print_outcome(console(), outcome := outcome_of(connection, registration))
        since, changed = changes_to_approve(outcome, current_user())
        print_table(console(), f"Changed since revision {since}", ("term", "was", "is", "set_by"), changed)
        if source := sources.of_action(connection, registration):
            print_lines(console(), f"Warnings from reading {source.name}", source.warnings)
    print_doubts(rehearsed(action_id).doubts)
    return registration.revision


def cancel(action_id: ActionIdArgument, reason: ReasonOption) -> None:
    """Cancel an action that has not changed the book yet."""
    from exdate.actions import reverts

    with telling_airflow():
        reverts.cancel(home(), action_id, reason_of(reason, "--reason"))
        print(f"{action_id} is cancelled, and does not run unless you add it again.")


def revert(
    action_id: ActionIdArgument,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask for confirmation.")] = False,
    reason: OptionalReasonOption = None,
    unpublished: Annotated[
        bool,
        typer.Option(
            "--unpublished", help="Undo only a step that is not yet published, such as one whose check failed."
        ),
    ] = False,
    abandon: Annotated[
        str | None, typer.Option(metavar="REASON", help="End the action without undoing what it has done, and say why.")
    ] = None,
) -> None:
    """Undo an action: restore the book, reverse the action's postings and publish the reversal."""
    from exdate.actions import reverts
    from exdate.book import registry
    from exdate.book.database import reading

    abandons, shown = abandon is not None, None
    if abandons and unpublished:
        raise BadInput("--abandon ends the whole action, so it does not go with --unpublished")
    given = {"--abandon": abandon, "--reason": reason}
    why = "; ".join(reason_of(text, option) for option, text in given.items() if text is not None)
    with reading(home()) as connection:
        registration = registry.get(connection, action_id)
        entries = reverts.entries_to_revert(connection, registration, unpublished=unpublished)
    if unpublished and not entries:
        raise BadInput(f"{action_id} has no step that is applied and not published")
    ending = "abandoned" if abandons else "reverted"
    if not yes:
        title = "These steps will stay in the book" if abandons else "These steps will be undone"
        print_lines(console(), title, (f"{entry.step}: {entry.notes['summary']}" for entry in entries))
        if not (sys.stdin.isatty() and typer.confirm(f"{'Abandon' if abandons else 'Revert'} {action_id}?")):
            raise BadInput(f"{action_id} was not {ending}: confirm it, or pass --yes")
        shown = reverts.extent(registration, entries)
    result = (
        f"can go on: `exdate restart {action_id}`"
        if unpublished
        else f"is {ending}, and does not run unless you add it again"
    )
    with telling_airflow():
        lines = reverts.revert(home(), action_id, unpublished=unpublished, abandon=abandons, reason=why, shown=shown)
        print("\n".join([*lines, f"{action_id} {result}."]))


def republish(action_id: ActionIdArgument) -> None:
    """Write an action's published folders to the outbox again, if they were lost.

    Make sure that the systems that read the outbox do not apply them twice.
    """
    from exdate.actions import publication

    print("\n".join(publication.republish(home(), action_id, current_user())))


def forget(
    underlying: Annotated[str, typer.Argument(metavar="UNDERLYING", help="The ticker that the alert names.")],
    reason: ReasonOption,
) -> None:
    """Forget published folders that a restored book does not know, so that their steps can run again.

    Use this after restoring a backup, and only once the other systems have undone those folders.
    """
    from exdate.actions import unknown_folders

    ticker = ticker_of(underlying, "UNDERLYING")
    names = unknown_folders.forget(home(), ticker, current_user(), reason_of(reason, "--reason"))
    print(f"No longer counted as published: {', '.join(names)}. Run or restart the actions on {ticker}.")


def resume(action_id: ActionIdArgument, reason: ReasonOption) -> None:
    """Resume trading in the series that an action has left suspended, and publish the change."""
    from exdate.actions import resumption

    print("\n".join(resumption.resume(home(), action_id, current_user(), reason_of(reason, "--reason"))))


def history(
    action_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="Show only this action's events.")] = None,
    underlying: Annotated[str | None, typer.Option(metavar="T", help="Show only this underlying's events.")] = None,
    revision: Annotated[
        int | None, typer.Option(metavar="N", help="Print the action's terms as they were in this revision.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show who did what, when and why."""
    from exdate.book import history, registry
    from exdate.book.database import reading
    from exdate.drafting.draft import as_yaml
    from exdate.reports.history import COLUMNS, as_document, row_of

    if action_id and underlying:
        raise BadInput("give an action's id or --underlying, not both")
    if revision is not None and not action_id:
        raise BadInput("--revision needs the id of an action")
    with reading(home()) as connection:
        if action_id:
            terms = registry.get(connection, action_id, revision).action.as_written()
            events = history.of_action(connection, action_id)
        elif underlying:
            events = history.of_underlying(connection, ticker_of(underlying, "--underlying"))
        else:
            events = history.everything(connection)
    if revision is not None and as_json:
        print_json({"terms": terms})
    elif revision is not None:
        print("\n".join(f"{key}: {as_yaml(value)}" for key, value in terms.items()))
    elif as_json:
        print_json({"events": list(map(as_document, events))})
    elif events:
        rules = home().settings().rulebook
        print_table(
            console(), f"History, in {rules.city} time", COLUMNS, [row_of(event, rules.zone) for event in events]
        )
    else:
        print("Nothing has been decided yet.")
