"""Value is conserved: a contract is worth after a step, with its cash, what it was worth before.

This knows no kind. A figure that exdate has worked out may differ by its rounding, and by no more. One that the terms
set, an offer or a final price, is compared with the book's own, and how far it may stray is for a person to say.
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
    words: str
    # From the book's own figure, as a share of the lesser, or for an option of the share's close.
    distance: Fraction
    # Whether it sets a factor, which `expected_size` can confirm.
    sets_a_factor: bool = False


def require_conserved(situation: Situation, change: Change) -> None:
    rounding = situation.action.rounding
    for transfer in (transfer for transfer in change.transfers if transfer.move is Move.REPLACE):
        old, new = transfer.old, transfer.new
        if old and new and old.fixing_price and new.fixing_price is not None:
            before, size = old.contract_size * old.fixing_price, new.contract_size * transfer.multiple
            after = size * new.fixing_price + (transfer.cash or 0)
            dropped = rounding.size_step * (new.fixing_price + rounding.price_step) + size * rounding.price_step + CENT
            # Contracts are multiplied by the exact ratio, and prices by the rounded one.
            if rounding.factor_decimals is not None and transfer.multiple > 1:
                dropped += (size * old.fixing_price).scaleb(-rounding.factor_decimals)
            if abs(after - before) > dropped:
                raise Refusal(
                    f"a contract of {old.symbol} is worth {plain(before)}, and would be worth {plain(after)} as"
                    f" {new.symbol}, which no rounding explains"
                )


def offers(situation: Situation, change: Change) -> Iterator[Offer]:
    """A share with no close takes its theoretical price, which is whatever conserves the value."""
    action = situation.action
    if situation.step.verb not in LANES[0]:
        return
    price = situation.price_of(action.underlying)
    if price and (consideration := action.method.consideration(situation.price)):
        # The old share's own close is still cum.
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
        own, is_option = series.fixing_price, series.product is Product.OPTION
        if own is None and price:
            own = value_at_expiry(Decimal(figure(price)), series.option_type, series.strike)
        if own is not None and (price or not is_option):
            distance = abs(Fraction(final - own)) / price if is_option and price else apart(final, own)
            yield Offer(f"{series.symbol} would end at {plain(final)}, and stands at {plain(own)}", distance)
