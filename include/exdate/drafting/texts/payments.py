"""Find the sums of money for one share, and decide which is the payment, the dividend or the subscription price."""

import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

from exdate.domain.kinds import Kind
from exdate.drafting.texts import kinds
from exdate.drafting.texts.clauses import Clause
from exdate.drafting.texts.cues import EX_DATE, WITHOUT
from exdate.drafting.texts.currencies import BOOK_CURRENCY, FOREIGN
from exdate.drafting.texts.findings import NEGATION, Found, TextFindings
from exdate.drafting.texts.gloss import GREEK
from exdate.drafting.texts.mentions import NUMBER, is_scaled, number_of, without_dates
from exdate.drafting.texts.qualifiers import NOT_FIRM, other_unit

SUMS = ("amount", "dividend", "subscription_price", "settlement_price", "spun_off_price")
_CUES = re.compile(
    rf"(?P<capital_return>{kinds.KINDS[kinds.CAPITAL_RETURN]}|\breturn(?:ed|ing|s)?\b)"
    rf"|(?P<special_dividend>{kinds.KINDS[kinds.SPECIAL_DIVIDEND]})|(?P<amount>(?-i:\bE\b(?!\.)))"
    r"|(?P<dividend>(?<!ex-)(?<!ex )dividend|ex.dividend(?! date)|(?-i:\bD\b))"
    r"|(?P<subscription_price>(?:offer(?:ing)?|issue|issuance|subscription|disposal|selling|sale|exercise) price"
    r"|price of (?:issue|offer|disposal|subscription)|(?:offered|subscribed?|issued|sold)(?: \S+){0,8}? at\b)"
    rf"|(?P<par>{kinds.PAR})|(?P<price>price)"
    r"|(?P<other>\btax(?! law| prov)\b|(?-i:\bS\b(?!\.))|\bclos(?:ed?|ing)\b|earnings|profits? per)",
    re.IGNORECASE,
)
_MONEY = re.compile(
    rf"(?:€|\beur(?:os?)?\b|\beur(?=\d))\)?[\s:]*(?P<after_sign>{NUMBER})"
    rf"|(?P<before_sign>{NUMBER})\)? ?(?:(?P<cents>(?:euro ?)?cents?\b|c(?= (?:per|a) share))"
    r"|(?:€|eur(?:os?)?\b)(?! ?\d[.,]\d)|(?=(?:gross |net )?per share)|(?= to [\d.,]+ ?(?:€|eur)))"
    rf"|[=:\t] ?(?P<cell>{NUMBER})(?= ?(?:$|,(?!\d)|\.$|\)|and\b))",
    re.IGNORECASE,
)
_THREE_DECIMALS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?P<mark>[.,])\d{3}(?!\d|[.,]\d)")
# How many characters before a sum are searched for the words that describe it.
_REACH = 300
_PER_SHARE = r"(?:per|a|/|for each|each) ?(?:\w+ ){0,2}?share"
_LINK = re.compile(
    rf"(?i)\)? ?(€|euros?)?( gross)?( ?{_PER_SHARE})?,? ?(\(|(as|by way of|in|of|for|will be|is) )?"
    r"(an? |the )?(ordinary |cash |gross |interim |final )*"
)
_NET_BEFORE = r"(?i)(?:\bnet\b(?! profit| income| earn)|after (?:\S+ ){0,4}tax)(?:(?!gross)[^\d)]|\d+ ?%|20\d\d){0,90}$"
_NET_AFTER = (
    rf"(?i)\)? ?(?:€|euros?)? ?(?:{_PER_SHARE})? ?(?:\((?![^)]*\d[.,]\d))?"
    r"(?:net\b(?![^,;]*\d[.,]\d)|net(?= \((?:€|eur|gross|\d+[.,])| or | and | per share)|after (?:\S+ ){0,3}tax)"
)
_GROSS_AFTER = rf"(?i) ?(?:{_PER_SHARE} )?(?:gross|before tax)(?: ?[),]|\.?$| per share)"
_LAST_YEAR = r"(?<!for )(?<!of )(?<!from )\blast year(?!'s (?:profit|earning|result))"
# These mark a sum that was paid last year, or is in another currency than the book's.
_IRRELEVANT_BEFORE = rf"(?i){_LAST_YEAR}[^\d,;]{{0,50}}$|(?:{FOREIGN}) ?$"
_IRRELEVANT_AFTER = rf"(?i) ?(?:{_PER_SHARE} )?(?:{_LAST_YEAR}|in (?:{FOREIGN}))"
# With these words around it, a sum (here `§`) is a difference between two prices, or is only one part of a price.
_MARGIN = re.compile(
    r"(?i)\b(?:premium|discount|agio|surcharge|mark-?up|excess)\b(?:(?:set|fixed) at|(?!price|\bat\b)[^\d,;])*§"
    r"|(?:\bplus|\+|\bless|\b(?:exceed|increas|above)\w* (?:\S+ ){0,8}by) (?:[^\d\s]+ ){0,3}§"
    rf"|§\)?(?: {_PER_SHARE}| each| nominal| par)?(?:,? \(?(?:plus|\+|excl\w+|in excess"
    r"|(?:and|with|together) (?:\S+ ){0,3}premium(?! of \S+ ?%))"
    r"| \(?(?:(?:as |in |of |an? |share )*premium|discount|above|over|below|\w+ than)\b)"
)

