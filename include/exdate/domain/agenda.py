"""Actions that may wait for each other, in the one order in which they apply.

Two actions meet when they have the same last cum day and name a common ticker. A pair that meets is ordered by `after`,
by the table below, or because only one order can be meant. Any other pair overlaps, and waits for a person.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import permutations

from exdate.domain.method import Effect, Nature
from exdate.domain.registration import Registration
from exdate.domain.timeline import ADJUSTING, LANES, UNRANKED, Step

# On one share: whether the first must come first. Where it need not, the order changes no more than a rounding.
# Beside these, anything that leaves the share trading comes before its change of ticker.
KNOWN_ORDERS = {
    (Nature.PAYMENT, Nature.PAYMENT): False,
    (Nature.PAYMENT, Nature.SHARE_RATIO): False,
    (Nature.SHARE_RATIO, Nature.SHARE_RATIO): False,
    (Nature.PAYMENT, Nature.MERGER): True,
}

Rank = tuple[tuple[date, float, str], ...]


def meet(first: Registration, second: Registration) -> bool:
    is_same_day = first.id != second.id and first.timeline.last_cum_day == second.timeline.last_cum_day
    return is_same_day and not first.action.tickers.isdisjoint(second.action.tickers)


@dataclass(frozen=True)
class Agenda:
    actions: Mapping[str, Registration]
    # For those that have changed a figure, the journal entry that first did.
    begun: Mapping[str, int] = field(default_factory=dict)

    def having(self, registration: Registration) -> "Agenda":
        return replace(self, actions={**self.actions, registration.id: registration})

    def without(self, action_id: str) -> "Agenda":
        return replace(
            self, actions={key: registration for key, registration in self.actions.items() if key != action_id}
        )

    @cached_property
    def in_order(self) -> list[Registration]:
        return sorted(self.actions.values(), key=lambda registration: self._rank(registration.id))

    def before(self, own: Registration) -> list[Registration]:
        return [other for other in self.in_order if self._rank(other.id) < self._rank(own.id)]

    def must_follow(self, own: Registration) -> set[str]:
        """The actions that come first whatever their dates and ids."""
        return self._follows[own.id]

    def told_to_follow(self, own: Registration) -> set[str]:
        """Those that its `after` names, and those that they must follow. Its terms are in the shares after them."""
        named = self.actions.keys() & set(own.action.after)
        return named.union(*(self._follows[key] for key in named)) - {own.id}

    def waited_for(self, own: Registration) -> list[Registration]:
        """In order: the earlier actions on the shares that it names, those that it must follow, and theirs in turn."""
        found = [own]
        for other in reversed(self.before(own)):
            if any(other.id in self._follows[later.id] or later.shares & set(other.underlyings) for later in found):
                found.append(other)
        return found[:0:-1]

    def day_of(self, own: Registration) -> list[Registration]:
        """In order: itself, the actions that it meets or names in `after`, and theirs in turn."""
        found = {own.id: own}
        while more := {
            other.id: other
            for other in self.actions.values()
            if other.id not in found
            and any(meet(other, known) or other.id in known.action.after for known in found.values())
        }:
            found |= more
        return [registration for registration in self.in_order if registration.id in found]

    def overlapping(self, own: Registration) -> list[Registration]:
        return [
            other
            for other in self.in_order
            if meet(own, other)
            and not (other.id in self._follows[own.id] or own.id in self._follows[other.id])
            and not (_may_come_in_any_order(own, other) or _may_come_in_any_order(other, own))
        ]

    def steps_ahead(self, other: Registration, own: Registration, step: Step) -> Iterator[Step]:
        """The other action's steps that this step of one's own must follow."""
        if self._rank(other.id) >= self._rank(own.id):
            return
        lane, is_bound = next((lane for lane in LANES if step.verb in lane), ()), other.id in self._follows[own.id]
        for theirs in (theirs for theirs in other.timeline.steps if theirs.verb in ADJUSTING):
            is_on_its_share = not set(other.underlyings_of(theirs)).isdisjoint(own.underlyings_of(step))
            is_by_date = is_bound or (is_on_its_share and (theirs.verb in UNRANKED or step.verb in UNRANKED))
            if (is_on_its_share and theirs.verb in lane) or (is_by_date and theirs.slot <= step.slot):
                yield theirs

    @cached_property
    def _follows(self) -> dict[str, set[str]]:
        """A person's word first, then the table, then what can only be meant one way. None undoes an earlier one."""
        follows: dict[str, set[str]] = {key: set() for key in self.actions}
        pairs = list(permutations(self.actions.values(), 2))
        for rule in (_is_named, _is_known_to_be_first, self._brings_the_ticker):
            for first, second in pairs:
                if rule(first, second) and second.id not in follows[first.id]:
                    earlier = follows[first.id] | {first.id}
                    for key, own in follows.items():
                        if key == second.id or second.id in own:
                            own.update(earlier)
        return follows

    def _brings_the_ticker(self, first: Registration, second: Registration) -> bool:
        """An action that names a share's new ticker has nothing to adjust until the series have it."""
        old, new, named = first.action.underlying, first.action.new_underlying, second.action
        if not first.action.renames or new not in (named.underlying, named.acquirer):
            return False
        if not meet(first, second):
            is_earlier = first.timeline.last_cum_day < second.timeline.last_cum_day
            return is_earlier and first.timeline.adjusts_at <= second.timeline.adjusts_at
        # On its own day, only if nothing else happens to the share and nobody gives the ticker up.
        beside = [registration.action for registration in self.actions.values() if meet(first, registration)]
        is_given_up = any(
            action.underlying == new and (action.renames or not action.method.keeps_the_share) for action in beside
        )
        return not (first.action.method.has_factor or is_given_up or any(old in action.tickers for action in beside))

    def _rank(self, action_id: str) -> Rank:
        """By effective date, then as they were made, then by id. One that must wait comes just after its last cause."""
        if action_id not in self._ranks:
            own = self.actions[action_id].action.effective_date, self.begun.get(action_id, math.inf), action_id
            self._ranks[action_id] = max([(own,), *((*self._rank(key), own) for key in self._follows[action_id])])
        return self._ranks[action_id]

    @cached_property
    def _ranks(self) -> dict[str, Rank]:
        return {}


