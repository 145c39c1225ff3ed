"""A rulebook holds a market's rules for adjusting contracts. The presets are files in `exdate/rulebooks/`.

An action that was stored without a rulebook gets the defaults in this module, so the defaults must never change.
"""

import codecs
from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from difflib import get_close_matches
from enum import StrEnum
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from exdate.domain.numbers import PLACES, Mode
from exdate.domain.spelling import Positive, Word


class Timing(StrEnum):
    """When contracts are adjusted: on the morning of the effective date, or after the last cum day's clearing."""

    ON_THE_DAY = "on_the_day"
    AFTER_CLEARING = "after_clearing"


class Naming(StrEnum):
    """How an adjusted future or option gets its symbol."""

    LETTERS = "letters"
    VERSION = "version"
    RESTRIKE = "restrike"


def _time_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        near = get_close_matches(name, available_timezones(), cutoff=0.4) or ["Europe/Athens"]
        raise ValueError(f"{name!r} is not a time zone: use an IANA name, such as {' or '.join(near)}") from None


def _currency(code: str) -> str:
    if not (len(code) == 3 and code.isascii() and code.isalpha()):
        raise ValueError(f"{code!r} is not a currency code: use three letters, such as EUR")
    return code.upper()


def _code_page(number: int) -> int:
    try:
        codecs.lookup(f"cp{number}")
    except LookupError:
        raise ValueError(f"{number} is not a Windows code page: use a number such as 1252 or 1253") from None
    return number


def _successors(letters: str) -> str:
    if not letters or list(letters) != sorted(set(letters) & set(_FREE_LETTERS)):
        raise ValueError(f"{letters!r} must be some of {_FREE_LETTERS}, in that order")
    return letters


# The letters that a new lending series may end in. The missing letters mark adjusted and secondary series.
_FREE_LETTERS = "ABCDEGHIJKLMNOPRSTUVW"
# For these keys, null is a real value. For any other key, null means that the key is not given.
MAY_BE_NULL = (
    "factor_decimals",
    "option_size_step",
    "theoretical_size_decimals",
    "keep_size_below",
    "delete_orders_above",
)
RoundingStep = Annotated[Positive, Field(decimal_places=PLACES)]
Decimals = Annotated[int, Field(ge=0, le=18)]
_NullInWords = BeforeValidator(lambda value: None if str(value).lower() in ("none", "exact") else value)


class _Rules(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Rounding(_Rules):
    """How factors, contract sizes, prices and strikes are rounded."""

    factor_decimals: Annotated[Decimals | None, _NullInWords] = None
    size_step: RoundingStep = Decimal(1)
    size_mode: Annotated[Mode, Word] = "down"
    option_size_step: Annotated[RoundingStep | None, _NullInWords] = None
    price_step: RoundingStep = Decimal("0.0001")
    strike_step: RoundingStep = Decimal("0.0001")
    price_mode: Annotated[Mode, Word] = "half_up"
    theoretical_size_decimals: Annotated[Decimals | None, _NullInWords] = None
    keep_size_below: Annotated[Positive | None, _NullInWords] = None


class Interest(_Rules):
    days_in_year: Annotated[int, Field(ge=240, le=366)] = 360


class Rulebook(_Rules):
    """A market's rules. Each field is a key of a rulebook file, which docs/rulebooks.md explains."""

    name: Annotated[str, Field(min_length=1, max_length=40)] = "ATHEX"
    calendar: Annotated[str, Field(pattern=r"^[A-Za-z0-9_/]{1,20}$")] = "ASEX"
    timezone: Annotated[str, AfterValidator(_time_zone)] = "Europe/Athens"
    currency: Annotated[str, AfterValidator(_currency)] = "EUR"
    # The code page affects only how the market's files are read, so it is not stored with an action.
    code_page: Annotated[int, AfterValidator(_code_page), Field(exclude=True)] = 1253
    standard_size: Positive = Decimal(100)
    rounding: Rounding = Rounding()
    payments: Annotated[Literal["ratio", "subtract"], Word] = "ratio"
    series: Annotated[Literal["open_expiries", "all"], Word] = "open_expiries"
    symbols: Annotated[Naming, Word] = Naming.LETTERS
    reprice_option_deals: bool = True
    timing: Annotated[Timing, Word] = Timing.AFTER_CLEARING
    suspend_reverse_splits: bool = True
    # Left out of stored rules where it is null, so that an action which was stored without it keeps its hash.
    delete_orders_above: Annotated[Positive | None, _NullInWords, Field(exclude_if=lambda share: share is None)] = None
    equalisation: bool = False
    lending: bool = True
    successor_letters: Annotated[str, AfterValidator(_successors)] = _FREE_LETTERS
    interest: Interest = Interest()

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def city(self) -> str:
        return self.timezone.rpartition("/")[2].replace("_", " ")

    @property
    def market(self) -> dict[str, str]:
        """The rules that all the unfinished actions of a home must have in common."""
        return {"calendar": self.calendar, "timezone": self.timezone, "currency": self.currency}

    @property
    def keys(self) -> dict[str, Any]:
        """Every key and its value, as a rulebook file would have them."""
        return {"delete_orders_above": None} | self.model_dump(mode="json") | {"code_page": self.code_page}

    @property
    def of_an_action(self) -> "Rulebook":
        """The rules as an action stores them, so that they compare equal when they are read back."""
        return self.model_copy(update={"code_page": FIRST_RULES.code_page})

    def local(self, moment: datetime) -> str:
        """Write a moment in the market's time zone, as in "2024-06-12 18:30 in Athens"."""
        return f"{moment.astimezone(self.zone):%Y-%m-%d %H:%M} in {self.city}"

    def changes_from(self, old: "Rulebook") -> list[str]:
        """Describe each key whose value differs from the old rulebook's."""
        before, after = (dict(_flat(rules.of_an_action.keys)) for rules in (old, self))
        return [f"{key} from {before[key]} to {value}" for key, value in after.items() if value != before[key]]

    @model_validator(mode="after")
    def _a_kept_size_is_a_standard_one(self) -> Self:
        if (limit := self.rounding.keep_size_below) and limit <= self.standard_size:
            raise ValueError(f"rounding.keep_size_below: must be above standard_size, which is {self.standard_size}")
        return self


FIRST_RULES = Rulebook()


def overlaid(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return `base` with the values of `overrides` put over it. Nested blocks are merged key by key too."""
    blocks = (key for key, value in overrides.items() if isinstance(value, dict) and isinstance(base.get(key), dict))
    return {**base, **overrides, **{key: overlaid(base[key], overrides[key]) for key in blocks}}


def _flat(document: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in document.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value if isinstance(value, str) else str(value).lower()
