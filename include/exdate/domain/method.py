"""What a kind of action does with its terms. Each kind is one subclass, in a file of its own under `kinds/`."""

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


class Effect(Enum):
    """What becomes of the contracts."""

    ADJUST = auto()
    # They are adjusted, and go to `new_underlying`.
    MOVE = auto()
    RENAME = auto()
    SETTLE = auto()


class Nature(Enum):
    """What the order of a day's actions goes by."""

    PAYMENT = auto()
    SHARE_RATIO = auto()
    MERGER = auto()
    # Its order among others is for a person to say.
    OTHER = auto()


@dataclass(frozen=True)
class Consideration:
    """What one old share is exchanged for."""

    shares: Mapping[str, Fraction]
    cash: Fraction = Fraction(0)


@dataclass(frozen=True)
class Payment:
    """What is paid out for one share, beside that share's price."""

    value: Fraction
    price: Fraction


class Method:
    label: ClassVar[str]
    required: ClassVar[tuple[str, ...]] = ()
    optional: ClassVar[tuple[str, ...]] = ()
    # The types of the terms that no other kind has.
    own_terms: ClassVar[Mapping[str, Any]] = {}
    effect: ClassVar[Effect] = Effect.ADJUST
    # The factor in writing, with its terms in braces.
    formula: str = "1"
    # What happens to a shareholder, with its terms in braces. Notices count the `new_shares` that come on top.
    sentence: str
    # Whether notices give its ratio as new shares for the shares held, and not as shares in place of old ones.
    adds_shares: ClassVar[bool] = False

    needs_close: bool = False
    # The terms that stand in for that close, and whether it is the close of `new_underlying`.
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
        """Its own, or those of its parts."""
        return {self.terms.kind}

    @property
    def has_factor(self) -> bool:
        return self.effect in (Effect.ADJUST, Effect.MOVE)

    @property
    def takes_lending(self) -> bool:
        return self.nature is Nature.SHARE_RATIO

    @property
    def dividend(self) -> Fraction | None:
        """The ordinary one of the same day, if the terms state it."""
        return None if self.terms.dividend is None else self.number("dividend")

    @property
    def components(self) -> Mapping[str, Fraction]:
        """Those of the basket that it makes."""
        return {}

    def check(self) -> None:
        """Raise ValueError, starting with a term's name, for terms that do not fit."""

    def factor(self, close: Fraction | None) -> Fraction:
        """The share's theoretical price over its price before."""
        return Fraction(1)

    def on_contracts(self, close: Fraction | None) -> tuple[Fraction, Fraction]:
        """The factor on their prices, and what then comes off."""
        return self.factor(close), Fraction(0)

    def written(self, close: Fraction | None) -> str:
        """The formula with its numbers filled in. S stands for a close that is not known."""
        numbers = {name: plain(getattr(self.terms, name) or Decimal(0)) for name in self._in_formula()}
        return self.formula.format(close="S" if close is None else figure(close), **numbers)

    def in_words(self, currency: str) -> str:
        numbers = ((name, value) for name, value in self.terms if isinstance(value, Decimal))
        words = dict(self.terms) | {
            name: plain(value, 2 if f"{{{name}}} {{currency}}" in self.sentence else 0) for name, value in numbers
        }
        new_shares = figure(self.number("shares_after") - self.number("shares_before"))
        return with_singulars(self.sentence.format(**words, new_shares=new_shares, currency=currency))

    def payments(self, close: Fraction) -> Iterator[Payment]:
        return iter(())

    def consideration(self, close: Fraction | None) -> Consideration | None:
        """For a kind that takes the contracts off the share."""
        return None

    def remarks(self, size: Decimal) -> list[str]:
        """What members must know about a contract of that many shares, beside its new terms."""
        return []

    def published(self) -> dict[str, Any]:
        """The terms that other systems need, and that no series carries."""
        return {}

    def number(self, name: str) -> Fraction:
        return Fraction(getattr(self.terms, name) or 0)

    def known(self, close: Fraction | None) -> Fraction:
        if close is None:
            whose = "acquirer's" if self.is_priced_in_new_shares else "share's"
            raise Refusal(f"{self.price_terms[0]}: a {self.label} needs the {whose} close on the last cum day")
        return close

    def _in_formula(self) -> list[str]:
        return [name for name in self.required + self.optional if f"{{{name}}}" in self.formula]


class ShareRatio(Method):
    """One number of shares becomes another, and nothing is paid."""

    required: ClassVar[tuple[str, ...]] = ("shares_before", "shares_after")
    formula = "{shares_before} / {shares_after}"
    sentence = "Every {shares_before} shares become {shares_after} shares."
    changes_shares = True
    nature = Nature.SHARE_RATIO

    def factor(self, close: Fraction | None) -> Fraction:
        return self.number("shares_before") / self.number("shares_after")

    def check(self) -> None:
        require_shares(self, "more")


def require_shares(method: Method, direction: str) -> None:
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
    return plain(to_places(value, 8))
