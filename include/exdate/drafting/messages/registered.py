"""Find the registered action that a message is about, and say what a replacement or a cancellation means for it."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from exdate.domain.action import Action
from exdate.domain.registration import Registration
from exdate.drafting.draft import Draft, DraftOutcome, Term, as_yaml
from exdate.drafting.messages.event import Item, Section
from exdate.drafting.messages.findings import MessageFindings
from exdate.drafting.messages.kinds import KINDS

# The terms that a person chooses and a message does not state. An amendment that dropped them would undo the choice.
_CHOSEN = ("new_underlying", "products", "timing", "reprice_lending", "suspend", "rounding", "multiply", "equalisation")


class Match(NamedTuple):
    """A registered action that a message is about. As text, it continues a sentence whose subject is the event."""

    registration: Registration
    # False if the action was matched only by its share, kind and ex-date, or through a linked event.
    by_id: bool

    def __str__(self) -> str:
        name = self.registration.named
        return f"is registered as {name}" if self.by_id else f"is probably {name}, although no event id confirms that"


def by_id(event: Section, registered: Sequence[Registration]) -> Match | None:
    """Find the action that has the event's id, preferring an action that has not ended.

    An id is unique only for its sender, so the same id on another share is another event.
    """
    isin = event.security.isin
    matching = [
        registration
        for registration in registered
        if registration.action.event_id in event.ids
        and (not isin or registration.action.isin in (None, isin) or registration.action.new_isin == isin)
    ]
    return Match(min(matching, key=lambda registration: bool(registration.ending)), by_id=True) if matching else None


def likely(event: Section, findings: MessageFindings, registered: Sequence[Registration]) -> Match | None:
    """Find the only action, not ended, that has the event's share, kind and ex-date, or is linked to its exercise."""
    kind = findings.value("kind") or KINDS.get(event.code(Item.EVENT_TYPE) or "")
    days = {str(fact.value) for fact in event.anywhere(Item.EX_DATE) or event.facts_of(Item.EFFECTIVE_DATE)}
    day, isin = findings.value("ex_date") or min(days, default=None), event.security.isin
    matching = []
    for registration in registered:
        action = registration.action
        is_named = findings.value("underlying") in (action.underlying, registration.underlying)
        is_on_share = action.isin == isin if action.isin and isin else is_named
        # A cancellation need not repeat the dates.
        is_alike = is_on_share and kind in action.method.kinds and day in (None, str(action.ex_date))
        is_exercised = event.code(Item.EVENT_TYPE) == "EXRI" and action.event_id in event.codes(Item.LINKED_ID)
        if not registration.ending and (is_alike or is_exercised):
            matching.append(registration)
    return Match(matching[0], by_id=False) if len(matching) == 1 else None


def keep_choices(findings: MessageFindings, match: Match) -> None:
    """Copy the ticker, and the terms that a person chose, from the registered action into the draft."""
    old = match.registration
    source, terms = f"as registered in the action {old.id}", old.action.as_written()
    given = findings.terms.setdefault("underlying", Term(old.action.underlying, source)).value
    if given not in (old.action.underlying, old.underlying):
        findings.refuse(
            "underlying", f"is {given}, but this event is registered as {old.named}, on {old.action.underlying}"
        )
    for key in _CHOSEN if old.action.kind == findings.value("kind") else ():
        if key in terms:
            findings.terms.setdefault(key, Term(terms[key], source))


def advise(findings: MessageFindings, event: Section, match: Match, action: Action | None) -> str:
    """Tell the person what to do with the draft of an event that is already registered.

    `action` is None if the draft is incomplete.
    """
    old = match.registration
    said = f"{event.title} {match}"
    if old.ending:
        return f"{said}, which was {old.ending}. To register it again, save the draft as {old.id}.yaml and add it"
    if old.action.kind == "combined":
        findings.refuse("kind", f"the message has only one part of the combined action {old.id}")
        return f"{said}. Compare the terms, and amend {old.id}.yaml by hand"
    differences = "; ".join(_differences(old.action, findings, action))
    if action is None:
        differing = f"These terms differ: {differences}" if differences else "The terms that were found are the same"
        return f"{said}. {differing}. To amend it, complete the draft, save it as {old.id}.yaml and add it"
    if not differences:
        return f"{said}, with the same terms, so there is nothing to add"
    if event.code(Item.FUNCTION) not in ("REPL", "REPE"):
        said += ". This message is not marked as a replacement, so make sure that it is the latest"
    return f"{said}. Save the draft as {old.id}.yaml and add it, so that it amends these terms: {differences}"


def _differences(old: Action, findings: MessageFindings, new: Action | None) -> Iterator[str]:
    before = old.as_written()
    after = new.as_written() if new else {key: term.value for key, term in findings.terms.items()}
    for key in dict.fromkeys([*after, *before] if new else after):
        if (was := _shown(before.get(key))) != (now := _shown(after.get(key))):
            yield f"{key} from {was} to {now}"


def _shown(value: Any) -> str:
    return "none" if value is None else as_yaml(sorted(value, key=str) if isinstance(value, list) else value)


def cancellation(event: Section, match: Match | None) -> Draft:
    """Turn a cancellation or a withdrawal into a draft with no terms, whose problems say what to do."""
    source, concerns = event.quoted(Item.FUNCTION), match.registration.id if match else None
    if event.code(Item.FUNCTION) == "CANC" and "CAPA" in event.codes(Item.PROCESS):
        said = f"the message cancels a payment advice, so {event.title} stands ({event.quoted(Item.PROCESS)})"
        advice = [f"{event.title} {match}. Leave it as it is"] if match else []
        return Draft(DraftOutcome.NO_ADJUSTMENT, problems=[said, *advice], concerns=concerns)
    if event.code(Item.FUNCTION) == "WITH":
        said, condition = f"{event.title} is withdrawn by the issuer ({source})", "Take"
    else:
        # A sender also cancels what it sent by mistake, and may then announce the event under a new id.
        said, condition = f"{event.title} is cancelled by the sender ({source})", "Unless it is announced again, take"
    if match is None:
        what_now = (
            "no registered action has the event's id. Check `exdate status` for an action that was added without it"
        )
    elif match.registration.ending:
        what_now = f"it {match}, which is {match.registration.ending} already"
    else:
        what_now = f"it {match}. {condition} it back with `exdate revert {concerns}`"
    return Draft(DraftOutcome.CANCELLATION, problems=[said, what_now], concerns=concerns)
