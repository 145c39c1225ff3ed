"""What a step sees, and what it decides. The book applies a change; a plan only imagines it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from exdate.domain.interest import Accrual
from exdate.domain.series import Series, Validity
from exdate.domain.terms import Adjustment


@dataclass(frozen=True)
class Replacement:
    old: Series
    new: Series
    reprices_deals: bool


@dataclass(frozen=True)
class Change:
    summary: str
    replaced: tuple[Replacement, ...] = ()
    adjustment: Adjustment | None = None
    introduced: tuple[Series, ...] = ()
    # For an introduced series' id, the series whose positions it mirrors.
    mirrors: Mapping[int, tuple[int, ...]] = field(default_factory=dict)
    # Series that stay, with a new status.
    restated: tuple[Series, ...] = ()
    # Series that leave the live book with their positions, and that nothing replaces.
    withdrawn: tuple[Series, ...] = ()
    delete_orders_on: tuple[Series, ...] = ()
    validities: tuple[Validity, ...] = tuple(Validity)
    accrual: Accrual | None = None
    untouched: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def created(self) -> tuple[Series, ...]:
        return tuple(replacement.new for replacement in self.replaced) + self.introduced

    @property
    def retired(self) -> tuple[Series, ...]:
        return tuple(replacement.old for replacement in self.replaced) + self.withdrawn


@dataclass(frozen=True)
class Listing:
    """One underlying's live series, with the few facts about its positions and prices that steps decide on."""

    underlying: str
    book_date: date | None
    series: tuple[Series, ...]
    held: frozenset[int] = frozenset()
    closes: Mapping[date, Decimal] = field(default_factory=dict)
    accrued_until: date | None = None
    suspended_by: frozenset[str] = frozenset()
    other_symbols: frozenset[str] = frozenset()
    next_id: int = 1

    def new_ids(self) -> Iterator[int]:
        return iter(range(self.next_id, 2**31))

    def close_before(self, day: date) -> Decimal | None:
        latest = max((known for known in self.closes if known < day), default=None)
        return self.closes[latest] if latest else None

    def after(self, change: Change) -> "Listing":
        retired = {series.id for series in change.retired}
        restated = {series.id: series for series in change.restated}
        staying = tuple(restated.get(series.id, series) for series in self.series if series.id not in retired)
        moved = {pair.new.id for pair in change.replaced if pair.old.id in self.held}
        mirrored = {mirror for mirror, sources in change.mirrors.items() if self.held.intersection(sources)}
        return replace(
            self,
            series=staying + change.created,
            held=(self.held - retired) | moved | mirrored,
            accrued_until=change.accrual.end if change.accrual else self.accrued_until,
            next_id=self.next_id + len(change.created),
        )
