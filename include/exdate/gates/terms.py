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
_ATHEX = {"size_step": "1", "size_mode": "down", "price_step": "0.0001", "strike_step": "0.0001"}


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
        return bool(self.terms.get("suspend", "reverse_split" in kinds))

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
    def factor(self) -> Fraction:
        exact, decimals = self.exact_factor, self.terms.get("rounding", {}).get("factor_decimals")
        return exact if decimals is None else Fraction(half_up(exact * 10**decimals), 10**decimals)

    @property
    def multiple(self) -> int:
        """On the contracts."""
        return int(1 / self.exact_factor) if self.terms.get("multiply") == "positions" else 1

    def step(self, name: str) -> int:
        return int(Fraction(self._rounding[f"{name}_step"]) * ONE)

    def size(self, units: int) -> int:
        if self.multiple > 1 or self.factor == 1:
            return units
        steps = units / self.factor / self.step("size")
        return self.step("size") * (math.floor(steps) if self._rounding["size_mode"] == "down" else half_up(steps))

    def price(self, units: int | None, name: str = "price") -> int | None:
        if units is None or self.factor == 1:
            return units
        return self.step(name) * half_up(units * self.factor / self.step(name))

    @cached_property
    def exact_factor(self) -> Fraction:
        return factors.of(self.terms, self.close or Fraction(0))

    def as_called(self, name: str) -> str:
        for one in self.book.renamings():
            is_later = day(one.business_date) >= self.last_cum_day and one.action_id not in self.behind
            if one.id < self.as_of and one.underlying == name and is_later:
                name = one.new_underlying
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
    def _rounding(self) -> dict[str, str]:
        return _ATHEX | dict(self.terms.get("rounding", {}))

    def _session(self, start: date, direction: int) -> date:
        days = (start + timedelta(days=direction * distance) for distance in range(1, 1000))
        return next(filter(self.is_session, days))


def half_up(value: Fraction) -> int:
    return math.floor(abs(value) + Fraction(1, 2)) * (-1 if value < 0 else 1)
