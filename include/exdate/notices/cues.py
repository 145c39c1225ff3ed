"""The words that say what a date is the date of. In the text that they search, a date reads as a row of `·`."""

import re
from enum import StrEnum, auto


class Role(StrEnum):
    CLOSING = auto()
    LAST_CUM = auto()
    SETTLEMENT = auto()
    ADJUSTMENT = auto()
    DIVIDEND = auto()
    EX = auto()
    NEW_SHARES = auto()
    SUSPENSION = auto()
    RECORD = auto()
    OTHER = auto()


EX_DATE = r"\b(?:x|ex)[ -]?(?:(?:rights?|bonus|split|capital[ -]return|return)[ -])?(?:date|day)"
NEW_SHARES = r"(?:new|bonus|free|consolidated|resulting) (?:\S+ ){0,3}?(?:shares|ones)"
SUSPENDS = r"\b(?:ceas|suspen[ds]|halt|cessation|stop|interrupt|discontinu)\w*"
_STARTS = r"(?:start|commenc|begin)\w*"


def _within(words: int) -> str:
    return rf"(?=:?(?:\s\S+){{0,{words}}}?\s\(?·)"


# Where two cues start at one place, the first here wins.
_CUES = {
    Role.CLOSING: [r"(?:trad\w+ (?:on|in) )?the original (?:\w+ )?series(?=.{0,40}\b(?:dis|no\b|not\b|clos|ceas))"],
    Role.LAST_CUM: [
        rf"{EX_DATE} ?(?:-|minus) ?1\b",
        r"last (?:\w+ ){0,2}(?:day|date|session|time)\b|\bcum\b|(?:day|session) before",
        rf"(?:(?:end|close) of (?:trading|business|the session)|\bclos(?:e|ing)|clearing){_within(2)}",
        rf"(?:(?:fixing|settlement|closing) prices?|open (?:positions?|interest)){_within(2)}",
    ],
    Role.SETTLEMENT: [rf"(?:cash|daily) settlement(?! price){_within(3)}"],
    Role.ADJUSTMENT: [r"\badjust(?:ed|ments?)?(?=(?: (?!ex|x|price|fixing|clos|open|after)\S+){0,4} on (?:the )?·)"],
    Role.DIVIDEND: [r"\bex[ -]dividend"],
    Role.EX: [
        rf"{EX_DATE}|\bex[ -](?:rights?|bonus|capital|split|return)|\b(?:go|goes|trad\w+) ex\b",
        r"cut-?off date|detach\w+|without (?:the |any )?(?:right|entitlement)|no longer carry",
        r"shares (?:\S+ ){0,4}(?:under|with|at) (?:the|their) (?:new|reduced) (?:par|nominal) value",
    ],
    Role.NEW_SHARES: [
        rf"(?:trading|dealings?|listing|admission) (?:\S+ ){{0,7}}?{NEW_SHARES}",
        rf"{NEW_SHARES}(?:(?!{SUSPENDS}|record|without)[^;]){{0,90}}?\b(?:trad(?:e|ed|ing)|listed|admitted)\b",
        rf"{_STARTS} (?:date )?(?:of )?(?:their )?trading|trading (?:will )?{_STARTS}|new shares date",
        r"first (?:\w+ )?(?:trading (?:day|date|session)|day of trading)",
        r"\b(?:resum|recommenc|restart|reopen)\w*|suspension (?:\w+ ){0,2}(?:lifted|ends)",
    ],
    Role.SUSPENSION: [rf"{SUSPENDS}(?: (?:of|in) (?:the )?trading)?"],
    Role.RECORD: [
        r"record date|date of record|beneficiaries|entitled|in the records",
        r"registered (?:in|on|with|at)|holders (?:of|on) (?:the )?re(?:cord|gister)",
    ],
    Role.OTHER: [
        rf"\bpayment (?:\S+ ){{0,8}}?(?:{_STARTS}|made|take)|payment date|\bpaid\b|payable|credited",
        rf"expir(?:es|ing|y)\b{_within(2)}|\b(?:until|till|through){_within(1)}",
    ],
}
CUE = re.compile("|".join(f"(?P<{role}>{'|'.join(cues)})" for role, cues in _CUES.items()), re.IGNORECASE)

# What stands between a date and a name that follows it: "(record date)", "is the ex-date".
LABELS = re.compile(r"(?i) ?\(\"?(?:the )?|,? (?:(?:which )?(?:is|will be|being|as) )?the ")
A_MEETING_FOLLOWS = re.compile(
    r"(?i) (?:\w+ ){0,2}(?:meeting|session of)|,? (?:(?!as |and )\w+ ){0,4}(?:approved|decided|informed)"
)
WEEKDAY = re.compile(r"(?i)\b((?:mon|tues|wednes|thurs|fri|satur|sun)day),? (?:the )?$")
_BODY = r"(?:meeting|(?:its|their|board|committee)(?:'s)? session|decision|resolution|announcement|approv\w+|decided)"
# These three search the words that lead up to a date, or to a cue.
OF_A_MEETING = re.compile(rf"(?i)(?:{_BODY}(?: (?!that|the ex|trad)\S+){{0,5}}? (?:on|of)|{_BODY}|dated):? (?:the )?$")
_FROM = r"(?:on|from|as of|as from|effective|(?:starting|beginning|with effect)(?: at| on| from)?)"
OPENS_A_PHRASE = re.compile(rf"(?i)(?:^|(?:^|,|\b(?:and|that|while|whereas|but)) ?{_FROM} )(?:the )?$")
SUBORDINATE = re.compile(
    r"(?i)\b(?:before|after|following|prior to|during|end of|for|since|to) (?:the |its |a )?(?:temporary |trading )?$"
)
# A capital increase for cash brings new shares too, but no adjustment.
ASIDE = r"issue price|subscri(?:bed|ption)|in cash by|private placement|placed"
