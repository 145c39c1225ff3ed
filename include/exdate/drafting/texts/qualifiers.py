"""Check that the words around an ex-date, a sum or a number of shares do not change its meaning.

Any word may turn the figure into an estimate, another day, or a figure of another security. So the lists here hold the
harmless words, and any other word leaves the term to a person.
"""

import re
from collections.abc import Collection

from exdate.drafting.texts.cues import EX_DATE

_OF_THE_ACTION = (
    "share shares stock right rights entitlement dividend dividends return repayment reverse split consolidation bonus"
    " free increase reduction decrease distribution payment payments corporate action issue offering merger spin-off"
    " demerger capital amount cash special extraordinary ordinary interim final remaining annual gross pre-emption"
    " pre-emptive preemptive subscription company bank shareholders ex x cut-off ex-date date day trading receipt"
    " collection participation participate receive exercise payout refund reimbursement allotment allocation detachment"
    " proposal adjustment transaction subdivision scrip priority preferential holders beneficiaries investors existing"
    " listed registered common voting dematerialised old held outstanding issued eligible par nominal value year"
    " financial fiscal euro eur per athex athens exchange market meeting board directors decision session"
    " record cents total all m million general assembly agm egm dated according pursuant following result"
    " business working first without entitled profits fully paid equity fy euronext ase main regulated"
    " alternative dematerialized securities dss derivatives"
)
_POINTING = "the a an its their this these that same both each every one new above said aforementioned relevant it"
_JOINING = (
    "and or with as on of from for to in at by is are be been has have will shall namely while whose which being set"
    " sets fixed determined decided approved confirmed scheduled moved remains falls take takes place go goes trade"
    " trades traded today tomorrow next effective starting start therefore now also i e was defined designated"
    " specified resolved established stated hereby consequently accordingly thus"
)
_HARMLESS = frozenset(f"{_OF_THE_ACTION} {_POINTING} {_JOINING}".split())

_NAME = re.compile(
    rf"(?i)(?:(?P<before>[^\W\d][\w']*) )?(?:{EX_DATE}|\bex[ -](?:dividend|distribution)(?= date))(?P<after>[^·]*)"
)
# When the name follows its date, this matches whose date it is ("of the dividend"). The rest of the sentence is about
# something else.
_OWNER = re.compile(r"(?i)(?: date)?(?: (?:of|for) [^,;()]*?(?=$|[,;()]| and ))?")
_GREEK_WORD = r"\w*[ά-ώΆ-Ϋ]\w*"
# Greek has many words with no gloss, which are passed over unless nothing else says whose date it is.
_UNKNOWN_OWNER = re.compile(rf"(?: of| for)+(?: the)? {_GREEK_WORD}(?!\w|(?: \S+)? (?:right|capital|dividend|share))")
_NO_QUALIFIER = rf'{_GREEK_WORD}|"[^"]*"'
OTHER_SECURITIES = re.compile(
    r"(?i)\b(?:[ag]d[rs]s?|deposit[ao]ry (?:receipts?|shares?)|warrants?|bonds?|prefer(?:ence|red) (?:shares?|stock))\b"
)
NOT_FIRM = r"\b(?:up to|until|at least|at most|maximum|minimum|about|around|approximately)(?: amount)?(?: of)? $"
_DENIED = re.compile(r"(?i)\b(?:not|never|\w+n't) (?:yet |be )?(?:trad\w+|go\w*) (?:without|ex)\b")
_PLACE = re.compile(r"\b(?:[Ii]n|[Oo]n) (?:the )?([A-Z][A-Za-z]+)")
_UNIT = re.compile(
    r"(?i)\)?(?: ?(?:€|eur\w*|gross|in cash))* ?(?:in (?:total|all|aggregate)\b(?! per)"
    r"|(?:per\b|/|for (?:each|every)|a(?= \w+ share)) ?(?P<unit>(?:[^\s,;]+ ){0,5}?shares?\b|[^\s,;(]+))"
)


def qualified_date(words: str, company_names: Collection[str]) -> str:
    """Return the words that put an ex-date in doubt, or "" if there are none. In `words` the date stands as `·`."""
    harmless = _HARMLESS | _words(" ".join(company_names))

    def is_plain(name: re.Match[str]) -> bool:
        after = name["after"] if name.end() < len(words) else "".join(_OWNER.findall(name["after"])[:1])
        unknown = _words(f"{name['before'] or ''} {re.sub(_NO_QUALIFIER, '', after)}") - harmless
        return not (unknown or _UNKNOWN_OWNER.match(after))

    elsewhere = (place for place in _PLACE.finditer(words) if place[1].lower() not in harmless)
    if another := OTHER_SECURITIES.search(words) or _DENIED.search(words) or next(elsewhere, None):
        return another[0]
    names = list(_NAME.finditer(words))
    return names[0][0].strip(" :") if names and not any(map(is_plain, names)) else ""


def other_unit(rest: str) -> str:
    """Return the words after a sum that say it is not for one share, such as "in total", or "" if there are none."""
    if not (found := _UNIT.match(rest)):
        return ""
    unit = _words(re.sub(_GREEK_WORD, "", found["unit"] or ""))
    is_one = not re.search(r"\d", re.sub(r"\b1\b", "", found["unit"] or ""))
    return "" if is_one and unit & {"share", "shares"} and unit <= _HARMLESS else found[0].strip()


def _words(text: str) -> set[str]:
    return {word.removesuffix("'s") for word in re.findall(r"[^\W\d](?:[^\W\d]|['-])*", text.lower())}
