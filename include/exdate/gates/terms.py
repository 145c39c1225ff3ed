"""An action's dates, factor and rounding, which the gates work out from its stored terms."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from fractions import Fraction
from functools import cached_property
from typing import Any

from exdate.gates import factors
from exdate.gates.stored_book import ONE, StoredBook, day, document

_ADJUSTING = ("adjust_futures_options", "introduce_trading_series", "adjust_lending", "change_ticker")
_LEAVING = ("merger", "package", "early_expiry")

IsSession = Callable[[date], bool]
# The defaults for whatever stored terms leave out. They must never change, or old terms would change their meaning.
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
    """One revision of an action's stored terms, and the figures that follow from them."""

    book: StoredBook
    is_session: IsSession
    id: str
    revision: int
    # Only journal entries with a lower id are taken into account. By default the whole journal is.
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
        """Return the underlying to which this step moves series, or None if it moves none."""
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
        """The first day of trading on the new terms: the ex-date, or the day on which a suspension ends."""
        return day(self.terms["new_shares_date" if self.suspends else "ex_date"])

    @property
    def last_cum_day(self) -> date:
        return self._session(self.ex_date, -1)

    def slot(self, step: str) -> tuple[date, bool]:
        """Return the day on which a step is due, and whether it is due in the evening."""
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
        slots = {
            "end_of_month_on_record_date": (record, True),
            "end_of_month": (eve, True),
            "adjust_lending": (new_shares, False),
        }
        return slots.get(step) or (min(self._session(record, 1), eve), False)

    @property
    def priced_share(self) -> str | None:
        """The share whose close the action needs, or None if it needs no close."""
        if self.kind == "merger":
            return self.new_underlying if "amount" in self.terms else None
        return None if self.kind in ("rename", "package") else self.underlying

    @cached_property
    def close(self) -> Fraction | None:
        """The share price that the factor is based on.

        It is the price given in the terms, or else the last cum day's close, adjusted for the actions that come first
        on that day.
        """
        if self.given_price is not None:
            return self.given_price
        price = price_of(self, self.priced_share or self.underlying, exactly=True)
        return price and price + (factors.dividend(self.terms) or 0)

    @cached_property
    def predecessors(self) -> set[str]:
        """The ids of the actions that this action's `after` names, directly or through their `after`."""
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
        """The factor on the contracts' prices, rounded as the rulebook says."""
        return self._rounded(self._before_its_rounding, "factor_decimals")

    @property
    def subtracted(self) -> Fraction:
        """The payment that is subtracted from strikes and futures prices, after the factor is applied."""
        return self._on_contracts[1]

    @property
    def adjusts(self) -> bool:
        return self.factor != 1 or self.subtracted > 0

    @property
    def multiple(self) -> int:
        """The number of new contracts for each old contract. It is 1 unless the action multiplies positions."""
        return int(1 / self.exact_factor) if self.terms.get("multiply") == "positions" else 1

    def step(self, name: str) -> int:
        """Return the rounding step of a size, price or strike, in hundred-millionths.

        A price is not rounded if the action only subtracts a payment from it.
        """
        if name == "price" and self.factor == 1:
            return 1
        return int(Fraction(self.rounding.get(f"{name}_step") or self.rounding["size_step"]) * ONE)

    def size(self, units: int, product: str = "future") -> int:
        """Return the adjusted contract size. Like prices and strikes, sizes are in hundred-millionths."""
        if self.multiple > 1 or self.factor == 1:
            return units
        has_a_theoretical_size = self.rounding.get("theoretical_size_decimals") is not None
        exact = units / (self._before_its_rounding if has_a_theoretical_size else self.factor)
        is_standard = units == Fraction(self.rules["standard_size"]) * ONE
        if is_standard and units < exact < Fraction(self.rounding.get("keep_size_below") or 0) * ONE:
            return units
        return self._to_a_step(exact, "option_size" if product == "option" else "size", "size_mode")

    def price(self, units: int | None, product: str = "future") -> int | None:
        """Return the adjusted price. A payment is never subtracted from an option's price."""
        return self._repriced(units, Fraction(0) if product == "option" else self.subtracted, "price")

    def strike(self, units: int | None) -> int | None:
        return self._repriced(units, self.subtracted, "strike")

    def reprices(self, product: str) -> bool:
        """Whether the action changes the prices of this product's deals."""
        return self.adjusts if product != "option" else self.factor != 1 and self.rules["reprice_option_deals"]

    @cached_property
    def exact_factor(self) -> Fraction:
        """The unrounded factor on the share's price."""
        return factors.of(self.terms, self.close or Fraction(0))

    def as_called(self, name: str) -> str:
        """Return the current ticker of a share that the terms name, after any later change of ticker."""
        for renaming in self.book.renamings():
            is_later = day(renaming.business_date) >= self.last_cum_day and renaming.action_id not in self.predecessors
            if renaming.id < self.as_of and renaming.underlying == name and is_later:
                name = renaming.new_underlying
        return name

    @property
    def given_price(self) -> Fraction | None:
        """The share price that the terms give in place of a close, if any."""
        names = ("acquirer_price",) if self.kind == "merger" else ("settlement_price", "cum_price")
        return next((Fraction(self.terms[name]) for name in names if name in self.terms), None)

    def registered(self, action_id: str) -> "AnnouncedTerms":
        """Return the latest terms of another action."""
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
        """Return the next trading day after `start`, or the previous trading day if `direction` is -1."""
        days = (start + timedelta(days=direction * distance) for distance in range(1, 1000))
        return next(filter(self.is_session, days))