ORDINARY = r"(?:\bordinary|regular|annual|remaining|(?<!special )(?<!extraordinary )interim) (?:\w+ )?dividend"
_SAME_DAY = r"\bsame (?:day|date|ex)|simultaneous|together|coincid"
_A_LIMIT = r"\b(?:maximum|minimum|range|between|up to|at least|exceed|(?:lower|less|higher) than)"
_OWN_SHARES = r"(?:own|treasury) (?:\w+ )?(?:shares|stock)"
_CUT_BY = r"(?i)(reduc|decreas)(?!.*increas).*\bby (\w+ ){0,4}\(?$"
_MOST_RAISED, _RAISED = (
    Decimal("1.12"),
    "the draft takes the higher sum, which was raised because the company's own shares are paid nothing",
)
_IN_PARTS = r"\b(?:in|to) (?:two|three|four|[2-4])(?: \S+){0,2} (?:instal+ments|tranches)"
_PROPER = (
    r"\b(?!(?i:the|company|bank|group|board|directors|meeting|assembly|share|holders|dividend|athex|exchange|they|this"
    r"|that|both|each|payment|investors|trading|beneficiaries|management|agm|egm|\w+day))([A-ZΆ-Ϋ][\w&-]{2,})"
)
_ACTS = "(?:goes|trades|pays|paid|declared|will|ex-date)"
_A_SUBJECT = re.compile(rf"shares? of (?:the )?{_PROPER}|{_PROPER} (?:also |S\.A\. )?{_ACTS}\b")
# What is left after the rates at which Greece has withheld tax on dividends.
_AFTER_TAX = tuple(map(Decimal, ("0.95", "0.90", "0.85", "0.79", "0.75")))


class SumMention(NamedTuple):
    """A sum for one share in a clause, with what the nearby cues say that it is."""

    # The name of a group in `_CUES`, or "" if the clause does not say what the sum is.
    role: str
    found: Found
    clause: Clause
    # The words of the clause before the sum.
    lead: str
    is_margin: bool


