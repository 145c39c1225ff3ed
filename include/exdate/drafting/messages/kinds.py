"""Decide which kind of action an event is, or why it is not an action."""

import re
from typing import NamedTuple

from exdate.drafting.draft import DraftOutcome, Term
from exdate.drafting.messages.event import Item, Section, quoted
from exdate.drafting.messages.outturn import Outturn, of_capital, open_options

KINDS = {
    "SPLF": "split",
    "SPLR": "reverse_split",
    "BONU": "bonus_issue",
    "CAPD": "capital_return",
    "DECR": "capital_return",
    "DVCA": "special_dividend",
    "RHTS": "rights_issue",
    "RHDI": "rights_issue",
    "MRGR": "merger",
    "SOFF": "spin_off",
    "TEND": "early_expiry",
    "CHAN": "rename",
}
_HARMLESS = {"INTR": "an interest payment"} | dict.fromkeys(("MEET", "OMET", "XMET", "BMET"), "a meeting")
_NOT_ORDINARY = re.compile(r"(?i)special|extra-?ordinary|capital return|return of capital|[εέ]κτακτ|επιστροφ")


class NoKind(NamedTuple):
    """Why an event gives no action: either it calls for no adjustment, or a person must judge it."""

    sense: DraftOutcome
    reason: str


def kind_of(event: Section, *, has_exercise: bool) -> Term | NoKind:
    """Return the term `kind` for an event. `has_exercise` says that the file also has the exercise of its rights."""
    code, source = event.code(Item.EVENT_TYPE) or "", event.quoted(Item.EVENT_TYPE)
    outturns = [Outturn(event, option) for option in open_options(event) or [Section()]]
    is_for_cash = all(outturn.pays_cash and not outturn.credits and not outturn.changes_holding for outturn in outturns)
    if code in _HARMLESS:
        return _nothing(event, _HARMLESS[code], source)
    if code == "EXRI":
        return _unread(f"an EXRI is on the rights, not on the share. Put its RHDI message in the same file ({source})")
    if code not in KINDS:
        return _unread(f"exdate drafts no action for this type of event, and a person must judge it ({source})")
    if code == "DVCA":
        return _dividend(event, source)
    if code == "DECR" and not any(outturn.pays_cash or outturn.option.cash for outturn in outturns):
        if event.code(Item.STATUS) == "COMP" and not any(outturn.changes_holding for outturn in outturns):
            return _nothing(event, "a decrease of the nominal value that pays no cash", source)
        return _unread(f"this decrease of capital shows no cash, and is unfinished or changes the shares ({source})")
    if (
        code == "RHDI"
        and event.codes(Item.RIGHTS_TYPE) != {"EXRI"}
        and (event.facts_of(Item.RIGHTS_TYPE) or not has_exercise)
    ):
        return _unread(f"the rights are not said to be for a subscription, EXRI ({event.quoted(Item.RIGHTS_TYPE)})")
    if code == "CHAN" and event.facts_of(Item.CHANGE_TYPE) and "NAME" not in event.codes(Item.CHANGE_TYPE):
        return _unread(f"the change is not one of name ({event.quoted(Item.CHANGE_TYPE)})")
    if code == "TEND":
        is_forced = event.code(Item.PARTICIPATION) == "MAND" and "PART" not in event.codes(Item.OFFER_TYPE)
        if not (is_forced and is_for_cash):
            facts = event.anywhere(Item.PARTICIPATION, Item.OFFER_TYPE, Item.OPTION_TYPE)
            return _unread(
                f"an offer ends contracts only if it is mandatory, for all shares, for cash ({quoted(facts)})"
            )
    if code == "MRGR" and is_for_cash and event.options and event.options[0].code(Item.OPTION_TYPE) == "CASH":
        return Term("early_expiry", f"{source}; {event.options[0].quoted(Item.OPTION_TYPE)}")
    return Term(KINDS[code], source)


def _dividend(event: Section, source: str) -> Term | NoKind:
    """Tell a special dividend or a capital return from an ordinary dividend, which adjusts nothing."""
    types = event.anywhere(Item.DIVIDEND_TYPE)
    codes = {fact.value for fact in types}
    if codes == {"SPEC"}:
        return Term("special_dividend", f"{source}; {types[0].source}")
    if capital := of_capital(event.anywhere(Item.GROSS_RATE, Item.NET_RATE)):
        return Term("capital_return", f"{source}; {capital[0].source}")
    if not codes <= {"REGR", "FINL", "INTE", "REIN"}:
        return _unread(f"the dividend is not clearly coded as either special or ordinary ({quoted(types)})")
    if hints := [fact for fact in event.anywhere(Item.NARRATIVE) if _NOT_ORDINARY.search(str(fact.value))]:
        return _unread(f"the dividend is not coded as special, but its narrative suggests it ({quoted(hints)})")
    return _nothing(event, "an ordinary dividend", quoted(types) or f"{source}, not marked as special")


def _nothing(event: Section, what: str, source: str) -> NoKind:
    return NoKind(DraftOutcome.NO_ADJUSTMENT, f"{event.title} is {what}, so nothing is adjusted ({source})")


def _unread(reason: str) -> NoKind:
    return NoKind(DraftOutcome.UNREAD, f"kind: {reason}")
