"""A rights issue lets shareholders buy new shares at a set price. Assumption: Eurex's ratio method."""

from fractions import Fraction

from exdate.domain.method import Method, require_shares


class RightsIssue(Method):
    label = "rights issue"
    required = ("shares_before", "shares_after", "subscription_price")
    formula = (
        "({shares_before} × {close} + ({shares_after} − {shares_before}) × {subscription_price})"
        " / ({shares_after} × {close}), or 1 if {subscription_price} is not below {close}"
    )
    sentence = (
        "Shareholders may buy {new_shares} new shares for every {shares_before} shares held, at {subscription_price}"
        " {currency} each, so {shares_before} shares become {shares_after}."
    )
    adds_shares = True
    needs_close = True

    def factor(self, close: Fraction | None) -> Fraction:
        shares_before, shares_after, subscription_price = map(self.number, self.required)
        # Rights to buy at or above the market are worth nothing.
        if subscription_price >= (close := self.known(close)):
            return Fraction(1)
        return (shares_before * close + (shares_after - shares_before) * subscription_price) / (shares_after * close)

    def check(self) -> None:
        require_shares(self, "more")
