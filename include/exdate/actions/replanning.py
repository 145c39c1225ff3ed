"""What adding, amending or reverting one action means for those that it meets."""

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
    """Raises a Refusal that starts with the term at fault."""
    agenda = with_later_actions(connection, new)
    _check_after(connection, agenda, new)
    pricing = _pricing(connection, agenda, new)
    givers = pricing.giving_a_dividend(new, new.action.underlying)
    for other in givers if new in givers else ():
        if (theirs := other.action.method.dividend or 0) != new.action.method.dividend:
            raise Refusal(f"dividend: {other.id} gives the same day's ordinary dividend as {figure(Fraction(theirs))}")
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
                f" {other.id} has been applied. `exdate revert {other.id}` comes first"
            )


def check_against_book(connection: Connection, own: Registration) -> None:
    """Terms that depend on the close can be judged as soon as the book has it."""
    if own.action.method.needs_close:
        price = _pricing(connection, agenda_of(connection, own), own).price_for(own)
        if price is not None:
            own.action.adjustment(price)


def price_moves(connection: Connection, own: Registration, agenda: Agenda) -> bool:
    """Whether that agenda gives an action another price than the book's does."""
    now, then = (_pricing(connection, order, own).price_for(own) for order in (agenda_of(connection, own), agenda))
    return None not in (now, then) and now != then


@contextmanager
def replanning(
    connection: Connection, settings: Settings, person: str | None, *changed: Registration | None
) -> Iterator[list[Registration]]:
    """Around a change to one action. Each other whose figures it changes gets a new revision, to be approved anew."""
    own = [registration for registration in changed if registration]
    around = {
        key: other
        for registration in own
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
        detail = f"A change to {own[0].id} has changed the figures of this action, which must be approved again."
        history.record(connection, Decision.REPLANNED, person, replanned[-1], detail=detail)


def _needs_approval(connection: Connection, settings: Settings, registration: Registration) -> bool:
    """A rejection stands, and so does the approval of what has begun."""
    approval = approvals.of_action(connection, registration)
    is_asked = not approval.rejection and (approval.is_given or settings.approval)
    return is_asked and registration.id not in agenda_of(connection, registration).begun


def _basis(connection: Connection, own: Registration) -> list[object]:
    """All that its figures take from other actions."""
    agenda, action = agenda_of(connection, own), own.action
    earlier = [registration for registration in agenda.waited_for(own) if registration in agenda.day_of(own)]
    on_the_share = [
        registration.action
        for registration in agenda.day_of(own)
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
    for action_id in new.action.after:
        named = registry.find(connection, action_id)
        if action_id == new.id or (named and new.id in named.behind and not named.ending):
            raise Refusal(f"after: is circular, since {action_id} comes after {new.id}. Take one `after` away")
        if named is None:
            near = get_close_matches(action_id, registry.ids(connection), n=1)
            hint = f"Did you mean {near[0]}?" if near else "Add that one first"
            raise Refusal(f"after: no action is registered as {action_id}. {hint}")
        if named.ending and new.id not in agenda.begun:
            raise Refusal(f"after: {action_id} is {named.ending}")
        if not named.ending and named.timeline.adjusts_at > new.timeline.adjusts_at:
            raise Refusal(
                f"after: {action_id} adjusts on {named.timeline.adjusts_at}, which is later than this action, on"
                f" {new.timeline.adjusts_at}. Give one of them the other `timing`, or enter both as one action of kind"
                " combined"
            )


def _check_the_order(connection: Connection, agenda: Agenda, first: Registration, second: Registration) -> None:
    if second.id not in agenda.begun:
        return
    to_do, done = Progress.of(connection, first).pending, Progress.of(connection, second)
    ranked = (step for step in second.timeline.steps if step.verb not in UNRANKED and done.entry(step.id))
    ahead = (theirs for step in ranked for theirs in agenda.steps_ahead(first, second, step))
    if any(step in to_do and step.verb not in UNRANKED for step in ahead):
        raise Refusal(
            f"ex_date: {first.id} would come before {second.id}, which has already been applied. Revert that one first,"
            f" or say `after: [{second.id}]` if {first.id} is in the shares that it has left"
        )


def _pricing(connection: Connection, agenda: Agenda, own: Registration) -> Pricing:
    return Pricing(agenda, closes.of_share(connection, own.priced_share, own.timeline.last_cum_day))
