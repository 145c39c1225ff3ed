"""Find numbers of shares in prose, in tables and in bare ratios such as `10:1`, and pair them as old and new."""

import re
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from exdate.domain.kinds import Kind
from exdate.drafting.texts import kinds
from exdate.drafting.texts.clauses import Clause, Quote
from exdate.drafting.texts.findings import Found, TextFindings
from exdate.drafting.texts.mentions import DATE, NUMBER, number_of, without_dates
from exdate.drafting.texts.qualifiers import NOT_FIRM, OTHER_SECURITIES

# A number of this size or more counts a company's shares, and is not a side of an announced ratio.
COUNT = 5000
_NEW, _OLD = r"\b(?:new|bonus|free|additional|gratis)\b", r"\b(?:old|former|existing|outstanding|current|held|owned)\b"
_PLAIN = r"common|ordinary|registered|voting|demateriali[sz]ed|listed|such|of the|company's|bearer|\(C[RB]\)|own"
_ADJECTIVE = rf"(?:{_NEW}|{_OLD}|{_PLAIN}|with voting rights|(?-i:[A-Z][A-Za-z]+))"
# "Every one" is a share, but in "every one hundred shares" the word starts a number.
_ONE = rf"ones?(?![ -](?:hundred|thousand|million)| \(\d|(?:,? {_ADJECTIVE}){{0,6}} share\b)"
_SHARES = re.compile(
    rf"(?:(?P<number>{NUMBER})\)?|\b(?:each|every|per(?= old| existing)|an?(?= new| bonus| free| additional)))"
    rf"(?P<words>(?:,? {_ADJECTIVE}){{0,6}},? (?:shares?|{_ONE})\b(?: (?:they |already )?(?:held|hold|owned))?"
    rf"|(?: {_ADJECTIVE}){{0,2}},? (?:new|old|existing|held|owned)\b|(?<=into one)\b)"
    r"(?!/| per contract| series| contract| trading| capital| shareholders|(?<!share)(?<!shares) (?:par|nominal)\b)",
    re.IGNORECASE,
)
_GIVEN_UP = r"every|each|existing|old|per|(?:replacement|place|instead|lieu) of|(?<!to )replac(?:e|es|ing)|to replace"
# After these words, a number is the end of a fraction or of a range, or is only an estimate.
_NOT_WHOLE = re.compile(
    rf"(?i)(?:(?:half|thirds?|quarters?|(?:four|fif|six|seven|eigh|nin|ten|hundred)ths?)(?: of)? "
    rf"|\d of |\d[⁄-]|{NUMBER} or )$|{NOT_FIRM}"
)
_JOINS = r"(?i)\b(?:for|per|to|into|with|by|of|against|replac\w+|becomes?|gets?|receives?)\b|[:/]"

# The kinds whose new shares are added to the old shares, and do not replace them.
ADDING = (kinds.BONUS_ISSUE, kinds.RIGHTS_ISSUE)
BARE_PAIR = rf"(?P<a>{NUMBER})(?:[ -](?P<word>for|to|into)(?: every| each)?[ -]| ?: ?)(?P<b>{NUMBER})"
_CUE = r"ratio|split|consolidat\w+|bonus|basis|proportion|rights"


class Quantity(NamedTuple):
    """A number of shares, with its span in a clause."""

    # "old", "new", or "" if the words do not say.
    side: str
    value: Decimal
    start: int
    end: int


class Pair(NamedTuple):
    """The two sides of a ratio in words, such as "3 new shares for every 2 old"."""

    old: Quantity
    new: Quantity
    clause: Clause

    @property
    def span(self) -> tuple[int, int]:
        return min(self.old.start, self.new.start), max(self.old.end, self.new.end)

    @property
    def source(self) -> Quote:
        return self.clause.quote(*self.span)


