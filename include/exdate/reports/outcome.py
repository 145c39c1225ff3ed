"""What an action has done and will do, step by step: facts from the journal, and a forecast for the rest."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property, partial

from sqlalchemy import Connection

from exdate.book import breaks, live, postings, snapshots
from exdate.book.changes import orders_deleted_by
from exdate.book.history import Decision
from exdate.book.journal import Entry
from exdate.book.progress import Progress
from exdate.book.records import Record
from exdate.book.snapshots import Snapshot
from exdate.columnar import inline
from exdate.domain.baskets import as_text
from exdate.domain.change import Change, Move, Transfers
from exdate.domain.interest import Accrual
from exdate.domain.posting import Posting
from exdate.domain.registration import Registration
from exdate.domain.series import Product, Series
from exdate.domain.steps.situation import Situation
from exdate.domain.tables import DEALS, ORDERS, POSITIONS, SIDES, Table
from exdate.domain.terms import Adjustment
from exdate.domain.timeline import UNRANKED, Step
from exdate.proofs import evidence, settlement
from exdate.proofs.listed import TERMS
from exdate.proofs.settlement import DayOfAnAccount, PricePair
from exdate.reports import wording
from exdate.reports.forecast import forecast


@dataclass(frozen=True)
class StepOutcome:
    step: Step
    # None for a forecast.
    entry: Entry | None
    summary: str
    transfers: Transfers
    untouched: list[str]
    warnings: list[str]
    # The large parts are fetched only if they are shown. The orders and the positions are tables for DuckDB.
    deleted_orders: Callable[[], str | None]
    postings: Callable[[], list[Posting]]
    positions_before: Callable[[], str]
    # For the symbols in those two tables, the series as the step meets them.
    series: dict[str, Series]
    baskets: dict[str, dict[str, str]]
    # By the id of each series that it replaces, the fixing price before and after.
    prices: Callable[[], Mapping[int, PricePair]]
    # For a step that posts interest: how it is worked out, and the deals that it is on.
    accrual: Accrual | None
    deals_before: Callable[[], str]
    # Once the effective date's book is in, that day's cash settlement of the futures that it made.
    settlement: Callable[[], list[DayOfAnAccount]] = list

    @property
    def multiple(self) -> int:
        return max((transfer.multiple for transfer in self.transfers), default=1)


@dataclass
class Outcome:
    connection: Connection
    progress: Progress
    book_date: date | None
    # The close that it rests on, and that close as the actions before it leave it.
    cum_price: Decimal | None
    price: Fraction | None
    adjustment: Adjustment | None = None
    steps: list[StepOutcome] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Why the forecast stops short, if it does.
    obstacle: str | None = None

    @property
    def registration(self) -> Registration:
        return self.progress.registration

    @property
    def is_forecast(self) -> bool:
        return bool(self.progress.pending) and not self.registration.ending

    @property
    def untouched(self) -> list[str]:
        return [line for step in self.steps for line in step.untouched]

    @property
    def warnings(self) -> list[str]:
        return [line for step in self.steps for line in step.warnings]

    @cached_property
    def not_compared(self) -> list[str]:
        return evidence.sentences(evidence.not_compared(self.connection, self.progress.applied))

    @property
    def has_breaks(self) -> bool:
        return any(found.difference.action_id == self.registration.id for found in breaks.still_open(self.connection))

    @property
    def accepted_figures(self) -> list[str]:
        """The published terms of series that a person has since replaced with those of a delivered book."""
        added = self.progress.approval.first_revision
        return [
            f"{name.replace('_', ' ')} is {change['new']}, not {change['old']}"
            for event in self.progress.events
            if event.decision is Decision.BREAK_ACCEPTED and (event.revision or 0) >= added
            for name, change in event.changes.items()
            if name.partition(" ")[2] in (*TERMS, "fixing_price")
        ]

    @property
    def effects(self) -> list[str]:
        sizes = (old.contract_size for step in self.steps for old, _ in step.transfers.replaced)
        lines = wording.effects(self.registration.action, sizes)
        return lines + [wording.basket(name, parts) for name, parts in self.baskets.items()]

    @property
    def baskets(self) -> dict[str, dict[str, str]]:
        """Those that follow it. A package's own is among its terms."""
        steps = () if self.registration.action.moves else self.steps
        return {name: parts for step in steps for name, parts in step.baskets.items()}

    @property
    def formula(self) -> str:
        return wording.formula(self.registration, self.price, self.adjustment)


def outcome_of(connection: Connection, registration: Registration) -> Outcome:
    progress, action = Progress.of(connection, registration), registration.action
    adjusting = (entry for entry in progress.in_the_book if entry.notes["holdings"] and entry.verb not in UNRANKED)
    used = next((entry for entry in adjusting if entry.cum_price), None)
    prices = (used.cum_price, used.price) if used else (action.given_price, action.price_at(None))
    outcome = Outcome(connection, progress, live.book_date(connection, registration.underlying), *prices)
    steps = registration.timeline.steps
    for entry in (entry for entry in progress.in_the_book if entry.is_in_timeline):
        # A closure may have left one end of month in the timeline where two were made.
        step = registration.timeline.step(entry.step) or next(step for step in steps if step.verb is entry.verb)
        outcome.steps.append(_fact(step, Record(connection, entry), action.rules.interest.days_in_year))
    if outcome.is_forecast:
        outcome.steps.extend(_forecast(outcome))
    outcome.steps.sort(key=lambda made: steps.index(made.step))
    outcome.adjustment = action.unconfirmed_adjustment(outcome.price)
    return outcome


