"""A text that takes back some of its words. What holds then is not worked out: the terms in doubt go to a person."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from exdate.drafting.texts import kinds
from exdate.drafting.texts.clauses import Clause
from exdate.drafting.texts.dates import DATES, Days
from exdate.drafting.texts.findings import Findings, Found
from exdate.drafting.texts.mentions import NUMBER, is_scaled, number_of, without_dates
from exdate.drafting.texts.payments import SUMS
from exdate.drafting.texts.ratios import TERMS as RATIO
from exdate.drafting.texts.share_counts import ADDING, BARE_PAIR, COUNT, announced_in

_CORRECTS = r"\b(?:correct(?:ion|ed|s|ly)?|errat\w+|corrigend\w+|rectif\w+|inadvertent\w*|update(?=:|\W*$))\b"
_VOIDS = (
    r"\b(?:wrong\w*|incorrect\w*|erroneous\w*|(?:in|an|by) (?:error|mistake)|misprint\w*|typo|(?:disregard|ignore) the"
    r"|superseded|no longer (?:valid|appl\w+|holds?|stands?)|(?:later|since|now|been|is|was) (?:doubled|halved)"
    r"|(?:deferred|delayed|moved|shifted|advanced|back|forward) by (?:\w+ ){1,3}?(?:day|week|month|session)s?)\b"
)
_ALL_OF_IT = r"^(?:it|this|that) (?:is|was|has)|\babove(?: is| are| was| were|\W*$)|this (?:announcement|notice)"
_BEFORE_A_VALUE = r"[: ]*(?:on |the |\w+day,? )*\"?$"
_CHANGES = "revis|amend|chang|updat|reset"
_SHOULD_READ = r"should (?:be|have been)|reads?|(?:is|are|be) (?:now|in fact|actually)"
_RATHER_THAN = r"instead of|rather than|\bnot"
_WAS = re.compile(
    rf"(?i)(?:{_RATHER_THAN}|previously|(?:previous|former|original|initial|earlier) (?:\S+ ){{1,2}}of"
    rf"|(?:correct|revis|amend)\w* (?:\S+ ){{0,3}}from){_BEFORE_A_VALUE}"
)
_IS_PREFERRED = re.compile(rf"(?i)\"?(?: [^\d ]+){{0,3}},? \(?(?:and )?(?:{_RATHER_THAN}) (?:\S+ ){{0,2}}\S*\d")
_WHO_CHANGES_IT = re.compile(r"(?i)(?:meeting|assembly)(?= (?:has |had |then )?\w+ (?:it|the|this)\b)")
_FIGURE = re.compile(rf"(?i)(?P<sign>(?:€|eur\w*) ?)?(?P<number>{NUMBER})(?P<unit> ?(?:€|eur\w*|cents?\b|%))?")
# How far before a value its words may stand.
_REACH = 200


class _Sort(NamedTuple):
    """Terms that a correction may not tell apart."""

    keys: tuple[str, ...]
    name: str
    # The stems of the verbs that change one.
    verbs: str
    # What has such a value too, and is no term.
    others: str


_DAY = _Sort(
    DATES,
    r"\bda(?:te|y)s?\b|week|month",
    f"{_CHANGES}|mov|shift|reschedul|defer|delay|brought|bring|put|push",
    r"\bpa(?:id|y)|meeting|assembly|announcement|notice|results|statements|publi|presentation|period|deadline|expir",
)
_SUM = _Sort(
    SUMS,
    r"amount|\bsum\b|price",
    f"{_CHANGES}|rais|lower|increas|reduc|cut(?!-| off)",
    rf"{kinds.PAR}|\bcapital\b(?! return)|\bnet\b|\btax|strike|(?:open|clos)ing price",
)
_RATIO = _Sort((RATIO,), r"\bratio", _SUM.verbs, r"\bsize|\btime\b|\bhours?\b|article|fraction")


class _Mention(NamedTuple):
    sort: _Sort
    # A ratio's is the set of its sides, since only its kind says which is which.
    value: object
    start: int
    end: int


def check(findings: Findings, days: Days) -> None:
    drafted = _drafted(findings)
    known = {value for values in drafted.values() for value in values}
    is_announced = is_headed = False
    for clause in findings.clauses:
        mentions = list(_mentions(clause, days))
        idle = known | {to.value for start, to in pairwise(mentions) if _is_from_another(start, to, clause, known)}
        new = [one for one in mentions if one.value not in idle and _is_new(one, clause, is_headed)]
        for sort in dict.fromkeys([*(one.sort for one in new), *_voided(clause, mentions, known)]):
            offered = [Found(one.value, clause.quote(one.start, one.end)) for one in new if one.sort is sort]
            for key in filter(drafted.get, sort.keys):
                findings.problems.append(f"{key}: is unclear: the text may correct it ({clause.quote()})")
                if own := findings.terms.pop(key, None):
                    findings.candidates[key] = [own, *offered]
                del drafted[key]
        # Above the action, a heading such as "Correction" says only that this is the right text.
        is_headed |= is_announced and len(clause.text.split()) <= 4 and bool(clause.has(_CORRECTS))
        is_announced |= any(one.value in known for one in mentions)


def _drafted(findings: Findings) -> dict[str, list[object]]:
    """By key, the values of the action and of its parts."""
    drafted: dict[str, list[object]] = {}
    for terms in ({key: found.value for key, found in findings.terms.items()}, *(findings.value("parts") or ())):
        if "shares_before" in terms:
            before, after = terms["shares_before"], terms["shares_after"]
            terms = terms | {RATIO: frozenset({before, after - before if terms.get("kind") in ADDING else after})}
        for key in terms.keys() & {*DATES, *SUMS, RATIO}:
            drafted.setdefault(key, []).append(terms[key])
    return drafted


def _mentions(clause: Clause, days: Days) -> Iterator[_Mention]:
    yield from (_Mention(_DAY, one.day, one.start, one.end) for one in days.found_in(clause) if one.day)
    text = without_dates(clause.text)
    pairs = [(pair.old.value, pair.new.value, pair.span) for pair in announced_in(clause)]
    pairs += [
        (first, second, found.span())
        for found in re.finditer(BARE_PAIR, text, re.IGNORECASE)
        if (first := number_of(found["a"])) and (second := number_of(found["b"])) and max(first, second) < COUNT
        if not re.search(r"(?i)(?:€|eur\w*|from) ?$", text[: found.start()][-8:])
    ]
    yield from (_Mention(_RATIO, frozenset({first, second}), *span) for first, second, span in pairs)
    for found in _FIGURE.finditer(text):
        value, unit = number_of(found["number"], per_share=True), (found["unit"] or "").lower()
        is_paired = any(start <= found.start() < end for *_, (start, end) in pairs)
        if not value or value >= 1000 or is_paired or "%" in unit or is_scaled(text[found.end() :]):
            continue
        if found["sign"] or unit or value % 1:
            yield _Mention(_SUM, value / 100 if "cent" in unit else value, *found.span())
        elif re.search(rf"(?i)\b(?:reads?|should be){_BEFORE_A_VALUE}", text[: found.start()][-20:]):
            yield _Mention(_RATIO, frozenset({value}), *found.span())


def _is_from_another(start: _Mention, to: _Mention, clause: Clause, known: set[object]) -> bool:
    """What goes from a value that no term has is something else, such as a par value or a period."""
    is_from = re.search(rf"(?i)\bfrom{_BEFORE_A_VALUE}", clause.text[: start.start][-30:])
    is_to = re.fullmatch(rf"(?i)(?: [^\d ]+){{0,2}},? (?:to|until){_BEFORE_A_VALUE}", clause.text[start.end : to.start])
    return bool(is_from and is_to) and start.value not in known


def _is_new(mention: _Mention, clause: Clause, is_headed: bool) -> bool:
    """Whether it is put in the place of another value, which may be a term's."""
    lead, rest = clause.text[max(mention.start - _REACH, 0) : mention.start], clause.text[mention.end :]
    becomes = rf"(?i)\b(?:(?:{mention.sort.verbs})\w*(?: \S+){{0,9}}? (?:to|until|for)|{_SHOULD_READ}){_BEFORE_A_VALUE}"
    replaces = (
        is_headed or re.search(becomes, lead) or _IS_PREFERRED.match(rest) or clause.has(rf"{_CORRECTS}|{_VOIDS}")
    )
    subject = _WHO_CHANGES_IT.sub("", re.split(r"(?:[:;]|\b(?:but|while|whereas)) (?=\S)", lead)[-1])
    return bool(replaces) and not _WAS.search(lead) and not re.search(mention.sort.others, subject, re.IGNORECASE)


def _voided(clause: Clause, mentions: list[_Mention], known: set[object]) -> list[_Sort]:
    """The sorts that are said to be wrong, by a term's value or by name."""
    if not clause.has(_VOIDS):
        return []
    sorts = [sort for sort in (_DAY, _SUM, _RATIO) if not clause.has(sort.others)]
    if mentions:
        return [one.sort for one in mentions if one.value in known and one.sort in sorts]
    named = [sort for sort in (_DAY, _SUM, _RATIO) if clause.has(sort.name)]
    return [sort for sort in named if sort in sorts] if named or not clause.has(_ALL_OF_IT) else [_DAY, _SUM, _RATIO]
