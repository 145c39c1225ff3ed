"""The commands that load, check and export the book."""

import sys
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from exdate.cli.common import (
    AsJson,
    DatesOption,
    DecimalOption,
    EncodingOption,
    console,
    day_of,
    home,
    print_json,
    print_lines,
    print_table,
    reason_of,
    ticker_of,
)
from exdate.cli.doubts import print_doubts, rehearsed
from exdate.errors import BadInput, Damaged, Refusal
from exdate.home import Home
from exdate.home.settings import current_user
from exdate.layouts.keys import Conventions

if TYPE_CHECKING:
    from exdate.book.deliveries import Delivery
    from exdate.feeds.deliveries.intake import Taken


def load(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="DIR", help="A folder of CSV, TSV or Excel files, or one such file. They may be zipped."
        ),
    ],
    session: Annotated[
        str, typer.Option("--date", metavar="D", help="The trading day whose end-of-day files these are.")
    ],
    decimal: DecimalOption = None,
    dates: DatesOption = None,
    encoding: EncodingOption = None,
    rewind: Annotated[
        bool, typer.Option("--rewind", help="Load the day even though a later day is already loaded.")
    ] = False,
    accept: Annotated[
        str | None,
        typer.Option(
            metavar="REASON", help="Load the files even if they contradict what exdate has published, and say why."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Load one day's end-of-day files into the book.

    This replaces the book of every underlying in the files. If any of them is refused, nothing is loaded.
    """
    from exdate.cli.progress import reading_tables
    from exdate.documents import validated
    from exdate.feeds.deliveries import by_hand
    from exdate.feeds.deliveries.policy import Ruling

    day = day_of(session, "--date")
    conventions = validated(Conventions, {"decimal": decimal, "dates": dates, "encoding": encoding}, source)
    ruling = None if accept is None else Ruling(current_user(), reason_of(accept, "--accept"))
    with reading_tables() as show:
        loaded = by_hand.load(home(), source, day, conventions, progress=show, rewind=rewind, ruling=ruling)
    if as_json:
        print_json({"date": day, "underlyings": loaded.underlyings, "rows": loaded.counts, "messages": loaded.notes})
    else:
        print(f"Loaded the book of {day}. {loaded}")
        print_doubts(rehearsed().doubts, with_notes=False)


def cleared(
    days: Annotated[list[str], typer.Argument(metavar="DATE...", help="The trading days, as YYYY-MM-DD.")],
) -> None:
    """Record that clearing has finished for these trading days, so that the steps that wait for it can run."""
    from exdate.feeds.deliveries.by_hand import record_clearing

    sessions = [day_of(day, "DATE") for day in days]
    record_clearing(home(), sessions)
    print(f"Cleared: {', '.join(map(str, sessions))}")


@dataclass(frozen=True)
class InboxReport:
    """The inbox folders that a command has processed, and the books and folders that are still not loaded."""

    taken: list["Taken"]
    held: list["Delivery"]
    # The folders that cannot be loaded until the settings change, each with the reason.
    kept_out: dict[str, str]

    @classmethod
    def of(cls, current: Home, taken: list["Taken"]) -> "InboxReport":
        from exdate.book.database import reading
        from exdate.feeds.deliveries.folders import waiting_for_settings
        from exdate.feeds.problems import held_back

        with reading(current) as connection:
            return cls(taken, held_back(connection), waiting_for_settings(current))

    @property
    def has_trouble(self) -> bool:
        return bool(self.kept_out) or any(folder.needs_a_person for folder in self.taken)

    def as_document(self) -> dict[str, object]:
        folders = [
            {
                "folder": item.name,
                "set_aside": item.is_set_aside,
                "underlyings": {name: state for name, (state, _) in item.verdicts.items()},
                "messages": item.lines,
            }
            for item in self.taken
        ]
        held = [{key: getattr(item, key) for key in ("underlying", "date", "state", "cause")} for item in self.held]
        return {"folders": folders, "held_back": held, "waiting_for_settings": self.kept_out}

    def print_what_waits(self) -> None:
        from exdate.feeds.problems import described

        print_lines(console(), "Held back", map(described, self.held))
        print_lines(console(), "Waiting for the settings", self.kept_out.values())


def inbox(as_json: AsJson = False) -> None:
    """Load the inbox folders that are ready, without starting Airflow.

    The exit status is 1 if the book of any underlying was held back.
    """
    from exdate.book.states import DeliveryState
    from exdate.cli.progress import reading_tables
    from exdate.feeds.deliveries.inbox import take_ready

    current = home()
    taken: list[Taken] = []
    try:
        with reading_tables() as show:
            taken.extend(take_ready(current, show))
    finally:
        for folder in () if as_json else taken:
            print(f"{folder.name}: " + "\n".join(folder.lines))
    report = InboxReport.of(current, taken)
    if as_json:
        print_json(report.as_document())
    else:
        if not taken:
            print("No folder is ready.")
        report.print_what_waits()
        print_doubts(rehearsed().doubts if taken else [], with_notes=False)
    if report.has_trouble or any(delivery.state is DeliveryState.WAITING for delivery in report.held):
        raise typer.Exit(Refusal.exit_status)


def reconcile(
    accept: Annotated[
        str | None,
        typer.Option(
            metavar="UNDERLYING", help="Accept the delivered book of this ticker as right, and close its breaks."
        ),
    ] = None,
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Your reason, which is kept in the history.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the open breaks, which are differences between a delivered book and what exdate expected.

    Also list what could not be compared. The exit status is 1 if a break is open.
    """
    from exdate.book import breaks, deliveries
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
        not_compared = evidence.recently_not_compared(connection, home().settings())
        held = [f"{book.underlying} of {book.date}: {book.cause}" for book in deliveries.held_back(connection)]
    if as_json:
        document = {"breaks": [dict(zip(COLUMNS, row, strict=True)) for row in rows]}
        print_json(document | {"not_compared": [comparison._asdict() for comparison in not_compared]})
    else:
        if not rows:
            print("No open break.")
            print_lines(console(), "These books are held back, so they have not been compared", held)
        print_table(console(), "Open breaks", COLUMNS, rows)
        print_table(console(), "Not compared", evidence.COLUMNS, not_compared)
    if rows:
        raise typer.Exit(Refusal.exit_status)


def verify(as_json: AsJson = False) -> None:
    """Check all stored data against its hashes, and list anything that is damaged.

    The exit status is 1 if there is damage.
    """
    from exdate.actions import safekeeping
    from exdate.actions.action_files import file_problems
    from exdate.book import chain
    from exdate.book.database import reading
    from exdate.cli.progress import progress_on

    current = home()
    with progress_on(console(sys.stderr)) as progress:
        task = progress.add_task("Verifying", total=None)
        damaged = safekeeping.verify(current, lambda table: progress.update(task, description=f"Verifying {table}"))
    edited, digest = list[str](), None
    if not damaged:
        with reading(current) as connection:
            edited, digest = [message for _, message in file_problems(current)], chain.digest(connection)
    if as_json:
        print_json({"damaged": list(map(str, damaged)), "action_files": edited, "journal_digest": digest})
    elif damaged:
        print_lines(console(), "Damaged", damaged)
        print("Keep your backups. The runbook says how to mend each kind of damage.")
    else:
        print_lines(console(), "Action files that differ from the book", edited)
        print(f"The book is as exdate wrote it. The journal's digest is {digest}.")
    if damaged:
        raise typer.Exit(Damaged.exit_status)


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")],
    day: Annotated[
        str | None, typer.Option("--date", metavar="D", help="Write the book as it was at the end of this day.")
    ] = None,
    first: Annotated[
        str | None, typer.Option("--from", metavar="D", help="Write only the postings of this day and later.")
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="D", help="Write only the postings of this day and earlier.")
    ] = None,
    published: Annotated[
        bool, typer.Option("--published", help="Apply --from and --to to the day on which a posting was published.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Write the current book, or a past day's, as CSV files that `load` can read. Also write postings.csv."""
    from exdate.book.database import reading
    from exdate.reports import export as exporting

    settings, period = home().settings(), None
    if first or last or published:
        zone = settings.rulebook.zone if published else None
        period = exporting.Period(
            day_of(first, "--from") if first else date.min, day_of(last, "--to") if last else date.max, zone
        )
        if period.first > period.last:
            raise BadInput(f"--from: {period.first} is after --to, which is {period.last}")
    if (after := None if day is None else day_of(day, "--date")) and after > settings.today():
        raise BadInput(f"--date: {after} is in the future")
    with reading(home()) as connection:
        names = exporting.export(connection, folder, after, period)
    if as_json:
        print_json({"files": [folder / name for name in names]})
    else:
        print(f"Wrote {', '.join(names)} to {folder}")
