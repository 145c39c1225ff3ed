"""What each account's positions are worth before and after, and what rounding drops."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from sqlalchemy import select

from exdate.book.bulk import stream
from exdate.book.series_ids import among
from exdate.domain.numbers import to_places
from exdate.domain.series import LENDING, Series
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
        rows = step.positions_before
        if step.step.verb is not Verb.RENAME and (replaced := pairs_by_stored_id(step)):
            query = select(rows.c.account).where(among(rows.c.series_id, replaced)).distinct()
            found.update(outcome.connection.scalars(query))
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


def pairs_by_stored_id(step: StepOutcome) -> dict[int, tuple[Series, Series]]:
    pairs = {old.id: (old, new) for old, new in step.transfers.replaced}
    return {stored: pairs[one.id] for stored, one in step.series.items() if one.id in pairs}


def _step_values(
    outcome: Outcome, step: StepOutcome, between: tuple[str, str] | None
) -> Iterator[tuple[str, Fraction, Fraction]]:
    contracts = {stored: _contract_values(outcome, step, *pair) for stored, pair in pairs_by_stored_id(step).items()}
    # A new ticker would count each position a second time.
    if not contracts or step.step.verb is Verb.RENAME:
        return
    # Whole numbers over one denominator: adding fractions row by row would be twenty times slower.
    scale = math.lcm(*(value.denominator for pair in contracts.values() for value in pair))
    scaled = {stored: (int(before * scale), int(after * scale)) for stored, (before, after) in contracts.items()}
    rows = step.positions_before
    query = select(rows.c.account, rows.c.series_id, rows.c.long - rows.c.short).where(among(rows.c.series_id, scaled))
    sums: dict[str, list[int]] = defaultdict(lambda: [0, 0])
    if between:
        query = query.where(rows.c.account >= between[0], rows.c.account <= between[1])
    for account, series_id, net in stream(outcome.connection, query):
        sums[account][0] += net * scaled[series_id][0]
        sums[account][1] += net * scaled[series_id][1]
    for account, (before, after) in sums.items():
        yield account, Fraction(before, scale), Fraction(after, scale)


def _contract_values(outcome: Outcome, step: StepOutcome, old: Series, new: Series) -> tuple[Fraction, Fraction]:
    if old.product in LENDING and outcome.adjustment:
        # A lending contract is worth its shares: at the close before, and at the close × the factor after.
        old_price = Fraction(outcome.cum_price or 0)
        new_price = old_price * outcome.adjustment.factor
    else:
        old_price, new_price = Fraction(old.fixing_price or 0), Fraction(new.fixing_price or 0)
    return Fraction(old.contract_size) * old_price, Fraction(new.contract_size) * new_price * step.multiple
