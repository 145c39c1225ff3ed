"""Checks that a step conserves value: a contract, with any cash, is worth as much after the step as before.

The checks are the same for every kind of action. A figure that exdate has worked out may differ only by its rounding. A
figure that the terms set, such as an offer or a final price, is compared with the book's prices, and a person decides
whether the difference is acceptable.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from exdate.domain.change import Change, Move
from exdate.domain.kinds.early_expiry import value_at_expiry
from exdate.domain.method import figure
from exdate.domain.numbers import CENT, apart, plain
from exdate.domain.series import Product
from exdate.domain.steps.situation import Situation
from exdate.domain.timeline import LANES
from exdate.errors import Refusal


@dataclass(frozen=True)
class Offer:
    """A value that the terms set for a share or a series, compared with its price in the book."""

    words: str
    # How far the value is from the book's price, as a proportion of the lesser of the two. For an option, it is a
    # proportion of the share's close.
    distance: Fraction
    # Whether the value sets a factor, which `expected_size` can confirm.
    sets_a_factor: bool = False


def require_conserved(situation: Situation, change: Change) -> None:
    """Raise Refusal if a replaced contract would gain or lose more value than rounding can explain."""
    rounding = situation.action.rounding
    for transfer in (transfer for transfer in change.transfers if transfer.move is Move.REPLACE):
        old, new = transfer.old, transfer.new
        if old and new and old.fixing_price and new.fixing_price is not None:
            before, size = old.contract_size * old.fixing_price, new.contract_size * transfer.multiple
            # A future's price falls by a subtracted payment, and so do the prices of its deals.
            price = new.fixing_price + (Decimal(figure(transfer.repricing.less)) if transfer.repricing else 0)
            after = size * price + (transfer.cash or 0)
            shares = max(rounding.size_step, rounding.option_size_step or 0)
            if new.contract_size == old.contract_size and rounding.keep_size_below:
                shares = max(shares, rounding.keep_size_below - new.contract_size)
            dropped = shares * (price + rounding.price_step) + size * rounding.price_step + CENT
            # Prices use the rounded factor, while the number of contracts or a theoretical size uses the exact one.
            if transfer.multiple > 1 or rounding.theoretical_size_decimals is not None:
                for decimals in {rounding.factor_decimals, rounding.theoretical_size_decimals} - {None}:
                    dropped += (size * old.fixing_price).scaleb(-(decimals or 0))
            if abs(after - before) > dropped:
                raise Refusal(
                    f"a contract of {old.symbol} is worth {plain(before)}, and would be worth {plain(after)} as"
                    f" {new.symbol}. Rounding cannot explain the difference, so the step is not made"
                )


def offers(situation: Situation, change: Change) -> Iterator[Offer]:
    """Compare what the terms give for the share, and each held series' final price, with the book's prices.

    A share with no close is taken at whatever price conserves the value, so it causes no difference.
    """
    action = situation.action
    if situation.step.verb not in LANES[0]:
        return
    price = situation.price_of(action.underlying)
    if price and (consideration := action.method.consideration(situation.price)):
        # The old share's close is from before the action, so it does not value that share inside a basket.
        prices = {
            name: None if name == action.underlying else situation.price_of(name) for name in consideration.shares
        }
        known = consideration.cash + sum(count * (prices[name] or 0) for name, count in consideration.shares.items())
        if all(prices.values()) or known > price:
            words = f"the terms give {figure(known)} for a share that closed at {figure(price)}"
            yield Offer(words, apart(known, price), sets_a_factor=action.method.has_factor)
    for transfer in change.transfers:
        series, final = transfer.old, transfer.final_price
        if series is None or final is None or not situation.is_open(series):
            continue
        book_price, is_option = series.fixing_price, series.product is Product.OPTION
        if book_price is None and price:
            book_price = value_at_expiry(Decimal(figure(price)), series.option_type, series.strike)
        if book_price is not None and (price or not is_option):
            distance = abs(Fraction(final - book_price)) / price if is_option and price else apart(final, book_price)
            yield Offer(f"{series.symbol} would end at {plain(final)}, and stands at {plain(book_price)}", distance)
