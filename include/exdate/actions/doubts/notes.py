"""Notes: things that a person should know before an action's day, but that hold no step."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from exdate import columnar
from exdate.actions.doubts.rehearsal import Rehearsal, Sign
from exdate.book import live, snapshots
from exdate.columnar import among
from exdate.domain.method import Effect
from exdate.domain.numbers import plain, to_places
from exdate.domain.pricing import Pricing
from exdate.domain.series import FUTURES_AND_OPTIONS, RESTING
from exdate.domain.spelling import some
from exdate.domain.tables import ORDERS
from exdate.errors import Refusal


def rulebook_changed(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Note that the rulebook has changed since the action was added."""
    if changes := rehearsal.settings.rulebook.changes_from(rehearsal.action.rules):
        yield Sign(
            f"it keeps the rules that it was added under, and the rulebook has since changed {', '.join(changes)}",
            "The action has begun under the old rules, and will finish under them"
            if rehearsal.has_begun
            else "Add it again to take the new rules",
        )


def orders_at_old_prices(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Note the resting orders on series that the action will neither adjust nor clear of orders."""
    action = rehearsal.action
    if (
        rehearsal.has_begun
        or action.suspends
        or not rehearsal.adjustment
        or (rehearsal.adjustment.changes_nothing and not action.moves)
        or rehearsal.forecast.obstacle
    ):
        return
    leaving = {
        series.id
        for _, change in rehearsal.forecast.steps
        for series in (*change.transfers.retired, *change.delete_orders_on)
    }
    unadjusted = [
        series.symbol
        for series in rehearsal.listing.series
        if series.product in FUTURES_AND_OPTIONS
        and series.id not in leaving
        and not series.has_expired_by(action.effective_date)
    ]
    orders = snapshots.rows(
        rehearsal.connection, ORDERS, live.snapshot_of(rehearsal.connection, rehearsal.listing.underlying)
    )
    resting = (
        f"SELECT symbol, count(*) FROM {orders} WHERE {among('symbol', unadjusted)} AND {among('validity', RESTING)}"
    )
    counts: dict[str, int] = dict(columnar.fetch(f"{resting} GROUP BY symbol"))
    if counts:
        facts = f"orders rest on {some(counts)}, which will not be adjusted: {sum(counts.values()):,} in all"
        yield Sign(facts, "Their prices are from before the action. Have their owners cancel them")


def rounding_loss(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Note where rounding takes much of a contract's size, merges two strikes, or turns a fixing price into zero."""
    if not (adjustment := rehearsal.adjustment):
        return
    sizes, strikes = set(), defaultdict(list)
    for old, new in rehearsal.replaced:
        exact = Fraction(old.contract_size) * adjustment.size_factor
        if 1 - Fraction(new.contract_size) / exact > rehearsal.settings.doubts.rounding_loss:
            sizes.add(
                f"{plain(old.contract_size)} shares become {plain(to_places(exact, 8))}, rounded to"
                f" {plain(new.contract_size)}"
            )
        strikes[new.expiry, new.option_type, new.strike, new.contract_size].append(old)
    if sizes:
        yield Sign(some(sizes), "If the terms are share counts, use the announced ratio instead")
    if merged := [
        series.symbol for same in strikes.values() if len({series.strike for series in same}) > 1 for series in same
    ]:
        yield Sign(f"the strikes of {some(merged)} round to the same", "A finer rounding.strike_step keeps them apart")
    if zeroed := [old.symbol for old, new in rehearsal.replaced if old.fixing_price and not new.fixing_price]:
        yield Sign(f"the fixing price of {some(zeroed)} rounds to 0", "A finer rounding.price_step keeps it")


def two_adjustments(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Note where two actions of one day, which each round the size, give another size than a combined action would."""
    action, agenda = rehearsal.action, rehearsal.situation.agenda
    pricing, standard = Pricing(agenda, rehearsal.listing.closes), action.rules.standard_size
    earlier = {registration.id for registration in agenda.before(rehearsal.registration)}
    for other in rehearsal.others if rehearsal.adjustment and not rehearsal.has_begun else ():
        other_adjustment = (
            other.action.unconfirmed_adjustment(pricing.price_for(other)) if other.id in agenda.actions else None
        )
        is_same_day = action.ex_date == other.action.ex_date or action.effective_date == other.action.effective_date
        if (
            rehearsal.adjustment
            and other_adjustment
            and is_same_day
            and action.method.effect is other.action.method.effect is Effect.ADJUST
        ):
            first, second = (
                (other_adjustment, rehearsal.adjustment)
                if other.id in earlier
                else (rehearsal.adjustment, other_adjustment)
            )
            with suppress(Refusal):
                apiece = second.size(first.size(standard)) * first.multiple * second.multiple
                both = replace(
                    rehearsal.adjustment, factor=first.factor * second.factor, multiple=1, theoretical_size=None
                )
                together = both.size(standard)
                if apiece != together:
                    yield Sign(
                        (
                            f"with {other.id} on the same day, a contract of {plain(standard)} shares becomes "
                            f"{plain(apiece)} in two adjustments, and would become {plain(together)} in one"
                        ),
                        "If the notice makes one adjustment of both, enter them as one action of kind combined",
                    )
