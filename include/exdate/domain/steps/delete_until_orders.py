"""The step that deletes the orders that would outlast a suspension. Day orders lapse by themselves."""

from exdate.domain.change import Change
from exdate.domain.series import RESTING
from exdate.domain.steps.situation import Situation


def delete_until_orders(situation: Situation) -> Change:
    return Change("no resting order left", delete_orders_on=situation.listing.series, validities=RESTING)