def quantities_in(clause: Clause) -> Iterator[Quantity]:
    """Find the numbers of shares in a clause, and tell for each whether the shares are old or new."""
    text = without_dates(clause.text)
    for found in _SHARES.finditer(text):
        lead, rest = text[max(found.start() - 40, 0) : found.start()], text[found.end() :]
        value = _value(found["number"], rest) if found["number"] else Decimal(1)
        if not value or re.search(r"(?i)(size|euro?|€|article|year)\W*((of|is|to|from) )?$|value of $", lead):
            continue
        is_new = re.search(_NEW, found["words"], re.I) or re.search(r"(?i)\b(into|replaced (by|with)) $", lead)
        # "€0.30 for each new share" and "the par value of each share" are no side of a ratio.
        is_each = found[0].lower().startswith(("each", "every"))
        is_of_a_sum = re.search(r"(?i)(value( of)?|euros?|€|\d)( for| the)? $", lead)
        if is_each and not found["number"] and (is_new or is_of_a_sum):
            continue
        if re.search(r"(?i)\bown\b|treasury", found["words"]):
            continue
        is_of_another = OTHER_SECURITIES.search(found[0]) or OTHER_SECURITIES.match(rest, 1)
        if value < COUNT and (_NOT_WHOLE.search(lead) or is_of_another):
            continue
        is_old = re.search(_OLD, found["words"], re.I) or re.search(rf"(?i)\b({_GIVEN_UP}) (the |its |of )?$", lead)
        side = "new" if is_new else "old" if is_old or not found["number"] else ""
        yield Quantity(side, value, *found.span())


def announced_in(clause: Clause) -> list[Pair]:
    """Find the ratios that a clause gives in words, such as "3 new shares for every 2 old", in either order."""
    small, pairs = [quantity for quantity in quantities_in(clause) if quantity.value < COUNT], list[Pair]()
    # An unrelated "each share" must not take one side of a ratio, so the closest quantities are paired first.
    for first, second in sorted(pairwise(small), key=lambda pair: pair[1].start - pair[0].end):
        gap, lead = clause.text[first.end : second.start], clause.text[: first.start + 5]
        is_joined = re.search(_JOINS, gap + clause.text[second.start : second.start + 4])
        is_joined = is_joined or re.search(r"(?i)every|each", lead[-14:])
        is_free = not any({first, second} & {pair.old, pair.new} for pair in pairs)
        if is_free and first.side != second.side and is_joined and len(gap) < 150:
            is_old_first = first.side == "old" or second.side == "new"
            pairs.append(Pair(first, second, clause) if is_old_first else Pair(second, first, clause))
    return sorted(pairs, key=lambda pair: pair.span)


def _value(number: str, rest: str) -> Decimal | None:
    """Read a number of shares. `rest` is the text after the words that name the shares.

    In a ratio to a few shares, such as "1,235 new shares for each old one", a comma or point is a decimal mark and not
    a thousands separator. A number that ends in 000 is still read as thousands.
    """
    for_few = re.match(r"(?i)(?: [^\s\d]+){0,6}? (?:for|per) (?:each|every|one|\d\d?\b(?![.,]\d))(?! [\d.,]{3})", rest)
    is_decimal = bool(for_few) and not number.endswith("000")
    return number_of(number, per_share=is_decimal)


def bare_pairs(clause: Clause, kind: Kind) -> Iterator[Found]:
    """Find ratios such as `10:1` or "3 for 2", and yield each as the shares before and the shares after."""
    for found in re.finditer(BARE_PAIR, without_dates(clause.text), re.IGNORECASE):
        if pair := _bare_pair(found, kind):
            yield Found(pair, clause.quote(*found.span()))


def _bare_pair(found: re.Match[str], kind: Kind) -> tuple[Decimal, Decimal] | None:
    """Order two bare numbers as shares before and after, which only the kind can tell.

    Return None if they are no ratio.
    """
    first, second = (number_of(found[name]) for name in "ab")
    lead, rest = found.string[max(found.start() - 200, 0) : found.start()], found.string[found.end() :]
    has_a_unit = re.match(r"(?i) ?(€|eur|%|am\b|pm\b|:)", rest) or re.search(r"(?i)(€|euro?) ?$", lead)
    if not first or not second or has_a_unit:
        return None
    if min(first, second) >= COUNT:
        is_about_shares = re.search(r"(?i)shares\b[^€]{0,60}from $", lead)
        is_about_shares = is_about_shares or re.match(r"(?i)(,? \w+){0,4} shares", rest)
        return (first, second) if is_about_shares and kind is not kinds.MERGER else None
    if not (re.search(rf"(?i)({_CUE})\W+(\w+\W+){{0,3}}$", lead) or re.match(rf"(?i)\W+(\w+ ){{0,2}}({_CUE})", rest)):
        return None
    if re.search(r"(?i)\b(from|at) $", lead) or max(first, second) >= COUNT:
        return None
    if kind in ADDING:
        return (second, first + second) if (found["word"] or "").lower() == "for" else None
    small, large = sorted((first, second))
    if kind is kinds.MERGER:
        return (small, large) if small == large else None
    return (large, small) if kind is kinds.REVERSE_SPLIT else (small, large)


