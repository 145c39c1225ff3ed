"""Works out how adding, amending or reverting an action affects the other actions on the same shares."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from fractions import Fraction

from sqlalchemy import Connection

from exdate.book import approvals, closes, history, registry
from exdate.book.agendas import agenda_of, with_later_actions
from exdate.book.history import Decision
from exdate.book.progress import Progress
from exdate.domain.agenda import Agenda, meet
from exdate.domain.kinds import KIND_TERMS
from exdate.domain.method import Nature, figure
from exdate.domain.pricing import Pricing
from exdate.domain.registration import Registration
from exdate.domain.timeline import UNRANKED
from exdate.errors import Refusal
from exdate.home.settings import Settings, now

_FIGURES = {"kind", *KIND_TERMS, "cum_price", "rounding", "rules", "multiply", "products", "new_underlying", "symbols"}


def check_among_others(connection: Connection, new: Registration) -> None:
    """Raise Refusal if the new terms conflict with other actions. The message starts with the term at fault."""
    agenda = with_later_actions(connection, new)
    _check_after(connection, agenda, new)
    pricing = _pricing(connection, agenda, new)
    givers = pricing.giving_a_dividend(new, new.action.underlying)
    for other in givers if new in givers else ():
        if (other_dividend := other.action.method.dividend or 0) != new.action.method.dividend:
            raise Refusal(
                f"dividend: {other.named} gives the same day's ordinary dividend as"
                f" {figure(Fraction(other_dividend))}. The two actions must agree on it"
            )
    check_against_book(connection, new)
    for other in (other for other in agenda.in_order if other.id != new.id):
        _check_the_order(
            connection,
            agenda,
            *(registration for registration in agenda.in_order if registration.id in (new.id, other.id)),
        )
        if (
            meet(new, other)
            and other.id in agenda.begun
            and other.action.method.needs_close
            and price_moves(connection, other, agenda)
        ):
            raise Refusal(
                f"{'dividend' if new.action.method.dividend else 'amount'}: these terms change the price from which"
                f" {other.named} has been applied. Take that action back first: `exdate revert {other.id}`"
            )


def check_against_book(connection: Connection, registration: Registration) -> None:
    """Raise Refusal if the terms cannot work with the share's close. Does nothing until the book has that close."""
    if registration.action.method.needs_close:
        price = _pricing(connection, agenda_of(connection, registration), registration).price_for(registration)
        if price is not None:
            registration.action.adjustment(price)


def price_moves(connection: Connection, registration: Registration, agenda: Agenda) -> bool:
    """Whether the action would start from a different price under `agenda` than under the book's present agenda."""
    now, then = (
        _pricing(connection, order, registration).price_for(registration)
        for order in (agenda_of(connection, registration), agenda)
    )
    return None not in (now, then) and now != then


@contextmanager
def replanning(
    connection: Connection, settings: Settings, person: str | None, *changed: Registration | None
) -> Iterator[list[Registration]]:
    """Wrap a change to one action, and give a new revision to each other action whose figures it changes.

    The new revisions need approval again. The list that this yields is filled with them when the block ends.
    """
    changed_actions = [registration for registration in changed if registration]
    around = {
        key: other
        for registration in changed_actions
        for key, other in agenda_of(connection, registration).actions.items()
        if key != registration.id
    }
    bases = {
        key: _basis(connection, other) for key, other in around.items() if _needs_approval(connection, settings, other)
    }
    yield (replanned := [])
    for other in (around[key] for key in sorted(bases) if _basis(connection, around[key]) != bases[key]):
        replanned.append(replace(other, revision=other.revision + 1, added_at=now()))
        registry.store(connection, replanned[-1])
        detail = (
            f"A change to {changed_actions[0].id} has changed the figures of this action, which must be approved again."
        )
        history.record(connection, Decision.REPLANNED, person, replanned[-1], detail=detail)


def _needs_approval(connection: Connection, settings: Settings, registration: Registration) -> bool:
    """Whether new figures would need a new approval. They do not if the action was rejected or has already begun."""
    approval = approvals.of_action(connection, registration)
    is_asked = not approval.rejection and (approval.is_given or settings.approval)
    return is_asked and registration.id not in agenda_of(connection, registration).begun


def _basis(connection: Connection, target: Registration) -> list[object]:
    """Return everything that the action's figures take from other actions, to compare before and after a change."""
    agenda, action = agenda_of(connection, target), target.action
    earlier = [registration for registration in agenda.waited_for(target) if registration in agenda.day_of(target)]
    on_the_share = [
        registration.action
        for registration in agenda.day_of(target)
        if registration.action.underlying == action.underlying
    ]
    # A payment's price also takes a dividend, or a payment with a price of its own, from an action that comes later.
    later = [
        (other.method.dividend, other.cum_price and other.model_dump(include=_FIGURES))
        for other in on_the_share
        if action.method.nature is Nature.PAYMENT and (other.method.dividend or other.gives_its_price)
    ]
    return [*(registration.action.model_dump(include=_FIGURES) for registration in earlier), *later]


def _check_after(connection: Connection, agenda: Agenda, new: Registration) -> None:
    """Raise Refusal if `after` is circular, or names an action that is unknown, has ended or adjusts later."""
    for action_id in new.action.after:
        named = registry.find(connection, action_id)
        if action_id == new.id or (named and new.id in named.behind and not named.ending):
            raise Refusal(f"after: is circular, since {action_id} comes after {new.id}. Take one `after` away")
        if named is None:
            near = get_close_matches(action_id, registry.ids(connection), n=1)
            hint = f"Did you mean {near[0]}?" if near else "Add that one first"
            raise Refusal(f"after: no action is registered as {action_id}. {hint}")
        if named.ending and new.id not in agenda.begun:
            raise Refusal(f"after: the action {action_id} is {named.ending}, so nothing can follow it")
        if not named.ending and named.timeline.adjusts_at > new.timeline.adjusts_at:
            raise Refusal(
                f"after: {action_id} adjusts on {named.timeline.adjusts_at}, which is later than this action, on"
                f" {new.timeline.adjusts_at}. Give one of them the other `timing`, or enter both as one action of kind"
                " combined"
            )


def _check_the_order(connection: Connection, agenda: Agenda, first: Registration, second: Registration) -> None:
    """Raise Refusal if `first` has a pending step that belongs before a step that `second` has already applied."""
    if second.id not in agenda.begun:
        return
    to_do, done = Progress.of(connection, first).pending, Progress.of(connection, second)
    ranked = (step for step in second.timeline.steps if step.verb not in UNRANKED and done.entry(step.id))
    earlier_steps = (earlier for step in ranked for earlier in agenda.steps_ahead(first, second, step))
    if any(step in to_do and step.verb not in UNRANKED for step in earlier_steps):
        raise Refusal(
            f"ex_date: {first.named} would come before {second.named}, which has already been applied. Revert that"
            f" action first, or say `after: [{second.id}]` if the terms of {first.id} refer to the shares as they are"
            " after it"
        )


def _pricing(connection: Connection, agenda: Agenda, registration: Registration) -> Pricing:
    return Pricing(agenda, closes.of_share(connection, registration.priced_share, registration.timeline.last_cum_day))