def sums_in(clause: Clause) -> Iterator[SumMention]:
    """Find the gross sums for one share in a clause, and give each the role of its cue."""
    text = without_dates(clause.text)
    cues = list(_CUES.finditer(text))
    # In "the dividend with the same ex-date as the capital return is €0.20", the sum is the dividend's.
    mains = [cue for cue in cues if not re.search(r"(?i)\b(as|with|after|before) the $", text[: cue.start()][-20:])]
    monies = list(_MONEY.finditer(text))
    paired = _respectively(text, monies, cues)
    for money in monies:
        lead, rest = text[max(money.start() - _REACH, 0) : money.start()], text[money.end() :]
        if (value := _for_one_share(money, rest)) is None or _is_irrelevant(lead, rest):
            continue
        # "€0.10 per share as a capital return" names its purpose afterwards, unless that has a sum of its own.
        link = _LINK.match(rest)
        following = link and next((cue for cue in cues if cue.start() == money.end() + link.end()), None)
        earlier = [cue for cue in cues if cue.end() <= money.start() + 1]
        if following and earlier and (re.search(r"[,(] ?(the )?$", link[0]) if link else False):
            following = following if re.match(r" ?\)", text[following.end() :]) else None
        if following and earlier and re.match(r"(?i)(?: of| amount|:)* ?(?:€|eur|\d+[.,])", text[following.end() :]):
            following = None
        main = [cue for cue in mains if cue.end() <= money.start() + 1]
        cue = paired.get(money.start()) or following or next(reversed(main or earlier), None)
        role = (cue.lastgroup or "") if cue else "" if re.match(rf"(?i).{{0,14}}{_PER_SHARE}", rest) else "other"
        yield SumMention(
            role, Found(value, clause.quote(*money.span())), clause, lead, bool(_MARGIN.search(f"{lead}§{rest[:80]}"))
        )


def _is_irrelevant(lead: str, rest: str) -> bool:
    """Whether a sum is after tax, last year's, or in a foreign currency. The formula takes none of these."""
    is_net = re.match(_NET_AFTER, rest) or (re.search(_NET_BEFORE, lead) and not re.match(_GROSS_AFTER, rest))
    return bool(is_net or re.search(_IRRELEVANT_BEFORE, lead[-80:]) or re.match(_IRRELEVANT_AFTER, rest))


def _respectively(text: str, monies: list[re.Match[str]], cues: list[re.Match[str]]) -> dict[int, re.Match[str]]:
    """Pair two sums that are followed by "respectively" with the two cues before them, by where each sum starts."""
    for first, second in pairwise(monies):
        is_pair = re.fullmatch(rf"(?i) ?(?:{_PER_SHARE} )?and ", text[first.end() : second.start()])
        if is_pair and re.match(rf"(?i) ?(?:{_PER_SHARE})?,? ?respectively", text[second.end() :]):
            earlier = [cue for cue in cues if cue.end() <= first.start()]
            if len(earlier) == 2:
                return {first.start(): earlier[0], second.start(): earlier[1]}
    return {}


def _for_one_share(money: re.Match[str], rest: str) -> Decimal | None:
    """Read a sum for one share. Return None for a total, and for a sum in words that is repeated in figures."""
    written = money["after_sign"] or money["before_sign"] or money["cell"]
    value = number_of(written, per_share=True)
    if value is None or value >= 1000 or is_scaled(rest) or (money["cell"] and not re.search(r"\d[.,]\d|^0$", written)):
        return None
    if written[0].isalpha() and re.match(r"(?i)[^\d(]{0,50}\((?:€|eur\w*)? ?\d", rest):
        return None
    if re.fullmatch(r"[1-9]\d{1,2}[.,]\d{3}", written) and not re.match(rf"(?i).{{0,14}}{_PER_SHARE}", rest):
        return None
    return value / 100 if money["cents"] and not re.search(r"\(0[.,]", written) else value


def money_in(clause: Clause) -> Iterator[tuple[Decimal, tuple[int, int]]]:
    """Yield every sum that may be for one share, with its span. A bare decimal is read as if it were a table's cell."""
    text = re.sub(r'(?<![\d€-])[ "](?=\d+[.,]\d\d)', "\t", without_dates(clause.text))
    for money in _MONEY.finditer(text):
        if value := _for_one_share(money, text[money.end() :]):
            yield value, (money.start() + bool(money["cell"]), money.end())


