"""What the journal leads exdate to expect of an underlying's next book."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date

from sqlalchemy import Connection

from exdate.book import breaks, catalogue, deliveries, journal, live, registry, snapshots
from exdate.book.breaks import Difference
from exdate.book.journal import Entry, Role
from exdate.book.live import Book
from exdate.book.records import Record
from exdate.book.snapshots import Snapshot
from exdate.domain.action import Action
from exdate.domain.change import Move, Transfer
from exdate.domain.series import LENDING, Origin, Series, Status
from exdate.domain.timeline import Verb


@dataclass(frozen=True)
class Expected:
    """One series as the next book should have it, and how closely that book is to be compared with it."""

    series: Series
    # The ids of the actions that decide the series' terms and its status. Without one, any value is accepted.
    terms_by: str | None = None
    status_by: str | None = None
    # A step has created the series (`is_new`) or changed it in any way (`is_touched`), and no book has confirmed that.
    is_new: bool = False
    is_touched: bool = False
    # A step is about to adjust the series.
    is_due: bool = False
    # The series that it replaced.
    former: tuple[Series, ...] = ()
    was_held: bool = False
    # The day of the book that the step was made from. The step did not reprice deals that are dated later.
    adjusted_from: date = date.max
    # What a step that no book has confirmed yet multiplied the number of contracts by.
    multiple: int = 1

    @property
    def action_id(self) -> str:
        return self.terms_by or self.status_by or ""


@dataclass
class Expectation:
    """What an underlying's next book should hold: the last book that agreed, with the steps made since."""

    snapshot: Snapshot
    # The day of the last book whose holdings all agreed.
    agreed_on: date
    # A member sees only its own side of the market.
    is_member: bool
    by_id: dict[int, Expected] = field(default_factory=dict)
    # Series that a step took out with no successor here, and that step's action.
    gone: list[tuple[Series, str]] = field(default_factory=list)
    # Series that went to another underlying from a share that goes on trading, and so may be listed afresh.
    vacated: list[tuple[Series, Record]] = field(default_factory=list)
    # The early expiries, by action. Their symbols may be listed afresh from the ex-date.
    settled: dict[str, Record] = field(default_factory=dict)
    unconfirmed: list[Record] = field(default_factory=list)
    in_force: list[Entry] = field(default_factory=list)
    effective_dates: dict[str, date] = field(default_factory=dict)
    disputed: list[Difference] = field(default_factory=list)
    # The last cum day of a suspension in force, if the live book is of that day or later. Nothing has traded since.
    frozen_since: date = date.max
    # Why the delivered book cannot show the trading since the expected one, if it cannot.
    why_no_trading: str = ""
    _unwatched: set[int] = field(default_factory=set)

    @property
    def underlying(self) -> str:
        return self.snapshot.underlying

    @property
    def concerns_an_action(self) -> bool:
        return bool(self.in_force or self.unconfirmed)

    def may_list_afresh(self, action_id: str, day: date) -> bool:
        """Whether the action was an early expiry whose symbols may be used for new series by that day."""
        return action_id in self.settled and day >= self.effective_dates.get(action_id, date.max)

    def watched(self, day: date) -> dict[int, Expected]:
        """The series whose positions and deals are compared."""
        return {
            key: expected
            for key, expected in self.by_id.items()
            if not (key in self._unwatched or (expected.series.expiry and expected.series.expiry <= day))
            and (
                expected.is_touched
                or expected.is_due
                or expected.series.resumable
                or (expected.terms_by and expected.series.origin in _WATCHED)
            )
        }

    def excuse_holdings(self, ids: Collection[int]) -> None:
        """Leave the positions and deals of these series out of the comparison."""
        self._unwatched.update(ids)

    def excuse(self, ids: Collection[int]) -> None:
        """Leave these series out of the comparison altogether."""
        self.by_id = {key: expected for key, expected in self.by_id.items() if key not in ids}


_WATCHED = (Origin.ADJUSTED, Origin.SECONDARY)


