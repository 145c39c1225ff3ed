"""What each account's positions are worth before and after, and what rounding drops."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from exdate import columnar
from exdate.columnar import among, quoted
from exdate.domain.numbers import to_places
from exdate.domain.series import LENDING, Product, Series
from exdate.domain.timeline import Verb
from exdate.reports.outcome import Outcome, StepOutcome

PLACES = 4


@dataclass(frozen=True)
class AccountValue:
    account: str
    before: Decimal
    after: Decimal
    residue: Decimal


def accounts(outcome: Outcome) -> list[str]:
    """Those with a position in a replaced series."""
    found: set[str] = set()
    for step in outcome.steps:
        if step.step.verb is not Verb.RENAME and (replaced := pairs_by_stored_symbol(step)):
            query = f"SELECT DISTINCT account FROM {step.positions_before()} WHERE {among('symbol', replaced)}"
            found.update(account for (account,) in columnar.fetch(query))
    return sorted(found)


def account_values(outcome: Outcome, between: tuple[str, str] | None = None) -> list[AccountValue]:
    """Net contracts × size × price, for the accounts from one name to another, or for all."""
    totals: dict[str, list[Fraction]] = defaultdict(lambda: [Fraction(0), Fraction(0)])
    for step in outcome.steps:
        for account, before, after in _step_values(outcome, step, between):
            totals[account][0] += before
            totals[account][1] += after
    return [
        AccountValue(account, to_places(before, PLACES), to_places(after, PLACES), to_places(before - after, PLACES))
        for account, (before, after) in sorted(totals.items())
    ]


def pairs_by_stored_symbol(step: StepOutcome) -> dict[str, tuple[Series, Series]]:
    pairs = {old.id: (old, new) for old, new in step.transfers.replaced}
    return {stored: pairs[series.id] for stored, series in step.series.items() if series.id in pairs}


def _step_values(
    outcome: Outcome, step: StepOutcome, between: tuple[str, str] | None
) -> Iterator[tuple[str, Fraction, Fraction]]:
    contracts = {
        stored: _contract_values(outcome, step, *pair) for stored, pair in pairs_by_stored_symbol(step).items()
    }
    # A new ticker would count each position a second time.
    if not contracts or step.step.verb is Verb.RENAME:
        return
    # Whole numbers over one denominator: adding fractions row by row would be twenty times slower.
    scale = math.lcm(*(value.denominator for pair in contracts.values() for value in pair))
    scaled = {stored: (int(before * scale), int(after * scale)) for stored, (before, after) in contracts.items()}
    query = f"SELECT account, symbol, long - short FROM {step.positions_before()} WHERE {among('symbol', scaled)}"
    if between:
        query += f" AND account BETWEEN {quoted(between[0])} AND {quoted(between[1])}"
    sums: dict[str, list[int]] = defaultdict(lambda: [0, 0])
    for account, symbol, net in columnar.stream(query):
        sums[account][0] += net * scaled[symbol][0]
        sums[account][1] += net * scaled[symbol][1]
    for account, (before, after) in sums.items():
        yield account, Fraction(before, scale), Fraction(after, scale)


def _contract_values(outcome: Outcome, step: StepOutcome, old: Series, new: Series) -> tuple[Fraction, Fraction]:
    if old.product in LENDING and outcome.adjustment:
        # A lending contract is worth its shares: at the close before, and at the close × the factor after.
        old_price = Fraction(outcome.price or 0)
        new_price = old_price * outcome.adjustment.factor
    else:
        old_price, new_price = Fraction(old.fixing_price or 0), Fraction(new.fixing_price or 0)
        # A subtracted payment comes off the deals' prices too, so nobody loses it.
        if old.product is Product.FUTURE and old.fixing_price and outcome.adjustment:
            old_price -= outcome.adjustment.subtracted / outcome.adjustment.factor
    return Fraction(old.contract_size) * old_price, Fraction(new.contract_size) * new_price * step.multiple
