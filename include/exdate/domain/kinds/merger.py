"""A merger exchanges the old shares for the acquirer's, with or without cash. Assumption: Eurex's ratio method."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, ClassVar

from exdate.domain.method import Consideration, Effect, Method, Nature
from exdate.domain.rulebook import FIRST_RULES, Rulebook
from exdate.domain.spelling import Price


class Merger(Method):
    label = "merger"
    required = ("shares_before", "shares_after")
    optional = ("amount", "acquirer_price")
    own_terms: ClassVar[Mapping[str, Any]] = {"acquirer_price": Price}
    effect = Effect.MOVE
    nature = Nature.MERGER
    formula = "shares before {shares_before} / shares after {shares_after}"
    price_terms = ("acquirer_price",)
    is_priced_in_new_shares = True
    keeps_the_share = False

    def __init__(self, terms: Any, rules: Rulebook = FIRST_RULES) -> None:
        super().__init__(terms)
        self.sentence = "Every {shares_before} shares of {underlying} become {shares_after} shares of {new_underlying}."
        if terms.amount:
            self.sentence += " Shareholders are also paid {amount} {currency} for each old share."
            self.needs_close = True
            self.formula = (
                "1 / (shares after {shares_after} / shares before {shares_before}"
                " + cash {amount} / acquirer's price {close})"
            )

    def factor(self, close: Fraction | None) -> Fraction:
        cash_in_shares = self.number("amount") / self.known(close) if self.needs_close else 0
        return 1 / (self.number("shares_after") / self.number("shares_before") + cash_in_shares)

    def consideration(self, close: Fraction | None) -> Consideration | None:
        """Return the acquirer's shares that one old share becomes. For contracts, any cash counts as more shares."""
        return Consideration({self.terms.new_underlying: 1 / self.factor(close)})

    def remarks(self, size: Decimal) -> list[str]:
        old, new = self.terms.underlying, self.terms.new_underlying
        return [f"The new series are on {new}. The other futures and options on {old} are delisted, with their orders."]
