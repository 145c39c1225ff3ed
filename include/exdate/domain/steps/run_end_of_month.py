"""The step that pays the interest accrued on stock lending (SL) series, before their size changes."""

from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction

from exdate.domain.change import Change
from exdate.domain.interest import Accrual, period_end, period_start
from exdate.domain.steps.situation import Situation
from exdate.errors import Refusal


def run_end_of_month(situation: Situation) -> Change:
    slot, listing = situation.step.slot, situation.listing
    start, end = period_start(slot, listing.accrued_until), period_end(slot)
    if start >= end:
        return Change("no day left to accrue")
    close = listing.close_before(end) or situation.action.cum_price
    if close is None:
        raise Refusal(
            f"the book has no close for {listing.underlying} before {end}, and the end-of-month interest needs one:"
            " load it, or give cum_price"
        )
    awaited = _awaited(situation, listing.last_close_day(end) or date.min)
    accrual = Accrual(start, end, close, situation.action.rules.interest.days_in_year, awaited)
    return Change(f"interest from {start} to {end - timedelta(days=1)}", accrual=accrual)


def _awaited(situation: Situation, close_day: date) -> dict[int, Fraction]:
    """Return, by series id, the factors that the close already reflects but the lending series do not yet.

    Assumption: such a close is divided by the factor, so that it matches the series' old size.
    """
    factors: dict[int, Fraction] = {}
    for registration in situation.listing.lending_awaits:
        if registration.action.effective_date <= close_day:
            pending = replace(situation, registration=registration)
            for series in pending.original_lending():
                factors[series.id] = factors.get(series.id, 1) * pending.adjustment().factor
    return factors
