"""Doubts about whether the action has already been made, by another system or under another id."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from exdate.actions.doubts.rehearsal import Rehearsal, Sign
from exdate.book import catalogue, live
from exdate.domain.numbers import apart, plain
from exdate.domain.registration import Registration
from exdate.domain.rulebook import Naming
from exdate.domain.series import LENDING, Origin, Product, Series
from exdate.domain.spelling import some
from exdate.domain.symbols import as_it_looks, follows_its_strike, former_symbol, lineage_of
from exdate.errors import Refusal

_SAME_FACTOR = Fraction(1, 10_000)


def already_adjusted(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Doubt a book whose series, sizes or strikes look as if the action has already been applied to them."""
    adjusted = [
        series for series in rehearsal.listing.series if series.product in rehearsal.products and series.modifier
    ]
    if unexplained := [
        series for series in adjusted if series.origin is Origin.LISTED and _is_unexplained(rehearsal, series, adjusted)
    ]:
        names = some(f"{series.symbol} (size {plain(series.contract_size)})" for series in unexplained)
        yield Sign(
            f"{names} came adjusted in the book of {unexplained[0].listed_on}, and no earlier book or action"
            " explains that",
            "If that is this action, load the book from before it, or set `authority: clearing` and load the"
            " day before too",
            all(series.product in LENDING for series in unexplained),
        )
    if changes := list(_changed_in_place(rehearsal)):
        yield Sign(
            f"{some(changes)}, under the same symbol and modifier, and no action explains that",
            "If that is this action, load the book from before it. If it is a mistake, load a corrected book",
        )
    if moved := _strikes_moved_already(rehearsal):
        yield Sign(
            f"{some(moved)} came in place of strikes that this action would move there",
            "If the clearing house has already made this action, load the book from before it."
            " If these strikes were only traded, accept this",
        )


