"""A series is one listed contract."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum


class Product(StrEnum):
    """What a series trades. The lending products are SL (stock repo), SB (stock reverse repo) and RA (also STRA)."""

    FUTURE = "future"
    OPTION = "option"
    SL = "SL"
    SB = "SB"
    RA = "RA"


FUTURES_AND_OPTIONS = (Product.FUTURE, Product.OPTION)
LENDING = (Product.SL, Product.SB, Product.RA)
# The products of each family, by the name that an action's `products` uses for the family.
FAMILIES = {"futures": (Product.FUTURE,), "options": (Product.OPTION,), "lending": LENDING}


class Status(StrEnum):
    """Whether a series trades. A closed series keeps its positions, but takes no new trades."""

    ACTIVE = "active"
    SUSPENDED = "suspended"
    CLOSED = "closed"


class Origin(StrEnum):
    """How a series entered the book: a delivered book listed it, or a step created it."""

    LISTED = "listed"
    ADJUSTED = "adjusted"
    SUCCESSOR = "successor"
    SECONDARY = "secondary"


class Validity(StrEnum):
    """How long an order stays in the market."""

    DAY = "day"
    UNTIL_DATE = "until_date"
    UNTIL_EXPIRATION = "until_expiration"


RESTING = (Validity.UNTIL_DATE, Validity.UNTIL_EXPIRATION)

# What a series keeps from one book to the next, unless a step changes it.
TERMS = ("product", "expiry", "option_type", "strike", "contract_size")


@dataclass(frozen=True, slots=True)
class Series:
    """One listed contract. Its `modifier` counts how many times it has been adjusted."""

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
    # True if an action suspended the series. exdate does not resume a series that was halted for another reason.
    resumable: bool = False
    origin: Origin = Origin.LISTED
    source_id: int | None = None
    introduced_by: str | None = None
    # The day of the first delivered book that had the series, or None if a step created it.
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
        """Return whether the series expired before that day."""
        return self.expiry is not None and self.expiry < day
