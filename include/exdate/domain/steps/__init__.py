"""The steps, each in a file. A step is a pure function from a `Situation` to a `Change`.

`exdate plan` and the real run call the same functions. The rest of the domain, the book and the gates do not import
this package.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from exdate.domain.baskets import CHANGING, changed_by
from exdate.domain.change import Change
from exdate.domain.kinds import KIND_TERMS
from exdate.domain.listing import Fate, Listing, Listings
from exdate.domain.registration import Registration
from exdate.domain.series import FUTURES_AND_OPTIONS, LENDING, Product
from exdate.domain.steps.adjust_futures_options import adjust_futures_options
from exdate.domain.steps.adjust_lending import adjust_lending
from exdate.domain.steps.change_ticker import change_ticker
from exdate.domain.steps.delete_until_orders import delete_until_orders
from exdate.domain.steps.introduce_secondary_series import introduce_secondary_series
from exdate.domain.steps.introduce_trading_series import introduce_trading_series
from exdate.domain.steps.resume_trading import resume_trading
from exdate.domain.steps.retire_empty_series import retire_empty_series
from exdate.domain.steps.run_end_of_month import run_end_of_month
from exdate.domain.steps.settle_in_cash import settle_in_cash
from exdate.domain.steps.situation import Situation
from exdate.domain.steps.suspend_products import suspend_products
from exdate.domain.steps.value import require_conserved
from exdate.domain.timeline import Step, Verb
from exdate.errors import Refusal


@dataclass(frozen=True)
class Procedure:
    """The function that decides a step, and the products and terms that the step depends on."""

    decide: Callable[[Situation], Change]
    # The products whose positions and deals the journal keeps.
    holdings: tuple[Product, ...] = ()
    # The attributes of the action that cannot be amended once the step is applied.
    uses: tuple[str, ...] = ()


_FACTOR = ("kind", *KIND_TERMS, "cum_price", "rounding", "rules", "multiply", "new_isin", "after", "symbols")

PROCEDURES = {
    Verb.SUSPEND: Procedure(suspend_products),
    Verb.DELETE_ORDERS: Procedure(delete_until_orders),
    Verb.ADJUST_FUTURES_OPTIONS: Procedure(
        adjust_futures_options, FUTURES_AND_OPTIONS, (*_FACTOR, "futures_and_options", "equalisation")
    ),
    Verb.END_OF_MONTH: Procedure(run_end_of_month, (Product.SL,)),
    Verb.TRADING_SERIES: Procedure(introduce_trading_series, uses=("record_date",)),
    Verb.SECONDARY_SERIES: Procedure(introduce_secondary_series, LENDING, _FACTOR),
    Verb.ADJUST_LENDING: Procedure(adjust_lending, LENDING, (*_FACTOR, "reprice_lending")),
    Verb.RESUME: Procedure(resume_trading),
    Verb.WIND_DOWN: Procedure(retire_empty_series, FUTURES_AND_OPTIONS, ("futures_and_options",)),
    Verb.SETTLE: Procedure(settle_in_cash, FUTURES_AND_OPTIONS, (*_FACTOR, "futures_and_options")),
    Verb.RENAME: Procedure(change_ticker, tuple(Product), ("new_isin", "after", "symbols")),
}


class Obstacle(Refusal):
    """The refusal of a step that was only being rehearsed, with the situation in which it was refused."""

    def __init__(self, refusal: Refusal, situation: Situation) -> None:
        super().__init__(str(refusal))
        self.situation = situation


def decide(situation: Situation) -> Change:
    """Return the change that the step makes. Raise Refusal if it would alter a contract's value or reuse a symbol."""
    registration, step, action = situation.registration, situation.step, situation.action
    if action.symbols and step == next(step for step in registration.timeline.steps if step.verb in CHANGING):
        situation.require_listed("symbols", action.symbols.keys(), situation.listing.series, "could rename")
    change = PROCEDURES[step.verb].decide(situation)
    require_conserved(situation, change)
    if step.verb in CHANGING:
        shares = registration.underlying, registration.destination_of(step)
        change = replace(change, baskets=changed_by(situation.listings.baskets(), action, step.verb, *shares))
    created = [series.symbol for series in change.transfers.created]
    if clashes := created and _after(situation, change).clashes(created):
        raise Refusal(
            f"symbol clash: {', '.join(clashes[:20])} would name two live series."
            " Give the names that the exchange has announced, as `symbols`"
        )
    return change


def foresee(listings: Listings, steps: Iterable[tuple[Registration, Step]]) -> Iterator[tuple[Situation, Change]]:
    """Rehearse the steps in order, deciding each on the listings that the steps before it would leave."""
    renamed: list[tuple[str, str, date, str]] = []
    for registration, step in steps:
        for renaming in renamed:
            registration = registration.following(*renaming)
        situation = Situation(registration, step, listings)
        try:
            change = decide(situation)
        except Refusal as refusal:
            raise Obstacle(refusal, situation) from None
        yield situation, change
        listings, destination = _after(situation, change), registration.destination_of(step)
        listings = listings.having(_remembering(situation, change, listings[registration.underlying]))
        if step.verb is Verb.RENAME and destination:
            renamed.append((registration.underlying, destination, step.slot.day, registration.id))
            successor = listings[destination].continuing(situation.listing, change, step.slot.day, registration.id)
            listings = listings.having(successor)


def look_ahead(situation: Situation, pending: Sequence[Step]) -> Iterator[tuple[Situation, Change]]:
    """Rehearse this step and the action's later steps.

    A wind-down is rehearsed alone, because it may come weeks before the prices that the next step needs.
    """
    steps = [situation.step] if situation.step.verb is Verb.WIND_DOWN else pending
    return foresee(situation.listings, ((situation.registration, step) for step in steps))


def _after(situation: Situation, change: Change) -> Listings:
    registration = situation.registration
    return situation.listings.after(change, registration.underlying, registration.destination_of(situation.step))


def _remembering(situation: Situation, change: Change, listing: Listing) -> Listing:
    """Return the listing with the facts that the book would derive from this step's journal entry."""
    registration, step = situation.registration, situation.step
    if fate := Fate.after(registration, step.verb, step.slot.day, registration.destination_of(step)):
        return replace(listing, fate=fate)
    action_id = registration.id
    match step.verb:
        case Verb.SUSPEND:
            return replace(listing, suspended_by=listing.suspended_by | {action_id})
        case Verb.RESUME:
            return replace(listing, suspended_by=listing.suspended_by - {action_id})
        case Verb.TRADING_SERIES | Verb.WIND_DOWN as verb:
            closed = change.transfers.retired if verb is Verb.WIND_DOWN else situation.original_lending()
            return replace(
                listing, closed_by={**listing.closed_by, action_id: frozenset(series.symbol for series in closed)}
            )
        case Verb.ADJUST_LENDING:
            return replace(
                listing,
                lending_awaits=tuple(
                    registration for registration in listing.lending_awaits if registration.id != action_id
                ),
            )
    return listing
