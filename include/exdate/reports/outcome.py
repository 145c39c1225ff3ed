"""What an action has done and will do, step by step. Applied steps come from the journal, and the rest are forecast."""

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
    """What one step did, or is forecast to do."""

    step: Step
    # The step's journal entry, or None for a forecast.
    entry: Entry | None
    summary: str
    transfers: Transfers
    untouched: list[str]
    warnings: list[str]
    # The large parts are functions, so that they are fetched only if shown. Orders and positions are given as DuckDB
    # SQL.
    deleted_orders: Callable[[], str | None]
    postings: Callable[[], list[Posting]]
    positions_before: Callable[[], str]
    # For each symbol in those orders and positions, the series as it is just before the step.
    series: dict[str, Series]
    baskets: dict[str, dict[str, str]]
    # The fixing prices before and after, by the id of each series that the step replaces.
    prices: Callable[[], Mapping[int, PricePair]]
    # For a step that posts interest: how the interest is worked out, and the deals on which it accrues.
    accrual: Accrual | None
    deals_before: Callable[[], str]
    # The effective date's cash settlement of the futures that the step created, once that day's book is loaded.
    settlement: Callable[[], list[DayOfAnAccount]] = list

    @property
    def multiple(self) -> int:
        """The number of contracts that each contract becomes."""
        return max((transfer.multiple for transfer in self.transfers), default=1)


@dataclass
class Outcome:
    """All of an action's steps, applied or forecast, with the prices and the adjustment that they use."""

    connection: Connection
    progress: Progress
    book_date: date | None
    # `cum_price` is the close on which the action is based. `price` is that close after the actions that come first.
    cum_price: Decimal | None
    price: Fraction | None
    adjustment: Adjustment | None = None
    steps: list[StepOutcome] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # The reason why a forecast step would be refused, if any would.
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
        return any(opened.difference.action_id == self.registration.id for opened in breaks.still_open(self.connection))

    @property
    def accepted_figures(self) -> list[str]:
        """A line for each published figure of a series that was replaced when a person accepted a delivered book."""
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
        """Sentences that say what happens to a member's contracts."""
        sizes = (old.contract_size for step in self.steps for old, _ in step.transfers.replaced)
        lines = wording.effects(self.registration.action, sizes)
        return lines + [wording.basket(name, parts) for name, parts in self.baskets.items()]

    @property
    def baskets(self) -> dict[str, dict[str, str]]:
        """The components of each basket that the action changes.

        An action that moves series onto a basket gives none, because that basket is among its terms.
        """
        steps = () if self.registration.action.moves else self.steps
        return {name: parts for step in steps for name, parts in step.baskets.items()}

    @property
    def formula(self) -> str:
        return wording.formula(self.registration, self.price, self.adjustment)


def outcome_of(connection: Connection, registration: Registration) -> Outcome:
    """Collect the action's applied steps from the journal, and forecast its pending steps."""
    progress, action = Progress.of(connection, registration), registration.action
    adjusting = (entry for entry in progress.in_the_book if entry.notes["holdings"] and entry.verb not in UNRANKED)
    used = next((entry for entry in adjusting if entry.cum_price), None)
    prices = (used.cum_price, used.price) if used else (action.given_price, action.price_at(None))
    outcome = Outcome(connection, progress, live.book_date(connection, registration.underlying), *prices)
    steps = registration.timeline.steps
    for entry in (entry for entry in progress.in_the_book if entry.is_in_timeline):
        # If the market has since closed on a day, the timeline may have one end-of-month step where the journal has
        # two.
        step = registration.timeline.step(entry.step) or next(step for step in steps if step.verb is entry.verb)
        outcome.steps.append(_fact(step, Record(connection, entry), action.rules.interest.days_in_year))
    if outcome.is_forecast:
        outcome.steps.extend(_forecast(outcome))
    outcome.steps.sort(key=lambda made: steps.index(made.step))
    outcome.adjustment = action.unconfirmed_adjustment(outcome.price)
    return outcome


def _fact(step: Step, record: Record, days_in_year: int) -> StepOutcome:
    """Return the outcome of a step that has been applied."""
    entry, notes, start = record.entry, record.entry.notes, cache(partial(settlement.start_of, record))
    accrual = None
    if entry.accrued_from and entry.accrued_until and entry.accrual_close:
        accrual = Accrual(entry.accrued_from, entry.accrued_until, entry.accrual_close, days_in_year)

    def of_futures() -> list[DayOfAnAccount]:
        return [line for line in settlement.after_the_step(record) if line.series.product is Product.FUTURE]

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
    """Yield the outcome of each pending step, and set the forecast's notes, obstacle and prices on `outcome`."""
    connection, registration = outcome.connection, outcome.registration
    made = forecast(connection, registration)
    outcome.notes, outcome.obstacle = made.notes, made.obstacle
    names = sorted({name for situation, _ in made.steps for name in situation.registration.underlyings})
    books = [book.snapshot for book in live.books_of(connection, names).values()]
    # The rows in the book still carry the symbols of series that the forecast has already replaced.
    current = {series.symbol: series for book in books for series in book.series}
    multiples, deleted = dict.fromkeys(current, 1), "false"
    for situation, change in made.steps:
        deleted_now = orders_deleted_by(change)
        if situation.registration.id == registration.id:
            outcome.cum_price, outcome.price = (
                outcome.cum_price or situation.cum_price,
                outcome.price or situation.price,
            )
            of_underlying = {
                stored: series
                for stored, series in current.items()
                if series.underlying == situation.listing.underlying
            }
            rows = _ForecastRows(
                partial(_live_rows, connection, books),
                of_underlying,
                dict(multiples),
                f"{deleted_now} AND NOT ({deleted})",
            )
            yield _foreseen(situation, change, rows)
        deleted += f" OR {deleted_now}"
        successors = {moved.old.id: moved for moved in change.transfers if moved.old and moved.move is Move.REPLACE}
        for stored, transfer in (
            (stored, successors[series.id]) for stored, series in current.items() if series.id in successors
        ):
            current[stored], multiples[stored] = transfer.new or current[stored], multiples[stored] * transfer.multiple


def _live_rows(connection: Connection, books: list[Snapshot], table: Table) -> str:
    return snapshots.rows(connection, table, *books)


@dataclass(frozen=True)
class _ForecastRows:
    """Queries for the live book's rows, as they will be just before a forecast step."""

    of_table: Callable[[Table], str]
    series: dict[str, Series]
    # By symbol, the number by which the earlier steps multiply the contracts. `is_deleted` is an SQL condition for the
    # orders that this step deletes.
    multiples: dict[str, int]
    is_deleted: str

    def positions(self) -> str:
        by = inline(symbol=self.multiples.keys(), multiple=self.multiples.values())
        sides = ", ".join(f"{side} * multiple::BIGINT AS {side}" for side in SIDES)
        return f"(SELECT account, symbol, {sides} FROM {self.of_table(POSITIONS)} JOIN {by} USING (symbol))"

    def deleted_orders(self) -> str:
        return f"SELECT * FROM {self.of_table(ORDERS)} WHERE {self.is_deleted}"


def _foreseen(situation: Situation, change: Change, rows: _ForecastRows) -> StepOutcome:
    """Return the outcome of a step that is only forecast."""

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
