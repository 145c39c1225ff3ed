"""The input of every step."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from functools import cached_property

from exdate.domain.action import Action
from exdate.domain.agenda import Agenda
from exdate.domain.listing import Listing, Listings
from exdate.domain.pricing import Pricing
from exdate.domain.registration import Registration
from exdate.domain.series import LENDING, Series
from exdate.domain.terms import Adjustment
from exdate.domain.timeline import Step
from exdate.errors import Refusal


@dataclass(frozen=True)
class Situation:
    """Everything that a step may read: its action, its place in the timeline and the market's listings."""

    registration: Registration
    step: Step
    listings: Listings
    # True if a person has asked for the step, outside the timeline.
    by_hand: bool = False

    @property
    def action(self) -> Action:
        return self.registration.action

    @cached_property
    def listing(self) -> Listing:
        return self.listings[self.registration.underlying]

    @cached_property
    def destination(self) -> Listing | None:
        """The listing of the underlying to which this step moves series, if it moves any."""
        name = self.registration.destination_of(self.step)
        return self.listings[name] if name else None

    @cached_property
    def agenda(self) -> Agenda:
        return self.listings.agenda_of(self.registration)

    @property
    def cum_price(self) -> Decimal | None:
        """The price given in the terms, or else the last cum day's close. In a merger it is the acquirer's."""
        given = self.action.given_price
        return self._pricing.closes.get(self._day_of_the_close) if given is None else given

    @cached_property
    def price(self) -> Fraction | None:
        """The price that the action's formula uses: `cum_price`, after the effect of the day's earlier actions."""
        return self._pricing.price_for(self.registration)

    def require_price(self) -> Fraction:
        if self.price is None:
            raise Refusal(
                f"the book has no close for {self.registration.priced_share} on {self._day_of_the_close},"
                f" the last cum day: load it, or give {self.action.method.price_terms[0]}"
            )
        return self.price

    def price_of(self, ticker: str) -> Fraction | None:
        """Return a share's price by the book: its latest cum close, after the effect of the earlier actions."""
        registration = self.registration
        listing = self.listings[registration.now_named(ticker)]
        day = Pricing(self.agenda, {}).day_of_the_close(registration, ticker)
        close = listing.close_before(day + timedelta(days=1))
        return Pricing(self.agenda, {**listing.closes, day: close}).as_found_by(registration, ticker) if close else None

    def adjustment(self) -> Adjustment:
        return self.action.adjustment(self.require_price() if self.action.method.needs_close else None)

    @cached_property
    def _pricing(self) -> Pricing:
        return Pricing(self.agenda, self.listings[self.registration.priced_share].closes)

    @property
    def _day_of_the_close(self) -> date:
        return self._pricing.day_of_the_close(self.registration, self.action.acquirer or self.action.underlying)

    def is_open(self, series: Series) -> bool:
        """Return whether the series has a position in the book, or any open interest."""
        return series.id in self.listing.held or bool(series.open_interest)

    def has_expired(self, series: Series) -> bool:
        """Return whether the series expires before the action takes effect."""
        # Assumption: such a series settles on its old terms.
        return series.has_expired_by(self.action.effective_date)

    def in_scope(self) -> list[Series]:
        """Return the underlying's futures and options, as far as the action's `products` include them."""
        products = self.action.futures_and_options
        return [series for series in self.listing.series if series.product in products]

    def warnings_about(self, due: list[Series]) -> tuple[str, ...]:
        """Return warnings about substitute fixing prices in `due`, and about held series that expire too early."""
        day, warnings = self.registration.timeline.last_cum_day, []
        stand_ins = [series.symbol for series in due if self.is_priced_later(series) and self.cum_fixing(series)]
        if stand_ins and day not in self.listing.earlier_fixings:
            warnings.append(
                f"the book of {day} was never loaded, so the fixing prices of {self.listing.book_date} stand in for"
                " that day's"
            )
        elif stand_ins:
            warnings.append(
                f"{', '.join(stand_ins)}: first listed after {day}, so the fixing price of {self.listing.book_date}"
                " stands in for that day's"
            )
        warnings += (
            f"{series.symbol} is held but expires on {series.expiry}, before the effective date: left alone"
            for series in self.in_scope()
            if self.has_expired(series) and self.is_open(series)
        )
        return tuple(warnings)

    def require_listed(self, term: str, named: Collection[str], among: Iterable[Series], deed: str) -> None:
        """Raise Refusal if the term names a symbol that is not among these series.

        Otherwise a typo would silently leave a series with its default symbol or price.
        """
        known = {series.symbol.upper() for series in among}
        wound_down = self.listing.closed_by.get(self.registration.id, frozenset())
        for symbol in sorted(set(named) - known - wound_down):
            near = get_close_matches(symbol, known.difference(named), n=1)
            raise Refusal(
                f"{term}: {symbol} is not among the series of {self.listing.underlying} that this action {deed}"
                + (f". Did you mean {near[0]}?" if near else "")
            )

    def cum_fixing(self, series: Series) -> Decimal | None:
        """Return the series' fixing price on the last cum day, or None if that day's book gave none.

        A price from a later book, delivered during a suspension, is used only if `is_priced_later` holds.
        """
        earlier = self.listing.earlier_fixings.get(self.registration.timeline.last_cum_day)
        if self.is_priced_later(series):
            # An option that nobody holds needs no price. For any other series, a person must accept the later price.
            return None if series.strike and not self.is_open(series) else series.fixing_price
        if earlier is None:
            return series.fixing_price
        # A lending series needs no fixing price from that day, and keeps the price that it has.
        return earlier.get(series.id, series.fixing_price if series.product in LENDING else None)

    def is_priced_later(self, series: Series) -> bool:
        """Return whether the book has only a later price for the series than that of the last cum day.

        This happens if that day's book was never loaded, or if the series was listed afterwards.
        """
        listing, day = self.listing, self.registration.timeline.last_cum_day
        if day not in listing.earlier_fixings:
            return (listing.book_date or day) > day
        return series.id not in listing.earlier_fixings[day] and (series.listed_on or day) > day

    def original_lending(self) -> list[Series]:
        """Return the lending series that this action has closed, or all of them if it has not closed any yet."""
        closed = self.listing.closed_by.get(self.registration.id)
        lending = (series for series in self.listing.series if series.product in LENDING)
        return [series for series in lending if closed is None or series.symbol in closed]
