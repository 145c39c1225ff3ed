"""What an action has done and will do, step by step: facts from the journal, and a forecast for the rest."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache, partial

from sqlalchemy import ColumnElement, Connection, Subquery, case, false, func, literal, select

from exdate.book import listings, postings
from exdate.book.bulk import Query
from exdate.book.changes import orders_deleted_by
from exdate.book.images import Images, columns_of
from exdate.book.journal import Entry
from exdate.book.progress import Progress
from exdate.book.series_ids import among
from exdate.book.tables import orders, positions
from exdate.domain.change import Change, Move, Transfers
from exdate.domain.posting import Posting
from exdate.domain.registration import Registration
from exdate.domain.series import Product, Series
from exdate.domain.steps.situation import Situation
from exdate.domain.terms import Adjustment
from exdate.domain.timeline import UNRANKED, Step
from exdate.errors import Refusal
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
    # The large parts are fetched only as far as they are shown.
    deleted_orders: Query
    postings: Callable[[], list[Posting]]
    positions_before: Subquery
    # For the series ids in `deleted_orders` and `positions_before`, the series as the step meets them.
    series: dict[int, Series]

    @property
    def multiple(self) -> int:
        return max((one.multiple for one in self.transfers), default=1)


@dataclass
class Outcome:
    connection: Connection
    progress: Progress
    book_date: date | None
    cum_price: Decimal | None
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
        return bool(self.progress.pending)

    @property
    def untouched(self) -> list[str]:
        return [line for step in self.steps for line in step.untouched]

    @property
    def warnings(self) -> list[str]:
        return [line for step in self.steps for line in step.warnings]

    @property
    def effects(self) -> list[str]:
        sizes = (old.contract_size for step in self.steps for old, _ in step.transfers.replaced)
        return wording.effects(self.registration.action, sizes)

    def count(self, query: Query) -> int:
        return self.connection.scalar(select(func.count()).select_from(query.order_by(None).subquery())) or 0


def outcome_of(connection: Connection, registration: Registration) -> Outcome:
    progress, action = Progress.of(connection, registration), registration.action
    used = next(
        (
            entry.cum_price
            for entry in progress.applied
            if entry.notes["holdings"] and entry.verb not in UNRANKED and entry.cum_price
        ),
        None,
    )
    outcome = Outcome(
        connection, progress, listings.book_date(connection, registration.underlying), action.given_price or used
    )
    for step in registration.timeline.steps:
        if entry := progress.entry(step.id):
            outcome.steps.append(_fact(step, Images(connection, entry)))
    if progress.pending and not registration.reverted:
        outcome.steps.extend(_forecast(outcome))
    outcome.steps.sort(key=lambda one: registration.timeline.steps.index(one.step))
    try:
        outcome.adjustment = action.model_copy(update={"expected_size": None}).adjustment(outcome.cum_price)
    except Refusal:
        outcome.adjustment = None
    return outcome


def _fact(step: Step, images: Images) -> StepOutcome:
    notes = images.entry.notes
    return StepOutcome(
        step=step,
        entry=images.entry,
        summary=notes["summary"],
        transfers=images.transfers,
        untouched=notes["untouched"],
        warnings=notes["warnings"],
        deleted_orders=images.orders_only(after=False),
        postings=cache(partial(postings.of_entry, images.connection, images.entry)),
        positions_before=images.rows(positions, after=False),
        series=images.before,
    )


def _forecast(outcome: Outcome) -> Iterator[StepOutcome]:
    connection, registration = outcome.connection, outcome.registration
    made = forecast(connection, registration)
    outcome.notes, outcome.obstacle = made.notes, made.obstacle
    # The rows in the book still carry the ids and the tickers of series that the forecast has already replaced.
    names = {name for situation, _ in made.steps for name in situation.registration.underlyings}
    met = {one.id: one for name in sorted(names) for one in made.listings[name].series}
    multiples = dict.fromkeys(met, 1)
    deleted: ColumnElement[bool] = false()
    for situation, change in made.steps:
        doomed = orders_deleted_by(situation.listing.underlying, change)
        if situation.registration.id == registration.id:
            outcome.cum_price = outcome.cum_price or situation.cum_price
            own = {stored: one for stored, one in met.items() if one.underlying == situation.listing.underlying}
            yield _foreseen(connection, situation, change, doomed & ~deleted, own, _held(names, multiples))
        deleted |= doomed
        heirs = {one.old.id: one for one in change.transfers if one.old and one.move is Move.REPLACE}
        for stored, transfer in ((stored, heirs[one.id]) for stored, one in met.items() if one.id in heirs):
            met[stored], multiples[stored] = transfer.new or met[stored], multiples[stored] * transfer.multiple


def _held(underlyings: set[str], multiples: dict[int, int]) -> Subquery:
    """The live positions, with the contracts that earlier steps will have made of them."""
    cases = [
        (among(positions.c.series_id, (key for key in multiples if multiples[key] == by)), by)
        for by in set(multiples.values()) - {1}
    ]
    by = case(*cases, else_=1) if cases else literal(1)
    sides = ((positions.c[side] * by).label(side) for side in ("long", "short"))
    return (
        select(positions.c.account, positions.c.series_id, *sides)
        .where(positions.c.underlying.in_(underlyings))
        .subquery()
    )


def _foreseen(
    connection: Connection,
    situation: Situation,
    change: Change,
    doomed: ColumnElement[bool],
    met: dict[int, Series],
    held: Subquery,
) -> StepOutcome:
    def posted() -> list[Posting]:
        lent, day = {stored: one for stored, one in met.items() if one.product is Product.SL}, situation.step.slot.day
        if change.accrual:
            names = {one.underlying for one in listings.by_id(connection, lent).values()}
            return [
                one for name in sorted(names) for one in postings.accrue(connection, name, lent, change.accrual, day)
            ]
        return postings.pay(connection, held, met, change.transfers, day)

    return StepOutcome(
        step=situation.step,
        entry=None,
        summary=change.summary,
        transfers=change.transfers.by_symbol(),
        untouched=list(change.untouched),
        warnings=list(change.warnings),
        deleted_orders=select(*(orders.c[name] for name in columns_of(orders)))
        .where(doomed)
        .order_by(orders.c.order_id),
        postings=cache(posted),
        positions_before=held,
        series=met,
    )
