"""A method is the arithmetic and the wording of one kind of action. Each has a subclass in `kinds/`."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from fractions import Fraction
from typing import Any, ClassVar

from exdate.domain.numbers import plain, to_places
from exdate.domain.rulebook import FIRST_RULES, Rulebook
from exdate.errors import Refusal

# The terms that are amounts of money, which a formula shows with at least two decimals.
_MONEY = ("amount", "dividend", "subscription_price", "spun_off_price")


class Effect(Enum):
    """What an action does to the contracts on its share."""

    ADJUST = auto()
    # The contracts are adjusted, and move to `new_underlying`.
    MOVE = auto()
    RENAME = auto()
    SETTLE = auto()


class Nature(Enum):
    """The class of an action that decides its order among the other actions of the same day."""

    PAYMENT = auto()
    SHARE_RATIO = auto()
    MERGER = auto()
    # A person has to say where such an action comes in the order.
    OTHER = auto()


@dataclass(frozen=True)
class Consideration:
    """The shares, by ticker, and the cash that one old share is exchanged for."""

    shares: Mapping[str, Fraction]
    cash: Fraction = Fraction(0)


@dataclass(frozen=True)
class Payment:
    """The value that is paid out for one share, and the price of that share."""

    value: Fraction
    price: Fraction


class Method:
    """The base class of all kinds of action. An instance applies its kind's rules to one action's terms."""

    label: ClassVar[str]
    required: ClassVar[tuple[str, ...]] = ()
    optional: ClassVar[tuple[str, ...]] = ()
    # The types of the terms that no other kind has.
    own_terms: ClassVar[Mapping[str, Any]] = {}
    effect: ClassVar[Effect] = Effect.ADJUST
    # The factor's formula as people read it. It says what each figure is, and has the names of terms in braces.
    formula: str = "1"
    # A sentence on what happens to a shareholder, with the names of terms in braces. It may also use `new_shares`, the
    # number of additional shares, which is how notices state a ratio.
    sentence: str
    # Whether notices give its ratio as new shares for the shares held, and not as shares in place of old ones.
    adds_shares: ClassVar[bool] = False

    needs_close: bool = False
    # The terms that may be given in place of the close, and whether the close needed is that of `new_underlying`.
    price_terms: ClassVar[tuple[str, ...]] = ("cum_price",)
    is_priced_in_new_shares: ClassVar[bool] = False
    # Whether the old share goes on trading, so that standard series may be listed on it again.
    keeps_the_share: ClassVar[bool] = True

    suspends: bool = False
    changes_shares: bool = False
    nature: Nature = Nature.OTHER
    # Whether the contracts have a payment taken off their prices, in place of a factor.
    subtracts: bool = False

    def __init__(self, terms: Any, rules: Rulebook = FIRST_RULES) -> None:
        self.terms = terms

    @property
    def kinds(self) -> set[str]:
        """The action's kind, or the kinds of its parts if it is a combined action."""
        return {self.terms.kind}

    @property
    def has_factor(self) -> bool:
        return self.effect in (Effect.ADJUST, Effect.MOVE)

    @property
    def takes_lending(self) -> bool:
        """Whether this kind of action adjusts stock lending series too."""
        return self.nature is Nature.SHARE_RATIO

    @property
    def dividend(self) -> Fraction | None:
        """The ordinary dividend that goes ex on the same day, if the terms state it."""
        return None if self.terms.dividend is None else self.number("dividend")

    @property
    def components(self) -> Mapping[str, Fraction]:
        """The shares in one unit of the basket that the action creates, by ticker. Empty if it creates no basket."""
        return {}

    def check(self) -> None:
        """Raise ValueError if the terms do not fit together. The message starts with the name of the term at fault."""

    def factor(self, close: Fraction | None) -> Fraction:
        """Return the share's theoretical price after the action, divided by its price before."""
        return Fraction(1)

    def on_contracts(self, close: Fraction | None) -> tuple[Fraction, Fraction]:
        """Return the factor that the contracts' prices are multiplied by, and the amount that is then subtracted."""
        return self.factor(close), Fraction(0)

    def written(self, close: Fraction | None) -> str:
        """Return the formula with its figures filled in. S stands for a close that is not known yet."""
        numbers = {name: plain(getattr(self.terms, name), 2 if name in _MONEY else 0) for name in self._in_formula()}
        return self.formula.format(close="S" if close is None else plain(to_places(close, 8), 2), **numbers)

    def in_words(self, currency: str) -> str:
        """Describe in a sentence or two what happens to a shareholder."""
        numbers = ((name, value) for name, value in self.terms if isinstance(value, Decimal))
        words = dict(self.terms) | {
            name: plain(value, 2 if f"{{{name}}} {{currency}}" in self.sentence else 0) for name, value in numbers
        }
        new_shares = figure(self.number("shares_after") - self.number("shares_before"))
        return with_singulars(self.sentence.format(**words, new_shares=new_shares, currency=currency))

    def payments(self, close: Fraction) -> Iterator[Payment]:
        """Yield each payment that the action makes to shareholders."""
        return iter(())

    def consideration(self, close: Fraction | None) -> Consideration | None:
        """Return what an old share is exchanged for, or None if the contracts stay on the share."""
        return None

    def remarks(self, size: Decimal) -> list[str]:
        """Return what members must know about a contract of that size, in addition to its new terms."""
        return []

    def published(self) -> dict[str, Any]:
        """Return the terms that other systems need in the outbox, because no series shows them."""
        return {}

    def number(self, name: str) -> Fraction:
        """Return a term as an exact fraction, or 0 if it is not given."""
        return Fraction(getattr(self.terms, name) or 0)

    def known(self, close: Fraction | None) -> Fraction:
        """Return the close, or raise Refusal if there is none."""
        if close is None:
            whose = "acquirer's" if self.is_priced_in_new_shares else "share's"
            raise Refusal(f"{self.price_terms[0]}: a {self.label} needs the {whose} close on the last cum day")
        return close

    def _in_formula(self) -> list[str]:
        return [name for name in self.required + self.optional if f"{{{name}}}" in self.formula]


class ShareRatio(Method):
    """The base of the kinds in which a number of shares becomes another number, and nothing is paid."""

    required: ClassVar[tuple[str, ...]] = ("shares_before", "shares_after")
    formula = "shares before {shares_before} / shares after {shares_after}"
    sentence = "Every {shares_before} shares become {shares_after} shares."
    changes_shares = True
    nature = Nature.SHARE_RATIO

    def factor(self, close: Fraction | None) -> Fraction:
        return self.number("shares_before") / self.number("shares_after")

    def check(self) -> None:
        require_shares(self, "more")


def require_shares(method: Method, direction: str) -> None:
    """Raise ValueError unless the action leaves "more" or "fewer" shares, as `direction` says."""
    before, after = method.terms.shares_before, method.terms.shares_after
    if not (after > before if direction == "more" else after < before):
        raise ValueError(
            f"shares_after: a {method.label} leaves {direction} shares than before, but {plain(before)} become"
            f" {plain(after)}. Are shares_before and shares_after upside down?"
        )


def with_singulars(text: str) -> str:
    """Turn "every 1 shares become" and its like into English."""
    text = re.sub(r"(?<![\d.])1 (new )?shares\b", r"1 \1share", text)
    return re.sub(r"(?<![\d.])1 share( of \S+)? become\b", r"1 share\1 becomes", text).replace(
        "very 1 share", "very share"
    )


def figure(value: Fraction) -> str:
    """Write a fraction as a decimal, rounded to at most eight places."""
    return plain(to_places(value, 8))
