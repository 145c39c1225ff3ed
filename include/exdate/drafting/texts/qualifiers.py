"""Whether a text's "ex-date" is the action's own.

Any word beside that name may make it a guess, another day or the day of another security. So the lists here hold the
words that are harmless, and with any other the date is left to a person.
"""

import re
from collections.abc import Collection

from exdate.drafting.texts.cues import EX_DATE

_ENDS_A_PHRASE = "is|was|will|shall|has|on|of|for|to|in|at|from|by|with|and|as|that|which|being|set|takes?"
_NAME = re.compile(
    rf"(?i)(?:(?P<before>[^\W\d][\w']*) )?(?:{EX_DATE}|\bex[ -](?:dividend|distribution)(?= date))(?: date)?"
    r"(?: \((?P<aside>[^\d()]+)\))?"
    rf"(?: (?:of|for) (?:of )?(?P<owner>(?:(?!(?:{_ENDS_A_PHRASE})\b)[^\W\d][\w'-]* ?)+))?"
)
_OF_THE_ACTION = (
    "share shares stock right rights entitlement dividend dividends return repayment reverse split consolidation bonus"
    " free increase reduction decrease distribution payment payments corporate action issue offering merger spin-off"
    " demerger capital amount cash special extraordinary ordinary interim final remaining annual gross pre-emption"
    " pre-emptive preemptive subscription company bank shareholders ex x cut-off ex-date date day trading"
    " receipt collection participation exercise payout refund reimbursement allotment allocation detachment proposal"
    " adjustment transaction subdivision scrip priority preferential holders beneficiaries investors existing listed"
)
_POINTING = (
    "the a an its their this these that same common both each new above said aforementioned respective relevant it"
)
_BEFORE_A_NAME = (
    "and or with as on of from for to is be has have namely while set sets go goes trade trades traded will today"
    " tomorrow whose that athex"
)
_HARMLESS = frozenset(f"{_OF_THE_ACTION} {_POINTING}".split())


def qualified_name(words: str, own_names: Collection[str]) -> str:
    """How these words name the ex-date, if each name in them leaves a doubt. `own_names` are the company's."""
    harmless = _HARMLESS | {word for name in own_names for word in name.lower().split()}

    def is_plain(name: re.Match[str]) -> bool:
        # Greek names the thing first, so what has no gloss after a noun only describes that.
        owner = re.sub(rf"(?i)\b({'|'.join(_OF_THE_ACTION.split())}) \w*[ά-ώ].*", r"\1", name["owner"] or "")
        before, beside = _words(name["before"]), _words(name["aside"]) | _words(owner)
        return before - set(_BEFORE_A_NAME.split()) <= harmless and beside - {"of"} <= harmless

    names = list(_NAME.finditer(words))
    return names[0][0].strip() if names and not any(map(is_plain, names)) else ""


def _words(text: str | None) -> set[str]:
    return {word.removesuffix("'s") for word in re.findall(r"[\w'-]+", (text or "").lower())}
