"""The step that moves every series to the share's new ticker. No figure changes."""

from dataclasses import replace

from exdate.domain.change import Change, Move, Transfer, Transfers
from exdate.domain.series import Origin, Series
from exdate.domain.spelling import counted
from exdate.domain.steps.situation import Situation
from exdate.domain.symbols import renamed_symbol
from exdate.errors import Refusal


def change_ticker(situation: Situation) -> Change:
    listing, destination = situation.listing, situation.destination
    if destination is None or destination.underlying == listing.underlying:
        raise Refusal(f"new_underlying: another action has already changed the ticker to {listing.underlying}")
    old_name, new_name = listing.underlying, destination.underlying

    def new_symbol(old: Series) -> str:
        # A series that this action has just adjusted got its announced symbol in that step.
        is_named = old.introduced_by == situation.registration.id and old.origin is Origin.ADJUSTED
        if is_named and old.symbol in announced and old.symbol.startswith(new_name):
            return old.symbol
        return (not is_named and situation.action.announced(old.symbol)) or renamed_symbol(
            old.symbol, old_name, new_name
        )

    announced = set((situation.action.symbols or {}).values())
    transfers = Transfers(
        Transfer(
            Move.REPLACE,
            old,
            # The series keeps its origin, so that an action which is under way still recognises it.
            replace(
                old,
                id=new_id,
                symbol=new_symbol(old),
                underlying=new_name,
                source_id=old.id,
            ),
        )
        for old, new_id in zip(sorted(listing.series, key=lambda series: series.id), listing.new_ids(), strict=False)
    )
    joined = f"{new_name} has {counted(len(destination.series), 'series')} of its own, which these join"
    return Change(
        f"{counted(len(transfers), 'series')} moved to {new_name}",
        transfers,
        warnings=(joined,) if destination.series else (),
    )
