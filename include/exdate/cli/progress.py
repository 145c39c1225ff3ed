"""What a long load or run shows at a terminal while it works. Elsewhere it shows nothing."""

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
    """A bar for each table, and one that goes on until the book is compared and stored."""
    with progress_on(Console(stderr=True)) as bars:
        bars.add_task("loading", total=None)
        tasks: dict[str, TaskID] = {}

        def show(table: str, rows: int, total: int | None) -> None:
            if table not in tasks:
                tasks[table] = bars.add_task(table, total=None)
            bars.update(tasks[table], completed=rows, total=total if rows else None)

        yield show
