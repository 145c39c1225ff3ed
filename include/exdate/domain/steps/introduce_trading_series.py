"""The step that lists a new standard series for each lending product, and closes the originals to new trades."""

from dataclasses import replace

from exdate.domain.change import Change, Move, Transfer, Transfers, restating
from exdate.domain.series import LENDING, Origin, Status
from exdate.domain.steps.situation import Situation
from exdate.domain.symbols import successor_symbol, vintage


def introduce_trading_series(situation: Situation) -> Change:
    originals = situation.original_lending()
    new_ids = situation.listing.new_ids()
    successors, warnings = [], []
    for product in LENDING:
        of_product = [series for series in originals if series.product is product]
        newest = max((series for series in of_product if series.modifier == 0), key=vintage, default=None)
        if newest:
            successors.append(
                replace(
                    newest,
                    id=next(new_ids),
                    symbol=successor_symbol(newest, situation.action.rules.successor_letters),
                    open_interest=None,
                    system_id=None,
                    origin=Origin.SUCCESSOR,
                    source_id=newest.id,
                    introduced_by=situation.registration.id,
                    listed_on=None,
                )
            )
        elif of_product:
            warnings.append(f"{product} gets no new trading series: it has no series with modifier 0")
    closed = restating((series, replace(series, status=Status.CLOSED, resumable=False)) for series in originals)
    return Change(
        f"{', '.join(series.symbol for series in successors) or 'no series'} introduced",
        Transfers([*(Transfer(Move.INTRODUCE, None, series) for series in successors), *closed]),
        delete_orders_on=tuple(originals),
        warnings=tuple(warnings),
    )
