"""The step that ends the futures and options early, and settles each in cash at its final price."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from exdate.domain.change import Change, Move, Transfer, Transfers
from exdate.domain.kinds.early_expiry import EarlyExpiry, value_at_expiry
from exdate.domain.numbers import PLACES, to_places
from exdate.domain.series import Product, Series
from exdate.domain.spelling import counted
from exdate.domain.steps.adjust_futures_options import loans_left
from exdate.domain.steps.situation import Situation
from exdate.errors import Refusal


def settle_in_cash(situation: Situation) -> Change:
    current = [series for series in situation.in_scope() if not situation.has_expired(series)]
    due = [replace(series, fixing_price=situation.cum_fixing(series)) for series in current]
    announced = EarlyExpiry(situation.action).announced
    situation.require_listed("final_prices", announced.keys(), due, "settles")
    transfers = []
    for series in due:
        final = announced.get(series.symbol.upper())
        if final is None:
            share = to_places(situation.require_price(), PLACES)
            final = value_at_expiry(share, series.option_type, series.strike)
        transfers.append(Transfer(Move.RETIRE, series, None, cash=_cash(situation, series, final), final_price=final))
    return Change(
        f"{counted(len(due), 'series')} settled and retired",
        Transfers(transfers),
        warnings=(*situation.warnings_about(due), *loans_left(situation)),
    )


def _cash(situation: Situation, series: Series, final: Decimal) -> Decimal | None:
    """Return the cash that one long contract receives.

    A future has already been settled up to its fixing price, so it gets the difference. An option gets its whole final
    price, since its premium was paid when it was traded.
    """
    paid = series.fixing_price if series.product is Product.FUTURE else Decimal(0)
    if paid is not None:
        return to_places(Fraction(series.contract_size) * (Fraction(final) - Fraction(paid)), 2 * PLACES)
    if series.id in situation.listing.held:
        raise Refusal(f"the book has no fixing price for {series.symbol}, so its final cash cannot be worked out")
    return None
