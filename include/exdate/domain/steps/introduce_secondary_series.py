"""Track the bonus shares that lenders are owed, until the original series are adjusted."""

from decimal import Decimal

from exdate.domain.change import Change, Move, Transfer, Transfers
from exdate.domain.numbers import plain
from exdate.domain.series import LENDING, Origin, Series, Status
from exdate.domain.steps.situation import Situation
from exdate.domain.symbols import secondary_symbol, vintage


def introduce_secondary_series(situation: Situation) -> Change:
    adjustment = situation.adjustment()

    def gain_of(series: Series) -> Decimal:
        return adjustment.size(series.contract_size) * adjustment.multiple - series.contract_size

    new_ids = situation.listing.new_ids()
    secondaries, transfers, warnings = [], [], []
    for product in LENDING:
        originals = [series for series in situation.original_lending() if series.product is product]
        if not originals:
            continue
        newest = max(originals, key=lambda series: (series.modifier == 0, vintage(series)))
        size = gain_of(newest)
        if size <= 0:
            warnings.append(f"{product} gets no secondary series: after rounding, the bonus adds no share")
            continue
        secondary = Series(
            id=next(new_ids),
            symbol=secondary_symbol(newest),
            underlying=newest.underlying,
            product=product,
            contract_size=size,
            status=Status.CLOSED,
            origin=Origin.SECONDARY,
            source_id=newest.id,
            introduced_by=situation.registration.id,
        )
        secondaries.append(secondary)
        transfers.append(Transfer(Move.INTRODUCE, None, secondary))
        # Assumption: one secondary series mirrors the product's originals of every year.
        transfers += [Transfer(Move.MIRROR, series, secondary) for series in originals]
        warnings += [
            f"{secondary.symbol} counts {plain(size)} shares, but {series.symbol} gains {plain(gain)}"
            for series in originals
            if (gain := gain_of(series)) != size
        ]
    return Change(
        f"{', '.join(series.symbol for series in secondaries) or 'no series'} introduced",
        Transfers(transfers),
        warnings=tuple(warnings),
    )
