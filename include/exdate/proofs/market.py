"""Compares a share's first close after its actions with the theoretical price, which shows up mistyped terms."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from sqlalchemy import Connection

from exdate.book import breaks, closes, journal, registry
from exdate.book.breaks import Difference
from exdate.book.journal import Entry
from exdate.book.states import BreakState
from exdate.domain.baskets import CHANGING
from exdate.domain.numbers import apart, plain, to_places
from exdate.domain.registration import Registration
from exdate.errors import Refusal
from exdate.home.settings import Thresholds

FIELD = "market"
# What rounding may do to a restated close.
_RESTATED = Fraction(1, 2000)


@dataclass(frozen=True)
class _Made:
    """An action, and its first entry that moved or adjusted series."""

    registration: Registration
    entry: Entry

    @property
    def factor(self) -> Fraction:
        """The action's factor on the share's price, whichever way the contracts were adjusted."""
        method = self.registration.action.method
        try:
            return method.factor(self.entry.price)
        except Refusal:
            return Fraction(1)


def compare(connection: Connection, share: str, days: Collection[date], book_day: date, limits: Thresholds) -> None:
    """Open or close the `market` breaks of the actions that the share's closes of those days bear on."""
    actions, known = registry.in_order(connection, share), closes.of_share(connection, share, min(days))
    by_close: dict[date, list[Registration]] = defaultdict(list)
    suspensions = [
        (registration.action.ex_date, registration.action.effective_date)
        for registration in actions
        if registration.action.suspends
    ]
    # A close from inside a suspension is only the last one again.
    traded = sorted(day for day in known if not any(start <= day < end for start, end in suspensions))
    for registration in actions:
        if first := next((day for day in traded if day >= registration.action.effective_date), None):
            by_close[first].append(registration)
    for day, effective in by_close.items():
        if day in days or any(registration.timeline.last_cum_day in days for registration in effective):
            found = list(_differences(connection, share, effective, known, day, limits))
            _settle(connection, share, found, {registration.id for registration in effective}, traded, book_day)
    for registration in (registration for registration in actions if registration.action.suspends):
        action = registration.action
        if inside := [day for day in known if day in days and action.ex_date <= day < action.effective_date]:
            found = [difference for day in inside for difference in _in_a_suspension(registration, known, day, limits)]
            _settle(connection, share, found, {registration.id}, inside, book_day)


def _settle(
    connection: Connection, share: str, found: list[Difference], ids: set[str], days: list[date], book_day: date
) -> None:
    """Record the differences found, and close every other `market` break of those actions on those days."""
    wrong, compared = {difference.key for difference in found}, set(map(str, days))
    own = (opened for opened in breaks.still_open(connection, share) if opened.difference.field == FIELD)
    judged = (opened for opened in own if opened.difference.action_id in ids and opened.difference.row in compared)
    agreeing = [opened for opened in judged if opened.difference.key not in wrong]
    breaks.close(connection, agreeing, BreakState.AGREED, f"the book of {book_day} agrees")
    breaks.record(connection, share, book_day, found)


def _in_a_suspension(
    registration: Registration, known: Mapping[date, Decimal], day: date, limits: Thresholds
) -> Iterator[Difference]:
    """Report a close inside the suspension that shows the new shares trading, which means that the dates are late.

    A close that equals the theoretical price is only the last close restated, and is not reported.
    """
    action, found = registration.action, known[day]
    if cum := known.get(registration.timeline.last_cum_day):
        with suppress(Refusal):
            theoretical = Fraction(cum) * action.method.factor(action.price_at(cum))
            is_ex = apart(found, theoretical) < apart(found, cum) and apart(found, cum) > limits.ordinary_move
            if is_ex and apart(found, theoretical) > _RESTATED:
                yield Difference(registration.id, action.underlying, FIELD, plain(cum), plain(found), row=str(day))


def _differences(
    connection: Connection,
    share: str,
    effective: Sequence[Registration],
    known: Mapping[date, Decimal],
    day: date,
    limits: Thresholds,
) -> Iterator[Difference]:
    made = _made(journal.history(connection, share), effective)
    arrivals = [link for link in made if link.registration.action.moves and link.registration.new_underlying == share]
    own = [link for link in made if not link.registration.action.moves]
    # With an action that is not made yet, or a package that takes an unknown part of it, the share has no such price.
    due = {registration.id for registration in effective if registration.underlying == share}
    awaited = due - {link.registration.id for link in own}
    ended = {link.registration.id for link in arrivals} | (awaited & _former_owners(effective, arrivals))
    if awaited - ended:
        return
    chains: list[tuple[list[_Made], Mapping[date, Decimal]]] = [(own, known)] if own else []
    for arrival in arrivals:
        target, cum_day = arrival.entry.underlying, arrival.registration.timeline.last_cum_day
        history = journal.history(connection, target, arrival.entry.id)
        before = [
            link for link in _made(history, registry.of_day(connection, cum_day)) if not link.registration.action.moves
        ]
        later = [link for link in own if link.entry.id > arrival.entry.id]
        cum = closes.of_ticker(connection, arrival.registration.action.underlying, cum_day)
        chains.append(([*before, arrival, *later], cum))
    for chain, closed in chains:
        yield from _judged(chain, closed, day, known[day], limits)


def _former_owners(effective: Sequence[Registration], arrivals: Sequence[_Made]) -> set[str]:
    """The actions of a company that has merged into the one which now has its ticker."""
    targets = {made.registration.action.underlying for made in arrivals}
    return {
        registration.id
        for registration in effective
        if registration.action.underlying in targets and not registration.behind
    }


def _made(history: Sequence[Entry], among: Sequence[Registration]) -> list[_Made]:
    actions, first = {registration.id: registration for registration in among}, dict[str, Entry]()
    for entry in history:
        if entry.in_force and entry.verb in CHANGING and entry.action_id in actions:
            first.setdefault(entry.action_id, entry)
    return [_Made(actions[action_id], entry) for action_id, entry in first.items()]


def _judged(
    chain: Sequence[_Made], closed: Mapping[date, Decimal], day: date, found: Decimal, limits: Thresholds
) -> Iterator[Difference]:
    actions = [made.registration.action for made in chain]
    cum_day = max((on for on in closed if on < min(action.ex_date for action in actions)), default=None)
    if not (cum := closed[cum_day] if cum_day else actions[0].cum_price):
        return
    dividends = {action.ex_date: action.method.dividend for action in reversed(actions) if action.method.dividend}
    theoretical = Fraction(cum) - sum(dividends.values())
    for made in chain:
        theoretical *= made.factor
    off, has_moved = apart(found, theoretical), apart(cum, theoretical) > limits.ordinary_move
    if off > limits.far_close or (has_moved and apart(found, cum) < off and off > limits.ordinary_move):
        # It is filed under the action that moves the price most.
        movers = [made for made in chain if made.registration.action.moves] or chain
        blamed = max(movers, key=lambda made: apart(made.factor, Fraction(1))).registration
        figures = plain(to_places(theoretical, 4)), plain(found)
        yield Difference(blamed.id, blamed.action.underlying, FIELD, *figures, row=str(day))
