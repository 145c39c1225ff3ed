"""Decide what happens on a date, by the cue words on either side of it.

In the text that the cues search, a date is replaced by `·`.
"""

import re
from collections.abc import Collection
from enum import StrEnum, auto


class DateRole(StrEnum):
    """What a date is the date of."""

    CLOSING = auto()
    LAST_CUM = auto()
    SETTLEMENT = auto()
    ADJUSTMENT = auto()
    DIVIDEND = auto()
    # The ex-date of a dividend, in a sentence that gives the action another date.
    DIVIDEND_ALONE = auto()
    EX = auto()
    NEW_PAR = auto()
    NEW_SHARES = auto()
    SUSPENSION = auto()
    RECORD = auto()
    OTHER = auto()


EX_DATE = r"\b(?:x|ex)[ -]{0,2}(?:(?:rights?|bonus|split|capital[ -]return|return)[ -])?(?:date|day)|\bcut[ -]?off"
WITHOUT = (
    r"(?:without|ex(?:cluding)?) (?:the |any |a )?(?:\S+ ){0,2}?(?:right|entitlement)"
    r"|no longer (?:carry|have|incorporate)"
    r"|not (?:carry|incorporate|include|bear) the right|without the (?:capital return|return|bonus|dividend)"
)
NEW_SHARES = r"(?:new|bonus|free|consolidated|resulting) (?:\S+ ){0,3}?(?:shares|ones)"
SUSPENDS = r"(?:\b(?:ceas|suspen[ds]|halt|cessation|stop|interrupt|discontinu)\w*|\bnot (?:be )?traded?\b(?! with))"
GOES_EX = rf"{EX_DATE}|{WITHOUT}|{SUSPENDS}|\bex\b|detach"
_STARTS = r"(?:start|commenc|begin)\w*"
_NOT_YET = rf"{SUSPENDS}|without|replac|ex[ -]|·"
# After one of these words, "ex-date" means some other day than the action's.
_ANOTHER = r"(?:post|previous|former|original|initial|earlier|old|last year(?:'s)?|next(?= (?:day )?of))"
_OF_RIGHTS = r"(?:of |in )?(?:the )?(?:[\d.,]+ )?(?:pre-?empti\w+ |preference )?rights?"
_REGISTRY = r"(?:commercial|companies|company|business|anonymes?) regist\w+|regist\w+ of (?:compan|soci)\w+"
_REGISTRY += r"|\bg\.?e\.?m\.?[ih]\b"


def _within(words: int) -> str:
    return rf"(?=:?(?:\s\S+){{0,{words}}}?\s\(?·)"


