"""Replace the futures and options of every open expiry, or all of them, by adjusted series."""

from fractions import Fraction

from exdate.domain.change import Change, Move, Transfer, Transfers
from exdate.domain.series import FUTURES_AND_OPTIONS, LENDING, RESTING, Product, Series
from exdate.domain.steps.adjusted_series import replacements
from exdate.domain.steps.situation import Situation, counted


def adjust_futures_options(situation: Situation) -> Change:
    due = due_for_adjustment(situation)
    options_too = situation.action.rules.reprice_option_deals
    replaced = replacements(
        situation, due, reprices_deals=lambda series: options_too or series.product is Product.FUTURE
    )
    delisted = [] if situation.action.method.keeps_the_share else _left_behind(situation, due)
    gone = {series.id for series in (*due, *delisted)}
    untouched = {
        f"{series.product}s expiring {series.expiry}: "
        + ("expire before the effective date" if situation.has_expired(series) else "no open position")
        for series in situation.in_scope()
        if series.id not in gone
    }
    summary = f"{counted(len(replaced), 'series')} adjusted"
    if situation.destination:
        summary += f" and moved to {situation.destination.underlying}"
        if delisted:
            summary += f", {len(delisted):,} retired"
    elif situation.adjustment().changes_nothing:
        summary = "the factor is 1: nothing to adjust"
    return Change(
        summary,
        Transfers([*replaced, *(Transfer(Move.RETIRE, series, None) for series in delisted)]),
        delete_orders_on=_left_at_old_prices(situation, gone),
        validities=RESTING,
        untouched=tuple(sorted(untouched)),
        warnings=(*situation.warnings_about(due), *loans_left(situation)),
    )


def due_for_adjustment(situation: Situation) -> list[Series]:
    current = [series for series in situation.in_scope() if not situation.has_expired(series)]
    return current if situation.action.rules.series == "all" else _in_open_expiries(situation, current)


def _in_open_expiries(situation: Situation, current: list[Series]) -> list[Series]:
    """One open series opens its whole expiry: every strike, calls and puts. Futures and options count apart."""
    open_expiries = {(series.product, series.expiry) for series in current if situation.is_open(series)}
    return [series for series in current if (series.product, series.expiry) in open_expiries]


def needing_a_fixing(situation: Situation) -> list[Series]:
    """A strike that nobody holds may never have been priced."""
    due = _in_open_expiries(situation, due_for_adjustment(situation))
    return [series for series in due if series.product is Product.FUTURE or situation.is_open(series)]


def loans_left(situation: Situation) -> list[str]:
    lent = [
        series.symbol for series in situation.listing.series if series.product in LENDING and situation.is_open(series)
    ]
    warning = f"lending is not adjusted, and {', '.join(lent)} stays open on a share that will no longer trade"
    return [warning] if lent and not situation.action.method.keeps_the_share else []


def _left_at_old_prices(situation: Situation, gone: set[int]) -> tuple[Series, ...]:
    """Assumption: after a large move, a bid at the old price would trade at the open. A suspension deletes it too."""
    action, limit = situation.action, situation.action.rules.delete_orders_above
    if limit is None or action.suspends or action.moves:
        return ()
    if abs(situation.adjustment().move_from(situation.price or Fraction(0)) - 1) <= limit:
        return ()
    listed = (series for series in situation.listing.series if series.product in FUTURES_AND_OPTIONS)
    return tuple(series for series in listed if series.id not in gone and not situation.has_expired(series))


def _left_behind(situation: Situation, due: list[Series]) -> list[Series]:
    """Of either product, since nothing can trade on a share that is gone. Nobody's position goes with them."""
    listed = [series for series in situation.listing.series if series.product in FUTURES_AND_OPTIONS]
    staying = {series.id for series in (*due, *_in_open_expiries(situation, listed))}
    return [series for series in listed if series.id not in staying]
