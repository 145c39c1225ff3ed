"""Everything that exdate knows about the inside of a symbol."""

import re

from exdate.domain.series import Series
from exdate.errors import Refusal

MODIFIER_LETTERS = "XYZQ"
SECONDARY_LETTER = "F"
# Assumption: B follows A, and so on, passing over the letters that mean something else.
SUCCESSOR_LETTERS = "ABCDEGHIJKLMNOPRSTUVW"


def adjusted_symbol(series: Series) -> str:
    if series.modifier >= len(MODIFIER_LETTERS):
        raise Refusal(f"it has modifier {series.modifier}, and there is no letter for a fifth adjustment")
    return _unadjusted(series) + MODIFIER_LETTERS[series.modifier]


def former_symbol(series: Series) -> str:
    """That of the series which an adjusted one usually replaces."""
    return _unadjusted(series) + ("", *MODIFIER_LETTERS)[min(series.modifier, len(MODIFIER_LETTERS)) - 1]


def renamed_symbol(symbol: str, old_ticker: str, new_ticker: str) -> str:
    """A series that came with a merger has another root, and keeps it."""
    return new_ticker + symbol.removeprefix(old_ticker) if symbol.startswith(old_ticker) else symbol


def lineage_of(series: Series) -> tuple[object, ...]:
    """Equal for a series and all that adjustments make of it."""
    return _unadjusted(series), series.product, series.expiry, series.option_type


def successor_symbol(series: Series) -> str:
    stem, _, letter = _lending_parts(series)
    following = [candidate for candidate in SUCCESSOR_LETTERS if candidate > letter]
    if not following:
        raise Refusal(f"{series.symbol}: no letter is left for a new trading series")
    return stem + following[0]


def secondary_symbol(series: Series) -> str:
    return _lending_parts(series)[0] + SECONDARY_LETTER


def is_secondary(series: Series) -> bool:
    """For a lending series, whoever has introduced it."""
    return _unadjusted(series).endswith(SECONDARY_LETTER)


def vintage(series: Series) -> tuple[int, str]:
    """Sorts lending series from the oldest to the newest."""
    return _lending_parts(series)[1:]


def _unadjusted(series: Series) -> str:
    # The modifier decides: an unadjusted symbol may end in X too.
    return series.symbol.removesuffix(MODIFIER_LETTERS[series.modifier - 1 : series.modifier])


def _lending_parts(series: Series) -> tuple[str, int, str]:
    found = re.fullmatch(r"(.*(\d\d))([A-Z]?)", _unadjusted(series))
    if not found:
        raise Refusal(f"{series.symbol}: a lending symbol ends in its year and at most one letter, as ATESL11A does")
    return found[1], int(found[2]), found[3]