def _fact(step: Step, record: Record, days_in_year: int) -> StepOutcome:
    entry, notes, start = record.entry, record.entry.notes, cache(partial(settlement.start_of, record))
    accrual = None
    if entry.accrued_from and entry.accrued_until and entry.accrual_close:
        accrual = Accrual(entry.accrued_from, entry.accrued_until, entry.accrual_close, days_in_year)

    def of_futures() -> list[DayOfAnAccount]:
        return [own for own in settlement.after_the_step(record) if own.series.product is Product.FUTURE]

    return StepOutcome(
        step=step,
        entry=record.entry,
        summary=notes["summary"],
        transfers=record.transfers,
        untouched=notes["untouched"],
        warnings=notes["warnings"],
        deleted_orders=partial(record.orders_only, after=False),
        postings=cache(partial(postings.of_entry, record.connection, record.entry)),
        positions_before=lambda: start().positions,
        series={series.symbol: series for series in record.before.values()},
        baskets=notes.get("baskets", {}),
        prices=lambda: start().prices,
        accrual=accrual,
        deals_before=partial(record.rows, DEALS, after=False),
        settlement=cache(of_futures),
    )


def _forecast(outcome: Outcome) -> Iterator[StepOutcome]:
    connection, registration = outcome.connection, outcome.registration
    made = forecast(connection, registration)
    outcome.notes, outcome.obstacle = made.notes, made.obstacle
    names = sorted({name for situation, _ in made.steps for name in situation.registration.underlyings})
    books = [book.snapshot for book in live.books_of(connection, names).values()]
    # The rows in the book still carry the symbols of series that the forecast has already replaced.
    met = {series.symbol: series for book in books for series in book.series}
    multiples, deleted = dict.fromkeys(met, 1), "false"
    for situation, change in made.steps:
        doomed = orders_deleted_by(change)
        if situation.registration.id == registration.id:
            outcome.cum_price, outcome.price = (
                outcome.cum_price or situation.cum_price,
                outcome.price or situation.price,
            )
            own = {
                stored: series for stored, series in met.items() if series.underlying == situation.listing.underlying
            }
            rows = _Rows(partial(_live_rows, connection, books), own, dict(multiples), f"{doomed} AND NOT ({deleted})")
            yield _foreseen(situation, change, rows)
        deleted += f" OR {doomed}"
        successors = {moved.old.id: moved for moved in change.transfers if moved.old and moved.move is Move.REPLACE}
        for stored, transfer in (
            (stored, successors[series.id]) for stored, series in met.items() if series.id in successors
        ):
            met[stored], multiples[stored] = transfer.new or met[stored], multiples[stored] * transfer.multiple


def _live_rows(connection: Connection, books: list[Snapshot], table: Table) -> str:
    return snapshots.rows(connection, table, *books)


@dataclass(frozen=True)
class _Rows:
    """The live rows, as a step of the forecast will meet them."""

    of_table: Callable[[Table], str]
    series: dict[str, Series]
    # On the contracts, by the earlier steps.
    multiples: dict[str, int]
    doomed: str

    def positions(self) -> str:
        by = inline(symbol=self.multiples.keys(), multiple=self.multiples.values())
        sides = ", ".join(f"{side} * multiple::BIGINT AS {side}" for side in SIDES)
        return f"(SELECT account, symbol, {sides} FROM {self.of_table(POSITIONS)} JOIN {by} USING (symbol))"

    def deleted_orders(self) -> str:
        return f"SELECT * FROM {self.of_table(ORDERS)} WHERE {self.doomed}"


def _foreseen(situation: Situation, change: Change, rows: _Rows) -> StepOutcome:
    def posted() -> list[Posting]:
        day = situation.step.slot.day
        if change.accrual:
            lent = {stored: series for stored, series in rows.series.items() if series.product is Product.SL}
            return postings.accrue(rows.of_table(DEALS), lent, change.accrual, day)
        return postings.pay(rows.positions(), rows.series, change.transfers, day)

    return StepOutcome(
        step=situation.step,
        entry=None,
        summary=change.summary,
        transfers=change.transfers.by_symbol(),
        untouched=list(change.untouched),
        warnings=list(change.warnings),
        deleted_orders=rows.deleted_orders,
        postings=cache(posted),
        positions_before=rows.positions,
        series=rows.series,
        baskets=as_text(change.baskets),
        prices=cache(lambda: {old.id: (old.fixing_price, new.fixing_price) for old, new in change.transfers.replaced}),
        accrual=change.accrual,
        deals_before=partial(rows.of_table, DEALS),
    )