def check_sums(findings: TextFindings, currency: str, is_notice: bool) -> None:
    """Record a problem for each drafted sum that is ambiguous, not for one share, or not in the book's currency."""
    foreign = next(findings.matches(FOREIGN), None)
    # For each value, one entry for each mention in the book's currency: its unit, or "" if that is one share.
    units: dict[Decimal | None, list[str]] = defaultdict(list)
    two_ways: dict[Decimal | None, str] = {}
    is_decimal = cache(lambda mark: _is_the_decimal_mark(mark, findings))
    for clause in findings.clauses:
        for money in _MONEY.finditer(text := without_dates(clause.text)):
            if (figure := _THREE_DECIMALS.search(money[0])) and not is_decimal(figure["mark"]):
                two_ways[_for_one_share(money, "per share")] = figure[0]
            is_signed = re.search(BOOK_CURRENCY, money[0], re.IGNORECASE)
            if is_signed or (not foreign and _borrows_a_sign(money, clause, findings, is_notice)):
                units[_for_one_share(money, "")].append(other_unit(text[money.end() :]))
    said = "the text does not say that this sum is"
    if foreign:
        said = f"the text speaks of {foreign[1].exactly.text.replace('＄', 'dollars')} ({foreign[1]})"
    terms = findings.actions()
    for key in SUMS:
        drafted = [units[entry[key]] for entry in terms if entry.get(key)]
        is_missing = any(problem.startswith(f"{key}: is missing") for problem in findings.problems)
        if unclear := [two_ways[entry[key]] for entry in terms if entry.get(key) and entry[key] in two_ways]:
            findings.refuse(key, f"is unclear: {unclear[0]} may have three decimals, or be a number in the thousands")
        elif not all(drafted) or (foreign and is_missing):
            findings.refuse(key, f"is unclear: the book is in {currency}, and {said}")
        elif others := [entry[0] for entry in drafted if all(entry)]:
            findings.problems.append(f'{key}: is unclear: it must be for one share, and the text says "{others[0]}"')


def _is_the_decimal_mark(mark: str, findings: TextFindings) -> bool:
    """Whether a point or a comma is the decimal mark, by the text's language or by the text's other figures."""
    is_greek = any(GREEK.search(clause.as_written(0, len(clause.text))) for clause in findings.clauses)
    shown = rf"(?<![\d.,])(?:0[{mark}]\d+|\d+[{mark}](?:\d\d|\d{{4,}}))(?!\d|[.,]\d)"
    is_shown = any(re.search(shown, without_dates(clause.text)) for clause in findings.clauses)
    return mark == ("," if is_greek else ".") or is_shown


def _borrows_a_sign(money: re.Match[str], clause: Clause, findings: TextFindings, is_notice: bool) -> bool:
    """Whether a sum with no currency sign can be taken to be in the book's currency.

    An exchange writes its formula in that currency, a cell has the currency of its label, and cents have the currency
    of the text.
    """
    return (
        is_notice
        or bool(money["cell"] and clause.has(BOOK_CURRENCY))
        or bool(money["cents"] and findings.has(BOOK_CURRENCY))
    )


def sums_of(findings: TextFindings, *roles: str) -> list[SumMention]:
    """Return the text's sums that have one of these roles."""
    return [payment for clause in findings.clauses for payment in sums_in(clause) if payment.role in roles]


def par_values(findings: TextFindings) -> list[SumMention]:
    return [payment for payment in sums_of(findings, "par") if payment.found.value]


