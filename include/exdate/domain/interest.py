"""The interest on stock loans that the end-of-month procedure pays.

The whole calculation is an assumption: the exchange's notices name the procedure, but do not describe it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from exdate.domain.numbers import CENT, round_to
from exdate.domain.series import Series
from exdate.domain.timeline import Slot


def period_end(slot: Slot) -> date:
    """Return the first day that an end-of-month run in this slot does not cover."""
    return slot.day + timedelta(days=slot.evening)


def period_start(slot: Slot, previous_end: date | None) -> date:
    """Return the first day of interest: the first of the month, or the end of the previous run if that is later."""
    return max(slot.day.replace(day=1), previous_end or date.min)


@dataclass(frozen=True)
class Accrual:
    """A period of interest, from `start` up to but not including `end`, and the close that the loans are valued at."""

    start: date
    end: date
    close: Decimal
    days_in_year: int
    # By series id, the factor of any action that the close already reflects but the series' size does not yet.
    awaited: Mapping[int, Fraction] = field(default_factory=dict)

    def days(self, trade_date: date) -> int:
        """Return how many days of the period a loan that was traded on that date earns interest for."""
        return max((self.end - max(self.start, trade_date)).days, 0)

    def amount(self, rate_days: Fraction, series: Series) -> Decimal:
        """Return an account's interest on a series, to the cent.

        `rate_days` is the sum of quantity × rate in percent × days over the account's deals, buys less sells.
        """
        close = Fraction(self.close) / self.awaited.get(series.id, 1)
        return round_to(rate_days * Fraction(series.contract_size) * close / 100 / self.days_in_year, CENT)
