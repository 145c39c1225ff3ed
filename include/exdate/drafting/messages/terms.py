"""Read the terms and dates of an event whose kind is known, and check that the message can be relied on."""

from collections.abc import Callable
from datetime import date

from exdate.domain.calendar import Calendar
from exdate.drafting.messages import entitlements
from exdate.drafting.messages.entitlements import read_rights
from exdate.drafting.messages.event import Fact, Item, Section, quoted
from exdate.drafting.messages.findings import MessageFindings
from exdate.drafting.messages.outturn import Outturn, open_options, sole_outturn
from exdate.drafting.messages.values import UNKNOWN

# For each kind, the function that reads its terms, and the terms to leave blank if the outturn is unclear.
_READERS: dict[str, tuple[Callable[[MessageFindings, Outturn], None], tuple[str, ...]]] = {
    "split": (entitlements.read_share_ratio, entitlements.SHARES),
    "reverse_split": (entitlements.read_share_ratio, entitlements.SHARES),
    "bonus_issue": (entitlements.read_share_ratio, entitlements.SHARES),
    "merger": (entitlements.read_merger, (*entitlements.SHARES, "new_underlying")),
    "spin_off": (entitlements.read_spin_off, ("spun_off_per_share", "spun_off_price")),
    "rename": (entitlements.read_rename, ("new_underlying",)),
    "capital_return": (entitlements.read_payment, ("amount",)),
    "special_dividend": (entitlements.read_payment, ("amount",)),
    "early_expiry": (entitlements.read_buyout, ("settlement_price",)),
}
READABLE = (*_READERS, "rights_issue")

_UNSETTLED = {
    "COMU": "is not confirmed",
    "PREC": "is incomplete",
    "PREU": "is incomplete and not confirmed",
}
_STAGES = {
    "SUAP": "is still subject to approval",
    "PWAL": "is an offer that is still open",
    "UNAC": "still has conditions to meet",
    "LAPS": "has lapsed",
    "RESC": "is rescinded",
}

# These kinds detach no entitlement from the share, and so their messages often have no ex-date.
_REORGANISATIONS = ("merger", "early_expiry", "rename")
# For these kinds, the ex-date is the first day on which the old share does not trade.
_STOP_TRADING = ("reverse_split", "merger", "early_expiry")


def read_terms(findings: MessageFindings, event: Section, exercise: Section | None, calendar: Calendar) -> None:
    """Check an event's status, and read its dates and the terms of its kind.

    `exercise` is the EXRI of a rights issue.
    """
    check_status(findings, event)
    if exercise:
        check_status(findings, exercise)
        if exercise.code(Item.FUNCTION) not in ("NEWM", "REPL", "REPE", "RMDR"):
            source = exercise.quoted(Item.FUNCTION)
            findings.problems.append(
                f"the rights' exercise, {exercise.title}, is not announced or replaced by its message ({source})"
            )
    if links := [
        fact for fact in event.facts_of(Item.LINKED_ID) if fact.value not in (exercise.ids if exercise else ())
    ]:
        findings.warnings.append(
            f"another event is linked to this one. If both have the same ex-date, they may be one action of kind"
            f" `combined` ({quoted(links)})"
        )
    read_dates(findings, event, calendar)
    if (kind := findings.value("kind")) == "rights_issue":
        return read_rights(findings, event, exercise)
    if event.code(Item.PARTICIPATION) != "MAND":
        source = event.quoted(Item.PARTICIPATION)
        findings.problems.append(
            f"{event.title} is not marked as mandatory, so it may not be the same for every holder ({source})"
        )
    read, keys = _READERS[kind]
    if outturn := sole_outturn(findings, event, open_options(event), keys):
        read(findings, outturn)
    return None


