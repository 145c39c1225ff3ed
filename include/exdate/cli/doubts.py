"""The commands for what can stop an action: doubts, and the user's own Great Expectations suites."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from exdate.cli.common import ActionIdArgument, AsJson, console, home, print_json, print_lines, reason_of
from exdate.errors import Waiting
from exdate.home.settings import current_user

if TYPE_CHECKING:
    from exdate.actions.doubts import Doubt

StepsOption = Annotated[
    list[str] | None, typer.Option(metavar="STEP", help="A step at whose gate the suite runs. May be repeated.")
]


def check(
    action_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="Check only this action.")] = None,
    as_json: AsJson = False,
) -> None:
    """Try the unfinished actions on the latest book, without changing it, and list any doubts.

    A doubt is a sign that the terms or the book may be wrong. The exit status is 3 if a doubt holds an action.
    """
    doubts, unapproved, without_a_book = rehearsed(action_id)
    if as_json:
        document = {"doubts": list(map(as_document, doubts)), "awaiting_approval": unapproved}
        print_json(document | {"without_a_book": without_a_book})
    else:
        print_doubts(doubts)
        print_lines(console(), "Waiting for approval", unapproved)
        print_lines(console(), "Not checked against a book, because none of the share is loaded", without_a_book)
        if not (doubts or unapproved or without_a_book):
            print("No doubt.")
    if any(doubt.holds for doubt in doubts):
        raise typer.Exit(Waiting.exit_status)


def accept(
    action_id: ActionIdArgument,
    code: Annotated[str, typer.Argument(metavar="CODE", help="The doubt's code, as `exdate check` prints it.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Your reason, which is kept in the history.")],
) -> None:
    """Accept a doubt, so that the action can go on. If the doubt's figures change, it holds the action again."""
    from exdate.actions import decisions

    print(decisions.accept(home(), action_id, code, current_user(), reason_of(reason, "--reason")))


def expect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A Great Expectations suite, as JSON.")],
    table: Annotated[
        str | None, typer.Option(help="The table that the suite checks: series, positions, deals or orders.")
    ] = None,
    before: StepsOption = None,
    after: StepsOption = None,
    remove: Annotated[bool, typer.Option("--remove", help="Remove the suite that has this file's name.")] = False,
) -> None:
    """Add your own Great Expectations suite to the checks that run before or after a step.

    The suite is validated first. The options override the same keys in the suite's `meta`.
    """
    from exdate.actions.own_suites import add_suite, remove_suite

    if remove:
        remove_suite(home(), file.name)
        print(f"{file.stem} is removed")
        return
    given = {name: value for name, value in {"table": table, "before": before, "after": after}.items() if value}
    place = add_suite(home(), file, **given).placement
    gates = [f"{side} {step}" for side, steps in (("before", place.before), ("after", place.after)) for step in steps]
    print(f"{file.stem} runs over {place.table} {', '.join(gates)}")


class Rehearsed(NamedTuple):
    """The doubts that a rehearsal found, and the ids of the actions that await approval or have no book."""

    doubts: list["Doubt"]
    unapproved: list[str]
    without_a_book: list[str]


def rehearsed(action_id: str | None = None) -> Rehearsed:
    """Rehearse one action, or all unfinished actions."""
    from exdate.actions.doubts import rehearse
    from exdate.actions.one_market import require_one_market
    from exdate.actions.status import amended_since_finished, unfinished
    from exdate.book import live, registry
    from exdate.book.database import reading
    from exdate.book.progress import Progress

    settings = home().settings()
    require_one_market(home())
    with reading(home()) as connection:
        if action_id:
            actions = [Progress.of(connection, registry.get(connection, action_id))]
        else:
            actions = unfinished(connection) + amended_since_finished(connection)
        doubts = [doubt for progress in actions for doubt in rehearse(connection, home(), progress)]
        registrations = (progress.registration for progress in actions)
        without_a_book = [action.id for action in registrations if not live.book_date(connection, action.underlying)]
    unapproved = [progress.registration.id for progress in actions if settings.approval and progress.awaits_approval]
    return Rehearsed(doubts, unapproved, without_a_book)


def print_doubts(doubts: list["Doubt"], *, with_notes: bool = True) -> None:
    print_lines(
        console(),
        "Doubts that hold an action until they are resolved",
        (f"{doubt.action_id}: {doubt}" for doubt in doubts if doubt.holds),
    )
    print_lines(
        console(), "Notes", (f"{doubt.action_id}: {doubt}" for doubt in doubts if with_notes and not doubt.holds)
    )


def as_document(doubt: "Doubt") -> dict[str, object]:
    fields = {"code": doubt.code, "action": doubt.action_id, "underlying": doubt.underlying, "holds": doubt.holds}
    return fields | {"message": doubt.message, "accepted_by": doubt.acceptance and doubt.acceptance.person}
