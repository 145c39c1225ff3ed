"""A corporate action: its terms, with the underlying, the products and the dates."""

import hashlib
import json
import re
from collections import Counter
from datetime import date
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from exdate.domain.method import Effect
from exdate.domain.rulebook import FIRST_RULES, Timing
from exdate.domain.series import Product
from exdate.domain.spelling import MOST_LISTED, MOST_SERIES, Day, Ticker, Word, at_most, by_name, latin
from exdate.domain.terms import Terms

# What a decision changed. Each term or figure has its "old" and its "new" value, and None stands for no value.
Changes = dict[str, dict[str, Any]]
Isin = Annotated[str, Field(max_length=32)]
Family = Annotated[Literal["futures", "options", "lending"], Word]
LendingProduct = Annotated[
    Literal["SL", "SB", "RA"], BeforeValidator(lambda value: latin(str(value).strip().upper()).replace("STRA", "RA"))
]


def check_id(action_id: str) -> str:
    """Return the id, or raise ValueError if it is not safe to use as a file name and as part of a DAG's id."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}", action_id) or ".." in action_id:
        raise ValueError(
            f"{action_id!r} cannot be an action's id: use up to 100 Latin letters, digits, '-', '_' and single dots"
        )
    return action_id


def _symbol(text: str) -> str:
    if not re.fullmatch(r"[!-~]{1,64}", symbol := latin(text.strip().upper())):
        raise ValueError(f"{text!r} cannot be a symbol: use up to 64 Latin letters, digits and signs, with no space")
    return symbol


ActionId = Annotated[str, AfterValidator(check_id)]
if TYPE_CHECKING:
    Symbols = dict[str, str]
else:
    Symbols = by_name(_symbol, Annotated[str, AfterValidator(_symbol)], MOST_SERIES)


class Action(Terms):
    """A corporate action as its action file describes it. Each field except `rules` is a key of that file."""

    underlying: Ticker
    issuer: Annotated[str, Field(max_length=200)] | None = None
    isin: Isin | None = None
    # The depository's id of the event, by which its later messages are recognised.
    event_id: Annotated[str, Field(max_length=35)] | None = None
    new_underlying: Ticker | None = None
    new_isin: Isin | None = None
    ex_date: Day
    record_date: Day | None = None
    new_shares_date: Day | None = None
    wind_down_date: Day | None = None
    products: tuple[Family, ...]
    timing: Annotated[Timing, Word] = Timing.AFTER_CLEARING
    reprice_lending: tuple[LendingProduct, ...] = ("RA", "SB")
    suspend: bool | None = None
    # The ids of the actions that must be applied before this action.
    after: tuple[ActionId, ...] = ()
    # The new symbols that the exchange has announced, by old symbol.
    symbols: Symbols | None = None

    @property
    def suspends(self) -> bool:
        """Whether trading is suspended from the ex-date until the new shares trade."""
        return self.method.suspends if self.suspend is None else self.suspend

    @property
    def effective_date(self) -> date:
        """The first day on which the adjusted contracts trade: the ex-date, or the day when a suspension ends."""
        return self.new_shares_date if self.suspends and self.new_shares_date else self.ex_date

    @property
    def futures_and_options(self) -> tuple[Product, ...]:
        """Which of futures and options the action adjusts or settles."""
        families = {"futures": Product.FUTURE, "options": Product.OPTION}
        return tuple(
            product for family, product in families.items() if family in self.products and family in self.families
        )

    @property
    def has_lending(self) -> bool:
        return "lending" in self.products and "lending" in self.families

    @property
    def moves(self) -> bool:
        """Whether the adjusted series move to `new_underlying`, as they do in a merger or a package."""
        return self.method.effect is Effect.MOVE

    @property
    def renames(self) -> bool:
        """Whether the share itself changes its ticker to `new_underlying`."""
        return bool(self.new_underlying) and not self.moves

    @property
    def acquirer(self) -> str | None:
        """The ticker of the acquiring company in a merger, or None for any other kind."""
        return self.new_underlying if self.method.is_priced_in_new_shares else None

    @property
    def tickers(self) -> frozenset[str]:
        """Every ticker that the action names: its underlying, its new underlying and a basket's components."""
        return frozenset(filter(None, (self.underlying, self.new_underlying, *self.method.components)))

    @property
    def tickers_left_alone(self) -> frozenset[str]:
        """The tickers that the action names but does not adjust: an acquirer, or a basket's other components."""
        return frozenset(filter(None, (self.acquirer, *self.method.components))) - {self.underlying}

    @property
    def families(self) -> tuple[str, ...]:
        """The product families that this kind of action can adjust or settle.

        A change of ticker has none: it moves every product, and adjusts nothing.
        """
        method = self.method
        if method.effect is Effect.RENAME:
            return ()
        has_lending = method.takes_lending and self.rules.lending
        return ("futures", "options", "lending") if has_lending else ("futures", "options")

    @property
    def is_bonus_with_lending(self) -> bool:
        return self.kind == "bonus_issue" and self.has_lending

    @property
    def title(self) -> str:
        return f"{self.underlying} {self.kind.label}"

    @property
    def event(self) -> tuple[object, ...]:
        """A key that is equal for two descriptions of the same corporate event, however they write the ratio."""
        ratio = Fraction(self.shares_before or 1) / Fraction(self.shares_after or 1)
        others = (getattr(self, name) for name in self.method.required if not name.startswith("shares_"))
        return self.underlying, self.kind, self.ex_date, ratio, *others

    def as_json(self) -> dict[str, Any]:
        """Return the terms in the form that the book stores and hashes."""
        # Defaults are left out, so that a new optional term does not change the hash of a stored action.
        whole_rules = {"rules": self.rules.model_dump(mode="json")} if self.rules != FIRST_RULES else {}
        return self.model_dump(mode="json", exclude_defaults=True) | whole_rules

    def as_written(self) -> dict[str, Any]:
        """Return the terms as an action file would give them, without the values that the rulebook supplies."""
        terms, all_terms = self.as_json(), self.model_dump(mode="json")
        for key, usual in self.under(self.rules, {"kind": self.kind}).items():
            if key == "rounding":
                by_rule = self.rules.rounding.model_dump(mode="json")
                terms[key] = {name: value for name, value in all_terms[key].items() if value != by_rule[name]} or None
            elif key != "kind":
                terms[key] = None if getattr(self, key) == usual else all_terms[key]
        return {key: value for key, value in terms.items() if value is not None}

    def changes_from(self, old: "Action | None") -> Changes:
        """Return the terms that differ from an earlier revision. If `old` is None, return every written term."""
        if old is None:
            return {key: {"old": None, "new": value} for key, value in self.as_written().items()}
        before, after = (
            revision.model_dump(mode="json") | revision.as_written() | {"rules": revision.rules.name}
            for revision in (old, self)
        )
        if departures := self.rules.changes_from(old.rules):
            after["rules"] += f", with {', '.join(departures)}"
        changed = (key for key in Action.model_fields if getattr(old, key) != getattr(self, key))
        return {key: {"old": before[key], "new": after[key]} for key in changed}

    @property
    def terms_hash(self) -> str:
        return hashlib.sha256(json.dumps(self.as_json(), sort_keys=True).encode()).hexdigest()

    def announced(self, symbol: str) -> str | None:
        """Return the new symbol that the exchange has announced for this old symbol, if there is any."""
        return (self.symbols or {}).get(symbol.upper())

    @field_validator("products", "reprice_lending", "after", mode="before")
    @classmethod
    def _listed_on_one_line(cls, value: object) -> object:
        listed = [item.strip() for item in value.split(",")] if isinstance(value, str) else value
        if isinstance(listed, list | tuple):
            at_most(MOST_LISTED, listed)
        return listed

    @field_validator("products", "reprice_lending", "after")
    @classmethod
    def _in_one_order(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted(set(value)))

    @model_validator(mode="after")
    def _products_fit_the_kind(self) -> Self:
        if not self.products:
            raise ValueError("products: name at least one of futures, options and lending")
        if "lending" in self.products and not self.rules.lending:
            raise ValueError(f"products: the rulebook of {self.rules.name} has no lending")
        if "lending" in self.products and self.families and "lending" not in self.families:
            raise ValueError(
                f"products: lending is adjusted for splits, reverse splits and bonus issues, not for kind {self.kind}"
            )
        return self

    @model_validator(mode="after")
    def _the_new_underlying_fits_the_kind(self) -> Self:
        effect = self.method.effect
        if effect in (Effect.MOVE, Effect.RENAME) and not self.new_underlying:
            raise ValueError(f"new_underlying: is missing, and kind {self.kind} needs it")
        if self.new_underlying == self.underlying:
            raise ValueError(f"new_underlying: {self.underlying} is the underlying already")
        if effect in (Effect.MOVE, Effect.SETTLE) and self.suspends:
            raise ValueError(
                f"suspend: does not apply to kind {self.kind}, which leaves no series to resume on {self.underlying}."
                " Its ex_date is the first day without the old contracts"
            )
        if self.wind_down_date and effect is not Effect.SETTLE:
            raise ValueError(f"wind_down_date: does not apply to kind {self.kind}")
        return self

    @model_validator(mode="after")
    def _the_symbols_can_be_given(self) -> Self:
        if self.symbols and self.method.effect is Effect.SETTLE:
            raise ValueError(f"symbols: does not apply to kind {self.kind}, which makes no series")
        for symbol, count in Counter((self.symbols or {}).values()).items():
            if count > 1:
                raise ValueError(f"symbols: {symbol} is the new name of {count} series")
        return self

    @model_validator(mode="after")
    def _dates_are_in_order(self) -> Self:
        record, new_shares = self.record_date, self.new_shares_date
        if self.is_bonus_with_lending and not record:
            raise ValueError("record_date: is missing, and a bonus issue with lending needs it")
        if not new_shares and (self.suspends or self.is_bonus_with_lending):
            reason = "a suspension" if self.suspends else "a bonus issue with lending"
            raise ValueError(f"new_shares_date: is missing, and {reason} needs it")
        if self.wind_down_date and self.wind_down_date >= self.ex_date:
            raise ValueError(f"wind_down_date: {self.wind_down_date} must be before ex_date {self.ex_date}")
        if record and record < self.ex_date:
            raise ValueError(f"record_date: {record} is before ex_date {self.ex_date}")
        if new_shares and (new_shares < self.ex_date or (self.suspends and new_shares == self.ex_date)):
            raise ValueError(f"new_shares_date: {new_shares} must be after ex_date {self.ex_date}")
        if record and new_shares and self.is_bonus_with_lending and new_shares <= record:
            raise ValueError(f"new_shares_date: {new_shares} must be after record_date {record}")
        if record and new_shares and self.suspends and new_shares < record:
            raise ValueError(f"new_shares_date: {new_shares} is before record_date {record}")
        return self