def check_status(findings: MessageFindings, event: Section) -> None:
    """Record a problem or a warning for each sign that the message is not final or not complete."""
    status, source = event.code(Item.STATUS) or "", event.quoted(Item.STATUS)
    if status == "ENTL":
        findings.warnings.append(
            f"the message gives entitlements, and does not say that the terms are final ({source})"
        )
    elif status != "COMP":
        state = _UNSETTLED.get(status, "is not said to be complete and confirmed")
        findings.problems.append(f"{event.title} {state}, so its terms may still change ({source})")
    for fact in event.facts_of(Item.STAGE):
        if fact.value in _STAGES:
            findings.problems.append(f"{event.title} {_STAGES[fact.value]} ({fact.source})")
    if "MORE" in event.codes(Item.PAGE):
        findings.problems.append(f"this is one page of several, and others may hold terms ({event.quoted(Item.PAGE)})")
    if event.options and all(section.code(Item.OPTION_STATUS) in ("CANC", "INTV") for section in event.options):
        findings.problems.append(f"no option of {event.title} is open ({quoted(event.anywhere(Item.OPTION_STATUS))})")
    if narratives := [fact for fact in event.anywhere(Item.NARRATIVE) if any(map(str.isalnum, str(fact.value)))]:
        findings.warnings.append(f"the narrative was not read, and may qualify the terms ({quoted(narratives)})")


def read_dates(findings: MessageFindings, event: Section, calendar: Calendar) -> None:
    """Read the ex-date, and the record date and the new shares' first trading day if the kind uses them."""
    kind = findings.value("kind")
    outturns = [Outturn(event, option) for option in open_options(event) or [Section()]]
    _read_ex_date(findings, outturns, calendar)
    lends = kind == "bonus_issue" and "lending" in findings.value("products")
    if kind not in _REORGANISATIONS:
        records = _facts(outturns, Item.RECORD_DATE)
        if lends and not records:
            findings.report_missing("record_date", Item.RECORD_DATE)
        findings.take_day("record_date", records, needed=lends)
    if kind in ("reverse_split", "bonus_issue"):
        _read_new_shares_date(findings, outturns, needed=lends or kind == "reverse_split")


def _read_ex_date(findings: MessageFindings, outturns: list[Outturn], calendar: Calendar) -> None:
    kind, facts = findings.value("kind"), _facts(outturns, Item.EX_DATE)
    stops = [fact for fact in _facts(outturns, Item.SUSPENSION_DATE) if fact.value != UNKNOWN]
    if kind in _STOP_TRADING:
        lasts = [
            fact for outturn in outturns for debit in outturn.debits for fact in debit.facts_of(Item.LAST_TRADING_DATE)
        ]
        facts += stops + [
            Fact(fact.item, calendar.session_after(fact.value), f"the session after {fact.source}")
            for fact in lasts
            if isinstance(fact.value, date)
        ]
    elif stops:
        findings.warnings.append(
            f"the message suspends the share. If its derivatives are suspended too, add suspend and new_shares_date"
            f" ({stops[0].source})"
        )
    if not facts and kind in _REORGANISATIONS:
        facts = _facts(outturns, Item.EFFECTIVE_DATE)
        findings.warnings += [
            f"ex_date is the effective date: check that the old contracts trade until the day before ({fact.source})"
            for fact in facts[:1]
        ]
    if not facts:
        sought = (Item.EX_DATE, Item.EFFECTIVE_DATE) if kind in _REORGANISATIONS else (Item.EX_DATE,)
        findings.report_missing("ex_date", *sought)
    findings.take_day("ex_date", facts, needed=True)


def _read_new_shares_date(findings: MessageFindings, outturns: list[Outturn], *, needed: bool) -> None:
    # Cash for fractions is paid on a different day. So look in the shares' movement first, then in the event and the
    # option, and never in a cash movement.
    levels = (
        [credit for outturn in outturns for credit in outturn.credits],
        [section for outturn in outturns for section in (outturn.event, outturn.option)],
    )
    available, paid = (
        next(filter(None, ([fact for section in level for fact in section.facts_of(item)] for level in levels)), [])
        for item in (Item.AVAILABLE_DATE, Item.PAYMENT_DATE)
    )
    if needed and not (available or paid):
        findings.report_missing("new_shares_date", Item.AVAILABLE_DATE, Item.PAYMENT_DATE)
    if (fact := findings.take_day("new_shares_date", available or paid, needed=needed)) and not available:
        findings.warnings.append(
            f"new_shares_date is the payment date, which may not be the new shares' first trading day ({fact.source})"
        )


def _facts(outturns: list[Outturn], item: Item) -> list[Fact]:
    return outturns[0].event.facts_of(item) + [fact for outturn in outturns for fact in outturn.option.anywhere(item)]