def unknown_modifier(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Doubt a series that looks adjusted, if the book does not say how often.

    Its new symbol depends on that number, and exdate never guesses it.
    """
    action, listed = rehearsal.action, {series.symbol for series in rehearsal.listing.series}
    naming, unsure = action.rules.symbols, []
    for old, _ in rehearsal.replaced:
        looks = as_it_looks(old, naming)
        is_certain = looks.modifier == old.modifier and not (old.origin is Origin.LISTED and old.source_id)
        # A letter alone is no sign, since an unadjusted symbol may end in X too.
        has_signs = (
            naming is Naming.VERSION
            or old.contract_size != action.rules.standard_size
            or former_symbol(looks, naming) in listed
        )
        is_guessed = old.is_counted and not follows_its_strike(old, naming) and not action.announced(old.symbol)
        if is_guessed and looks.modifier and has_signs and not is_certain:
            unsure.append(f"{old.symbol} (size {plain(old.contract_size)})")
    if unsure:
        yield Sign(
            f"{some(unsure)} looks adjusted already, and the book has no modifier to say how often",
            "Its next symbol depends on that. Give the announced symbols under `symbols` in the action file,"
            " or load a book with the column modifier",
        )


def duplicate(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Doubt an action if another action near its ex-date has the same kind or the same factor."""
    action = rehearsal.action
    for other in () if rehearsal.has_begun else (*rehearsal.others, *rehearsal.abandoned):
        is_near = _sessions_between(action.ex_date, other.action.ex_date) <= rehearsal.settings.doubts.sessions_apart
        is_ordered = other.id in rehearsal.registration.behind or rehearsal.registration.id in other.behind
        if (is_near and not is_ordered) or other.id == rehearsal.registration.id:
            likeness = (
                "kind"
                if other.action.method.kinds & action.method.kinds
                else "factor"
                if _has_the_factor(rehearsal, other)
                else None
            )
            if likeness:
                fate = " that was abandoned and is still in the book" if other in rehearsal.abandoned else ""
                yield Sign(
                    f"{other.id}, a {other.action.kind.label} ex {other.action.ex_date}{fate}, has the same {likeness}",
                    "If they are one event, cancel or revert the wrong one. To correct an action, amend it under the"
                    " same id",
                )


def _changed_in_place(rehearsal: Rehearsal) -> Iterator[str]:
    """Yield a line for each size or strike that books have changed under the same symbol since the last cum day.

    A change back to the series' first value is taken as the correction of a mistake, and is not reported.
    """
    connection, listing = rehearsal.connection, rehearsal.listing
    editions = live.editions_since(connection, listing.underlying, rehearsal.registration.timeline.last_cum_day)
    # Editions come newest first, so this picks the last edition of the earliest day.
    earliest = min(editions, key=lambda edition: edition.date, default=None)
    before = earliest.snapshot.by_id if earliest else {}
    due = [series for series in listing.series if series.product in rehearsal.products and series.id in before]
    for term, name in (("contract_size", "size"), ("strike", "strike")):
        changed = [series for series in due if getattr(series, term) != getattr(before[series.id], term)]
        first = catalogue.by_id(connection, (series.id for series in changed))
        for series in changed:
            if (latest := getattr(series, term)) != getattr(first[series.id], term):
                old = getattr(before[series.id], term)
                yield f"{series.symbol} has gone from {name} {plain(old)} to {plain(latest)}"


def _strikes_moved_already(rehearsal: Rehearsal) -> list[str]:
    """Return the symbols of new strikes that lie exactly where the action would move the old strikes.

    Where symbols follow strikes and the book has no series ids, adjusted strikes look just like newly listed strikes.
    """
    listing, adjustment = rehearsal.listing, rehearsal.adjustment
    last_cum_day, naming = rehearsal.registration.timeline.last_cum_day, rehearsal.action.rules.symbols
    fresh = [series for series in listing.listed_since(last_cum_day) if series.strike and not series.system_id]
    if not (naming is Naming.RESTRIKE and fresh and adjustment and Product.OPTION in rehearsal.products):
        return []
    editions = live.editions_since(rehearsal.connection, listing.underlying, last_cum_day)
    earlier = min(editions, key=lambda edition: edition.date).snapshot.series
    before, due = set(), set()
    for series in earlier:
        if series.strike and not series.has_expired_by(rehearsal.action.effective_date):
            before.add((lineage_of(series, naming), series.strike))
            with suppress(Refusal):
                due.add((lineage_of(series, naming), adjustment.strike(series.strike)))
    now = {(lineage_of(series, naming), series.strike): series.symbol for series in listing.series}
    # One strike that is still there, and would not be after the action, shows that it has not been made.
    return [] if (before - due) & now.keys() else [now[key] for key in (due - before) & now.keys()]


def _is_unexplained(rehearsal: Rehearsal, series: Series, adjusted: list[Series]) -> bool:
    """Whether an adjusted series that a book has listed may be the result of this action."""
    last_cum_day, listed_on = rehearsal.registration.timeline.last_cum_day, series.listed_on or date.min
    source = catalogue.by_id(rehearsal.connection, [series.source_id]).get(series.source_id or 0)
    # A series whose modifier exdate has counted came adjusted only if a book showed it in place of another.
    if series.is_counted and not (source and source.modifier < series.modifier):
        return False
    if source and source.modifier < series.modifier:
        # A book has shown one series turn into the other.
        is_recent = _sessions_between(listed_on, last_cum_day) <= rehearsal.settings.doubts.sessions_apart
        is_recent &= rehearsal.action.method.has_factor
        return listed_on >= last_cum_day or (is_recent and _is_result(rehearsal, series, source.contract_size))
    # An action with no factor makes nothing that an old series could be mistaken for.
    if not rehearsal.action.method.has_factor:
        return False
    # A new strike has the size of the older ones in its class.
    is_like_an_older = any(
        (other.contract_size, other.modifier) == (series.contract_size, series.modifier)
        and (other.listed_on or date.min) < last_cum_day
        for other in adjusted
    )
    if listed_on < last_cum_day or is_like_an_older:
        return False
    if listed_on == rehearsal.listing.first_book_date and _is_still_cum(rehearsal, series):
        return False
    rules = rehearsal.action.rules
    olds = [
        other.contract_size
        for other in rehearsal.listing.series
        if lineage_of(other, rules.symbols) == lineage_of(series, rules.symbols)
        and other.modifier == series.modifier - 1
    ]
    if series.modifier == 1:
        olds.append(rules.standard_size)
    is_after_the_step = listed_on > (rehearsal.pending[0].clearing or last_cum_day)
    return is_after_the_step or any(_is_result(rehearsal, series, size) for size in olds)


def _is_still_cum(rehearsal: Rehearsal, adjusted: Series) -> bool:
    """Whether a first book shows that this series was adjusted by some earlier action.

    This action would have replaced every held series of that product, and moved the adjusted futures' prices.
    """
    listing, adjustment = rehearsal.listing, rehearsal.adjustment
    close = listing.closes.get(rehearsal.registration.timeline.last_cum_day)
    alike = (series for series in listing.series if series.product is adjusted.product and series.id in listing.held)
    if not (close and adjustment and any(not series.modifier for series in alike)):
        return False
    ex_price = Fraction(close) * adjustment.move_from(close)
    futures = (series for series in listing.series if series.modifier and series.product is Product.FUTURE)
    return all(apart(price, close) < apart(price, ex_price) for series in futures if (price := series.fixing_price))


def _is_result(rehearsal: Rehearsal, series: Series, old_size: Decimal) -> bool:
    """Whether the series' size is what the action makes of `old_size`, rounded either way as another system might."""
    if rehearsal.adjustment is None:
        return False
    exact, kept_below = Fraction(old_size) * rehearsal.adjustment.size_factor, rehearsal.action.rounding.keep_size_below
    is_kept = series.contract_size == old_size < exact < (kept_below or 0)
    return is_kept or abs(exact - Fraction(series.contract_size)) < 1


def _has_the_factor(rehearsal: Rehearsal, other: Registration) -> bool:
    """Whether the other action has the same factor. Both are worked out at one price, so that equal payments match."""
    price = rehearsal.situation.cum_price
    adjustment, other_adjustment = (action.unconfirmed_adjustment(price) for action in (rehearsal.action, other.action))
    if (
        not (adjustment and other_adjustment)
        or other_adjustment.changes_nothing
        or (price is None and (adjustment.subtracted or other_adjustment.subtracted))
    ):
        return False
    return (
        apart(adjustment.move_from(price or Fraction(1)), other_adjustment.move_from(price or Fraction(1)))
        <= _SAME_FACTOR
    )


def _sessions_between(day: date, other: date) -> int:
    """Count the weekdays between two days, which is close enough to the number of trading days."""
    first, last = sorted((day, other))
    weeks, days = divmod((last - first).days, 7)
    return 5 * weeks + sum((first + timedelta(days=offset)).weekday() < 5 for offset in range(1, days + 1))
