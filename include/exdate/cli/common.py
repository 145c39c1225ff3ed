"""What the commands share: finding the home, reading arguments and printing."""

import json
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Annotated, TextIO

import typer
from rich import box
from rich.console import Console
from rich.table import Table

from exdate.domain.spelling import read_date, read_reason, ticker
from exdate.errors import BadInput
from exdate.home import Home
from exdate.layouts.keys import DateOrder, DecimalMark

ActionIdArgument = Annotated[
    str, typer.Argument(metavar="ID", help="The action's id, which is its file's name without the extension.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]

DecimalOption = Annotated[
    DecimalMark | None, typer.Option(help="The decimal mark, for files in which 1,250 could be read both ways.")
]
DatesOption = Annotated[
    DateOrder | None, typer.Option(help="The order of day, month and year, for files that do not make it clear.")
]
EncodingOption = Annotated[
    str | None, typer.Option(help="The files' encoding, if it is neither Unicode nor the rulebook's code page.")
]


def home() -> Home:
    """Return the home that the environment names. Raise BadInput if it has not been set up."""
    return Home.from_environment().require()


def day_of(text: str, argument: str) -> date:
    try:
        return read_date(text)
    except ValueError as error:
        raise BadInput(f"{argument}: {error}") from None


def ticker_of(text: str, argument: str) -> str:
    try:
        return ticker(text)
    except ValueError as error:
        raise BadInput(f"{argument}: {error}") from None


def reason_of(text: str | None, argument: str) -> str:
    try:
        return read_reason(text)
    except ValueError as error:
        raise BadInput(f"{argument}: {error}") from None


def console(file: TextIO | None = None) -> Console:
    """Make a console that never reads text as markup, and does not wrap lines when its output is piped."""
    terminal = Console(file=file, markup=False, highlight=False, emoji=False)
    if not terminal.is_terminal:
        terminal.width = 1000
    return terminal


def print_table(out: Console, title: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a table, without the columns that are empty in every row. Print nothing if there are no rows."""
    if not rows:
        return
    shown = [place for place in range(len(columns)) if any(row[place] not in (None, "") for row in rows)]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for place in shown:
        numeric = any(isinstance(row[place], int | Decimal) for row in rows)
        table.add_column(columns[place].replace("_", " "), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(text_of(row[place]) for place in shown))
    if title:
        out.print(f"\n{title}", style="bold")
    out.print(table)


def print_json(document: object) -> None:
    """Print a document as JSON, with dates, decimals and paths as strings."""
    print(json.dumps(document, indent=1, default=text_of))


def print_lines(out: Console, title: str, lines: Iterable[str]) -> None:
    """Print a title with the lines indented below it. Print nothing if there are no lines."""
    if listed := list(lines):
        out.print(f"\n{title}", style="bold")
        out.print("\n".join(f"  {line}" for line in listed))


def text_of(value: object) -> str:
    return "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)
