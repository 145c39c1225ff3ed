"""Find dates and numbers in prose.

Prose has forms that `domain.spelling` refuses in a field, such as "the 13th of June", "twenty-five" and "1.250.000".
"""

import re
from datetime import date
from decimal import Decimal

from exdate.domain.spelling import MONTHS, read_date

MONTH = "|".join(sorted(MONTHS, key=len, reverse=True))
_DAY = r"\d\d?(?: ?(?:st|nd|rd|th))?"
DATE = re.compile(
    r"(?<![\d/.,-])(?:\d\d? ?/ ?\d\d? ?/ ?(?:\d{4}|\d\d)|\d\d?[.-]\d\d?[.-]\d{4}|\d{4}[-/]\d\d[-/]\d\d)(?![\d/])"
    rf"|\b{_DAY}(?: of)?[ -](?:{MONTH})\.? ?,?[ -]?(?:of )?\d{{4}}\b"
    rf"|\b(?:{MONTH})\.? (?:the )?{_DAY}(?: ?, ?| )(?:of )?\d{{4}}\b"
    r"|(?<![\d/.,-])[0-3]?\d(?:\.[01]?\d\.|-[01]?\d-)\d\d(?![\d/]|[.,]\d)"
    rf"|(?P<yearless>(?<![\d/.,])\b{_DAY}(?: of)? (?:{MONTH})\b|\b(?:{MONTH})\.? {_DAY}\b(?![.,]\d)"
    r"|(?:(?<=day )|(?<=day, )|(?<=\bon )|(?<=from ))[0-3]?\d/[01]?\d(?![\d/]))",
    re.IGNORECASE,
)

_SMALL = "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen seventeen"
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety"
_WORDS = {word: value for value, word in enumerate([*_SMALL.split(), "eighteen", "nineteen"], start=1)} | {
    word: 10 * value for value, word in enumerate(_TENS.split(), start=2)
}
_SCALES = {"hundred": 100, "thousand": 1000, "million": 10**6, "billion": 10**9}
_SHORT_SCALES = (
    r"(?i) ?(?:(?:m|mn|mln|mill?|mio|bn|bln|k|million|billion|thousand|crores?|lakhs?)\b|[εe][κk]|δι[σς]|[χx][ιi]λ)"
)
_WORD = rf"(?:{'|'.join(sorted([*_WORDS, *_SCALES], key=len, reverse=True))})\b"
_DIGITS = r"(?:[1-9]\d{0,2}(?: \d{3}){1,4}|\d{1,15}(?:[.,]\d{1,15}){0,5})(?!\d|[.,/]\d)"
# Contracts repeat a number in brackets: "ten (10)".
NUMBER = (
    rf"(?<![\w.,/])(?:{_DIGITS}(?: (?:million|billion))?|{_WORD}(?:(?:[ -]|(?<=hundred) and ){_WORD}){{0,8}})"
    rf"(?: ?\((?:{_DIGITS}|{_WORD}(?:[ -]{_WORD})?)\))?"
)


def is_scaled(rest: str) -> bool:
    """Whether the words after a number make it a total, as in "€67.2m"."""
    return bool(re.match(_SHORT_SCALES, rest))


def without_dates(text: str) -> str:
    """Replace each date by as many `·`, so that its figures are not read as numbers and positions stay the same."""
    return DATE.sub(lambda found: "·" * len(found[0]), text)


def date_of(mention: str) -> date | None:
    """Read a match of `DATE`, day first as in Greece. Return None if it is not a day of the calendar."""
    bare = re.sub(r"(?i)(?<=\d) ?(st|nd|rd|th)\b|\b(of|the)\b|,", " ", mention).replace(" /", "/").replace("/ ", "/")
    try:
        return read_date(" ".join(bare.split()))
    except ValueError:
        return None


def number_of(mention: str, *, per_share: bool = False) -> Decimal | None:
    """Read a match of `NUMBER`, in words or figures.

    Return None if its words and its figures disagree. `1.250` means 1250, but with `per_share` it means one and a
    quarter.
    """
    values = {_value(part.strip(), per_share) for part in re.split("[()]", mention.lower()) if part.strip()}
    # Of a long number in words only the end may have been recognised.
    if (figures := re.search(r"[a-z] ?\((\d[\d., ]{2,})\)", mention)) and len(values) > 1:
        return _value(figures[1], per_share)
    return values.pop() if len(values) == 1 else None


def _value(text: str, per_share: bool) -> Decimal | None:
    if not text[0].isdigit():
        total = group = 0
        for word in re.findall(_WORD, text):
            if word in _WORDS:
                group += _WORDS[word]
            elif word == "hundred":
                group = (group or 1) * 100
            else:
                total, group = total + (group or 1) * _SCALES[word], 0
        return Decimal(total + group)
    digits, _, scale = text.rpartition(" ") if text[-1].isalpha() else (text, "", "")
    is_grouped = re.fullmatch(r"[1-9]\d{0,2}([., ]\d{3})+", digits)
    if is_grouped and (len(digits) > 7 or not (per_share or scale)):
        return Decimal(re.sub(r"\D", "", digits)) * _SCALES.get(scale, 1)
    parts = re.fullmatch(r"(\d+|\d{1,3}(?:[.,]\d{3})+)(?:[.,](\d+))?", digits)
    return parts and Decimal(f"{re.sub('[.,]', '', parts[1])}.{parts[2] or ''}") * _SCALES.get(scale, 1)