def read_amount(findings: TextFindings, kind: Kind) -> None:
    """Read the gross amount for one share of a capital return or a special dividend."""
    amounts = sums_of(findings, kind, "amount")
    # A text soon calls its special dividend "the dividend", or "the amount".
    loose = [
        payment for payment in sums_of(findings, "", "dividend") if not (payment.role and payment.clause.has(ORDINARY))
    ]
    if not amounts and kind is kinds.SPECIAL_DIVIDEND and not findings.has(ORDINARY):
        amounts = [payment for payment in loose if not (payment.role and payment.clause.has(kinds.KINDS[kind]))]
    elif not amounts and kind is kinds.CAPITAL_RETURN and not findings.has("loss|dividend"):
        cuts = [payment for payment in par_values(findings) if re.search(_CUT_BY, payment.lead)]
        amounts = [payment for payment in loose if payment.clause.has("receive|pa(id|y)|amount|distribut")] or cuts
    amounts += _raised(loose, amounts, findings)
    if vague := [payment for payment in amounts if re.search(NOT_FIRM, payment.lead, re.IGNORECASE)]:
        amounts = [payment for payment in amounts if payment not in vague]
        if not amounts:
            findings.refuse("amount", f"is unclear: it is a limit or an estimate ({vague[0].found.source})")
            return
    for _, quote in [*findings.matches(_IN_PARTS)][:1]:
        findings.refuse("amount", f"is unclear: each instalment may have its own ex-date ({quote})")
    findings.settle("amount", _gross(amounts, findings), f"no gross sum per share is given for the {kind.label}")


def read_dividend(findings: TextFindings, kind: Kind, ex_date: date | None, dividend_days: set[date]) -> None:
    """Read an ordinary dividend that goes ex on the same day as the action, or report that this is unclear.

    `dividend_days` are the ex-dates that the text gives for a dividend alone.
    """
    amount = findings.value("amount") or Decimal(0)
    others = sums_of(findings, "dividend")
    if kind is kinds.SPECIAL_DIVIDEND:
        others = [
            payment
            for payment in others
            if payment.clause.has(ORDINARY) or abs(payment.found.value - amount) > amount / 9
        ]
    # The formula's legend speaks of a dividend, D, whether or not there is one.
    named = findings.having(r"(?<!ex.)dividend" if others or kind is kinds.CAPITAL_RETURN else ORDINARY)
    said = findings.about([clause for clause in named if not clause.has(rf"{NEGATION}|(?-i:\bD\b)|\bany\b|\bif\b")])
    is_joint = said.having(rf"{EX_DATE}|{WITHOUT}|\bex\b", rf"{kinds.KINDS[kind]}|\bboth\b")
    is_joint = is_joint or findings.having(rf"{EX_DATE}|\bex\b", r"\bboth\b")
    is_same_day = ex_date in dividend_days or (not dividend_days and (is_joint or said.has(_SAME_DAY)))
    is_in_formula = any(payment.clause.has(r"(?-i:\bD\b)") for payment in others)
    dividends = _gross([payment for payment in others if payment.found.value], findings)
    paying = findings.about(list({payment.clause for payment in others}))
    if paying.having(r"of which|including|includes|consist|compris", kinds.KINDS[kind]):
        doubt = f"its sum may include the {kind.label} ({others[0].found.source})"
        findings.refuse("dividend", f"is unclear: {doubt}")
    elif is_same_day and (
        of_others := [payment.found for payment in others if is_another_companys(payment.lead, findings)]
    ):
        findings.refuse("dividend", f"is unclear: it may be another company's ({of_others[0].source})")
    elif is_same_day or is_in_formula:
        missing = None if others else "a dividend goes ex on the same day, but its sum is not given"
        findings.settle("dividend", dividends, missing)
    elif dividends and (dividend_days or said.has(r"different|already|earlier|later|paid|separate")):
        findings.warnings.append(f"the dividend goes ex on another day, so it is left out ({dividends[0].source})")
    elif dividends and ex_date:
        doubt = f"it counts only if it has the same ex-date ({dividends[0].source})"
        findings.refuse("dividend", f"is unclear: {doubt}")


