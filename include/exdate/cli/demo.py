"""`exdate demo`, which runs five real ATHEX actions, one NSE action, three made-up actions or a member's week."""

import csv
import shutil
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path

from rich.console import Console

from exdate.actions.submissions import add
from exdate.book import breaks, live, registry
from exdate.book.database import reading
from exdate.book.progress import Progress
from exdate.cli.catching_up import run_all
from exdate.cli.common import console, print_lines, print_table
from exdate.cli.plan import print_heading
from exdate.cli.season import print_import
from exdate.domain.numbers import plain
from exdate.domain.registration import Registration
from exdate.errors import BadInput, Refusal
from exdate.feeds.deliveries import folders
from exdate.feeds.deliveries.by_hand import load, record_clearing
from exdate.feeds.season import import_sheet
from exdate.flow.embedded import foreground
from exdate.home import Home
from exdate.home.settings import current_user
from exdate.home.store import SETTINGS
from exdate.reports import figures
from exdate.reports.outcome import Outcome, outcome_of
from exdate.reports.statement_files import write_statements

EXAMPLES_FOLDER = Path(__file__).parents[1] / "examples"
EXAMPLES = ("ate-2011", "exae-2011", "eurob-2013", "baby-2014", "ete-2018")
MADE_UP = ("made-up-merger", "made-up-takeover", "made-up-reverse-split-with-rights")
ON_NSE = ("mmfin-2020",)
MEMBER = EXAMPLES_FOLDER / "member"
_LISTED = "listed-on-the-ex-date.csv"


def stage_example(home: Home, name: str) -> Registration:
    """Register an example, load its book and record its clearing, so that it is ready to run. Safe to repeat."""
    registration, _ = add(home, EXAMPLES_FOLDER / name / f"{name}.yaml")
    timeline = registration.timeline
    with reading(home) as connection:
        has_begun = bool(Progress.of(connection, registry.get(connection, name)).applied)
    if not has_begun:
        load(home, EXAMPLES_FOLDER / name / "book", timeline.last_cum_day)
    record_clearing(home, [step.clearing for step in timeline.steps if step.clearing])
    return registration


def run_demo(home: Home, task_lines: Callable[[Console], Callable[[str, str, str], None]], names: Sequence[str]) -> int:
    """Run the named examples through Airflow and print their old and new series. Return the exit status."""
    registrations = [stage_example(home, name) for name in names]
    statuses = []
    with foreground.airflow_in_process(home, "demo") as (terminal, log):
        out = console(terminal)
        for registration in registrations:
            out.print(f"\nRunning the DAG {registration.dag_id}", style="bold")
            statuses.append(foreground.run(home, registration, task_lines(out)))
    out = console()
    with reading(home) as connection:
        for registration in registrations:
            outcome = outcome_of(connection, registration)
            out.print()
            print_heading(out, outcome)
            if (listed := EXAMPLES_FOLDER / registration.id / _LISTED).exists():
                if not _print_beside_the_exchanges(out, outcome, listed):
                    statuses[registrations.index(registration)] = Refusal.exit_status
                continue
            series = figures.series(outcome)
            print_table(out, "", series.columns[1:], [row[1:] for row in series.rows()])
    fiction = "actions and the books" if names == MADE_UP else "holders" if names == ON_NSE else "books"
    done = f"{statuses.count(0)} of {len(statuses)} actions are done"
    out.print(f"\n{done}. The {fiction} are made up. Airflow's log: {log}", soft_wrap=True)
    out.print(f"See the runs in Airflow: EXDATE_HOME={home.root} exdate up", soft_wrap=True)
    return next(filter(None, statuses), 0)


def run_members_demo(home: Home) -> int:
    """Run the clearing member's example, from the first book to the statements. Return the exit status."""
    if home.settings_text() != (MEMBER / SETTINGS).read_text(encoding="utf-8"):
        raise BadInput(f"{home.root} has settings of its own, and this demo needs a new home")
    out, (first, *later) = console(), sorted((MEMBER / "days").iterdir())
    with reading(home) as connection:
        has_begun = bool(live.book_dates(connection))
    if not has_begun:
        out.print(f"Loaded the book of {first.name}. {load(home, first, date.fromisoformat(first.name))}")
    print_import(import_sheet(home, MEMBER / "season.csv", home.settings().inbox, current_user(), carry_out=True))
    for day in later:
        shutil.copytree(day, home.root / "inbox" / day.name, dirs_exist_ok=True)
        (home.root / "inbox" / day.name / folders.MARKER).touch()
    status = run_all(home)
    with reading(home) as connection:
        action_ids, open_breaks = registry.ids(connection), breaks.still_open(connection)
    written = [path for action_id in action_ids for path in write_statements(home, action_id, None, None)]
    print_lines(out, "Statements", map(str, written))
    out.print(f"\nOpen breaks: {len(open_breaks)}. The actions and the books are made up.")
    return status or (Refusal.exit_status if open_breaks else 0)


def _print_beside_the_exchanges(out: Console, outcome: Outcome, listed: Path) -> bool:
    """Print exdate's new strikes and lots beside those that the exchange listed. Return whether all match."""
    with listed.open(encoding="utf-8", newline="") as file:
        theirs = sorted(
            (row["expiry"], row["option_type"], Decimal(row["strike"] or 0), Decimal(row["contract_size"]))
            for row in csv.DictReader(file)
        )
    replaced = (pair for step in outcome.steps for pair in step.transfers.replaced)
    ours = sorted(
        (str(new.expiry), new.option_type or "", new.strike or Decimal(0), new.contract_size, old.symbol, new.symbol)
        for old, new in replaced
    )
    rows = [
        (old, new, *(Decimal(plain(figure)) or None for figure in (strike, their_strike, size, their_size)))
        for (_, _, strike, size, old, new), (_, _, their_strike, their_size) in zip(ours, theirs, strict=False)
    ]
    columns = "old symbol", "new symbol", "exdate's strike", "the exchange's", "exdate's lot", "the exchange's"
    print_table(out, "", columns, rows)
    same = sum(computed[:4] == other for computed, other in zip(ours, theirs, strict=False))
    out.print(f"{same} of {len(theirs)} series are the ones that the exchange listed.")
    return same == len(theirs) == len(ours)
