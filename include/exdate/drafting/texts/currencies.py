"""Let the cues, which know only the euro, read a text for a book in any currency.

The signs of the book's currency are rewritten as the euro's, and every other sign counts as foreign.
"""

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
# This sign replaces the real euro when the book is in another currency.
_EURO = "¤"
FOREIGN = "|".join([*(signs for code, signs in _SIGNS.items() if code != "EUR"), _DOLLARS, _OTHERS, _EURO])
BOOK_CURRENCY = _SIGNS["EUR"]


def in_euros(clauses: list[Clause], currency: str) -> list[Clause]:
    """Rewrite the signs of the book's currency as €. No amount is converted."""
    if currency == "EUR":
        return clauses
    signs = _SIGNS.get(currency, rf"\b{currency}(?![a-z])")
    clauses = [_swapped(_swapped(clause, BOOK_CURRENCY, _EURO), signs, "€") for clause in clauses]
    # Plain dollars are taken for the book's currency, unless the text also names another country's dollars.
    if currency in _IN_DOLLARS and not any(re.search(_NAMED_DOLLARS, clause.text) for clause in clauses):
        clauses = [_swapped(clause, _DOLLARS, "€") for clause in clauses]
    return clauses


def _swapped(clause: Clause, signs: str, sign: str) -> Clause:
    return clause.replacing(re.compile(f"(?i)({signs})"), sign)
