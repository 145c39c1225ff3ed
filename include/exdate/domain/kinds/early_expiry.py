"""An early expiry settles all contracts in cash, after a cash takeover or a delisting.

Assumption: a contract ends at its announced price, or else at its intrinsic value, since exdate has no model for
pricing options.
"""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any, ClassVar

from pydantic import Field

from exdate.domain.method import Consideration, Effect, Method
from exdate.domain.numbers import LIMIT, PLACES
from exdate.domain.rulebook import FIRST_RULES, Rulebook
from exdate.domain.spelling import MOST_SERIES, Number, by_name, latin

FinalPrice = Annotated[Number, Field(ge=0, lt=LIMIT, decimal_places=PLACES)]


class EarlyExpiry(Method):
    label = "early expiry"
    optional = ("settlement_price", "final_prices")
    own_terms: ClassVar[Mapping[str, Any]] = {
        "settlement_price": FinalPrice,
        "final_prices": by_name(lambda symbol: latin(symbol.strip().upper()), FinalPrice, MOST_SERIES),
    }
    effect = Effect.SETTLE
    price_terms = ("settlement_price", "cum_price")
    keeps_the_share = False

    def __init__(self, terms: Any, rules: Rulebook = FIRST_RULES) -> None:
        super().__init__(terms)
        self.needs_close = terms.settlement_price is None
        price = "the share's close on the last cum day" if self.needs_close else "{settlement_price} {currency} a share"
        self.sentence = f"The contracts end early, and are settled in cash at {price}."
        self.announced: Mapping[str, Decimal] = terms.final_prices or {}

    def consideration(self, close: Fraction | None) -> Consideration | None:
        return None if close is None else Consideration({}, close)

    def remarks(self, size: Decimal) -> list[str]:
        return [
            "The last cum day is the last day of trading. For each net contract, an account receives size × (final"
            " price − fixing price) for a future, and size × final price for an option. The series are then delisted."
        ]


def value_at_expiry(share: Decimal, option_type: str | None = None, strike: Decimal | None = None) -> Decimal:
    """Return a contract's final price: the share's price for a future, and the intrinsic value for an option."""
    if strike is None:
        return share
    return max(share - strike if option_type == "call" else strike - share, Decimal(0))
