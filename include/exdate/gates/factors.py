"""The factor of each kind of action: the price of a share after the event, divided by its price before."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

SHARE_RATIOS = {"split", "reverse_split", "bonus_issue"}
SUBTRACTED = {"capital_return", "special_dividend"}
PAYMENTS = {*SUBTRACTED, "spin_off"}


class TermFigures(dict[str, Any]):
    """The terms of an action, or of one part of a combined action. Calling it gives a term as a fraction, or 0."""

    def __call__(self, name: str) -> Fraction:
        return Fraction(self.get(name, 0))


def of(terms: dict[str, Any], close: Fraction) -> Fraction:
    """Return the exact factor on the share's price, given the stored terms and the close."""
    return _FACTORS[terms["kind"]](TermFigures(terms), close)


def on_contracts(terms: dict[str, Any], close: Fraction | None, *, subtracts: bool) -> tuple[Fraction, Fraction]:
    """Return the factor on a contract's prices, and the amount per new share that is subtracted afterwards.

    The amount is zero unless the rulebook `subtracts` payments instead of turning them into a factor.
    """
    parts, price = terms.get("parts", [terms]), close or Fraction(0)
    if not (subtracts and any(part["kind"] in SUBTRACTED for part in parts)):
        return of(terms, price), Fraction(0)
    factor, in_old_shares = Fraction(1), Fraction(0)
    for part in map(TermFigures, parts):
        if part["kind"] in SUBTRACTED:
            in_old_shares += part("amount") / factor
            price -= part("amount") + part("dividend")
        else:
            factor, price = factor * of(part, price), price * of(part, price)
    return factor, in_old_shares * factor


def dividend(terms: dict[str, Any]) -> Fraction | None:
    """Return the ordinary dividend that the terms state, per share as it was before the action, or None."""
    shares = Fraction(1)
    for part in terms.get("parts", [terms]):
        if "dividend" in part:
            return Fraction(part["dividend"]) * shares
        shares /= of(part, Fraction(0)) if part["kind"] in SHARE_RATIOS else 1
    return None


def _more_shares(number: TermFigures, _: Fraction) -> Fraction:
    return 1 / (1 + _new_for_one(number))


def _payment(number: TermFigures, close: Fraction) -> Fraction:
    return 1 - number("amount") / (close - number("dividend"))


def _rights(number: TermFigures, close: Fraction) -> Fraction:
    new = _new_for_one(number)
    return min((1 + new * number("subscription_price") / close) / (1 + new), Fraction(1))


def _merger(number: TermFigures, close: Fraction) -> Fraction:
    if not number("amount"):
        return _more_shares(number, close)
    return close / (close * (1 + _new_for_one(number)) + number("amount"))


def _spin_off(number: TermFigures, close: Fraction) -> Fraction:
    return 1 - number("amount") / close - number("spun_off_per_share") * (number("spun_off_price") / close)


def _in_turn(number: TermFigures, close: Fraction) -> Fraction:
    """Return the factor of a combined action. Each part starts from the price that the previous part leaves."""
    so_far = Fraction(1)
    for part in number["parts"]:
        so_far *= (factor := of(part, close))
        close = (close - Fraction(part.get("dividend", 0))) * factor
    return so_far


def _new_for_one(number: TermFigures) -> Fraction:
    """Return the number of additional shares for each old share. It is negative in a reverse split."""
    return number("shares_after") / number("shares_before") - 1


_FACTORS: dict[str, Callable[[TermFigures, Fraction], Fraction]] = {
    **dict.fromkeys(SHARE_RATIOS, _more_shares),
    **dict.fromkeys(("capital_return", "special_dividend"), _payment),
    **dict.fromkeys(("rename", "package", "early_expiry"), lambda *_: Fraction(1)),
    "ratio": lambda number, _: number("price_factor"),
    "rights_issue": _rights,
    "merger": _merger,
    "spin_off": _spin_off,
    "combined": _in_turn,
}