def _is_named(first: Registration, second: Registration) -> bool:
    return first.id in second.action.after


def _is_known_to_be_first(first: Registration, second: Registration) -> bool:
    action, other = first.action, second.action
    if not meet(first, second) or action.underlying != other.underlying or action.renames:
        return False
    if other.renames:
        # A new ticker waits for nothing that is due after it. Such an action follows the share to it.
        return _may_come_in_any_order(first, second) and first.timeline.adjusts_at <= second.timeline.adjusts_at
    if action.method.subtracts and not other.method.subtracts and _may_come_in_any_order(first, second):
        # It is for an old share, and a factor before it would change what it is taken off.
        return action.method.nature is Nature.PAYMENT
    # Where a given price settles the order, nothing is left to adjust once the contracts have gone.
    leaves_last = action.method.effect is Effect.ADJUST and other.method.effect is not Effect.ADJUST
    is_priced = action.gives_its_price or other.gives_its_price
    return KNOWN_ORDERS.get((action.method.nature, other.method.nature), leaves_last and is_priced)


def _may_come_in_any_order(first: Registration, second: Registration) -> bool:
    one, other = first.action, second.action
    if one.underlying != other.underlying:
        # Two companies may merge into a third, and two baskets may hold one share.
        untouched = one.tickers_left_alone & other.tickers_left_alone
        return one.tickers & other.tickers <= untouched
    if other.method.effect is Effect.RENAME:
        return one.method.keeps_the_share and not one.renames
    if (one.renames and other.renames) or {one.method.effect, other.method.effect} != {Effect.ADJUST}:
        return False
    natures = one.method.nature, other.method.nature
    if any(action.method.subtracts and action.method.nature is Nature.OTHER for action in (one, other)):
        return False
    return natures in KNOWN_ORDERS or natures[::-1] in KNOWN_ORDERS or one.gives_its_price or other.gives_its_price
