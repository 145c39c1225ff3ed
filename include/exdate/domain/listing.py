"""The view of the book that steps decide on: each underlying's series, with a few facts about them."""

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
    """Why a ticker is out of use: its share was renamed, merged or settled in cash, by this action on this day."""

    by: Registration
    since: date
    successor: str | None

    @classmethod
    def after(cls, registration: Registration, verb: Verb, day: date, destination: str | None) -> "Fate | None":
        """Return the fate that this step gives the action's underlying, or None if the ticker stays in use."""
        is_merger = verb is Verb.ADJUST_FUTURES_OPTIONS and not registration.action.method.keeps_the_share
        return cls(registration, day, destination) if is_merger or verb in (Verb.RENAME, Verb.SETTLE) else None

    def __str__(self) -> str:
        renames = self.by.action.renames
        deed = f"{'became' if renames else 'merged into'} {self.successor}" if self.successor else "was settled in cash"
        return f"{deed} on {self.since}, through {self.by.named}"


@dataclass(frozen=True)
class Listing:
    """One underlying's live series, with the facts about its positions, prices and history that steps need."""

    underlying: str
    book_date: date | None
    series: tuple[Series, ...]
    first_book_date: date | None = None
    held: frozenset[int] = frozenset()
    closes: Mapping[date, Decimal] = field(default_factory=dict)
    # The fixing prices of last cum days whose books have since been replaced, by day and series id. A series that a
    # step has created since has the price that the step gave it.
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
        """Return the series that first appeared in a delivered book on or after that day.

        The series of the underlying's very first book do not count, since they may have been listed long before.
        """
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
        """Return the listing as the change would leave it."""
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
        """Return this listing with the history of `former`, whose share takes this ticker on `day`.

        `by` is the id of the action that changes the ticker.
        """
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
                key: frozenset(symbols.get(symbol, symbol) for symbol in closed)
                for key, closed in former.closed_by.items()
            },
        )


@dataclass(frozen=True)
class Listings:
    """The listings of all underlyings, either as the book has them or as planned steps would leave them."""

    read: Callable[[str], Listing]
    # Given some symbols, returns the underlying of each symbol that is live in the book.
    owners: Callable[[Collection[str]], Mapping[str, str]]
    agenda_of: Callable[[Registration], Agenda]
    # Returns the baskets that have series.
    baskets: Callable[[], Baskets]
    imagined: Mapping[str, Listing] = field(default_factory=dict)

    def __getitem__(self, underlying: str) -> Listing:
        listing = self.imagined.get(underlying) or self.read(underlying)
        next_id = max(known.next_id for known in (listing, *self.imagined.values()))
        return listing if listing.next_id == next_id else replace(listing, next_id=next_id)

    def having(self, *listings: Listing) -> "Listings":
        """Return a copy in which these listings take the place of the book's."""
        return replace(self, imagined={**self.imagined, **{listing.underlying: listing for listing in listings}})

    def after(self, change: Change, underlying: str, destination: str | None) -> "Listings":
        """Return all the listings as they would be after a change on `underlying`.

        `destination` is the underlying to which the change moves series, or None if it moves none.
        """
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
        """Return the symbols, among those given, that name more than one live series in the market."""
        live = Counter(series.symbol for listing in self.imagined.values() for series in listing.series)
        live.update(symbol for symbol, owner in self.owners(symbols).items() if owner not in self.imagined)
        return sorted(symbol for symbol in set(symbols) if live[symbol] > 1)
