"""How the symbols of series are built, and how an adjustment changes them."""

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
    """Return the symbol that the series gets when it is adjusted, under the market's naming rule."""
    match _naming_of(series, naming):
        case Naming.VERSION:
            return f"{_root(series, naming)}.{series.modifier + 1}"
        case Naming.RESTRIKE:
            return _with_strike(series, plain(new_strike)) if new_strike != series.strike else series.symbol
    if series.modifier >= len(MODIFIER_LETTERS):
        raise Refusal(f"it has modifier {series.modifier}, and there is no letter for a fifth adjustment")
    return _unadjusted(series) + MODIFIER_LETTERS[series.modifier]


def former_symbol(series: Series, naming: Naming) -> str:
    """Return the symbol that an adjusted series probably had before its last adjustment.

    Where symbols spell the strike, the old strike is not known, so the symbol is returned as it is.
    """
    match _naming_of(series, naming):
        case Naming.VERSION:
            return _root(series, naming) + (f".{series.modifier - 1}" if series.modifier > 1 else "")
        case Naming.RESTRIKE:
            return series.symbol
    return _unadjusted(series) + ("", *MODIFIER_LETTERS)[min(series.modifier, len(MODIFIER_LETTERS)) - 1]


def renamed_symbol(symbol: str, old_ticker: str, new_ticker: str) -> str:
    """Return the symbol with the new ticker in place of the old.

    A symbol that starts differently, such as that of a series which came with a merger, stays as it is.
    """
    return new_ticker + symbol.removeprefix(old_ticker) if symbol.startswith(old_ticker) else symbol


def lineage_of(series: Series, naming: Naming) -> tuple[object, ...]:
    """Return a key that a series shares with all of its adjusted successors.

    Where symbols spell the strike, all the strikes of an expiry and option type share the key.
    """
    return _root(series, naming), series.product, series.expiry, series.option_type


def follows_its_strike(series: Series, naming: Naming) -> bool:
    """Return whether an adjustment renames the series by writing the new strike into its symbol."""
    return _naming_of(series, naming) is Naming.RESTRIKE


def as_it_looks(series: Series, naming: Naming) -> Series:
    """Return the series with the modifier that its symbol suggests, unless a book has stated the modifier.

    An unadjusted symbol may end in X too, so the result is only for comparing, and is never stored by itself.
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
    """Return the symbol of the next lending series, which ends in the next of `letters`."""
    stem, _, letter = _lending_parts(series)
    following = [candidate for candidate in letters if candidate > letter]
    if not following:
        raise Refusal(
            f"{series.symbol}: no new trading series can be named, because the rulebook's successor_letters has no"
            " later letter"
        )
    return stem + following[0]


def secondary_symbol(series: Series) -> str:
    """Return the symbol of the secondary series that tracks a lending series' bonus shares."""
    return _lending_parts(series)[0] + SECONDARY_LETTER


def is_secondary(series: Series) -> bool:
    """Return whether a lending series' symbol marks it as secondary, whether or not exdate introduced it."""
    return _unadjusted(series).endswith(SECONDARY_LETTER)


def vintage(series: Series) -> tuple[int, str]:
    """Return a sort key that orders lending series from the oldest to the newest."""
    return _lending_parts(series)[1:]


def _naming_of(series: Series, naming: Naming) -> Naming:
    """Return the naming rule for this series. Lending series use letters in every market, as their successors do."""
    return Naming.LETTERS if series.product in LENDING else naming


def _root(series: Series, naming: Naming) -> str:
    """Return the part of the symbol that no adjustment changes."""
    match _naming_of(series, naming):
        case Naming.VERSION:
            return series.symbol.removesuffix(f".{series.modifier}")
        case Naming.RESTRIKE:
            return _with_strike(series, "")
    return _unadjusted(series)


def _with_strike(series: Series, text: str) -> str:
    """Return the symbol with `text` in the last place where it spells the strike, with or without trailing zeros."""
    strike = plain(series.strike)
    spelt = re.escape(strike) + ("0*" if "." in strike else r"(?:\.0+)?")
    match = re.fullmatch(f"(.*){spelt}(.*)", series.symbol) if strike else None
    return match[1] + text + match[2] if match else series.symbol


def _unadjusted(series: Series) -> str:
    # The modifier decides: an unadjusted symbol may end in X too.
    return series.symbol.removesuffix(MODIFIER_LETTERS[series.modifier - 1 : series.modifier])


def _lending_parts(series: Series) -> tuple[str, int, str]:
    match = re.fullmatch(r"(.*(\d\d))([A-Z]?)", _unadjusted(series))
    if not match:
        raise Refusal(
            f"{series.symbol}: a lending symbol must end in a two-digit year and at most one letter, such as ATESL11A"
        )
    return match[1], int(match[2]), match[3]
