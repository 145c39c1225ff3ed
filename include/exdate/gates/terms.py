"""What an action's stored terms say: its dates, its factor and its rounding."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from fractions import Fraction
from functools import cached_property
from typing import Any

from exdate.gates import factors, prices
from exdate.gates.stored_book import ONE, StoredBook, day, document

IsSession = Callable[[date], bool]
# What stored terms mean where they say nothing. That never changes.
_FIRST_ROUNDING = {
    "size_step": "1",
    "size_mode": "down",
    "price_step": "0.0001",
    "strike_step": "0.0001",
    "price_mode": "half_up",
}
_FIRST_RULES = {
    "standard_size": "100",
    "payments": "ratio",
    "series": "open_expiries",
    "symbols": "letters",
    "reprice_option_deals": True,
    "suspend_reverse_splits": True,
    "successor_letters": "ABCDEGHIJKLMNOPRSTUVW",
    "interest": {"days_in_year": 360},
}


@dataclass(frozen=True)
class AnnouncedTerms:
    book: StoredBook
    is_session: IsSession
    id: str
    revision: int
    # The entry at which its tickers are wanted, if not at the journal's end.
    as_of: float = math.inf

    @cached_property
    def terms(self) -> dict[str, Any]:
        query = "SELECT terms FROM revisions WHERE action_id = :id AND revision = :revision"
        return dict(document(self.book.value(query, id=self.id, revision=self.revision)))

    @cached_property
    def underlying(self) -> str:
        return self.as_called(self.terms["underlying"])

    @cached_property
    def new_underlying(self) -> str | None:
        return self.as_called(self.terms["new_underlying"]) if "new_underlying" in self.terms else None

    @property
    def kind(self) -> str:
        return str(self.terms["kind"])

    def destination(self, verb: str) -> str | None:
        is_crossing = verb == ("adjust_futures_options" if self.kind in ("merger", "package") else "change_ticker")
        return self.new_underlying if is_crossing else None

    @property
    def products(self) -> set[str]:
        families = {"futures": ["future"], "options": ["option"], "lending": ["SL", "SB", "RA"]}
        named = [] if self.kind == "rename" else self.terms["products"]
        return {product for family in named for product in families[family]}

    @property
    def suspends(self) -> bool:
        kinds = [part["kind"] for part in self.terms.get("parts", [self.terms])]
        return bool(self.terms.get("suspend", "reverse_split" in kinds and self.rules["suspend_reverse_splits"]))

    @property
    def ex_date(self) -> date:
        return day(self.terms["ex_date"])

    @property
    def effective_date(self) -> date:
        return day(self.terms["new_shares_date" if self.suspends else "ex_date"])

    @property
    def last_cum_day(self) -> date:
        return self._session(self.ex_date, -1)

    def slot(self, step: str) -> tuple[date, bool]:
        """A step's day, and whether it is in the evening."""
        if step in ("suspend_products", "delete_until_orders"):
            return self.ex_date, False
        if step == "resume_trading":
            return self.effective_date, False
        if step == "retire_empty_series":
            return day(self.terms["wind_down_date"]), True
        if step in ("adjust_futures_options", "change_ticker") or self.kind != "bonus_issue":
            return (
                (self.effective_date, False) if self.terms.get("timing") == "on_the_day" else (self.last_cum_day, True)
            )
        record, new_shares = day(self.terms["record_date"]), day(self.terms["new_shares_date"])
        eve = self._session(new_shares, -1)
        own = {
            "end_of_month_on_record_date": (record, True),
            "end_of_month": (eve, True),
            "adjust_lending": (new_shares, False),
        }
        return own.get(step) or (min(self._session(record, 1), eve), False)

    @property
    def priced_share(self) -> str | None:
        """Whose close must be known."""
        if self.kind == "merger":
            return self.new_underlying if "amount" in self.terms else None
        return None if self.kind in ("rename", "package") else self.underlying

    @cached_property
    def close(self) -> Fraction | None:
        """The price that it rests on: the one given, or the close as the day's earlier entries leave it."""
        if self.given_price is not None:
            return self.given_price
        price = prices.price_of(self, self.priced_share or self.underlying, exactly=True)
        return price and price + (factors.dividend(self.terms) or 0)

    @cached_property
    def behind(self) -> set[str]:
        """The actions that its `after` names, and theirs in turn."""
        found, unread = set(), set(self.terms.get("after", ()))
        while unread:
            found |= unread
            unread = {key for other in map(self.registered, unread) for key in other.terms.get("after", ())} - found
        return found

    @cached_property
    def rules(self) -> dict[str, Any]:
        return dict(self.terms.get("rules", _FIRST_RULES))

    @cached_property
    def factor(self) -> Fraction:
        """On the contracts' prices."""
        return self._rounded(self._before_its_rounding, "factor_decimals")

    @property
    def subtracted(self) -> Fraction:
        return self._on_contracts[1]

    @property
    def adjusts(self) -> bool:
        return self.factor != 1 or self.subtracted > 0

    @property
    def multiple(self) -> int:
        """On the contracts."""
        return int(1 / self.exact_factor) if self.terms.get("multiply") == "positions" else 1

    def step(self, name: str) -> int:
        """In the book's units. A price that only has a payment taken off is not rounded."""
        if name == "price" and self.factor == 1:
            return 1
        return int(Fraction(self.rounding.get(f"{name}_step") or self.rounding["size_step"]) * ONE)

    def size(self, units: int, product: str = "future") -> int:
        if self.multiple > 1 or self.factor == 1:
            return units
        has_a_theoretical_size = self.rounding.get("theoretical_size_decimals") is not None
        exact = units / (self._before_its_rounding if has_a_theoretical_size else self.factor)
        is_standard = units == Fraction(self.rules["standard_size"]) * ONE
        if is_standard and units < exact < Fraction(self.rounding.get("keep_size_below") or 0) * ONE:
            return units
        return self._to_a_step(exact, "option_size" if product == "option" else "size", "size_mode")

    def price(self, units: int | None, product: str = "future") -> int | None:
        return self._repriced(units, Fraction(0) if product == "option" else self.subtracted, "price")

    def strike(self, units: int | None) -> int | None:
        return self._repriced(units, self.subtracted, "strike")

    def reprices(self, product: str) -> bool:
        """Its deals."""
        return self.adjusts if product != "option" else self.factor != 1 and self.rules["reprice_option_deals"]

    @cached_property
    def exact_factor(self) -> Fraction:
        """On the share's price."""
        return factors.of(self.terms, self.close or Fraction(0))

    def as_called(self, name: str) -> str:
        for renaming in self.book.renamings():
            is_later = day(renaming.business_date) >= self.last_cum_day and renaming.action_id not in self.behind
            if renaming.id < self.as_of and renaming.underlying == name and is_later:
                name = renaming.new_underlying
        return name

    @property
    def given_price(self) -> Fraction | None:
        names = ("acquirer_price",) if self.kind == "merger" else ("settlement_price", "cum_price")
        return next((Fraction(self.terms[name]) for name in names if name in self.terms), None)

    def registered(self, action_id: str) -> "AnnouncedTerms":
        return replace(
            self, id=action_id, revision=self.book.value("SELECT revision FROM actions WHERE id = :id", id=action_id)
        )

    @cached_property
    def rounding(self) -> dict[str, Any]:
        return _FIRST_ROUNDING | dict(self.terms.get("rounding", {}))

    @cached_property
    def _on_contracts(self) -> tuple[Fraction, Fraction]:
        return factors.on_contracts(self.terms, self.close, subtracts=self.rules["payments"] == "subtract")

    @cached_property
    def _before_its_rounding(self) -> Fraction:
        standard = Fraction(self.rules["standard_size"])
        return standard / self._rounded(standard / self._on_contracts[0], "theoretical_size_decimals")

    def _rounded(self, exact: Fraction, key: str) -> Fraction:
        decimals = self.rounding.get(key)
        return exact if decimals is None else Fraction(half_up(exact * 10**decimals), 10**decimals)

    def _repriced(self, units: int | None, less: Fraction, name: str) -> int | None:
        if not units or (self.factor == 1 and not less):
            return units
        return self._to_a_step(units * self.factor - less * ONE, name, "price_mode")

    def _to_a_step(self, exact: Fraction, name: str, mode: str) -> int:
        steps = exact / self.step(name)
        return self.step(name) * (math.floor(steps) if self.rounding[mode] == "down" else half_up(steps))

    def _session(self, start: date, direction: int) -> date:
        days = (start + timedelta(days=direction * distance) for distance in range(1, 1000))
        return next(filter(self.is_session, days))


def half_up(value: Fraction) -> int:
    return math.floor(abs(value) + Fraction(1, 2)) * (-1 if value < 0 else 1)
