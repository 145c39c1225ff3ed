"""Commands on the book."""

import json
from pathlib import Path
from typing import Annotated

import typer

from exdate.cli.common import AsJson, console, day_of, home, print_lines, print_table, reason_of, ticker_of
from exdate.cli.doubts import print_doubts, rehearsed
from exdate.errors import BadInput, Damaged, Refusal
from exdate.home.settings import current_user
from exdate.layouts.keys import Conventions, DateOrder, DecimalMark


def load(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="DIR", help="A folder of CSV, TSV or Excel files, or one such file. They may be zipped."
        ),
    ],
    date: Annotated[str, typer.Option(help="The session whose end-of-day book this is.")],
    decimal: Annotated[DecimalMark | None, typer.Option(help="The decimal mark, where a file leaves it open.")] = None,
    dates: Annotated[DateOrder | None, typer.Option(help="The order of day, month and year in dates.")] = None,
    encoding: Annotated[
        str | None, typer.Option(help="The encoding, if not Unicode or the rulebook's code page.")
    ] = None,
    rewind: Annotated[bool, typer.Option("--rewind", help="Accept a day that is older than the book.")] = False,
    accept: Annotated[
        str | None, typer.Option(metavar="REASON", help="Take it even if it contradicts the outbox.")
    ] = None,
) -> None:
    """Take a day's book, replacing the underlyings that it holds. All or nothing."""
    from exdate.cli.progress import reading_tables
    from exdate.documents import validated
    from exdate.feeds.deliveries import by_hand
    from exdate.feeds.deliveries.policy import Ruling

    day = day_of(date, "--date")
    conventions = validated(Conventions, {"decimal": decimal, "dates": dates, "encoding": encoding}, source)
    ruling = None if accept is None else Ruling(current_user(), reason_of(accept, "--accept"))
    with reading_tables() as show:
        loaded = by_hand.load(home(), source, day, conventions, progress=show, rewind=rewind, ruling=ruling)
    print(f"Loaded the book of {day}. {loaded}")
    print_doubts(rehearsed()[0], with_notes=False)


def cleared(days: Annotated[list[str], typer.Argument(metavar="DATE...")]) -> None:
    """Record that the clearing of these sessions has finished."""
    from exdate.feeds.deliveries.by_hand import record_clearing

    sessions = [day_of(day, "DATE") for day in days]
    record_clearing(home(), sessions)
    print(f"Cleared: {', '.join(map(str, sessions))}")


def inbox() -> None:
    """Take the folders that are ready, with no server. Status 1 if any underlying was held back."""
    from exdate.book.database import reading
    from exdate.book.states import DeliveryState
    from exdate.cli.progress import reading_tables
    from exdate.feeds.deliveries.folders import waiting_for_settings
    from exdate.feeds.deliveries.inbox import take_ready
    from exdate.feeds.deliveries.intake import Taken
    from exdate.feeds.problems import described, held_back

    own = home()
    taken: list[Taken] = []
    try:
        with reading_tables() as show:
            taken.extend(take_ready(own, show))
    finally:
        for folder in taken:
            print(f"{folder.name}: " + "\n".join(folder.lines))
    with reading(own) as connection:
        held = held_back(connection)
    if not taken:
        print("No folder is ready.")
    print_lines(console(), "Held back", map(described, held))
    kept_out = waiting_for_settings(own)
    print_lines(console(), "Waiting for the settings", kept_out.values())
    print_doubts(rehearsed()[0] if taken else [], with_notes=False)
    is_waiting = kept_out or any(delivery.state is DeliveryState.WAITING for delivery in held)
    if is_waiting or any(folder.needs_a_person for folder in taken):
        raise typer.Exit(Refusal.exit_status)


def reconcile(
    accept: Annotated[
        str | None, typer.Option(metavar="UNDERLYING", help="Close its breaks in favour of the delivered book.")
    ] = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why, for the record.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the books' breaks with what was published, and what was not compared. Status 1 if there is a break."""
    from exdate.book import breaks
    from exdate.book.database import reading
    from exdate.feeds.deliveries import inbox
    from exdate.feeds.deliveries.policy import Ruling
    from exdate.proofs import evidence
    from exdate.reports.breaks import COLUMNS, row_of

    if accept is not None:
        ruling = Ruling(current_user(), reason_of(reason, "--reason"))
        print("\n".join(inbox.accept(home(), ticker_of(accept, "--accept"), ruling)))
        return
    if reason is not None:
        raise BadInput("--reason goes with --accept UNDERLYING")
    with reading(home()) as connection:
        rows = list(map(row_of, breaks.still_open(connection)))
        lacking = evidence.recently_not_compared(connection, home().settings())
    if as_json:
        document = {"breaks": [dict(zip(COLUMNS, row, strict=True)) for row in rows]}
        print(json.dumps(document | {"not_compared": [own._asdict() for own in lacking]}, indent=1))
    else:
        if not rows:
            print("No open break.")
        print_table(console(), "Open breaks", COLUMNS, rows)
        print_table(console(), "Not compared", evidence.COLUMNS, lacking)
    if rows:
        raise typer.Exit(Refusal.exit_status)


def verify() -> None:
    """Check everything that is stored against its hashes, and name what is damaged. Status 1 if anything is."""
    from exdate.actions import safekeeping
    from exdate.actions.action_files import file_problems
    from exdate.book import chain
    from exdate.book.database import reading
    from exdate.cli.progress import progress_on

    own = home()
    with progress_on(console()) as progress:
        task = progress.add_task("Verifying", total=None)
        damaged = safekeeping.verify(own, lambda table: progress.update(task, description=f"Verifying {table}"))
    print_lines(console(), "Damaged", damaged)
    if damaged:
        print("Keep your backups. The runbook says how to mend each kind of damage.")
        raise typer.Exit(Damaged.exit_status)
    print_lines(console(), "Action files that differ from the book", (message for _, message in file_problems(own)))
    with reading(own) as connection:
        print(f"The book is as exdate wrote it. The journal's digest is {chain.digest(connection)}.")


def export(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write the live book as CSV files that `load` reads, and postings.csv."""
    from exdate.book.database import reading
    from exdate.reports.export import export as export_book

    with reading(home()) as connection:
        print(f"Wrote {', '.join(export_book(connection, folder))} to {folder}")
