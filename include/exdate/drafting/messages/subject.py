"""Decide which event of a file is meant, which share it is on, and which products it adjusts."""

from exdate.drafting.draft import DraftOptions, Term
from exdate.drafting.messages.entitlements import is_exercise_of
from exdate.drafting.messages.event import Item, Section, Unreadable
from exdate.drafting.messages.findings import MessageFindings

_MAX_LISTED = 10


def choose(events: list[Section], isin: str | None) -> tuple[Section, Section | None]:
    """Pick the one event to draft, and return it with the exercise of its rights if the file has that too.

    Copies of a message count once. Raises Unreadable if no event, or more than one, fits the ISIN.
    """
    events = list({event.content: event for event in reversed(events)}.values())[::-1]
    exercises = [section for section in events if section.code(Item.EVENT_TYPE) == "EXRI"]
    distributions = [section for section in events if section.code(Item.EVENT_TYPE) == "RHDI"]
    paired = [(section, other) for section in distributions for other in exercises if is_exercise_of(other, section)]
    taken = {id(section) for pair in paired for section in pair}
    choices: list[tuple[Section, Section | None]] = [
        *paired,
        *((section, None) for section in events if id(section) not in taken),
    ]
    meant = [pair for pair in choices if isin in (None, pair[0].security.isin)]
    if len(meant) == 1:
        return meant[0]
    listed = "; ".join(_described(event) for event, _ in (meant or choices)[:_MAX_LISTED])
    if not meant:
        raise Unreadable(f"isin: --isin is {isin}, and the file has only {listed}")
    several_shares = len({event.security.isin for event, _ in meant}) > 1
    advice = (
        "Pick one share with --isin"
        if several_shares
        else "Put each message in a file of its own, and draft them in order"
    )
    raise Unreadable(f"the file holds {len(meant)} different messages: {listed}. {advice}")


def read_identity(findings: MessageFindings, event: Section, told: DraftOptions) -> None:
    """Take the event's id, the share and the products from the message, and from what the person told."""
    for item in (Item.EVENT_ID, Item.OFFICIAL_ID):
        if (fact := findings.agreed("event_id", event.facts_of(item))) and fact.value == event.event_id:
            findings.terms.setdefault("event_id", Term(fact.value, fact.source))
    fact, share = findings.agreed("isin", event.facts_of(Item.SECURITY)), event.security
    for key, value in (("isin", share.isin), ("issuer", share.name), ("underlying", share.ticker)):
        if fact and value:
            findings.terms[key] = Term(value, fact.source)
    if told.underlying:
        if fact and share.ticker not in (None, told.underlying):
            findings.refuse("underlying", f"--underlying is {told.underlying}, and the message differs ({fact.source})")
        findings.terms["underlying"] = Term(told.underlying, "given with --underlying")
    if told.products:
        findings.terms["products"] = Term(list(told.products), "given with --products")


def complete_identity(findings: MessageFindings, event: Section) -> None:
    """Report a missing id, ISIN or ticker, and assume futures and options if no products were given."""
    if not event.facts_of(Item.SECURITY):
        findings.report_missing("isin", Item.SECURITY)
    if not event.ids:
        findings.warnings.append("the event has no id, so its replacement or cancellation will not be recognised")
    if "underlying" not in findings.terms:
        share = event.security.isin or "the share"
        findings.refuse("underlying", f"is missing: the message gives no ticker for {share}. Name it with --underlying")
    if "products" not in findings.terms:
        findings.terms["products"] = Term(["futures", "options"], "assumed, since a message names no products")
        findings.warnings.append("a message names no products, so futures and options are assumed: see --products")


def _described(event: Section) -> str:
    codes = " ".join(filter(None, (event.code(Item.FUNCTION), event.code(Item.EVENT_TYPE))))
    return f"{event.title} ({codes}) on {event.security.isin or 'a security with no ISIN'}"
