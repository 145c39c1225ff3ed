"""The agenda puts actions that may have to wait for each other into the order in which they apply.

Two actions coincide when they have the same last cum day and name a common ticker. Such a pair is ordered by the term
`after`, by `KNOWN_ORDERS`, or because only one order makes sense. If none of these applies, the two actions overlap,
and they wait for a person to order them.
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

# The pairs of actions on the same share that exdate can order by itself. True means that the first must come first.
# False means that either order will do, since the results differ only by rounding. In addition, any action that leaves
# the share trading comes before the share's change of ticker.
KNOWN_ORDERS = {
    (Nature.PAYMENT, Nature.PAYMENT): False,
    (Nature.PAYMENT, Nature.SHARE_RATIO): False,
    (Nature.SHARE_RATIO, Nature.SHARE_RATIO): False,
    (Nature.PAYMENT, Nature.MERGER): True,
}

Rank = tuple[tuple[date, float, str], ...]


def meet(first: Registration, second: Registration) -> bool:
    """Return whether two different actions coincide: they have the same last cum day and name a common ticker."""
    is_same_day = first.id != second.id and first.timeline.last_cum_day == second.timeline.last_cum_day
    return is_same_day and not first.action.tickers.isdisjoint(second.action.tickers)


@dataclass(frozen=True)
class Agenda:
    """A set of related actions, by id, and the order in which they apply."""

    actions: Mapping[str, Registration]
    # For each action that has begun to adjust, the id of its first adjusting journal entry.
    begun: Mapping[str, int] = field(default_factory=dict)

    def having(self, registration: Registration) -> "Agenda":
        """Return the agenda with this action added, or put in place of its other revision."""
        return replace(self, actions={**self.actions, registration.id: registration})

    def without(self, action_id: str) -> "Agenda":
        return replace(
            self, actions={key: registration for key, registration in self.actions.items() if key != action_id}
        )

    @cached_property
    def in_order(self) -> list[Registration]:
        return sorted(self.actions.values(), key=lambda registration: self._rank(registration.id))

    def before(self, subject: Registration) -> list[Registration]:
        """Return the actions that apply before `subject`, in order."""
        return [other for other in self.in_order if self._rank(other.id) < self._rank(subject.id)]

    def must_follow(self, subject: Registration) -> set[str]:
        """Return the ids of the actions that `subject` must follow, whatever their dates and ids."""
        return self._follows[subject.id]

    def told_to_follow(self, subject: Registration) -> set[str]:
        """Return the ids that the action's `after` names, and the ids of the actions that those must follow.

        The action's terms are stated for the shares as they are after all of these actions.
        """
        named = self.actions.keys() & set(subject.action.after)
        return named.union(*(self._follows[key] for key in named)) - {subject.id}

    def waited_for(self, subject: Registration) -> list[Registration]:
        """Return the actions that `subject` waits for, directly or through another action, in order.

        An action waits for the earlier actions on the shares that it names, and for the actions that it must follow.
        """
        waiting = [subject]
        for other in reversed(self.before(subject)):
            if any(other.id in self._follows[later.id] or later.shares & set(other.underlyings) for later in waiting):
                waiting.append(other)
        return waiting[:0:-1]

    def day_of(self, subject: Registration) -> list[Registration]:
        """Return `subject` and every action linked to it by coinciding or by `after`, even indirectly, in order."""
        linked = {subject.id: subject}
        while more := {
            other.id: other
            for other in self.actions.values()
            if other.id not in linked
            and any(meet(other, known) or other.id in known.action.after for known in linked.values())
        }:
            linked |= more
        return [registration for registration in self.in_order if registration.id in linked]

    def overlapping(self, subject: Registration) -> list[Registration]:
        """Return the actions that coincide with `subject` and whose order against it a person has to decide."""
        return [
            other
            for other in self.in_order
            if meet(subject, other)
            and not (other.id in self._follows[subject.id] or subject.id in self._follows[other.id])
            and not (_may_come_in_any_order(subject, other) or _may_come_in_any_order(other, subject))
        ]

    def steps_ahead(self, other: Registration, subject: Registration, step: Step) -> Iterator[Step]:
        """Yield the steps of `other` that must be made before this step of `subject`."""
        if self._rank(other.id) >= self._rank(subject.id):
            return
        lane, is_bound = next((lane for lane in LANES if step.verb in lane), ()), other.id in self._follows[subject.id]
        for other_step in (other_step for other_step in other.timeline.steps if other_step.verb in ADJUSTING):
            is_on_its_share = not set(other.underlyings_of(other_step)).isdisjoint(subject.underlyings_of(step))
            is_by_date = is_bound or (is_on_its_share and (other_step.verb in UNRANKED or step.verb in UNRANKED))
            if (is_on_its_share and other_step.verb in lane) or (is_by_date and other_step.slot <= step.slot):
                yield other_step

    @cached_property
    def _follows(self) -> dict[str, set[str]]:
        """For each action, the ids of all the actions that must come before it.

        The term `after` counts first, then `KNOWN_ORDERS`, then changes of ticker. A later rule never reverses an order
        that an earlier rule has set.
        """
        follows: dict[str, set[str]] = {key: set() for key in self.actions}
        pairs = list(permutations(self.actions.values(), 2))
        for rule in (_is_named, _is_known_to_be_first, self._brings_the_ticker):
            for first, second in pairs:
                if rule(first, second) and second.id not in follows[first.id]:
                    earlier = follows[first.id] | {first.id}
                    for key, predecessors in follows.items():
                        if key == second.id or second.id in predecessors:
                            predecessors.update(earlier)
        return follows

    def _brings_the_ticker(self, first: Registration, second: Registration) -> bool:
        """Return whether `first` gives a share the new ticker that `second` names, and so must come first.

        Until the series have that ticker, `second` has nothing to adjust.
        """
        old, new, named = first.action.underlying, first.action.new_underlying, second.action
        if not first.action.renames or new not in (named.underlying, named.acquirer):
            return False
        if not meet(first, second):
            is_earlier = first.timeline.last_cum_day < second.timeline.last_cum_day
            return is_earlier and first.timeline.adjusts_at <= second.timeline.adjusts_at
        # On the same day, this holds only if nothing else happens to the share and no company gives the ticker up.
        beside = [registration.action for registration in self.actions.values() if meet(first, registration)]
        is_given_up = any(
            action.underlying == new and (action.renames or not action.method.keeps_the_share) for action in beside
        )
        return not (first.action.method.has_factor or is_given_up or any(old in action.tickers for action in beside))

    def _rank(self, action_id: str) -> Rank:
        """Return an action's sort key: its effective date, then when it began to adjust, then its id.

        An action that must follow others sorts just after the last of them.
        """
        if action_id not in self._ranks:
            key_alone = self.actions[action_id].action.effective_date, self.begun.get(action_id, math.inf), action_id
            self._ranks[action_id] = max(
                [(key_alone,), *((*self._rank(key), key_alone) for key in self._follows[action_id])]
            )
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
        # A change of ticker does not wait for an action that is due later. That action follows the share to its new
        # ticker.
        return _may_come_in_any_order(first, second) and first.timeline.adjusts_at <= second.timeline.adjusts_at
    if action.method.subtracts and not other.method.subtracts and _may_come_in_any_order(first, second):
        # A subtracted payment is stated per old share, so it must come off before any factor changes the prices.
        return action.method.nature is Nature.PAYMENT
    # If either action gives its own price, the figures are the same in any order. The adjustment then comes first,
    # because nothing is left to adjust once the contracts have been moved or settled.
    leaves_last = action.method.effect is Effect.ADJUST and other.method.effect is not Effect.ADJUST
    is_priced = action.gives_its_price or other.gives_its_price
    return KNOWN_ORDERS.get((action.method.nature, other.method.nature), leaves_last and is_priced)


def _may_come_in_any_order(first: Registration, second: Registration) -> bool:
    first_action, second_action = first.action, second.action
    if first_action.underlying != second_action.underlying:
        # Two companies may merge into a third, and two baskets may hold one share.
        untouched = first_action.tickers_left_alone & second_action.tickers_left_alone
        return first_action.tickers & second_action.tickers <= untouched
    if second_action.method.effect is Effect.RENAME:
        return first_action.method.keeps_the_share and not first_action.renames
    if (first_action.renames and second_action.renames) or {
        first_action.method.effect,
        second_action.method.effect,
    } != {Effect.ADJUST}:
        return False
    natures = first_action.method.nature, second_action.method.nature
    if any(
        action.method.subtracts and action.method.nature is Nature.OTHER for action in (first_action, second_action)
    ):
        return False
    return (
        natures in KNOWN_ORDERS
        or natures[::-1] in KNOWN_ORDERS
        or first_action.gives_its_price
        or second_action.gives_its_price
    )
