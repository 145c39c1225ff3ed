"""The cues know one currency, the euro. So the book's own is put in its place, and any other sign is foreign."""

import re

from exdate.drafting.texts.clauses import Clause

# `pages` gives a dollar sign this form, which no markup has.
_DOLLARS = r"＄|\bdollars?\b"
_SIGNS = {
    "EUR": r"€|(?<![a-z])eur(?:os?)?(?![a-z])",
    "AUD": rf"\baud(?![a-z])|\b(?:au?|australian ) ?(?:{_DOLLARS})",
    "USD": rf"\busd(?![a-z])|\b(?:u\.?s\.?|american) ?(?:{_DOLLARS})",
    "GBP": r"£|\bgb[px](?![a-z])|\b(?:pounds?|pence|sterling)\b",
    "INR": r"₹|\binr(?![a-z])|\brupees?\b|\br[se]\.? ?(?=\d)",
    "CHF": r"\bchf(?![a-z])|\bfrancs?\b",
}
_OTHERS = r"(?-i:\b(?:CAD|CZK|DKK|HKD|HUF|JPY|NOK|NZD|PLN|RON|SEK|SGD|ZAR)(?![A-Za-z]))|\bkron[aeo]r?\b|\bzloty|\byen\b"
_IN_DOLLARS = ("AUD", "CAD", "HKD", "NZD", "SGD", "USD")
_NAMED_DOLLARS = rf"[A-Za-z]＄|\b[A-Z][A-Z.]+ ＄|\b[A-Z][\w.]+ [Dd]ollars?\b|\b(?:{'|'.join(_IN_DOLLARS)})\b"
# What stands for the euro where it is not the book's.
_EURO = "¤"
FOREIGN = "|".join([*(signs for code, signs in _SIGNS.items() if code != "EUR"), _DOLLARS, _OTHERS, _EURO])
OWN = _SIGNS["EUR"]


def in_euros(clauses: list[Clause], currency: str) -> list[Clause]:
    if currency == "EUR":
        return clauses
    own = _SIGNS.get(currency, rf"\b{currency}(?![a-z])")
    clauses = [_swapped(_swapped(clause, OWN, _EURO), own, "€") for clause in clauses]
    # Dollars of no named country are the market's own, unless the text has those of another.
    if currency in _IN_DOLLARS and not any(re.search(_NAMED_DOLLARS, clause.text) for clause in clauses):
        clauses = [_swapped(clause, _DOLLARS, "€") for clause in clauses]
    return clauses


def _swapped(clause: Clause, signs: str, sign: str) -> Clause:
    return clause.replacing(re.compile(f"(?i)({signs})"), sign)
