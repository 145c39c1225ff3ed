"""Formats an action's plan for the terminal and as JSON."""

from rich.console import Console

from exdate.cli.common import print_lines, print_table
from exdate.domain.method import figure
from exdate.domain.numbers import plain
from exdate.reports import figures, wording
from exdate.reports.forecast import theoretical_price
from exdate.reports.outcome import Outcome

_MAX_ROWS = 200
_TABLES = (
    figures.day,
    figures.timeline,
    figures.series,
    figures.deleted_orders,
    figures.postings,
    figures.settlement,
    figures.account_values,
)


def print_heading(out: Console, outcome: Outcome) -> None:
    registration = outcome.registration
    revision = f", revision {registration.revision}" if registration.revision > 1 else ""
    out.print(
        f"{registration.id}: {registration.action.title}, ex {registration.action.ex_date}{revision}", style="bold"
    )
    out.print(wording.sentence(registration.action))
    out.print(outcome.formula)


def print_outcome(out: Console, outcome: Outcome) -> None:
    print_heading(out, outcome)
    out.print("\n".join(outcome.effects))
    if outcome.registration.ending:
        out.print(f"It is {outcome.registration.ending}, so nothing will run.")
    elif outcome.is_forecast and outcome.book_date:
        out.print(f"Pending steps are a forecast from the book of {outcome.book_date}.")
    for table in (make(outcome) for make in _TABLES):
        print_table(out, table.title, table.columns, table.page(0, _MAX_ROWS))
        if table.count() > _MAX_ROWS:
            out.print(f"and {table.count() - _MAX_ROWS:,} more, which --json lists")
    print_lines(out, "Expiries that are not adjusted", outcome.untouched)
    print_lines(out, "Warnings", outcome.notes + outcome.warnings)


def as_document(outcome: Outcome) -> dict[str, object]:
    registration = outcome.registration
    document: dict[str, object] = {
        "action": registration.id,
        "revision": registration.revision,
        "terms": registration.action.as_json(),
        "forecast": outcome.is_forecast,
        "book_date": outcome.book_date and str(outcome.book_date),
        "cum_price": outcome.cum_price and plain(outcome.cum_price),
        "starting_price": outcome.price and figure(outcome.price),
        "theoretical_price": plain(theoretical_price(outcome.connection, registration)) or None,
        "price_factor": outcome.adjustment and outcome.adjustment.factor_text,
    }
    if outcome.adjustment and outcome.adjustment.subtracted:
        document["subtracted"] = figure(outcome.adjustment.subtracted)
    for table in (make(outcome) for make in (*_TABLES, figures.positions)):
        cells = (
            [cell if cell is None or isinstance(cell, int) else figures.cell_text(cell) for cell in row]
            for row in table.rows()
        )
        document[table.key] = [dict(zip(table.columns, row, strict=True)) for row in cells]
    return document | {
        "baskets": outcome.baskets,
        "untouched": outcome.untouched,
        "warnings": outcome.notes + outcome.warnings,
        "refusal": outcome.obstacle,
    }
