"""Remove the words in which a text recalls an earlier event (the asides), so that no term is read from them."""

import re
from datetime import date
from itertools import pairwise

from exdate.drafting.texts import kinds
from exdate.drafting.texts.clauses import Clause
from exdate.drafting.texts.cues import GOES_EX, DateRole
from exdate.drafting.texts.dates import DateFinder, dates_by_role
from exdate.drafting.texts.findings import Found, TextFindings
from exdate.drafting.texts.mentions import MONTH, date_of, without_dates

_EVENT = r"(?:split|consolidation|bonus|rights (?:issue|offer)|capital re|return|special|extraordinary (?:div|c|dis))"
_DONE = r"(?:completed|carried out|effected|implemented|executed|done|took (?:place|effect))"
_BACK = r"after|following|since|follows|reflects?|(?:adjusted|restated) (?:for|to)|from the|account of|before the"
_PHRASE_START = re.compile(
    rf"(?i)(?<=\))|(?:(?<=,)(?<!day,) |\(|\bwhich )(?!(?:which )?(?:was )?(?:{_DONE}|(?:in )?\d{{4}}(?!:)))| - "
    rf"|\b(?:{_BACK}|and(?= \w+s\b| will| now| the| it| in)|but|while|whereas|because|than|(?:un)?like|against|versus"
    r"|compared|that the|as (?:it|in|with)|out of)\b"
)
_LAST = rf"(?:last|previous|prior) (?:year|month|spring|summer|autumn|winter|{MONTH})"
# These words mark an event as earlier whatever the tense of the sentence.
_EARLIER_EVENT = (
    rf"\b(?:previous|earlier|prior|last|past|former|recent|{_LAST}(?:'s)?|since (?:the|its)(?!.* (?:will|is) )) "
    rf"(?:\S*\d\S* |\w+-for-\w+ |share |stock |reverse ){{0,3}}{_EVENT}|{_EVENT}\w* (?:of )?{_LAST}"
    r"|(?:split|issue) (?:in|of) \d{4}|(?:the|its) \d{4} (?:\S+-\S+ )?(?:stock )?split"
)
_EARLIER_TIME = (
    rf"(?<!for )(?<!of )(?<!from )\b{_LAST}\b(?!'s)|\bago\b|years? (?:earlier|before|back)|in the past\W*$"
    rf"|earlier (?:this|in the) year|(?:once|previously|already) (?:had|made|paid|split|returned|issued|{_DONE})"
    rf"|(?:was|were|had) {_DONE}(?! with| by)|(?:(?<!be )paid|(?:was|were) split|split its).* in (?:{MONTH})\b(?! \d)"
)
_YEAR = re.compile(
    r"(?i)(?P<fiscal>\b(?:year|law|act|profit|earning|result|reserve|founded|listed|raised|sold)s?(?: \w+){0,2} )?"
    rf"(?:\b(?:in|of|the|its|a|during|early|late|(?P<month>{MONTH})) |\(|^)(?P<year>(?:19|20)\d\d)\b(?![/.,]\d| share)"
)
_DECIDED = r"approv|deci[ds]|resol|announc|propos|authori|meeting|assembly|registr|inform|declar|voted|was set|board"
_DECIDED += r"|cancel|postpon|reject|withdr|revo[kc]|called off|revis|amend|(?:rais|lower|increas|reduc)ed|was doubled"
_PRESENT = r"\b(?:will|shall|is|are|now|this year's|(?:goe|make|pay|give|offer|announce|distribute|return|split)s)\b"
_PAST_TENSE = rf"\b(?:was|were|had|gave|got|received|became|went|made|did|paid|returned|{_DONE}|split (?:its|the))\b"
_NEWS = rf"{_DECIDED}|{_PRESENT}|{GOES_EX}|capital re|dividend|distrib"


def remove(findings: TextFindings, days: DateFinder) -> list[Found]:
    """Remove the asides from the clauses, and return the kinds of action that they name."""
    dates = dates_by_role(TextFindings([clause for clause in findings.clauses if not clause.has("was|went")]), [], days)
    key_days = [
        day for role in (DateRole.EX, DateRole.SUSPENSION, DateRole.DIVIDEND, DateRole.RECORD) for day, _ in dates[role]
    ]
    now, recalled, goes_on = max(key_days or days.known, default=None), list[Found](), False
    phrases = [_phrases(clause) for clause in findings.clauses]
    naming = {phrase for clause_phrases in phrases for phrase in clause_phrases if any(kinds.named_in(phrase))}
    # Beside a dividend, a change to the shares is history unless some words present it as news.
    is_behind = all(phrase.has(rf"^(?:{_BACK})|{_PAST_TENSE}") or phrases[0][0].has("dividend") for phrase in naming)
    is_history = findings.has("dividend") and is_behind and not any(phrase.has(_NEWS) for phrase in naming)
    for place, clause_phrases in enumerate(phrases):
        findings.clauses[place] = clause_phrases[0].part(0, 0)
        for phrase in clause_phrases:
            if is_past := (is_history and phrase in naming) or _is_past(phrase, now, days, goes_on):
                recalled += [Found(kind, phrase.quote(*cue.span())) for kind, cue in kinds.named_in(phrase)]
            else:
                findings.clauses[place] = phrase.after(findings.clauses[place])
            # The next words may give the terms of the earlier event, or say what happened "in 2019".
            goes_on = is_past and (goes_on or phrase in naming or len(phrase.text.split()) < 5)
    findings.warnings += [f"the draft leaves out an earlier {kind.label} ({quote})" for kind, quote in recalled]
    return recalled


def _phrases(clause: Clause) -> list[Clause]:
    cuts = [0, *(found.start() for found in _PHRASE_START.finditer(clause.text)), len(clause.text)]
    return [clause.part(*span) for span in pairwise(cuts) if span[0] < span[1]] or [clause]


def _is_past(phrase: Clause, now: date | None, days: DateFinder, goes_on: bool) -> bool:
    """Whether a phrase is about an earlier event.

    `now` is the action's date as far as it is known, and `goes_on` says that the phrase before was about an earlier
    event. An action may be decided a year before its ex-date, but it is carried out within two months of that day.
    """
    ages = [(now - day.day).days for day in days.found_in(phrase) if now and day.day]
    for found in _YEAR.finditer(without_dates(phrase.text)):
        if not found["fiscal"] and (end := date_of(f"28 {found['month'] or 'December'} {found['year']}")):
            ages.append((now - end).days + 60 if now else 61 * bool(phrase.has(_PAST_TENSE)))
    if any(age <= 60 for age in ages) or phrase.has(_EARLIER_EVENT) or phrase.has(_PRESENT):
        return all(age > 60 for age in ages) and bool(phrase.has(_EARLIER_EVENT))
    if phrase.has(_DECIDED):
        return any(age > 425 for age in ages)
    if goes_on and phrase.has(rf"{_PAST_TENSE}|^[ (]+(?:\d|when|\w+ing\b|[ai][tn] a)"):
        return True
    # Words that name no other event may be about this action, or about its ordinary dividend.
    if not phrase.has(_EVENT) and (phrase.has("dividend") or not (ages or phrase.has(r"year|^\s*(?:\S+ ){0,3}\S*$"))):
        return False
    is_dated = ages and phrase.has(rf"{_PAST_TENSE}|\bin (?:\w+ )?\d{{4}}|\d{{4}}:|split|bonus")
    return bool(is_dated or phrase.has(_EARLIER_TIME) or (any(age > 425 for age in ages) and phrase.has(_EVENT)))
