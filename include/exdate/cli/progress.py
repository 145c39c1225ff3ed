"""Progress bars for long loads and runs. They are shown only at a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskID, TextColumn, TimeElapsedColumn


def progress_on(out: Console) -> Progress:
    columns = SpinnerColumn(), TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    # Airflow's output has been sent to a file, and must stay there.
    return Progress(
        *columns, console=out, transient=True, redirect_stdout=False, redirect_stderr=False, disable=not out.is_terminal
    )


@contextmanager
def reading_tables() -> Iterator[Callable[[str, int, int | None], None]]:
    """Yield a callback that shows a progress bar for each table. A further bar runs until the load has ended."""
    with progress_on(Console(stderr=True)) as bars:
        bars.add_task("loading", total=None)
        tasks: dict[str, TaskID] = {}

        def show(table: str, rows: int, total: int | None) -> None:
            if table not in tasks:
                tasks[table] = bars.add_task(table, total=None)
            bars.update(tasks[table], completed=rows, total=total if rows else None)

        yield show