# If two cues start at the same place, the cue that is listed first wins.
_CUES = {
    DateRole.CLOSING: [r"(?:trad\w+ (?:on|in) )?the original (?:\w+ )?series(?=.{0,40}\b(?:dis|no\b|not\b|clos|ceas))"],
    DateRole.LAST_CUM: [
        rf"(?:{EX_DATE}) ?(?:-|minus) ?1\b",
        rf"\b(?:pre|(?:eve of|(?:day|session) (?:prior to|preceding))(?: the)?)[ -]?(?:{EX_DATE})",
        r"last (?:\w+ ){0,2}(?:day|date|session|time)\b|\bcum\b(?:[ -]ex\b)?|(?:day|session) before",
        rf"(?:(?:end|close) of (?:trading|business|the session)|\bclos(?:e|ing)|clearing){_within(2)}",
        rf"(?:(?:fixing|settlement|closing) prices?|open (?:positions?|interest)){_within(2)}",
    ],
    DateRole.SETTLEMENT: [rf"(?:cash|daily) settlement(?! price){_within(3)}"],
    DateRole.ADJUSTMENT: [
        r"\badjust(?:ed|ments?)?(?=(?: (?!ex|x|price|fixing|clos|open|after)\S+){0,4} on (?:the )?·)"
    ],
    DateRole.DIVIDEND: [r"(?:\b(?:go|goes|trad\w+) )?\bex[ -]dividend"],
    DateRole.EX: [
        r"(?:(?:start|commenc|begin)\w* )?trad\w+ (?:\S+ ){0,8}?(?:split[ -]adjusted|post[ -]split) basis",
        rf"{EX_DATE}|\bex[ -](?:rights?|bonus|capital|split|return)|\b(?:go|goes|trad\w+) ex\b",
        rf"detach\w+|{WITHOUT}|(?:withdrawal|separation|severance) of (?:\S+ ){{0,2}}rights?",
    ],
    DateRole.NEW_PAR: [
        r"(?:under|with|at) (?:the |their |its |a )?(?:new|reduced) (?:par|nominal) value",
        rf"{_STARTS} (?:date )?(?:of )?(?:the )?trading(?= (?:of |in )?(?:the )?(?:company's )?(?:existing|old) )",
    ],
    DateRole.OTHER: [
        rf"\b(?:[a-z]+-|{_ANOTHER} (?:day |session )?(?:of |from )?)(?:{EX_DATE})",
        rf"(?:day|session) (?:after|following) the (?:{EX_DATE})",
        rf"\bpayment (?:(?!ex|cut|record|benef|without)\S+ ){{0,8}}?(?:{_STARTS}|made|take)|\bpaid\b|payable|credit",
        rf"payment date|{_STARTS} (?:date )?of (?:the )?payment|\bpayment(?=:|\t| on)|\bexpir(?:es?|ing|y|ation)\b",
        rf"(?:(?:{_STARTS}|last day|end|{SUSPENDS}) (?:date )?(?:of )?(?:the )?)?(?:trading|listing) {_OF_RIGHTS}",
        rf"rights?(?: will)?(?: be| are)? (?:{_STARTS} )?trad\w+|\bperiod\b|\bexercis\w+|cancell?ation",
        rf"(?:registered (?:\S+ ){{0,6}}?)?(?:{_REGISTRY})|(?:general|annual) (?:meeting|assembly)(?=:|\t|$)",
    ],
    DateRole.NEW_SHARES: [
        rf"(?:trading|traded|dealings?|listing|listed|admission) (?:(?!{_NOT_YET})\S+ ){{0,7}}?{NEW_SHARES}",
        rf"{NEW_SHARES}(?:(?!{_NOT_YET}|record)[^;]){{0,90}}?\b(?:trad(?:e|ed|ing)|listed|admitted)\b",
        rf"{_STARTS} (?:date )?(?:of )?(?:the |their )?trading|trading (?:will )?{_STARTS}|new shares date",
        rf"after (?:the )?reverse split,? (?:(?!{_NOT_YET})\S+ ){{0,8}}?will (?:be )?traded?\b(?! without)",
        r"first (?:\w+ )?(?:trading (?:day|date|session)|day (?:of )?trading)",
        r"\b(?:resum|recommenc|restart|reopen)\w*|suspension (?:\w+ ){0,2}(?:lifted|ends)",
    ],
    DateRole.SUSPENSION: [rf"{SUSPENDS}(?: (?:of |in )?(?:the )?trading)?|delist\w+"],
    DateRole.RECORD: [
        r"record[ -]da(?:te|y)|date of record|(?<!to )(?<!to the )beneficiaries|(?<!not be )entitled|in the records",
        r"registered (?:in|on|with|at)\b|holders (?:of|on) (?:the )?re(?:cord|gister)",
    ],
}
CUE = re.compile("|".join(f"(?P<{role}>{'|'.join(cues)})" for role, cues in _CUES.items()), re.IGNORECASE)

# What stands between a date and a name that follows it: "(record date)", "is the ex-date".
LABELS = re.compile(
    r"(?i) ?(?P<bracket>\()\"?(?:the )?"
    r"|,? (?:(?:which )?(?:is|will be|being|(?:is |was |has been )?(?:set )?as) )(?:the )?"
    r"|(?P<bare>,? the )"
)
# Names that only a date can have, so that other cues after them merely describe it.
A_NAME = re.compile(rf"(?i){EX_DATE}|record[ -]date|ex[ -]dividend")
# A date after these words is a limit, or one that no longer holds.
A_LIMIT = re.compile(
    r"(?i)(?:\b(?:after|before|until|till|through|up to|prior to|instead of|rather than|previously:?)|^ (?:to|-))"
    r" (?:on |of |the )*$|^-$"
)
A_MEETING_FOLLOWS = re.compile(
    r"(?i) (?:\w+ ){0,2}(?:meeting|assembly|session of)"
    r"|,? (?:(?!as |and )\w+ ){0,4}(?:approved|decided|resolved|informed)"
)
# Between a date and a cue, such a word makes the date that of the news, and not of the event.
REPORTS = re.compile(r"(?i)\b(?:announc|inform|approv|decid|resolv|propos|publish|said|notif)\w*")
STILL_OPEN = re.compile(r"(?i)\b(?:will|to) be (?:announced|determined|set|decided)")
NAMES_THE_NEXT = re.compile(
    r"(?i)(?:(?!\band\b|while)[^,;])*"
    r"(?:\bis|\bbe|\bset(?: on| for)?|:) (?:the |on )?(?:\w+day,? )?"
)
LEADS_IN = re.compile(r"(?i)\b(?:on|from|of|the|is|for|trad(?:es?|ed|ing)|day,|date,|namely|effective) $")
WEEKDAY = re.compile(r"(?i)\b((?:mon|tues|wednes|thurs|fri|satur|sun)day),? (?:the )?$")
_BODY = (
    r"(?:meeting|assembly|(?:its|their|board|committee)(?:'s)? session"
    r"|decision|resolution|announcement|approv\w+|decided|informed)"
)
# OF_A_MEETING, OPENS_A_PHRASE and SUBORDINATE search the words that lead up to a date or a cue.
OF_A_MEETING = re.compile(rf"(?i)(?:{_BODY}(?: (?!that|trad)\S+){{0,5}}? (?:on|of)|{_BODY}|dated):? (?:the )?$")
_FROM = r"(?:on|from|as of|as from|effective|(?:starting|beginning|with effect)(?: at| on| from)?)"
_NEXT_SESSION = r"(?:(?:next|following)(?: working| business| trading)?(?: day| session)?,? (?:namely |on |the )*)?"
OPENS_A_PHRASE = re.compile(
    rf"(?i)(?:^|(?:^|[,:-]|\b(?:and|that|while|whereas|but)) ?{_FROM} )(?:the )?{_NEXT_SESSION}$"
)
SUBORDINATE = re.compile(
    r"(?i)\b(?:before|after|following|prior to|during|end of|for|since|to) "
    r"(?:of )?(?:the |its |a )?(?:temporary |trading |date of (?:the )?)?$"
)
# A capital increase for cash brings new shares too, but no adjustment.
ASIDE = r"issue price|subscri(?:bed|ption)|in cash by|private placement|\bplaced|options? (?:plan|programme)"