def expectation_of(connection: Connection, book: Book, *, is_member: bool) -> Expectation:
    """Build the expectation for an underlying from its stored book, its journal and its open breaks."""
    underlying = book.expected.underlying
    opened = breaks.still_open(connection, underlying)
    first_wrong = min((known.date for known in opened if known.difference.series_id is not None), default=None)
    expectation = Expectation(
        book.expected,
        (first_wrong and deliveries.last_loaded_before(connection, underlying, first_wrong)) or book.date or date.min,
        is_member,
        unconfirmed=[Record(connection, entry) for entry in live.unconfirmed(connection, book)],
        in_force=journal.in_force(connection, underlying),
        disputed=[known.difference for known in opened],
    )
    if expectation.concerns_an_action:
        actions = {registration.id: registration.action for registration in registry.in_order(connection, underlying)}
        expectation.effective_dates = {key: action.effective_date for key, action in actions.items()}
        for suspension in journal.suspensions(expectation.in_force)[:1]:
            last_cum_day = registry.get(connection, suspension.action_id).timeline.last_cum_day
            if (book.date or date.min) >= last_cum_day:
                expectation.frozen_since = last_cum_day
        _from_the_actions_in_force(connection, expectation)
        for record in expectation.unconfirmed:
            _from_an_entry(expectation, record)
        taken = max((entry.id for entry in expectation.in_force if _takes_the_ticker(entry, underlying)), default=0)
        for entry in (entry for entry in expectation.in_force if entry.underlying == underlying and entry.id > taken):
            if entry.new_underlying or entry.verb is Verb.SETTLE:
                _from_a_departure(expectation, Record(connection, entry), actions.get(entry.action_id))
        held = snapshots.held(connection, book.expected)
        expectation.by_id = {
            series.id: replace(
                expectation.by_id.get(series.id, Expected(series)), series=series, was_held=series.id in held
            )
            for series in book.expected.series
        }
    return expectation


def _from_the_actions_in_force(connection: Connection, expectation: Expectation) -> None:
    entries, series = expectation.in_force, expectation.snapshot.series
    sources = catalogue.by_id(connection, (listed.source_id for listed in series if listed.origin is Origin.ADJUSTED))
    actions = {entry.action_id for entry in entries}
    suspender = next((entry.action_id for entry in journal.suspensions(entries)), None)
    closer = next((entry.action_id for entry in reversed(entries) if entry.verb is Verb.TRADING_SERIES), None)
    for listed in series:
        is_closed = listed.status is Status.CLOSED and listed.product in LENDING
        expectation.by_id[listed.id] = Expected(
            listed,
            terms_by=listed.introduced_by if listed.introduced_by in actions else None,
            status_by=suspender if listed.resumable else closer if is_closed else None,
            adjusted_from=max((entry.book_date for entry in entries if _has_adjusted(entry, listed)), default=date.max),
            former=tuple(filter(None, [sources.get(listed.source_id or 0)])),
        )
    mirroring = {entry.action_id for entry in entries if entry.verb is Verb.SECONDARY_SERIES}
    for entry in (entry for entry in entries if entry.verb is Verb.ADJUST_LENDING and entry.action_id in mirroring):
        expectation.gone += [(listed, entry.action_id) for listed in Record(connection, entry).transfers.withdrawn]


def _has_adjusted(entry: Entry, series: Series) -> bool:
    return entry.action_id == series.introduced_by and series.product in entry.notes["holdings"]


def _takes_the_ticker(entry: Entry, underlying: str) -> bool:
    """Whether the entry renames a share to this ticker, which frees the symbols of the ticker's former company."""
    return entry.verb is Verb.RENAME and entry.new_underlying == underlying and entry.role is not Role.REVERSAL


def _from_an_entry(expectation: Expectation, record: Record) -> None:
    action_id, by_id = record.entry.action_id, expectation.by_id
    if _takes_the_ticker(record.entry, expectation.underlying):
        expectation.gone = []
    transfers = record.transfers.seen_from(expectation.underlying)
    for transfer in transfers:
        _follow(expectation, transfer, record.entry)
    if record.entry.role is Role.REVERSAL:
        expectation.gone += [(series, action_id) for series in transfers.retired]
    # What the step left alone must not be adjusted either.
    for series in record.books_after[expectation.underlying].series if record.transfers.replaced else ():
        if not (known := by_id.get(series.id, Expected(series))).is_new:
            by_id[series.id] = replace(known, terms_by=action_id)


def _from_a_departure(expectation: Expectation, record: Record, action: Action | None) -> None:
    """Note the series that this step took off the underlying. They must not come back, however many books agree."""
    left = {series.id: series for series in record.transfers.retired}
    expectation.gone = [(series, action_id) for series, action_id in expectation.gone if series.id not in left]
    if action and action.moves and action.method.keeps_the_share:
        expectation.vacated += [(series, record) for series in left.values() if record in expectation.unconfirmed]
    else:
        expectation.gone += [(series, record.entry.action_id) for series in left.values()]
    if record.entry.verb is Verb.SETTLE:
        expectation.settled[record.entry.action_id] = record


def _follow(expectation: Expectation, transfer: Transfer, entry: Entry) -> None:
    old, new, by_id, action_id = transfer.old, transfer.new, expectation.by_id, entry.action_id
    if transfer.move is Move.RESTATE and new:
        by_id[new.id] = replace(by_id.get(new.id, Expected(new)), status_by=action_id, is_touched=True)
    elif transfer.move is not Move.MIRROR:
        former = (old, *by_id.pop(old.id, Expected(old)).former) if old else ()
        if new:
            made = Expected(new, action_id, action_id, is_new=True, is_touched=True, former=former)
            by_id[new.id] = replace(made, adjusted_from=entry.book_date, multiple=transfer.multiple)
        else:
            expectation.gone += [(series, action_id) for series in former]
