"""Turns an action's outcome into tables. The plan, the bulletin, its workbook and the desk all show these tables."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache

from exdate import columnar
from exdate.book.agendas import agenda_of
from exdate.columnar import among, quoted
from exdate.domain.change import Move, Transfer
from exdate.domain.method import figure
from exdate.domain.numbers import from_units, plain, price_text
from exdate.domain.series import Product, Series
from exdate.reports import worth
from exdate.reports.outcome import Outcome, StepOutcome, outcome_of

Cell = str | int | Decimal | date | None
Row = Sequence[Cell]


@dataclass(frozen=True)
class Figures:
    """A table whose rows are worked out only when they are asked for. `key` is its name in JSON."""

    key: str
    title: str
    columns: Sequence[str]
    count: Callable[[], int]
    # Takes a start and a stop index, and returns those rows.
    page: Callable[[int, int], list[Row]]

    def rows(self) -> list[Row]:
        return self.page(0, self.count())


def cell_text(cell: Cell) -> str:
    return "" if cell is None else f"{cell:f}" if isinstance(cell, Decimal) else str(cell)


def heading(column: str) -> str:
    """Turn a column's name into a heading, such as "New ISIN" for "new_isin"."""
    return re.sub(r"(?i)\bisin\b", "ISIN", column.replace("_", " ").capitalize())


def timeline(outcome: Outcome) -> Figures:
    """The action's steps, with the date, state and result of each."""
    results = {step.step.id: step.summary for step in outcome.steps}
    rows: list[Row] = [
        (
            step.slot.day,
            step.slot.part,
            step.label,
            step.clearing,
            outcome.progress.state(step.id),
            results.get(step.id),
        )
        for step in outcome.registration.timeline.steps
    ]
    return _listed(
        "timeline", "Timeline", ("date", "when", "step", "after_clearing_of", "state", "result"), lambda: rows
    )


def day(outcome: Outcome) -> Figures:
    """The actions that are ordered together with this action, and the price that each starts from.

    The table is empty if there is no other such action.
    """

    def rows() -> Iterator[Row]:
        agenda = agenda_of(outcome.connection, outcome.registration)
        together = agenda.day_of(outcome.registration)
        for place, other in enumerate(together if len(together) > 1 else (), 1):
            other_outcome = outcome if other.id == outcome.registration.id else outcome_of(outcome.connection, other)
            yield (
                "not known" if agenda.overlapping(other) else place,
                other.id,
                other.action.title,
                *_in_brief(other_outcome),
            )

    columns = ("order", "action", "what", "starts_from", "factor", "for_example")
    return _listed("day", "The whole day", columns, lambda: list(rows()))


def dates(outcome: Outcome) -> Figures:
    """The timeline for members, which has only the date and the name of each step."""
    rows: list[Row] = [
        (step.slot.day, "after clearing" if step.slot.evening else "before the open", step.label)
        for step in outcome.registration.timeline.steps
    ]
    return _listed("dates", "Dates", ("date", "when", "step"), lambda: rows)


def series(outcome: Outcome) -> Figures:
    """The series that the action replaces, introduces or retires, with their old and new terms."""
    terms = [f"{side}_{term}" for term in ("symbol", "size", "fixing", "strike") for side in ("old", "new")]
    made = [transfer for step in outcome.steps for transfer in step.transfers]
    extras: dict[str, Callable[[Transfer], Cell]] = {
        "new_underlying": lambda transfer: (
            transfer.new.underlying
            if transfer.old and transfer.new and transfer.old.underlying != transfer.new.underlying
            else None
        ),
        "contracts_for_one": lambda transfer: transfer.multiple if transfer.multiple > 1 else None,
        "final_price": lambda transfer: _price(transfer.final_price),
        "cash_for_one": lambda transfer: None if transfer.cash is None else Decimal(plain(transfer.cash, 2)),
    }
    extras = {name: cell for name, cell in extras.items() if any(cell(transfer) is not None for transfer in made)}

    def rows() -> Iterator[Row]:
        for step in outcome.steps:
            for move in (Move.REPLACE, Move.INTRODUCE, Move.RETIRE):
                for transfer in (transfer for transfer in step.transfers if transfer.move is move):
                    yield *_series_row(step, transfer.old, transfer.new), *(cell(transfer) for cell in extras.values())

    return _listed("series", "Old and new series", ("date", *terms, *extras), lambda: list(rows()))


def deleted_orders(outcome: Outcome, account: str | None = None) -> Figures:
    """The orders that the action deletes, for one account or for all."""
    condition = "true" if account is None else f"account = {quoted(account)}"

    @cache
    def by_step() -> list[tuple[date, str, int]]:
        queries = ((step.step.slot.day, step.deleted_orders()) for step in outcome.steps)
        chosen = [(day, f"FROM ({orders}) WHERE {condition}") for day, orders in queries if orders]
        return [(day, query, columnar.count(query)) for day, query in chosen]

    def page(start: int, stop: int) -> list[Row]:
        rows: list[Row] = []
        for day, query, count in by_step():
            if (first := max(start, 0)) < min(stop, count):
                orders_found = columnar.fetch(f"{query} ORDER BY order_id LIMIT {stop - first} OFFSET {first}")
                rows += [
                    (day, *cells, _price(from_units(price)) if price else None, validity)
                    for *cells, price, validity in orders_found
                ]
            start, stop = start - count, stop - count
        return rows

    columns = ("date", "order_id", "account", "symbol", "side", "quantity", "price", "validity")
    return Figures("orders", "Orders deleted", columns, lambda: sum(count for _, _, count in by_step()), page)