def role_of(
    lead: str, rest: str, *, is_last: bool, is_row: bool, irrelevant: Collection[DateRole]
) -> tuple[DateRole, int]:
    """Return the role of a date, and how many characters of `rest` were used to name it.

    `lead` and `rest` are the text before and after the date, as far as the neighbouring dates. `is_row` says that the
    clause is a row of a timetable, where each date stands before its event. Cues with an `irrelevant` role are ignored.
    """
    before = [cue for cue in CUE.finditer(lead + "·") if _role(cue) not in irrelevant]
    after = [cue for cue in CUE.finditer(rest) if _role(cue) not in irrelevant]
    opens = is_row or OPENS_A_PHRASE.search(lead)
    is_of_a_meeting = OF_A_MEETING.search(lead[before[-1].end() if before else 0 :])
    if named := _label(rest, may_be_bare=(is_last or not before) and not is_of_a_meeting):
        return _role(named), named.end()
    if A_LIMIT.search(lead) or is_of_a_meeting:
        return DateRole.OTHER, 0
    if (opens or not before) and A_MEETING_FOLLOWS.match(rest):
        return DateRole.OTHER, 0
    # "The new shares trade from 2 June, without the right" is the ex-date, whatever it calls the shares.
    if re.search(r"(?i)\btrad(?:e|ed|ing)\b", lead) and re.match(rf"(?i),? (?:{WITHOUT})", rest):
        return DateRole.EX, len(rest) if is_last else 0
    # A cue between two dates belongs to the second date, unless the first date has no other cue.
    if after and (not before or (opens and (is_last or not re.match(r",? (?:and|while)\b", rest)))):
        cue = _firmest(after)[0]
        is_reported = REPORTS.search(rest[: cue.start()]) or STILL_OPEN.search(rest[cue.end() :])
        is_the_next = not is_last and not is_row and NAMES_THE_NEXT.fullmatch(rest[cue.end() :])
        if is_reported or is_the_next or not (opens or LEADS_IN.search(lead)):
            return DateRole.OTHER, 0
        return _role(cue), len(rest) if is_row else cue.end() if opens else 0
    main = _firmest([cue for cue in before if not SUBORDINATE.search(lead[: cue.start()])] or before)
    if not main:
        return DateRole.OTHER, 0
    joints = re.finditer(r"\b(?:and|while|but)\b|[;,]", lead[: main[-1].start()])
    joint = max((found.end() for found in joints), default=0)
    first = next(cue for cue in main if cue.start() >= joint)
    roles = list(map(_role, main))
    if A_NAME.search(first[0]):
        return _role(first), 0
    # "Holders registered at the close of business on" is still the record date.
    return DateRole.RECORD if roles[-2:] == [DateRole.RECORD, DateRole.LAST_CUM] else roles[-1], 0


def _label(rest: str, *, may_be_bare: bool) -> re.Match[str] | None:
    """Return the cue that follows a date as its name, as in "12 June (record date)"."""
    label = LABELS.match(rest)
    named = label and CUE.match(rest, label.end())
    if not label or not named or (label["bare"] and not may_be_bare) or (label["bracket"] and ")" not in rest):
        return None
    is_whole = re.match(r"(?i)(?: date| day)?\"?(?:[),.]|$| and | for | of )", rest[named.end() :])
    return named if is_whole or (not label["bare"] and A_NAME.search(named[0])) else None


def _firmest(cues: list[re.Match[str]]) -> list[re.Match[str]]:
    """Drop the cues for a new par value unless there are no others, since they stand beside every sort of date."""
    return [cue for cue in cues if _role(cue) is not DateRole.NEW_PAR] or cues


def _role(cue: re.Match[str]) -> DateRole:
    return DateRole(cue.lastgroup or DateRole.OTHER)
