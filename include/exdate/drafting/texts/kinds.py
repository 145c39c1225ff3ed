"""The kinds that the reader tells apart, and the words that name them."""

import re
from collections.abc import Iterator

from exdate.domain.kinds import Kind
from exdate.drafting.texts.clauses import Clause
from exdate.drafting.texts.findings import NEGATION

REVERSE_SPLIT, SPLIT, BONUS_ISSUE = Kind("reverse_split"), Kind("split"), Kind("bonus_issue")
CAPITAL_RETURN, SPECIAL_DIVIDEND = Kind("capital_return"), Kind("special_dividend")
RIGHTS_ISSUE, MERGER, COMBINED = Kind("rights_issue"), Kind("merger"), Kind("combined")
SHARE_RATIOS = (REVERSE_SPLIT, SPLIT, BONUS_ISSUE)
PAYMENTS = (CAPITAL_RETURN, SPECIAL_DIVIDEND)

PAR = r"(?:par|nominal|face) (?:share )?value"
_UP, _DOWN = r"increas\w+", r"(?:reduc|decreas)\w+"
_NUMBER_OF_SHARES = r"(?:\w+ ){0,3}number of (?:\S+ ){0,5}shares"
_IN_CASH = r"(?:in|for|by|with|through)(?: \w+){0,3} cash|cash (?:payment|contribution)"
KINDS = {
    REVERSE_SPLIT: r"reverse[ -]?(?:stock |share )?[ -]?split|(?:share|stock) consolidation"
    r"|consolidat(?:ion|es?|ing) (?:of )?(?:\S+ ){0,4}shares|shares (?:\S+ ){0,3}consolidated"
    rf"|{_UP}(?= (?:\w+ ){{0,4}}{PAR}.{{0,140}}?{_DOWN} {_NUMBER_OF_SHARES})"
    rf"|{_DOWN}(?= {_NUMBER_OF_SHARES}.{{0,140}}?{_UP} (?:\w+ ){{0,4}}{PAR})",
    SPLIT: r"\bsplit|\bsub-?divi(?:sion|de)"
    rf"|{_DOWN}(?= (?:\w+ ){{0,4}}{PAR}.{{0,140}}?{_UP} {_NUMBER_OF_SHARES})",
    BONUS_ISSUE: r"\bbonus\b|\bfree(?! float| trans| reserv)(?: \S+){0,6}? shares?\b|\bgratis\b"
    r"|shares?,? (?:\S+ ){0,12}?(?:for free|free of charge|free(?= to| from|[,.]|$)|without (?:payment|consideration))",
    CAPITAL_RETURN: r"capital (?:return|repayment|refund|reimbursement|distribution)|capital (?:\w+ ){1,2}returned"
    r"|payment of capital\b(?! gains| incr)"
    r"|(?<=receive the )(?:amount of the )?(?:share )?capital (?:reduction|decrease)"
    r"|\b(?:return|repay|refund|reimburs)\w* (?:of )?(?!on )(?:\w+ ){0,3}capital"
    r"|\b(?:return|refund)(?:ed|ing)?(?= (?:\S+ ){0,9}?(?:in cash|to (?:the |its )?(?:\S+ )?shareholders))"
    rf"|(?:capital (?:reduction|decrease)|(?:{_DOWN}|\bcuts?) (?:of |in )?(?:\S+ ){{0,3}}capital)"
    r"(?=.{0,250}?(?:(?:payment|distribution|paid) (?:\S+ ){0,9}to (?:the |its )?shareholders|\breturn))",
    SPECIAL_DIVIDEND: r"(?:special|extraordinary|exceptional|one-off|non-recurring|extra)\)?"
    r"(?: \(?(?:cash|monetary|interim|gross|special|one-off|additional)\)?){0,2}"
    r" (?:dividend|distribution|payout|(?<=cash )payment)",
    RIGHTS_ISSUE: r"rights? (?:issue|issuance|offering)|(?:pre-?empti\w+|preferen\w+|subscription|priority) rights?"
    r"|rights? of (?:preference|pre-?emption|first refusal)"
    rf"|rights? (?:to|of|for|in) (?:\S+ ){{0,7}}?"
    rf"(?:increase (?:\S+ ){{0,5}}?(?:{_IN_CASH})|cash (?:\w+ ){{0,2}}increase)"
    rf"|increase(?= (?:\S+ ){{0,5}}?(?:{_IN_CASH}).{{0,60}}?in favou?r of (?:the |its )?(?:existing|old))",
    MERGER: r"\bmerge[rsd]?\b|\babsor(?:ption|b)",
}
_CUE = re.compile("|".join(f"(?P<{kind}>{cue})" for kind, cue in KINDS.items()), re.IGNORECASE)
_WAIVED = r"(?i)\b(?:aboli|waiv|exclusion|cancell?ation|disappl|suppress)\w* (?:\S+ ){0,5}$"
_FOR_STAFF = r"employees|executives|personnel|staff"


def named_in(clause: Clause) -> Iterator[tuple[Kind, re.Match[str]]]:
    """Yield each kind that a clause names, with its match.

    A kind that the clause denies is skipped, as are waived rights, cash for fractions, and free shares for staff.
    """
    for found in _CUE.finditer(clause.text):
        kind, lead = Kind(found.lastgroup or ""), clause.text[max(found.start() - 200, 0) : found.start()]
        if re.search(rf"(?i){NEGATION}(?![ .]+\d| be entitled| carry| have the right| longer)[^,;:]{{0,30}}$", lead):
            continue
        if kind is RIGHTS_ISSUE and re.search(_WAIVED, lead):
            continue
        # "Without the right" usually marks an ex-date. But a capital increase without the right is no rights issue.
        if kind is RIGHTS_ISSUE and re.search(r"(?i)increase (?:\S+ ){0,8}without (?:\S+ ){0,3}$", lead):
            continue
        if kind is CAPITAL_RETURN and clause.has("fraction") and "capital" not in found[0].lower():
            continue
        if not (kind is BONUS_ISSUE and clause.has(_FOR_STAFF)):
            yield kind, found
