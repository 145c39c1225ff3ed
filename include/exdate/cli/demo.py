"""`exdate demo`: five real actions, or three made-up ones, each with the made-up book that ships with it."""

from collections.abc import Callable
from pathlib import Path

from rich.console import Console

from exdate.actions.submissions import add
from exdate.book import registry
from exdate.book.database import reading
from exdate.book.progress import Progress
from exdate.cli.common import console, print_table
from exdate.cli.plan import print_heading
from exdate.domain.registration import Registration
from exdate.feeds.deliveries.by_hand import load, record_clearing
from exdate.flow.embedded import foreground
from exdate.home import Home
from exdate.reports import figures
from exdate.reports.outcome import outcome_of

EXAMPLES_FOLDER = Path(__file__).parents[1] / "examples"
EXAMPLES = ("ate-2011", "exae-2011", "eurob-2013", "baby-2014", "ete-2018")
MADE_UP = ("made-up-merger", "made-up-takeover", "made-up-reverse-split-with-rights")


def stage_example(home: Home, name: str) -> Registration:
    """Register it, load its book and clear its sessions, so that it is ready to run. Safe to repeat."""
    registration, _ = add(home, EXAMPLES_FOLDER / name / f"{name}.yaml")
    timeline = registration.timeline
    with reading(home) as connection:
        has_begun = bool(Progress.of(connection, registry.get(connection, name)).applied)
    if not has_begun:
        load(home, EXAMPLES_FOLDER / name / "book", timeline.last_cum_day)
    record_clearing(home, [step.clearing for step in timeline.steps if step.clearing])
    return registration


def run_demo(home: Home, task_lines: Callable[[Console], Callable[[str, str, str], None]], *, made_up: bool) -> int:
    registrations = [stage_example(home, name) for name in (MADE_UP if made_up else EXAMPLES)]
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
            series = figures.series(outcome)
            print_table(out, "", series.columns[1:], [row[1:] for row in series.rows()])
    fiction = "actions and the books" if made_up else "books"
    done = f"{statuses.count(0)} of {len(statuses)} actions are done"
    out.print(f"\n{done}. The {fiction} are made up. Airflow's log: {log}", soft_wrap=True)
    out.print(f"See the runs in Airflow: EXDATE_HOME={home.root} exdate up", soft_wrap=True)
    return next(filter(None, statuses), 0)
