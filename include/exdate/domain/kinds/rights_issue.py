"""A rights issue lets shareholders buy new shares at a set price. Assumption: Eurex's ratio method."""

from fractions import Fraction

from exdate.domain.method import Method, require_shares


class RightsIssue(Method):
    label = "rights issue"
    required = ("shares_before", "shares_after", "subscription_price")
    formula = (
        "(shares before {shares_before} × share price {close} + new shares ({shares_after} − {shares_before})"
        " × subscription price {subscription_price}) / (shares after {shares_after} × share price {close}),"
        " or 1 if the subscription price is not below the share price"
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