def in_table(findings: TextFindings, kind: Kind) -> list[Found]:
    """Find the shares before and after in labelled rows, such as "Shares before corporate action"."""

    def cells(label: str) -> list[Found]:
        event = r"(?: (?:the )?(?:corporate action|(?:reverse )?split|bonus\w*(?: issue)?|ca))?"
        pattern = rf"(?:{label}){event}[\s:=(]+({NUMBER})"
        rows = (
            (number_of(found[1]), quote)
            for found, quote in findings.matches(pattern)
            if not DATE.match(found.string, found.start(1))
        )
        return [Found(value, quote) for value, quote in rows if value]

    olds, news = cells(r"shares (?:before|prior to)|^(?:old|existing) shares"), cells(r"shares (?:after|following)")
    added = cells(r"^(?:new|bonus|free) shares")
    return [
        Found((old.value, new.value + (old.value if new in added and kind in ADDING else 0)), old.source)
        for old in olds[:20]
        for new in (news + added)[:20]
        if (old.value >= COUNT) == (new.value >= COUNT)
    ]


def counted_pairs(findings: TextFindings, kind: Kind) -> list[Found]:
    """Find the company's total shares before and after: in one clause, or else in two separate sentences."""
    pairs, olds, news = list[Found](), dict[Decimal, Quote](), dict[Decimal, Quote]()
    for clause in findings.clauses:
        counts = [quantity for quantity in quantities_in(clause) if quantity.value >= COUNT]
        sides = {quantity.side: quantity.value for quantity in counts}
        olds |= {quantity.value: clause.quote(quantity.start) for quantity in counts if quantity.side == "old"}
        news |= {quantity.value: clause.quote(quantity.start) for quantity in counts if quantity.side == "new"}
        if len({(quantity.side, quantity.value) for quantity in counts}) == len(sides) == 2:
            old, new = (sides.get(side) or sides[""] for side in ("old", "new"))
            # Beside new shares that are added, a count with no name may be the total before or after.
            if old != new and (kind not in ADDING or "old" in sides):
                after = old + new if kind in ADDING and "new" in sides else new
                pairs.append(Found((old, after), clause.quote(counts[0].start)))
    if not pairs and len(olds) == len(news) == 1:
        (old,), (new,) = olds, news
        pairs.append(Found((old, old + new if kind in ADDING else new), news[new]))
    return pairs


def large_numbers(findings: TextFindings) -> dict[Decimal, Found]:
    """Find every number of a million or more that is not money, since it may count shares whatever it is called."""
    pattern = re.compile(rf"(?i)(?<!€)(?<!€ )(?<!euro )(?<!eur )(?=\d+[., ]\d)({NUMBER})(?! ?€| eur)")
    return {
        value: Found(value, clause.quote(*found.span()))
        for clause in findings.clauses
        for found in pattern.finditer(without_dates(clause.text))
        if (value := number_of(found[1]) or Decimal(0)) >= 10**6
    }


def only_two_counts(findings: TextFindings, kind: Kind) -> list[Found]:
    """If the text has exactly two large numbers, take them for the share counts before and after.

    This is safe because two unrelated numbers would give no simple ratio, and so be refused.
    """
    counts = large_numbers(findings)
    pair = sorted(counts, reverse=kind is kinds.REVERSE_SPLIT)
    return [Found(tuple(pair), counts[pair[0]].source)] if len(pair) == 2 else []


def simplest_ratio(before: Decimal, after: Decimal) -> Fraction | None:
    """Return the simplest ratio of before to after that gives these share counts, allowing for rounding, or None."""
    small, large = sorted(map(Fraction, (before, after)))
    for denominator in range(1, 101):
        simple = Fraction(round(large / small * denominator), denominator)
        # Among many fractions, some fit by chance. So only those with a small denominator may miss by more than
        # rounding.
        if abs(large / simple - small) <= max(Fraction(2), small / 10**6 if denominator <= 4 else Fraction(0)):
            return simple if before > after else 1 / simple
    return None
