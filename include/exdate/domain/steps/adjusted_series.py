"""How a series is replaced by its adjusted series. Futures, options and lending all use this."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from exdate.domain.change import Move, Transfer
from exdate.domain.series import Origin, Product, Series, Status
from exdate.domain.steps.situation import Situation
from exdate.domain.symbols import adjusted_symbol
from exdate.errors import Refusal


def replacements(
    situation: Situation, originals: Iterable[Series], reprices_deals: Callable[[Series], bool]
) -> list[Transfer]:
    """Return a transfer from each original series to its adjusted series, or none if the action changes nothing."""
    adjustment = situation.adjustment()
    if adjustment.changes_nothing and not situation.destination:
        return []
    transfers = []
    # In the order of their ids, which keeps the SQL that renumbers them short.
    for listed, new_id in zip(
        sorted(originals, key=lambda series: series.id), situation.listing.new_ids(), strict=False
    ):
        old = replace(listed, fixing_price=situation.cum_fixing(listed))
        is_option = old.product is Product.OPTION
        try:
            strike = old.strike and adjustment.strike(old.strike)
            # Assumption: an option's fixing price is adjusted as a future's is. The status carries over.
            new = replace(
                old,
                id=new_id,
                symbol=situation.action.announced(old.symbol)
                or adjusted_symbol(old, situation.action.rules.symbols, strike),
                modifier=old.modifier + 1,
                contract_size=adjustment.size(old.contract_size, of_option=is_option),
                strike=strike,
                fixing_price=old.fixing_price and adjustment.price(old.fixing_price, of_option=is_option),
                open_interest=old.open_interest and old.open_interest * adjustment.multiple,
                origin=Origin.ADJUSTED,
                source_id=old.id,
                introduced_by=situation.registration.id,
                listed_on=None,
            )
        except Refusal as refusal:
            raise Refusal(f"{old.symbol} cannot be adjusted: {refusal}") from None
        repricing = adjustment.repricing(of_option=is_option) if reprices_deals(old) else None
        is_equalised = situation.action.equalisation and is_option
        cash = (
            adjustment.equalisation(old.contract_size, old.fixing_price) if is_equalised and old.fixing_price else None
        )
        transfers.append(Transfer(Move.REPLACE, old, _placed(new, situation), repricing, adjustment.multiple, cash))
    return transfers


def _placed(new: Series, situation: Situation) -> Series:
    """Put the new series on the step's destination, if it has any. It is suspended if that underlying is."""
    if not (destination := situation.destination):
        return new
    if new.resumable:
        raise Refusal(
            f"{new.underlying} is suspended by the action {', '.join(sorted(situation.listing.suspended_by))}, which"
            f" could not resume the series once they have moved to {destination.underlying}. Let that action finish"
            " first, or revert it"
        )
    if destination.suspended_by and new.status is Status.ACTIVE:
        new = replace(new, status=Status.SUSPENDED, resumable=True)
    return replace(new, underlying=destination.underlying)
