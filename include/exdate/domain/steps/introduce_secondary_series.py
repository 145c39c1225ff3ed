"""The step that lists secondary series, which track the bonus shares owed to lenders until lending is adjusted."""

from collections.abc import Iterator
from decimal import Decimal

from exdate.domain.change import Change, Move, Transfer, Transfers
from exdate.domain.numbers import plain
from exdate.domain.series import LENDING, Origin, Series, Status
from exdate.domain.steps.situation import Situation
from exdate.domain.symbols import secondary_symbol, vintage


def introduce_secondary_series(situation: Situation) -> Change:
    new_ids = situation.listing.new_ids()
    secondaries, transfers, warnings = [], [], []
    for newest, originals in _by_product(situation):
        size = _gain_of(situation, newest)
        if size <= 0:
            warnings.append(f"{newest.product} gets no secondary series: after rounding, the bonus adds no share")
            continue
        secondary = Series(
            id=next(new_ids),
            symbol=secondary_symbol(newest),
            underlying=newest.underlying,
            product=newest.product,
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
    return Change(
        f"{', '.join(series.symbol for series in secondaries) or 'no series'} introduced",
        Transfers(transfers),
        warnings=(*warnings, *miscounted_loans(situation)),
    )


def miscounted_loans(situation: Situation) -> Iterator[str]:
    """Yield a warning for each open lending series whose gain in shares differs from its secondary series' size."""
    for newest, originals in _by_product(situation):
        size = _gain_of(situation, newest)
        for series in filter(situation.is_open, originals):
            if (gain := _gain_of(situation, series)) != size:
                yield f"{secondary_symbol(newest)} counts {plain(size)} shares, but {series.symbol} gains {plain(gain)}"


def _by_product(situation: Situation) -> Iterator[tuple[Series, list[Series]]]:
    """For each lending product, yield the series that its secondary series is modelled on, and all its originals."""
    for product in LENDING:
        if originals := [series for series in situation.original_lending() if series.product is product]:
            yield max(originals, key=lambda series: (series.modifier == 0, vintage(series))), originals


def _gain_of(situation: Situation, series: Series) -> Decimal:
    adjustment = situation.adjustment()
    return adjustment.size(series.contract_size) * adjustment.multiple - series.contract_size
