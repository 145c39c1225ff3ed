"""`exdate import`, which registers many actions from one spreadsheet."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from exdate.cli.common import (
    AsJson,
    DatesOption,
    DecimalOption,
    EncodingOption,
    console,
    home,
    print_json,
    print_lines,
    print_table,
)
from exdate.cli.decisions import telling_airflow
from exdate.domain.spelling import counted
from exdate.errors import Refusal
from exdate.home.settings import current_user

if TYPE_CHECKING:
    from exdate.feeds.season import Import


def import_actions(
    sheet: Annotated[Path, typer.Argument(metavar="SHEET", help="A CSV or Excel file with one action in each row.")],
    yes: Annotated[bool, typer.Option("--yes", help="Register, amend and cancel as the sheet says.")] = False,
    decimal: DecimalOption = None,
    dates: DatesOption = None,
    encoding: EncodingOption = None,
    as_json: AsJson = False,
) -> None:
    """Show what a spreadsheet of actions would change. With --yes, make the changes.

    The exit status is 1 if a row is refused.
    """
    from exdate.documents import validated
    from exdate.feeds.season import RowOutcome, import_sheet
    from exdate.layouts.keys import Conventions

    conventions = validated(Conventions, {"decimal": decimal, "dates": dates, "encoding": encoding}, sheet)
    with telling_airflow():
        imported = import_sheet(home(), sheet, conventions, current_user(), carry_out=yes)
    if as_json:
        rows = [result._asdict() | {"row": number} for number, result in imported.results.items()]
        print_json(
            {
                "rows": rows,
                "vanished": [registration.id for registration in imported.vanished],
                "messages": imported.remarks,
            }
        )
    else:
        print_import(imported)
        if not imported.changed_ids:
            print("\nThe sheet changes nothing.")
        elif not yes:
            print("\nNothing has been changed yet. To carry this out, run the command again with --yes.")
        else:
            print(f"\nThe sheet has been carried out for {counted(len(imported.changed_ids), 'action')}.")
            if home().settings().approval:
                print("The new and changed actions wait for a second person's approval.")
    if any(result.outcome is RowOutcome.REFUSED for result in imported.results.values()):
        raise typer.Exit(Refusal.exit_status)


def print_import(imported: "Import") -> None:
    rows = [
        (number, item.id, item.outcome.replace("_", " "), item.message) for number, item in imported.results.items()
    ]
    print_table(console(), "", ("row", "id", "outcome", "message"), rows)
    gone = (f"{item.id}: {item.action.title}, ex {item.action.ex_date}" for item in imported.vanished)
    print_lines(console(), "No longer in the sheet, and still registered. Cancel any that is called off", gone)
    print_lines(console(), "Notes", imported.remarks)
