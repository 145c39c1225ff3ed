"""The doubt that nobody can accept: two actions affect the same share, and their order is not known."""

from collections.abc import Iterator
from dataclasses import replace

from exdate.actions.doubts.rehearsal import Rehearsal, Sign
from exdate.book import registry
from exdate.domain.agenda import meet
from exdate.domain.baskets import as_text
from exdate.domain.change import Move
from exdate.domain.method import Nature
from exdate.domain.numbers import plain, price_text
from exdate.domain.registration import Ending, Registration
from exdate.domain.series import Product, Series
from exdate.reports import wording
from exdate.reports.forecast import Forecast, imagine

_SHOWN = 2


def overlap(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Doubt an action whose order among others is not settled, or that relies on an action that has ended or moved."""
    current, agenda = rehearsal.registration, rehearsal.situation.agenda
    if rehearsal.has_begun:
        return
    for other in agenda.overlapping(current):
        shared = " and ".join(sorted(current.action.tickers & other.action.tickers))
        facts = f"it meets {other.id}, a {other.action.kind.label}, on {shared}, and their order is not known"
        pair = sorted((current, other), key=lambda registration: registration.id)
        yield Sign(facts, ". ".join(_order(rehearsal, *order) for order in (pair, pair[::-1])))
    for other in rehearsal.abandoned if current.action.given_price is None else ():
        if meet(current, other) and current.action.method.nature is other.action.method.nature is Nature.PAYMENT:
            yield Sign(
                f"{other.id}, a payment of the same day, was abandoned and is still in the book",
                "Give the share price that this action starts from, as cum_price",
            )
    for action_id in current.action.after:
        named = registry.get(rehearsal.connection, action_id)
        remedy = f"Amend {current.id}: its `after`, and any ratio or amount that counted on {action_id}"
        if named.ending is Ending.ABANDONED or (named.ending and named.action.method.changes_shares):
            yield Sign(f"its terms are in the shares as {action_id} leaves them, and that is {named.ending}", remedy)
        elif not named.ending and named.timeline.adjusts_at > current.timeline.adjusts_at:
            yield Sign(f"it is to follow {action_id}, which now adjusts later, on {named.timeline.adjusts_at}", remedy)


def _order(rehearsal: Rehearsal, first: Registration, second: Registration) -> str:
    """Describe how to put `first` before `second`, and what the result would be."""
    after = tuple(sorted({*second.action.after, first.id}))
    line = f"With `after: [{', '.join(after)}]` in {second.id}, {first.id} comes first"
    if second.id in rehearsal.situation.agenda.begun:
        return f"{line}, once {second.id} is reverted"
    if first.timeline.adjusts_at > second.timeline.adjusts_at:
        line += f" (give both the same `timing`: {first.id} adjusts later now)"
    amended = replace(second, action=second.action.model_copy(update={"after": after}), now_called={})
    [amended] = registry.followed(rehearsal.connection, [amended])
    result = _result(imagine(rehearsal.connection, amended))
    return f"{line}: {result}" if result else line


def _result(made: Forecast) -> str:
    """Describe a forecast by example: what becomes of a future or option of each share, and what any basket holds."""
    for situation, _ in made.steps:
        for share in filter(None, (situation.listing.underlying, situation.action.acquirer)):
            if fate := situation.listings[share].fate:
                return f"{situation.registration.id} would find that {share} {fate}"
    if made.obstacle:
        return f"{made.stopped_by} would be refused ({made.obstacle})"
    ends: dict[int, tuple[Series, Series | None, str]] = {}
    for transfer in (transfer for _, change in made.steps for transfer in change.transfers):
        if (old := transfer.old) and transfer.move in (Move.REPLACE, Move.RETIRE):
            first = ends.pop(old.id, (old,))[0]
            if transfer.new or transfer.final_price is not None:
                ends[(transfer.new or old).id] = first, transfer.new, price_text(transfer.final_price)
    samples: dict[str, str] = {}
    for first, last, final in sorted(ends.values(), key=lambda end: (end[0].product != Product.FUTURE, end[0].symbol)):
        samples.setdefault(first.underlying, _end_of(first, last, final))
    baskets = as_text({name: parts for _, change in made.steps for name, parts in change.baskets.items()})
    held = (f"{name} holds {wording.components(parts)}" for name, parts in baskets.items())
    return ", and ".join([*list(samples.values())[:_SHOWN], *held])


def _end_of(first: Series, last: Series | None, final: str) -> str:
    if last is None:
        return f"{first.symbol} ends at {final}"
    terms = f"size {plain(last.contract_size)} at {price_text(last.fixing_price) or 'no price'}"
    return f"{first.symbol} becomes {last.symbol} on {last.underlying}, {terms}"
