"""The step that replaces every lending series that the action closed, held or not, by an adjusted series."""

from exdate.domain.change import Change, Move, Transfer, Transfers
from exdate.domain.series import Origin
from exdate.domain.spelling import counted
from exdate.domain.steps.adjusted_series import replacements
from exdate.domain.steps.situation import Situation


def adjust_lending(situation: Situation) -> Change:
    repriced = situation.action.reprice_lending
    replaced = replacements(situation, situation.original_lending(), lambda series: series.product in repriced)
    # Assumption: the new size includes the bonus shares, so the secondary series would count them twice.
    secondaries = [
        Transfer(Move.RETIRE, series, None)
        for series in situation.listing.series
        if series.origin is Origin.SECONDARY and series.introduced_by == situation.registration.id
    ]
    return Change(f"{counted(len(replaced), 'series')} adjusted", Transfers(replaced + secondaries))
