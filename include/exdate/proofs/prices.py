"""Prices agree before a step: the futures' fixing prices, the strikes and the close are those of one share on one day.

An underlying's futures are judged together, since one of them may be a future on its dividends. Their basis is the
median of their fixing prices over the close.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from statistics import median

from exdate.book.breaks import Difference
from exdate.domain.method import figure
from exdate.domain.numbers import apart, plain
from exdate.domain.series import Product, Series
from exdate.domain.spelling import some
from exdate.home.settings import Thresholds

FIELD = "fixing_price"
# The basis wanders by itself, so it shows only an action that moves the price by more than this.
LEAST_MOVE = Fraction(2, 100)
# Figures that are further apart than this are a factor of ten or more from each other.
_TENFOLD = 9


@dataclass(frozen=True)
class Prices:
    """One underlying's prices on one day."""

    day: date
    # The futures and options that have not expired, with that day's fixing prices.
    series: Sequence[Series]
    close: Decimal
    # What to call the close, since it may be another day's, or a price that the action gives.
    name: str

    @property
    def futures(self) -> dict[str, Decimal]:
        futures = (series for series in self.series if series.product is Product.FUTURE)
        return {series.symbol: series.fixing_price for series in futures if series.fixing_price is not None}


def basis(fixings: Iterable[Decimal], close: Decimal | Fraction) -> Fraction:
    """Return the median of the futures' fixing prices over the share's close."""
    return Fraction(median(fixings)) / Fraction(close)


def is_about(move: Fraction, factor: Fraction, limits: Thresholds) -> bool:
    """Whether a price's move is so near to the action's factor that the action is its likely cause."""
    return apart(move, factor) <= Fraction(limits.near_factor) * min(apart(factor, Fraction(1)), Fraction(1))


def far_from_the_close(prices: Prices, far: Decimal) -> Iterator[Difference]:
    """Report it if no future is fixed within `far` of the close, or no strike is within a factor of ten of it."""
    close, options = prices.close, [series for series in prices.series if series.strike]
    if futures := prices.futures:
        symbol = min(futures, key=lambda symbol: apart(futures[symbol], close))
        if apart(futures[symbol], close) > far:
            words = f"{prices.name} is far from the futures' nearest fixing, {plain(futures[symbol])} in {symbol}"
            yield Difference("", symbol, FIELD, plain(close), plain(futures[symbol]), words=words)
    if options:
        nearest = min(options, key=lambda series: apart(series.strike or close, close))
        if apart(strike := nearest.strike or close, close) > _TENFOLD:
            words = f"{prices.name} is more than a factor of ten from the nearest strike, {plain(strike)}"
            yield Difference("", nearest.symbol, "strike", plain(close), plain(strike), words=words)
    # No option is worth more than both its share and its strike. Futures would have shown such a mistake already.
    dear = [series for series in options if (series.fixing_price or 0) > 2 * max(close, series.strike or close)]
    if dear and not futures:
        words = (
            f"the fixing price of {some(series.symbol for series in dear)} is far above its strike and {prices.name}"
        )
        yield Difference("", dear[0].symbol, FIELD, plain(close), plain(dear[0].fixing_price), words=words)


def jumped(prices: Prices, before: Prices, move: Fraction, limits: Thresholds) -> Iterator[Difference]:
    """Report a jump in the basis by about the action's move: the fixings or the close came adjusted, but not both."""
    now, then = prices.futures, before.futures
    if not (both := [symbol for symbol in now if now[symbol] and then.get(symbol)]):
        return
    old, new = (basis((own.futures[symbol] for symbol in both), own.close) for own in (before, prices))
    days = f"from {before.day} to {prices.day}"
    for factor, which in ((move, "the fixing prices are"), (1 / move, "the close is")):
        if apart(move, Fraction(1)) > LEAST_MOVE and is_about(new / old, factor, limits):
            words = (
                f"the futures went from {float(old):.1%} of the close to {float(new):.1%} {days}, so it seems that only"
                f" {which} adjusted already"
            )
            yield Difference("", both[0], FIELD, figure(old), figure(new), words=words)


def out_of_line(prices: Prices, before: Prices) -> Iterator[Difference]:
    """Report each future whose fixing price has changed tenfold against the close. The median would hide it."""
    then = before.futures
    for symbol, fixing in prices.futures.items():
        if then.get(symbol) and apart(basis([fixing], prices.close), basis([then[symbol]], before.close)) > _TENFOLD:
            words = f"{symbol} went from {plain(then[symbol])} on {before.day} to {plain(fixing)}, unlike the close"
            yield Difference("", symbol, FIELD, plain(then[symbol]), plain(fixing), words=words)
