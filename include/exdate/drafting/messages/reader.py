"""Turn a message into a draft action file, or into the reason why it gives no action."""

from collections.abc import Sequence
from pathlib import Path

from exdate.domain.action import Action
from exdate.domain.calendar import Calendar
from exdate.domain.registration import Registration
from exdate.drafting.draft import Draft, DraftOptions, DraftOutcome, Term
from exdate.drafting.messages import registered, subject
from exdate.drafting.messages.event import Item, Section, Unreadable
from exdate.drafting.messages.findings import MessageFindings
from exdate.drafting.messages.formats import Format, read_events
from exdate.drafting.messages.kinds import NoKind, kind_of
from exdate.drafting.messages.registered import Match, cancellation
from exdate.drafting.messages.terms import READABLE, read_terms
from exdate.drafting.messages.values import in_the_market


def draft(path: Path, form: Format, calendar: Calendar, told: DraftOptions, actions: Sequence[Registration]) -> Draft:
    """Draft the event in a file of messages.

    If it is among the registered `actions`, the draft says what to do about that.
    """
    findings = MessageFindings(told.rules.currency)
    try:
        events = list(read_events(path, form, told.rules.code_page, findings.warnings))
        for section in (section for event in events for section in event.sections()):
            section.facts = [fact._replace(value=in_the_market(fact.value, told.rules)) for fact in section.facts]
        event, exercise = subject.choose(events, told.isin)
    except Unreadable as error:
        return Draft(DraftOutcome.UNREAD, problems=[str(error)])
    subject.read_identity(findings, event, told)
    match, function = registered.by_id(event, actions), event.code(Item.FUNCTION)
    if function in ("CANC", "WITH"):
        return cancellation(event, match or registered.likely(event, findings, actions))
    if function not in ("NEWM", "REPL", "REPE", "RMDR"):
        reason = f"the message neither announces, replaces nor cancels the event ({event.quoted(Item.FUNCTION)})"
        return _no_action(event, NoKind(DraftOutcome.UNREAD, reason), match)
    kind = kind_of(event, has_exercise=exercise is not None)
    if (chosen := told.terms.get("kind")) in READABLE and (isinstance(kind, NoKind) or kind.value != chosen):
        kind = Term(chosen, "given with --set")
    if isinstance(kind, NoKind):
        return _no_action(event, kind, match or registered.likely(event, findings, actions))

    findings.terms["kind"] = kind
    if match:
        registered.keep_choices(findings, match)
    subject.complete_identity(findings, event)
    read_terms(findings, event, exercise, calendar)
    action = _validated(findings, path, calendar, told)

    replaces = any(section.code(Item.FUNCTION) in ("REPL", "REPE") for section in (event, exercise) if section)
    if match := match or registered.likely(event, findings, actions):
        advice = registered.advise(findings, event, match, action)
    elif replaces:
        advice = f"the message replaces an earlier one on {event.title}, and no registered action has that id"
    else:
        advice = ""
    if findings.problems:
        # A draft with problems shows no warnings, so the advice that names the event must be a problem too.
        findings.problems += [advice] if advice else []
    elif advice:
        findings.warnings.insert(0, advice)
    return Draft(
        DraftOutcome.REPLACEMENT if replaces else DraftOutcome.ACTION,
        findings.terms,
        list(dict.fromkeys(findings.problems)),
        list(dict.fromkeys(findings.warnings)),
        match.registration.id if match else None,
    )


def _no_action(event: Section, no_kind: NoKind, match: Match | None) -> Draft:
    problems = [no_kind.reason]
    if match and not match.registration.ending:
        name = match.registration.id
        problems.append(f"{event.title} {match}. If that is now wrong, take it back with `exdate revert {name}`")
    elif no_kind.sense is DraftOutcome.UNREAD:
        problems.append(f"the message is about {event.title}")
    return Draft(no_kind.sense, problems=problems, concerns=match.registration.id if match else None)


def _validated(findings: MessageFindings, path: Path, calendar: Calendar, told: DraftOptions) -> Action | None:
    """Apply the terms given with `--set`, validate the result, and return the action if it is complete."""
    drafted = Draft(DraftOutcome.ACTION, findings.terms, findings.problems, findings.warnings).as_told(told)
    drafted, whole = drafted.checked(path, calendar, told.rules)
    findings.terms, findings.problems, findings.warnings = drafted.terms, drafted.problems, drafted.warnings
    if not whole:
        return None
    action, timeline = whole
    if action.method.needs_close:
        day, term = timeline.last_cum_day, action.method.price_terms[0]
        findings.warnings.append(f"the factor needs the close of {day}: load it with the book, or add {term}")
    return action
