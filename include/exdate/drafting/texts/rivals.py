"""Leave a term blank if the text withdraws it, or has a rival for it: a second figure that nothing explains."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from exdate.drafting.texts import cues, payments
from exdate.drafting.texts.clauses import Clause
from exdate.drafting.texts.currencies import FOREIGN
from exdate.drafting.texts.dates import DATES, DateFinder
from exdate.drafting.texts.findings import Found, TextFindings
from exdate.drafting.texts.kinds import PAYMENTS
from exdate.drafting.texts.mentions import NUMBER, number_of, without_dates
from exdate.drafting.texts.qualifiers import other_unit
from exdate.drafting.texts.ratios import TERMS
from exdate.drafting.texts.share_counts import ADDING, BARE_PAIR, COUNT, announced_in

SUMS, RATIO = payments.SUMS, (TERMS,)
# For each group of terms, the words that show a figure to be something else. The figure itself stands as `§`.
_EXPLAINED = {
    DATES: r"\bpa(?:id|y)|credit|results|statements|publi|presentation|period|deadline|expir|\bend(?:ed|s)\b|\bclos"
    r"|dividend|settlement|value date|date of return|(?:announcement|notice|decision|resolution) (?:of|on|dated)"
    r"|(?:meeting|assembly|[ae]gm)\b(?! (?:has |had |then |later )*(?:(?!sch|conv|call)\w+ed|chose|set|put|brought)\b)",
    SUMS: r"\b(?:par|nominal|face|net|nav|eps|terp|value|worth|fees?|size|bonds?|adrs?|total|average|interim)\b|withh|="
    rf"|(?:{FOREIGN}) ?§|(?<!before )\btax|(?:last|prior|for the).year|20\d\d was|theoretical|discount|difference"
    r"|(?:share|stock|market|reference|adjusted|target|strike|settlement|last|diluted|\w+ing) price|price of \w+ share"
    r"|(?:shares?|stock) (?:\w+ )?(?:stood|rose|fell|ended|gained|lost|up|down|changed|acquired)|analyst|warrant"
    r"|\d shares (?:\w+ ){0,2}§|\b(?:under|below|exceeding) §|(?<!€)\b[1-9]\d?\.[03]0 to §|parent|rival|competitor"
    r"|\b(?:clos|trad|quot|earning|profit|loss|flow|charg|cost|rate|index|yield|option|preference|bought|buy-?back"
    r"|purchased|subsidiar|article|section|paragraph)(?!\w* (?:without|ex))(?:[^ ,]* ){1,7}§"
    r"|(?:includ\w+|of which|, a) (?:\w+ ){0,2}premium|premium (?:account|reserve)|fraction|factor|commission"
    r"|(?:^|,)(?![^,]*(?:amount|sum|pay|price|\bit\b))[^,]*from (?:§ to|\S*\d\S*(?: \w+){0,2} to §)",
    RATIO: r"\bsize|\btimes?\b|article|section|fraction|\bvotes|majority|\badrs?\b|warrant|\bbonds?\b|absorbing"
    r"|(?:€|from) ?§|§ ?(?:€|eur|%|[ap]m\b|(?!shares|was|is)\w+s\b)",
}
_PHRASE_START = re.compile(
    r"(?i);|\b(?:but|while|whereas|however|and(?= (?:the|it|then|opted|settled|chose|decided|voted|agreed) )"
    r"|(?<!of |by |to |at )(?<!for )(?<!that |from )(?=the (?:\w+ )?(?:board|directors|meeting|sum|figure) (?!of)))"
)
_OLD_VALUE = (
    r"(?:instead of|rather than|\bnot|previously|(?:had|originally|initially) \w+|against|vs|compared \w+"
    r"|(?:up|down) from|(?:previous|former|original|initial|earlier) (?:\S+ ){1,2}of|from(?=[^§]*§ to))"
    r"[: ]*(?:on |the |\w+day,? )*\"?§"
)
_CORRECTS = r"\b(?:correct(?:ion|ed)?|errat\w+|corrigend\w+|update(?=:|\W*$))\b"
_MOVED = r"\b(?:(?:revis|chang|mov|resch|defer|delay|brought|pu[ts])[^,§]* (?:to|until|for)|read|now) (?:\w+,? |\")?§"
# The verb says what happens on this date, which explains the date. Vague verbs such as "settled on" do not.
_HAPPENS = (
    r"^(?!.*(?:(?:settl|decid|agre|insist)\w* on|happen|occur|effect|\bex\b|\bgo(?:es)? on|back|lose|\bit (?:is|w)))"
    r".*\b(?:on|from|as of|at|by|before|after|until|opens|starts) (?:the |\w+day,? )*§"
)
# A date needs an explanation only beside these words, which may be about the action as a whole.
_MAY_BE_THE_ACTION = (
    r"\b(?:board|directors|meeting|company|exchange|management|chairman|notice|shares|it|this|that|we|ex|please|later"
    r"|now|then|in fact|chose|picked|settled|prefer\w*|da(?:te|y)(?! (?!is|has|will|was|be)\w))\b"
)
_WITHDRAWN = (
    r"\b(?:wrong\w*|incorrect\w*|erroneous\w*|(?:in|an|by) (?:error|mistake)|misprint\w*|typo|(?:disregard|ignore) the"
    r"|superseded|no longer (?:valid|appl\w+|holds?|stands?)|(?:later|since|now|been|is|was|then) (?:doubled|halved)"
    r"|(?:deferred|delayed|moved|shifted|advanced|back|forward) by (?:\w+ ){1,3}?(?:day|week|month|session)s?)\b"
)
_NAMES = {DATES: r"\bda(?:te|y)s?\b|week|month|\b20\d\d", SUMS: r"amount|\bsum\b|price|€|\beur", RATIO: r"\bratio"}
_ALL_OF_IT = r"^(?:it|this|that) (?:is|was|has)|\babove(?: is| are| was| were|\W*$)|this (?:announcement|notice)"
# Two numbers that may be a ratio, but not a time of day. A single number may also correct one side of a ratio.
_PAIR = re.compile(
    rf"(?i)(?!(?:[89]|[012]\d):[0-5]\d){BARE_PAIR}|(?P<says>\bread |should be |ratio is |ed (?:it|th\w+) to )?"
    rf"(?!\d+[.,]\d)(?P<one>{NUMBER})(?(says)(?: new shares?)?\W*$| (?:old|existing) shares for each new)"
)


def check(findings: TextFindings, days: DateFinder, is_notice: bool) -> None:
    """Search every clause for rivals of the drafted dates, sums and ratio, and record a problem for each such term."""
    drafted: dict[str, list[Any]] = {}
    for action in findings.actions():
        ratio = "shares_before" in action and Fraction(action["shares_after"]) / Fraction(action["shares_before"])
        for key, value in (action | ({TERMS: ratio} if ratio else {})).items():
            drafted.setdefault(key, []).append(value)
    known = {keys: [value for key in keys for value in drafted.get(key, ())] for keys in _NAMES}
    is_announced = is_corrected = False
    for clause in findings.clauses:
        rivals = {
            DATES: _days(clause, days, known[DATES], is_corrected, is_announced and not is_notice),
            SUMS: _sums(clause, known[SUMS], findings),
            RATIO: _ratios(clause, known[RATIO], any(kind in ADDING for kind in drafted.get("kind", ()))),
        }
        named = [keys for keys, name in _NAMES.items() if clause.has(name)] or [*_NAMES] * bool(clause.has(_ALL_OF_IT))
        for keys in (keys for keys in rivals if drafted.keys() & keys):
            offered = list(rivals[keys])
            doubts = [f"also gives {value} and does not say what that is ({source})" for value, source in offered]
            if keys in named and clause.has(_WITHDRAWN) and not clause.has(f"{_EXPLAINED[keys]}|previous|original"):
                doubts.append(f"may withdraw that value ({clause.quote()})")
            for key in filter(drafted.get, keys if doubts else ()):
                value = drafted.pop(key)[0]
                value = f"{value.denominator} to {value.numerator}" if key == TERMS else value
                findings.refuse(key, f"is unclear: the text gives {value}, but it {doubts[0]}")
                if original := findings.terms.pop(key, None):
                    findings.candidates[key] = [original, *offered]
        # Above the action, a heading such as "Correction" says only that this is the right text.
        is_corrected |= is_announced and len(clause.text.split()) <= 4 and bool(clause.has(_CORRECTS))
        is_announced |= any(day.day in known[DATES] for day in days.found_in(clause))


def _phrase(clause: Clause, start: int, end: int, since: int = 0) -> Clause:
    """Return the words around a figure that may say what it is, with `§` in place of the figure."""
    lead = _PHRASE_START.split(clause.text[max(start - 200, since) : start])[-1]
    rest = re.split(r"[,;]|\b(?:and|but|while|whereas|after the|because|since)\b|\d", clause.text[end : end + 80])[0]
    return replace(clause, text=f"{lead}§{rest}")


def _days(
    clause: Clause, days: DateFinder, known: list[date], is_corrected: bool, is_announced: bool
) -> Iterator[Found]:
    """Find the rival dates in a clause.

    Texts date all sorts of things, so little is needed to explain a date, unless the date is said to be new.
    """
    is_corrected = is_corrected or bool(clause.has(_CORRECTS))
    for start, end, day, _ in days.found_in(clause):
        phrase = _phrase(clause, start, end)
        if not day or day in known or phrase.has(rf"{_OLD_VALUE}|(?:{_EXPLAINED[DATES]}).*§"):
            continue
        misfits = phrase.has(r"last .*(?:\bcum\b|with the right)") and not 0 < (min(known) - day).days < 7
        explanations = (
            not phrase.has(_MAY_BE_THE_ACTION),
            any(cue.lastgroup != cues.DateRole.EX for cue in cues.CUE.finditer(phrase.text.replace("§", "·"))),
            day < min(known) and (not is_announced or phrase.has(rf"{cues.REPORTS.pattern}|\b(?:was|met|signed)\b")),
            phrase.has(rf"{_EXPLAINED[DATES]}|{_HAPPENS}|^(?:\w+[:,]? )?§(?! is )|§ (?:to|-) $"),
            cues.A_LIMIT.search(clause.text[:start][-30:]) or abs(day - min(known)).days > 90,
        )
        if is_corrected or misfits or phrase.has(rf"{_MOVED}|§ instead") or not any(explanations):
            yield Found(day, clause.quote(start, end))


def _sums(clause: Clause, known: list[Decimal], findings: TextFindings) -> Iterator[Found]:
    """Find the rival sums in a clause: those that neither the words around them nor the drafted sums explain."""
    # A text soon calls its special dividend "the dividend".
    dividend = "(?<!the )(?<!special )dividend" if findings.value("kind") == "special_dividend" else "dividend"
    price = "|price" if findings.value("kind") in PAYMENTS else ""
    explained, since = f"{_OLD_VALUE}|{_EXPLAINED[SUMS]}|{dividend}{price}", 0
    for value, (start, end) in payments.money_in(clause):
        phrase, since = _phrase(clause, start, end, since), end if value in known else since
        is_explained = phrase.has(explained) or other_unit(clause.text[end:])
        if not (
            is_explained
            or payments.is_derived(value, known, findings)
            or payments.is_another_companys(phrase.text, findings)
        ):
            yield Found(value, clause.quote(start, end))


def _ratios(clause: Clause, known: list[Fraction], is_added: bool) -> Iterator[Found]:
    """Find the rival ratios in a clause: pairs of numbers that give no drafted ratio, however they are read."""
    shares = {pair.span: Fraction(pair.new.value) / Fraction(pair.old.value) for pair in announced_in(clause)}
    readings = {span: [share, 1 + share] for span, share in shares.items()}
    for found in _PAIR.finditer(without_dates(clause.text)):
        first, second = (Fraction(number_of(side) or 0) for side in (found["a"] or found["one"], found["b"] or "1"))
        if min(first, second) > 0 and max(first, second) < COUNT:
            ways = [first / second, second / first]
            added = [1 + way for way in ways] * is_added
            readings[found.span()] = added[:1] if is_added and found["word"] == "for" else ways + added
    for (start, end), ways in readings.items():
        if set(known).isdisjoint(ways) and not _phrase(clause, start, end).has(f"{_OLD_VALUE}|{_EXPLAINED[RATIO]}"):
            yield Found(f'"{clause.text[start:end]}"', clause.quote(start, end))
