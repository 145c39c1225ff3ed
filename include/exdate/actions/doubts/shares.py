"""Doubts about whether a ticker is the share that the terms mean, once the earlier actions have been applied."""

from collections.abc import Iterator
from dataclasses import replace

from exdate.actions.doubts.rehearsal import Rehearsal, Sign
from exdate.domain import baskets
from exdate.domain.listing import Listing
from exdate.domain.numbers import apart, plain
from exdate.domain.series import Series
from exdate.domain.spelling import some
from exdate.domain.steps.situation import Situation
from exdate.domain.symbols import lineage_of, renamed_symbol


def wrong_share(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Doubt an action on a ticker that will have ended or changed, or whose new ticker is another company's."""
    if rehearsal.has_begun or not (turn := rehearsal.turn):
        return
    action, registration = turn.action, turn.registration
    for ticker in sorted({action.underlying, *action.tickers_left_alone}):
        if (fate := turn.listings[registration.now_named(ticker)].fate) and fate.by.id != registration.id:
            remedy = f"If {fate.successor} is meant, amend the action" if fate.successor else "Check the ticker"
            yield Sign(f"{ticker} {fate}", remedy)
    is_taken = registration.new_underlying != registration.underlying and not action.acquirer
    if is_taken and registration.new_underlying and (sign := _of_another_company(rehearsal, turn)):
        yield Sign(
            f"{registration.new_underlying} is another company's ticker: {sign}",
            "Check new_underlying. If that company gives it up, add its action and name it in `after`",
        )


def in_a_basket(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Doubt an action on a component of a held basket, if the basket cannot follow that kind of action."""
    if rehearsal.has_begun or not (turn := rehearsal.turn) or baskets.follows(rehearsal.action):
        return
    share, day = turn.registration.underlying, turn.action.effective_date
    for name, parts in sorted(turn.listings.baskets().items()):
        basket = turn.listings[name]
        is_open = (
            series.id in basket.held or series.open_interest
            for series in basket.series
            if not series.has_expired_by(day)
        )
        if share in parts and any(is_open):
            yield Sign(
                f"{share} is in the basket {name}, which is held, and cannot follow a {turn.action.kind.label}",
                f"Add what the exchange announces for {name} as an action of its own, and accept this",
            )


def _of_another_company(rehearsal: Rehearsal, turn: Situation) -> str | None:
    """Return the evidence that the new ticker belongs to another company, or None if there is none."""
    source, other = turn.listing, turn.listings[turn.registration.new_underlying or ""]
    if other.fate:
        # A ticker that a merger has ended keeps only lending series. Only its open loans would get mixed with this
        # share's.
        foreign_symbols = [series.symbol for series in other.series if series.id in other.held]
    else:
        foreign_symbols = [series.symbol for series in other.series if not _is_ours(rehearsal, source, series)]
    if foreign_symbols:
        return f"it has {some(foreign_symbols)}"
    day = source.last_close_day(turn.action.ex_date)
    if (
        day
        and not other.fate
        and not turn.action.moves
        and other.closes.get(day, source.closes[day]) != source.closes[day]
    ):
        return (
            f"it closed at {plain(other.closes[day])} on {day}, and {source.underlying} at {plain(source.closes[day])}"
        )
    return None


def _is_ours(rehearsal: Rehearsal, source: Listing, candidate: Series) -> bool:
    """Whether a series on the new ticker is one of this share's series, which another system has already renamed."""
    old_symbol = renamed_symbol(candidate.symbol, candidate.underlying, source.underlying)
    naming = rehearsal.action.rules.symbols
    lineages = {lineage_of(candidate, naming), lineage_of(replace(candidate, symbol=old_symbol), naming)}
    for twin in (series for series in source.series if lineage_of(series, naming) in lineages):
        if twin.modifier != candidate.modifier or not (twin.fixing_price and candidate.fixing_price):
            return True
        if apart(twin.fixing_price, candidate.fixing_price) <= rehearsal.settings.doubts.far_close:
            return True
    return False
