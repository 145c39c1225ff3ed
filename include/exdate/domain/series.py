"""A series is one listed contract."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum


class Product(StrEnum):
    FUTURE = "future"
    OPTION = "option"
    SL = "SL"
    SB = "SB"
    RA = "RA"


FUTURES_AND_OPTIONS = (Product.FUTURE, Product.OPTION)
LENDING = (Product.SL, Product.SB, Product.RA)
# By the names that an action's `products` gives them.
FAMILIES = {"futures": (Product.FUTURE,), "options": (Product.OPTION,), "lending": LENDING}


class Status(StrEnum):
    ACTIVE = "active"
    SUSPENDED = "suspended"
    CLOSED = "closed"


class Origin(StrEnum):
    LISTED = "listed"
    ADJUSTED = "adjusted"
    SUCCESSOR = "successor"
    SECONDARY = "secondary"


class Validity(StrEnum):
    DAY = "day"
    UNTIL_DATE = "until_date"
    UNTIL_EXPIRATION = "until_expiration"


RESTING = (Validity.UNTIL_DATE, Validity.UNTIL_EXPIRATION)

# What a series keeps from one book to the next, unless a step changes it.
TERMS = ("product", "expiry", "option_type", "strike", "contract_size")


@dataclass(frozen=True, slots=True)
class Series:
    # A symbol is unique among live series only, so history goes by id.
    id: int
    symbol: str
    underlying: str
    product: Product
    contract_size: Decimal
    modifier: int = 0
    expiry: date | None = None
    option_type: str | None = None
    strike: Decimal | None = None
    fixing_price: Decimal | None = None
    open_interest: int | None = None
    status: Status = Status.ACTIVE
    # Suspended by an action. A series that was halted for another reason is not ours to resume.
    resumable: bool = False
    origin: Origin = Origin.LISTED
    source_id: int | None = None
    introduced_by: str | None = None
    # The day of the first book that had it, if a book brought it.
    listed_on: date | None = None
    # The delivering system's own id for the series, from the column `series_id`.
    system_id: str | None = None
    # True if the book gave no modifier, so that exdate counts the adjustments itself.
    is_counted: bool = False

    @property
    def terms(self) -> tuple[object, ...]:
        return self.product, self.expiry, self.option_type, self.strike, self.contract_size

    @property
    def figures(self) -> tuple[Decimal | None, Decimal]:
        """The terms that an adjustment changes."""
        return self.strike, self.contract_size

    def has_expired_by(self, day: date) -> bool:
        """Whether it no longer trades on that day."""
        return self.expiry is not None and self.expiry < day
