"""A posting is cash that a step pays to an account. A negative amount is paid by the account."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum


class Reason(StrEnum):
    """Why the cash is paid. Equalisation makes up for the value that an option loses when its size is rounded."""

    INTEREST = "interest"
    EQUALISATION = "equalisation"
    FINAL_SETTLEMENT = "final settlement"


@dataclass(frozen=True)
class Posting:
    date: date
    account: str
    symbol: str
    amount: Decimal
    reason: Reason