def postings(outcome: Outcome, account: str | None = None) -> Figures:
    """The cash that the action posts, for one account or for all."""

    def rows() -> list[Row]:
        posted = (posting for step in outcome.steps for posting in step.postings())
        return [
            (posting.date, posting.account, posting.symbol, posting.amount, posting.reason)
            for posting in posted
            if account in (None, posting.account)
        ]

    # Programs find the workbook's sheet by this title.
    pays_only_interest = not any(moved.cash for step in outcome.steps for moved in step.transfers)
    title = "Interest postings" if pays_only_interest else "Postings"
    return _listed("postings", title, ("date", "account", "symbol", "amount", "reason"), rows)


def account_values(outcome: Outcome, account: str | None = None) -> Figures:
    """The value of each account's positions before and after, and the value lost to rounding."""
    names = cache(lambda: [name for name in worth.accounts(outcome) if account in (None, name)])

    def page(start: int, stop: int) -> list[Row]:
        shown = names()[start:stop]
        values = worth.account_values(outcome, (shown[0], shown[-1])) if shown else []
        return [(value.account, value.before, value.after, value.residue) for value in values]

    columns = ("account", "value_before", "value_after", "lost_to_rounding")
    return Figures("values", "Value per account", columns, lambda: len(names()), page)


def positions(outcome: Outcome, account: str | None = None) -> Figures:
    """Each position before and after. `long` and `short` are the contracts after the step."""

    def rows() -> Iterator[Row]:
        for step in outcome.steps:
            pairs, by = worth.pairs_by_stored_symbol(step), step.multiple
            for holder, symbol, long, short in sorted(
                held_in(step, pairs, account), key=lambda row: (row[0], pairs[row[1]][0].id)
            ):
                old, new = pairs[symbol]
                yield step.step.slot.day, old.symbol, new.symbol, long * by, short * by, _size(old), _size(new), holder

    columns = ("date", "old_symbol", "new_symbol", "long", "short", "old_size", "new_size", "account")
    return _listed("positions", "Positions moved", columns, lambda: list(rows()))


def settlement(outcome: Outcome, account: str | None = None) -> Figures:
    """The daily cash settlement of the adjusted futures on the effective date.

    An amount that is not known is left empty, and its note says why.
    """

    def rows() -> Iterator[Row]:
        for line in (line for step in outcome.steps for line in step.settlement() if account in (None, line.account)):
            prices = _price(line.start), _price(line.fixing)
            yield (
                line.date,
                line.account,
                line.series.symbol,
                line.carried,
                _size(line.series),
                *prices,
                line.traded,
                line.amount,
                line.unknown_because or None,
            )

    columns = ("date", "account", "symbol", "carried", "size", "adjusted_fixing", "fixing", "traded", "amount", "note")
    return _listed("settlement", "Cash settlement", columns, lambda: list(rows()))


def held_in(step: StepOutcome, symbols: Collection[str], account: str | None) -> list[tuple[str, str, int, int]]:
    """Return the open positions in these series before the step, as (account, symbol, long, short)."""
    condition = f"long + short > 0 AND {among('symbol', symbols)}" + (
        "" if account is None else f" AND account = {quoted(account)}"
    )
    return (
        columnar.fetch(f"SELECT account, symbol, long, short FROM {step.positions_before()} WHERE {condition}")
        if symbols
        else []
    )


def _listed(key: str, title: str, columns: Sequence[str], rows: Callable[[], list[Row]]) -> Figures:
    """Make a table whose rows are all worked out on first use, and then cached."""
    kept = cache(rows)
    return Figures(key, title, columns, lambda: len(kept()), lambda start, stop: kept()[start:stop])


def _in_brief(outcome: Outcome) -> Row:
    """Return the action's starting price, its factor, and one example of a replaced series, preferably a future."""
    method, adjustment = outcome.registration.action.method, outcome.adjustment
    price = Decimal(figure(outcome.price)) if outcome.price and method.needs_close else None
    factor = Decimal(plain(Decimal(adjustment.factor_text))) if adjustment and method.has_factor else None
    replaced = [pair for step in outcome.steps for pair in step.transfers.replaced]
    for old, new in sorted(replaced, key=lambda pair: (pair[0].product != Product.FUTURE, pair[0].symbol))[:1]:
        return price, factor, f"{old.symbol} ({_size(old)}) becomes {new.symbol} ({_size(new)})"
    return price, factor, None


def _series_row(outcome: StepOutcome, old: Series | None, new: Series | None) -> Row:
    sides = [
        (side.symbol, _size(side), _price(side.fixing_price), _price(side.strike)) if side else (None,) * 4
        for side in (old, new)
    ]
    return outcome.step.slot.day, *(cell for pair in zip(*sides, strict=True) for cell in pair)


def _size(listed: Series) -> Decimal:
    return Decimal(plain(listed.contract_size))


def _price(price: Decimal | None) -> Decimal | None:
    return None if price is None else Decimal(price_text(price))
