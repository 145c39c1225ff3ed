"""Works out the value of each account's positions before and after an action, and the value lost to rounding."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from exdate import columnar
from exdate.columnar import among, quoted
from exdate.domain.numbers import to_places
from exdate.domain.series import LENDING, Product, Series
from exdate.domain.timeline import Verb
from exdate.reports.outcome import Outcome, StepOutcome

PLACES = 4


@dataclass(frozen=True)
class AccountValue:
    """The value of one account's positions before and after. `residue` is the value lost to rounding."""

    account: str
    # None is a value that is not known, because a price is missing.
    before: Decimal | None
    after: Decimal | None
    residue: Decimal | None


def accounts(outcome: Outcome) -> list[str]:
    """Return the accounts that have a position in a replaced series, in order."""
    names: set[str] = set()
    for step in outcome.steps:
        if step.step.verb is not Verb.RENAME and (replaced := pairs_by_stored_symbol(step)):
            query = f"SELECT DISTINCT account FROM {step.positions_before()} WHERE {among('symbol', replaced)}"
            names.update(account for (account,) in columnar.fetch(query))
    return sorted(names)


def account_values(outcome: Outcome, between: tuple[str, str] | None = None) -> list[AccountValue]:
    """Return net contracts × size × price for each account, or only for those in the inclusive range `between`."""
    totals: dict[str, list[Fraction | None]] = defaultdict(lambda: [Fraction(0), Fraction(0)])
    for step in outcome.steps:
        for account, *values in _step_values(outcome, step, between):
            totals[account] = list(map(_plus, totals[account], values))
    return [
        AccountValue(account, *(_rounded(value) for value in (before, after, _plus(before, after and -after))))
        for account, (before, after) in sorted(totals.items())
    ]


def pairs_by_stored_symbol(step: StepOutcome) -> dict[str, tuple[Series, Series]]:
    """Return the old and new series of each replacement, by the symbol that the stored rows have.

    In a forecast, that symbol may be older than the old series, if an earlier pending step also replaces it.
    """
    pairs = {old.id: (old, new) for old, new in step.transfers.replaced}
    return {stored: pairs[series.id] for stored, series in step.series.items() if series.id in pairs}


def _step_values(
    outcome: Outcome, step: StepOutcome, between: tuple[str, str] | None
) -> Iterator[tuple[str, Fraction | None, Fraction | None]]:
    contracts = {
        stored: _contract_values(outcome, step, *pair) for stored, pair in pairs_by_stored_symbol(step).items()
    }
    # A new ticker would count each position a second time.
    if not contracts or step.step.verb is Verb.RENAME:
        return
    # The values are scaled to whole numbers, because adding fractions row by row would be twenty times slower.
    scale = math.lcm(*(value.denominator for pair in contracts.values() for value in pair if value))
    scaled = {stored: [value and int(value * scale) for value in pair] for stored, pair in contracts.items()}
    query = f"SELECT account, symbol, long - short FROM {step.positions_before()} WHERE {among('symbol', scaled)}"
    if between:
        query += f" AND account BETWEEN {quoted(between[0])} AND {quoted(between[1])}"
    sums: dict[str, list[Any]] = defaultdict(lambda: [0, 0])
    for account, symbol, net in columnar.stream(query):
        totals = sums[account]
        for side, value in enumerate(scaled[symbol]) if net else ():
            totals[side] = None if value is None or totals[side] is None else totals[side] + net * value
    for account, (before, after) in sums.items():
        yield account, before and Fraction(before, scale), after and Fraction(after, scale)


def _contract_values(outcome: Outcome, step: StepOutcome, old: Series, new: Series) -> list[Fraction | None]:
    """Return the value of one old contract, and of what it becomes. None means that a price is missing."""
    if old.product in LENDING and outcome.adjustment:
        # A lending contract is worth its shares: at the close before, and at the close × the factor after.
        old_price, new_price = outcome.price, outcome.price and outcome.price * outcome.adjustment.factor
    else:
        old_price, new_price = (None if price is None else Fraction(price) for price in step.prices()[old.id])
        # A subtracted payment comes off the deals' prices too, so nobody loses it.
        if old.product is Product.FUTURE and old_price and outcome.adjustment:
            old_price -= outcome.adjustment.subtracted / outcome.adjustment.factor
    return [
        old_price and Fraction(old.contract_size) * old_price,
        new_price and Fraction(new.contract_size) * new_price * step.multiple,
    ]


def _plus(one: Fraction | None, other: Fraction | None) -> Fraction | None:
    return None if one is None or other is None else one + other


def _rounded(value: Fraction | None) -> Decimal | None:
    return None if value is None else to_places(Fraction(value), PLACES)
