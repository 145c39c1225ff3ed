"""Everything that exdate knows about the inside of a symbol."""

import re
from dataclasses import replace
from decimal import Decimal

from exdate.domain.numbers import plain
from exdate.domain.rulebook import Naming
from exdate.domain.series import LENDING, Series
from exdate.errors import Refusal

MODIFIER_LETTERS = "XYZQ"
SECONDARY_LETTER = "F"


def adjusted_symbol(series: Series, naming: Naming, new_strike: Decimal | None = None) -> str:
    match _naming_of(series, naming):
        case Naming.VERSION:
            return f"{_root(series, naming)}.{series.modifier + 1}"
        case Naming.RESTRIKE:
            return _with_strike(series, plain(new_strike)) if new_strike != series.strike else series.symbol
    if series.modifier >= len(MODIFIER_LETTERS):
        raise Refusal(f"it has modifier {series.modifier}, and there is no letter for a fifth adjustment")
    return _unadjusted(series) + MODIFIER_LETTERS[series.modifier]


def former_symbol(series: Series, naming: Naming) -> str:
    """That of the series which an adjusted one usually replaces. An old strike cannot be told."""
    match _naming_of(series, naming):
        case Naming.VERSION:
            return _root(series, naming) + (f".{series.modifier - 1}" if series.modifier > 1 else "")
        case Naming.RESTRIKE:
            return series.symbol
    return _unadjusted(series) + ("", *MODIFIER_LETTERS)[min(series.modifier, len(MODIFIER_LETTERS)) - 1]


def renamed_symbol(symbol: str, old_ticker: str, new_ticker: str) -> str:
    """A series that came with a merger has another root, and keeps it."""
    return new_ticker + symbol.removeprefix(old_ticker) if symbol.startswith(old_ticker) else symbol


def lineage_of(series: Series, naming: Naming) -> tuple[object, ...]:
    """Equal for a series and all that adjustments make of it. Where symbols follow strikes, for a whole ladder."""
    return _root(series, naming), series.product, series.expiry, series.option_type


def follows_its_strike(series: Series, naming: Naming) -> bool:
    return _naming_of(series, naming) is Naming.RESTRIKE


def as_it_looks(series: Series, naming: Naming) -> Series:
    """If no book has stated its modifier, the series with the one that its symbol suggests.

    An unadjusted symbol may end in X too, so this is only something to compare with, and is never stored by itself.
    """
    if not series.is_counted or follows_its_strike(series, naming):
        return series
    if _naming_of(series, naming) is Naming.LETTERS:
        modifier = MODIFIER_LETTERS.find(series.symbol[-1]) + 1
    else:
        version = re.search(r"\.([1-9]\d?)$", _with_strike(series, "_"))
        modifier = int(version[1]) if version else 0
    return series if modifier == series.modifier else replace(series, modifier=modifier)


def successor_symbol(series: Series, letters: str) -> str:
    stem, _, letter = _lending_parts(series)
    following = [candidate for candidate in letters if candidate > letter]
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


def _naming_of(series: Series, naming: Naming) -> Naming:
    """Lending series are lettered in any market, as their successors are."""
    return Naming.LETTERS if series.product in LENDING else naming


def _root(series: Series, naming: Naming) -> str:
    """What no adjustment changes of a symbol."""
    match _naming_of(series, naming):
        case Naming.VERSION:
            return series.symbol.removesuffix(f".{series.modifier}")
        case Naming.RESTRIKE:
            return _with_strike(series, "")
    return _unadjusted(series)


def _with_strike(series: Series, text: str) -> str:
    """In the last place where the symbol spells its strike, with or without trailing zeros."""
    strike = plain(series.strike)
    spelt = re.escape(strike) + ("0*" if "." in strike else r"(?:\.0+)?")
    found = re.fullmatch(f"(.*){spelt}(.*)", series.symbol) if strike else None
    return found[1] + text + found[2] if found else series.symbol


def _unadjusted(series: Series) -> str:
    # The modifier decides: an unadjusted symbol may end in X too.
    return series.symbol.removesuffix(MODIFIER_LETTERS[series.modifier - 1 : series.modifier])


def _lending_parts(series: Series) -> tuple[str, int, str]:
    found = re.fullmatch(r"(.*(\d\d))([A-Z]?)", _unadjusted(series))
    if not found:
        raise Refusal(f"{series.symbol}: a lending symbol ends in its year and at most one letter, as ATESL11A does")
    return found[1], int(found[2]), found[3]
