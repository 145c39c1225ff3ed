"""The step that replaces futures and options by adjusted series.

The rulebook says whether it adjusts every series, or only the expiries in which somebody holds a position.
"""

from fractions import Fraction

from exdate.domain.change import Change, Move, Transfer, Transfers
from exdate.domain.series import FUTURES_AND_OPTIONS, LENDING, RESTING, Product, Series
from exdate.domain.spelling import counted
from exdate.domain.steps.adjusted_series import replacements
from exdate.domain.steps.situation import Situation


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
    """Return the futures and options that the action replaces."""
    current = [series for series in situation.in_scope() if not situation.has_expired(series)]
    return current if situation.action.rules.series == "all" else _in_open_expiries(situation, current)


def _in_open_expiries(situation: Situation, current: list[Series]) -> list[Series]:
    """Return every series of each expiry that has an open position: all strikes, and both calls and puts.

    Futures and options are judged separately.
    """
    open_expiries = {(series.product, series.expiry) for series in current if situation.is_open(series)}
    return [series for series in current if (series.product, series.expiry) in open_expiries]


def needing_a_fixing(situation: Situation) -> list[Series]:
    """Return the series that need a fixing price.

    An option that nobody holds needs none, and may never have had any.
    """
    due = _in_open_expiries(situation, due_for_adjustment(situation))
    return [series for series in due if series.product is Product.FUTURE or situation.is_open(series)]


def loans_left(situation: Situation) -> list[str]:
    """Return a warning if loans stay open on a share that will stop trading."""
    lent = [
        series.symbol for series in situation.listing.series if series.product in LENDING and situation.is_open(series)
    ]
    warning = f"lending is not adjusted, and {', '.join(lent)} stays open on a share that will no longer trade"
    return [warning] if lent and not situation.action.method.keeps_the_share else []


def _left_at_old_prices(situation: Situation, gone: set[int]) -> tuple[Series, ...]:
    """Return the unadjusted series whose resting orders are deleted because the price moves far.

    Assumption: after a large move, a bid at the old price would trade at the open. An action that suspends trading has
    already deleted such orders.
    """
    action, limit = situation.action, situation.action.rules.delete_orders_above
    if limit is None or action.suspends or action.moves:
        return ()
    if abs(situation.adjustment().move_from(situation.price or Fraction(0)) - 1) <= limit:
        return ()
    listed = (series for series in situation.listing.series if series.product in FUTURES_AND_OPTIONS)
    return tuple(series for series in listed if series.id not in gone and not situation.has_expired(series))


def _left_behind(situation: Situation, due: list[Series]) -> list[Series]:
    """Return the futures and options to delist because their share is gone: the expiries that nobody holds.

    This covers both products, whichever the action names, since nothing can trade on such a share.
    """
    listed = [series for series in situation.listing.series if series.product in FUTURES_AND_OPTIONS]
    staying = {series.id for series in (*due, *_in_open_expiries(situation, listed))}
    return [series for series in listed if series.id not in staying]
