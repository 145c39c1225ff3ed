"""Settle the interest on the SL series up to now, before their size changes."""

from datetime import timedelta

from exdate.domain.change import Change
from exdate.domain.interest import Accrual, period_end, period_start
from exdate.errors import Refusal
from exdate.steps.situation import Situation


def run_end_of_month(situation: Situation) -> Change:
    slot, listing = situation.step.slot, situation.listing
    start, end = period_start(slot, listing.accrued_until), period_end(slot)
    if start >= end:
        return Change("no day left to accrue")
    close = listing.close_before(end) or situation.action.cum_price
    if close is None:
        raise Refusal(f"the book has no close for {listing.underlying} before {end}, and end of month needs one")
    return Change(f"interest from {start} to {end - timedelta(days=1)}", accrual=Accrual(start, end, close))
