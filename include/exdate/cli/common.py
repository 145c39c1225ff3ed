"""What the commands share: the home, the arguments and the way that they print."""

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

ActionId = Annotated[str, typer.Argument(metavar="ID", help="The action's id: its file's name without the extension.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]

DecimalOption = Annotated[DecimalMark | None, typer.Option(help="The decimal mark, where a file leaves it open.")]
DatesOption = Annotated[DateOrder | None, typer.Option(help="The order of day, month and year in dates.")]
EncodingOption = Annotated[str | None, typer.Option(help="The encoding, if not Unicode or the rulebook's code page.")]


def home() -> Home:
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
    """Users' text is never read as markup, and a pipe gets whole lines."""
    terminal = Console(file=file, markup=False, highlight=False, emoji=False)
    if not terminal.is_terminal:
        terminal.width = 1000
    return terminal


def print_table(out: Console, title: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Columns that are empty in every row are left out."""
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
    """Dates, decimals and paths are written as text."""
    print(json.dumps(document, indent=1, default=text_of))


def print_lines(out: Console, title: str, lines: Iterable[str]) -> None:
    if listed := list(lines):
        out.print(f"\n{title}", style="bold")
        out.print("\n".join(f"  {line}" for line in listed))


def text_of(value: object) -> str:
    return "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)