def read_subscription_price(findings: TextFindings) -> None:
    """Read the price of a new share in a rights issue.

    A premium is never added to the par value, since a text seldom says for certain what it is a premium over.
    """
    prices = sums_of(findings, "subscription_price") or [
        payment
        for payment in sums_of(findings, "price", "", "other")
        if re.search(r"(?i)\b(?:at|to|(?:at|with|to|and) (?:an? |the )?price(?: of)?) $", payment.lead)
        and payment.clause.has(r"\bnew\b")
        and not payment.clause.has(r"clos|opening|theoretical|adjusted|market|discount")
    ]
    is_limit = any(re.search(rf"(?i){_A_LIMIT}[^\d]{{0,50}}$", payment.lead) for payment in prices)
    whole, parts = ([payment.found for payment in prices if payment.is_margin is is_so] for is_so in (False, True))
    missing = f"the text gives only a premium, a discount or a part of it ({parts[0].source})" if parts else ""
    for _, quote in [*findings.matches(r"premium [^,;]*(?:on top|in addition|added)")][:1]:
        findings.refuse("subscription_price", f"is unclear: a premium may come on top of it ({quote})")
    findings.settle(
        "subscription_price", [] if is_limit else whole, missing or "the text sets no single price for the new shares"
    )


def _raised(sums: list[SumMention], voted: list[SumMention], findings: TextFindings) -> list[SumMention]:
    """Return the sums that are a voted sum, raised a little because the company's treasury shares are paid nothing."""
    if not findings.has(_OWN_SHARES):
        return []
    explaining = set(findings.having(rf"{_OWN_SHARES}|\bfinal\b|increased|adjusted"))
    values = {payment.found.value for payment in voted}
    return [
        payment
        for payment in sums
        if payment.clause in explaining and any(_is_just_over(payment, value) for value in values)
    ]


def _is_just_over(payment: SumMention, value: Decimal) -> bool:
    return bool(value < payment.found.value < value * _MOST_RAISED)


def is_derived(value: Decimal, drafted: list[Decimal], findings: TextFindings) -> bool:
    """Whether a sum follows from the drafted sums.

    It may equal a drafted sum or their total, or be a drafted sum after tax or before it was raised for treasury
    shares.
    """
    is_net = any(abs(value - term * rate) < value / 500 for term in drafted for rate in _AFTER_TAX)
    is_voted = any(value < term < value * _MOST_RAISED for term in drafted) and _RAISED in " ".join(findings.warnings)
    return value in (*drafted, sum(drafted)) or is_voted or (is_net and findings.has(r"\btax|withh[eo]ld"))


def is_another_companys(lead: str, findings: TextFindings) -> bool:
    """Whether the words before a sum name another company.

    The press gives a name no quotation marks or legal form, so a second company shows only as a new subject.
    """
    names = [found[1] or found[2] for found in _A_SUBJECT.finditer(lead)]
    return any(name.lower() not in _words_about_the_issuer(tuple(findings.clauses)) for name in names)


@lru_cache(maxsize=1)
def _words_about_the_issuer(clauses: tuple[Clause, ...]) -> str:
    return " ".join(clause.text for clause in clauses if clause is clauses[0] or any(kinds.named_in(clause))).lower()


def _gross(sums: list[SumMention], findings: TextFindings) -> list[Found]:
    """Keep the sums that a holder is paid before tax. Drop net sums, and voted sums that were then raised."""
    values = {payment.found.value for payment in sums}
    if findings.has(r"\btax|withh[eo]ld"):
        nets = sorted(value * rate for value in values for rate in _AFTER_TAX)
        near = {value: nets[max((at := bisect(nets, value)) - 1, 0) : at + 1] for value in values}
        gross = {value for value in values if all(abs(value - net) > net / 2000 for net in near[value])}
        sums = [payment for payment in sums if payment.found.value in gross]
    raised = _raised(sums, sums, findings)
    paid = [payment for payment in sums if not any(_is_just_over(other, payment.found.value) for other in raised)]
    if len(paid) < len(sums):
        findings.warnings.append(f"{_RAISED} ({paid[0].found.source})")
    return [payment.found for payment in paid]
