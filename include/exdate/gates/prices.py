"""A share's price when an action's turn comes: its close, through the journal's earlier entries of that day."""

from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from exdate.gates import factors
from exdate.gates.stored_book import ONE, day

if TYPE_CHECKING:
    from exdate.gates.terms import AnnouncedTerms as Terms

_ADJUSTING = ("adjust_futures_options", "introduce_trading_series", "adjust_lending", "change_ticker")
_LEAVING = ("merger", "package", "early_expiry")


def price_of(action: "Terms", share: str, *, exactly: bool = False) -> Fraction | None:
    """From the last cum day's close or, unless `exactly`, the latest before it."""
    earlier, closes, cum_day = _made_on(action, share), action.book.closes(share), action.last_cum_day
    told = _told_to_follow(action, earlier)
    on = min([cum_day, *(other.last_cum_day for other in told if other.effective_date > cum_day)])
    found = on if exactly else max((known for known in closes if known <= on), default=on)
    if found not in closes:
        return None
    close, counted = Fraction(closes[found], ONE), {other.id: other for other in told if other.last_cum_day >= on}
    made = [other for other in earlier if other.ex_date == action.ex_date]
    if share != action.underlying:
        return _through(action, close, list(counted.values()), made)
    beside = made + _still_to_come(action, made)
    for other in beside if action.kind in (*factors.PAYMENTS, "merger") else ():
        is_placed = other.given_price is not None and action.kind != "merger"
        is_first = (other.given_price or 0) >= close if is_placed else other in made
        if is_first and other.kind in factors.PAYMENTS and action.id not in other.behind:
            counted[other.id] = other
    return _through(action, close, [*counted.values(), action], beside)


def _through(action: "Terms", price: Fraction, in_turn: list["Terms"], beside: list["Terms"]) -> Fraction:
    """The ordinary dividend comes off once: at the start if it is for an old share, and else with its action."""
    dividends = {terms.id: paid for terms in (*in_turn, *beside) if (paid := factors.dividend(terms.terms)) is not None}
    concerns_it = any(terms.kind in factors.PAYMENTS or terms.id in dividends for terms in in_turn)
    givers = (terms for terms in (*in_turn, *beside) if terms.ex_date == action.ex_date and terms.id in dividends)
    if concerns_it and (giver := next(filter(_is_for_old_shares, givers), None)):
        price, dividends = price - dividends[giver.id], {}
    for other in in_turn:
        if other.id in dividends:
            price, dividends = price - dividends[other.id], {}
        price *= 1 if other is action else other.exact_factor
    return price


def _is_for_old_shares(action: "Terms") -> bool:
    return all(action.registered(key).kind in factors.PAYMENTS for key in action.behind)


def _made_on(action: "Terms", share: str) -> list["Terms"]:
    """The other actions that have adjusted or renamed that share, of those that its close may not show."""
    history = action.book.history(share, int(min(action.as_of, 2**31 - 1)))
    first: dict[str, Any] = {}
    for entry in (earlier for earlier in history if earlier.state in ("applied", "published") and not earlier.reverses):
        is_moved = entry.verb == "adjust_futures_options" and entry.new_underlying
        is_recent = entry.action_id in action.behind or day(entry.business_date) >= action.last_cum_day
        if entry.verb in _ADJUSTING and entry.action_id != action.id and is_recent and not is_moved:
            first.setdefault(entry.action_id, entry)
    return [replace(action, id=key, revision=entry.revision, as_of=entry.id) for key, entry in first.items()]


def _told_to_follow(action: "Terms", earlier: list["Terms"]) -> list["Terms"]:
    """What comes before a change of ticker comes before all that follows it."""
    renamed = (
        place for place, other in enumerate(earlier) if other.id in action.behind and "new_underlying" in other.terms
    )
    last = max(renamed, default=0)
    return [other for place, other in enumerate(earlier) if other.id in action.behind or place < last]


def _still_to_come(action: "Terms", made: list["Terms"]) -> list["Terms"]:
    """The share's other actions of the same day."""
    query = "SELECT id FROM actions WHERE underlying = :name AND last_cum_day = :on AND ending IS NULL"
    rows = action.book.all(query, name=action.terms["underlying"], on=str(action.last_cum_day))
    known = {action.id, *(other.id for other in made)}
    others = (action.registered(row.id) for row in rows if row.id not in known)
    return [other for other in others if _takers(other) == _takers(action) and other.kind not in _LEAVING]


def _takers(action: "Terms") -> set[str]:
    """The actions before it that give its ticker to another company."""
    earlier = (other for other in map(action.registered, action.behind) if other.kind not in _LEAVING)
    return {other.id for other in earlier if other.terms.get("new_underlying") == action.terms["underlying"]}
