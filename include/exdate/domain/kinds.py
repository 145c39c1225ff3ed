"""The kinds of corporate action: the terms that each needs, and its factor."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction


class Kind(StrEnum):
    REVERSE_SPLIT = "reverse_split"
    SPLIT = "split"
    BONUS_ISSUE = "bonus_issue"
    CAPITAL_RETURN = "capital_return"
    SPECIAL_DIVIDEND = "special_dividend"
    RIGHTS_ISSUE = "rights_issue"
    RATIO = "ratio"

    @property
    def label(self) -> str:
        return "announced ratio" if self is Kind.RATIO else self.replace("_", " ")


@dataclass(frozen=True)
class Method:
    """A factor, as a function whose arguments are named after terms, and the same in writing."""

    factor: Callable[..., Fraction]
    formula: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    needs_close: bool = False


def _share_ratio(shares_before: Fraction, shares_after: Fraction) -> Fraction:
    return shares_before / shares_after


def _cash_payment(close: Fraction, amount: Fraction, dividend: Fraction) -> Fraction:
    if amount + dividend >= close:
        raise ValueError("amount: with any dividend, it must be below the share's price of {close}")
    return (close - dividend - amount) / (close - dividend)


def _rights(close: Fraction, shares_before: Fraction, shares_after: Fraction, subscription_price: Fraction) -> Fraction:
    # Assumption: Eurex's ratio method. Rights to buy at or above the market are worth nothing.
    if subscription_price >= close:
        return Fraction(1)
    return (shares_before * close + (shares_after - shares_before) * subscription_price) / (shares_after * close)


def _announced(price_factor: Fraction) -> Fraction:
    return price_factor


SHARE_RATIO = Method(_share_ratio, "{shares_before} / {shares_after}", ("shares_before", "shares_after"))
CASH_PAYMENT = Method(
    _cash_payment,
    "({close} − {dividend} − {amount}) / ({close} − {dividend})",
    ("amount",),
    optional=("dividend",),
    needs_close=True,
)

METHODS = {
    Kind.REVERSE_SPLIT: SHARE_RATIO,
    Kind.SPLIT: SHARE_RATIO,
    Kind.BONUS_ISSUE: SHARE_RATIO,
    Kind.CAPITAL_RETURN: CASH_PAYMENT,
    # Assumption: a special dividend is treated as the notices treat a capital return.
    Kind.SPECIAL_DIVIDEND: CASH_PAYMENT,
    Kind.RIGHTS_ISSUE: Method(
        _rights,
        "({shares_before} × {close} + ({shares_after} − {shares_before}) × {subscription_price})"
        " / ({shares_after} × {close}), or 1 if {subscription_price} is not below {close}",
        ("shares_before", "shares_after", "subscription_price"),
        needs_close=True,
    ),
    Kind.RATIO: Method(_announced, "{price_factor}", ("price_factor",)),
}

FACTOR_TERMS = tuple(dict.fromkeys(term for method in METHODS.values() for term in method.required + method.optional))
