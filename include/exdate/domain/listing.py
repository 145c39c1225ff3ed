"""What a step sees of the book."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from exdate.domain.agenda import Agenda
from exdate.domain.baskets import Baskets
from exdate.domain.change import Change
from exdate.domain.registration import Registration
from exdate.domain.series import Origin, Series
from exdate.domain.timeline import Verb


@dataclass(frozen=True)
class Fate:
    """What has become of a ticker whose share no longer has it."""

    by: Registration
    since: date
    successor: str | None

    @classmethod
    def after(cls, registration: Registration, verb: Verb, day: date, destination: str | None) -> "Fate | None":
        is_merger = verb is Verb.ADJUST_FUTURES_OPTIONS and not registration.action.method.keeps_the_share
        return cls(registration, day, destination) if is_merger or verb in (Verb.RENAME, Verb.SETTLE) else None

    def __str__(self) -> str:
        renames = self.by.action.renames
        deed = f"{'became' if renames else 'merged into'} {self.successor}" if self.successor else "was settled in cash"
        return f"{deed} on {self.since}, by {self.by.id}"


@dataclass(frozen=True)
class Listing:
    """One underlying's live series, with the few facts about its positions, prices and past that steps decide on."""

    underlying: str
    book_date: date | None
    series: tuple[Series, ...]
    first_book_date: date | None = None
    held: frozenset[int] = frozenset()
    closes: Mapping[date, Decimal] = field(default_factory=dict)
    # By day and series id, for the last cum days whose books have since been replaced. A series that a
    # step has made since has the price that the step gave it.
    earlier_fixings: Mapping[date, Mapping[int, Decimal]] = field(default_factory=dict)
    accrued_until: date | None = None
    suspended_by: frozenset[str] = frozenset()
    lending_awaits: tuple[Registration, ...] = ()
    # For each unfinished action, the symbols that it has closed to trading so far.
    closed_by: Mapping[str, frozenset[str]] = field(default_factory=dict)
    fate: Fate | None = None
    next_id: int = 1

    def new_ids(self) -> Iterator[int]:
        return iter(range(self.next_id, 2**31))

    def listed_since(self, day: date) -> list[Series]:
        """The series that books have brought from that day on. The first book brings none: all is as old as it."""
        first = self.first_book_date or date.max
        listed = (series for series in self.series if series.origin is Origin.LISTED)
        return [
            series for series in listed if series.listed_on and series.listed_on >= day and series.listed_on > first
        ]

    def last_close_day(self, before: date) -> date | None:
        return max((known for known in self.closes if known < before), default=None)

    def close_before(self, day: date) -> Decimal | None:
        latest = self.last_close_day(day)
        return self.closes[latest] if latest else None

    def after(self, change: Change) -> "Listing":
        transfers = change.transfers.seen_from(self.underlying)
        retired = {series.id for series in transfers.retired}
        arriving = {new.id for old, new in transfers.replaced + transfers.mirrored if old.id in self.held}
        priced = {new.id: new.fixing_price for new in transfers.created if new.fixing_price is not None}
        return replace(
            self,
            series=tuple(transfers.applied_to(self.series)),
            earlier_fixings={day: {**prices, **priced} for day, prices in self.earlier_fixings.items()},
            held=(self.held - retired) | arriving,
            accrued_until=change.accrual.end if change.accrual else self.accrued_until,
            next_id=self.next_id + len(change.transfers.created),
        )

    def continuing(self, former: "Listing", change: Change, day: date, by: str) -> "Listing":
        """With the past of the ticker that this one takes over from on that day."""
        pairs = change.transfers.replaced
        symbols = {old.symbol: new.symbol for old, new in pairs}
        return replace(
            self,
            first_book_date=former.first_book_date,
            closes={**self.closes, **former.closes},
            fate=None,
            earlier_fixings={
                day: {new.id: prices[old.id] for old, new in pairs if old.id in prices}
                for day, prices in former.earlier_fixings.items()
            },
            accrued_until=former.accrued_until,
            suspended_by=former.suspended_by | self.suspended_by,
            lending_awaits=tuple(
                registration.following(former.underlying, self.underlying, day, by)
                for registration in former.lending_awaits
            ),
            closed_by={
                key: frozenset(symbols.get(symbol, symbol) for symbol in own) for key, own in former.closed_by.items()
            },
        )


@dataclass(frozen=True)
class Listings:
    """Every underlying's listing: as the book has it, or as some steps would leave it."""

    read: Callable[[str], Listing]
    # For those of some symbols that are live in the book, their underlyings.
    owners: Callable[[Collection[str]], Mapping[str, str]]
    agenda_of: Callable[[Registration], Agenda]
    # Those that have series.
    baskets: Callable[[], Baskets]
    imagined: Mapping[str, Listing] = field(default_factory=dict)

    def __getitem__(self, underlying: str) -> Listing:
        listing = self.imagined.get(underlying) or self.read(underlying)
        next_id = max(known.next_id for known in (listing, *self.imagined.values()))
        return listing if listing.next_id == next_id else replace(listing, next_id=next_id)

    def having(self, *listings: Listing) -> "Listings":
        return replace(self, imagined={**self.imagined, **{listing.underlying: listing for listing in listings}})

    def after(self, change: Change, underlying: str, destination: str | None) -> "Listings":
        old, market = self[underlying], self
        if change.baskets:
            baskets = {**self.baskets(), **change.baskets}
            market = replace(self, baskets=lambda: baskets)
        if not destination:
            return market.having(old.after(change))
        new = self[destination].after(change)
        arriving = {successor.id for source, successor in change.transfers.replaced if source.id in old.held}
        new = replace(
            new, held=new.held | arriving, book_date=max(filter(None, (old.book_date, new.book_date)), default=None)
        )
        return market.having(old.after(change), new)

    def clashes(self, symbols: Collection[str]) -> list[str]:
        """Those of them that name more than one live series in the market."""
        live = Counter(series.symbol for listing in self.imagined.values() for series in listing.series)
        live.update(symbol for symbol, owner in self.owners(symbols).items() if owner not in self.imagined)
        return sorted(symbol for symbol in set(symbols) if live[symbol] > 1)