def half_up(value: Fraction) -> int:
    """Round to the nearest whole number, with halves away from zero."""
    return math.floor(abs(value) + Fraction(1, 2)) * (-1 if value < 0 else 1)


def price_of(action: AnnouncedTerms, share: str, *, exactly: bool = False) -> Fraction | None:
    """Return a share's price when the action's turn comes: its close, adjusted for the day's earlier actions.

    The close is that of the last cum day or, unless `exactly` is set, the latest close up to that day. Returns None if
    there is no such close.
    """
    earlier, closes, cum_day = _earlier_actions(action, share), action.book.closes(share), action.last_cum_day
    declared = _declared_predecessors(action, earlier)
    on = min([cum_day, *(other.last_cum_day for other in declared if other.effective_date > cum_day)])
    close_day = on if exactly else max((known for known in closes if known <= on), default=on)
    if close_day not in closes:
        return None
    close, counted = (
        Fraction(closes[close_day], ONE),
        {other.id: other for other in declared if other.last_cum_day >= on},
    )
    made = [other for other in earlier if other.ex_date == action.ex_date]
    if share != action.underlying:
        return _carried_through(action, close, list(counted.values()), made)
    same_day = made + _still_to_come(action, made)
    for other in same_day if action.kind in (*factors.PAYMENTS, "merger") else ():
        is_placed = other.given_price is not None and action.kind != "merger"
        is_first = (other.given_price or 0) >= close if is_placed else other in made
        if is_first and other.kind in factors.PAYMENTS and action.id not in other.predecessors:
            counted[other.id] = other
    return _carried_through(action, close, [*counted.values(), action], same_day)


def _carried_through(
    action: AnnouncedTerms, price: Fraction, in_turn: list[AnnouncedTerms], same_day: list[AnnouncedTerms]
) -> Fraction:
    """Carry a price through the actions `in_turn`, leaving out the factor of `action` itself.

    The ordinary dividend, which an action of the same day may state, is subtracted once: at the start if it is per old
    share, and otherwise when its action's turn comes.
    """
    dividends = {
        terms.id: paid for terms in (*in_turn, *same_day) if (paid := factors.dividend(terms.terms)) is not None
    }
    dividend_matters = any(terms.kind in factors.PAYMENTS or terms.id in dividends for terms in in_turn)
    givers = (terms for terms in (*in_turn, *same_day) if terms.ex_date == action.ex_date and terms.id in dividends)
    if dividend_matters and (giver := next(filter(_is_for_old_shares, givers), None)):
        price, dividends = price - dividends[giver.id], {}
    for other in in_turn:
        if other.id in dividends:
            price, dividends = price - dividends[other.id], {}
        price *= 1 if other is action else other.exact_factor
    return price


def _is_for_old_shares(action: AnnouncedTerms) -> bool:
    """Whether the action's amounts are per old share, which is so if it follows nothing but payments."""
    return all(action.registered(key).kind in factors.PAYMENTS for key in action.predecessors)


def _earlier_actions(action: AnnouncedTerms, share: str) -> list[AnnouncedTerms]:
    """Return the other actions that have adjusted or renamed the share, and that its close may not reflect yet."""
    history = action.book.history(share, int(min(action.as_of, 2**31 - 1)))
    first: dict[str, Any] = {}
    for entry in (earlier for earlier in history if earlier.state in ("applied", "published") and not earlier.reverses):
        is_moved = entry.verb == "adjust_futures_options" and entry.new_underlying
        is_recent = entry.action_id in action.predecessors or day(entry.business_date) >= action.last_cum_day
        if entry.verb in _ADJUSTING and entry.action_id != action.id and is_recent and not is_moved:
            first.setdefault(entry.action_id, entry)
    return [replace(action, id=key, revision=entry.revision, as_of=entry.id) for key, entry in first.items()]


def _declared_predecessors(action: AnnouncedTerms, earlier: list[AnnouncedTerms]) -> list[AnnouncedTerms]:
    """Return the earlier actions that this action follows because of `after`.

    An action that follows a change of ticker also follows every action before that change.
    """
    renamed = (
        place
        for place, other in enumerate(earlier)
        if other.id in action.predecessors and "new_underlying" in other.terms
    )
    last = max(renamed, default=0)
    return [other for place, other in enumerate(earlier) if other.id in action.predecessors or place < last]


def _still_to_come(action: AnnouncedTerms, made: list[AnnouncedTerms]) -> list[AnnouncedTerms]:
    """Return the share's other actions of the same day that have not been applied yet."""
    query = "SELECT id FROM actions WHERE underlying = :name AND last_cum_day = :on AND ending IS NULL"
    rows = action.book.all(query, name=action.terms["underlying"], on=str(action.last_cum_day))
    known = {action.id, *(other.id for other in made)}
    others = (action.registered(row.id) for row in rows if row.id not in known)
    return [
        other
        for other in others
        if _ticker_handovers(other) == _ticker_handovers(action) and other.kind not in _LEAVING
    ]


def _ticker_handovers(action: AnnouncedTerms) -> set[str]:
    """Return the ids of the action's predecessors that give its ticker to another company."""
    earlier = (other for other in map(action.registered, action.predecessors) if other.kind not in _LEAVING)
    return {other.id for other in earlier if other.terms.get("new_underlying") == action.terms["underlying"]}
