"""Runs the gates before and after a step, and stores their verdicts."""

from collections.abc import Iterator
from fractions import Fraction

from sqlalchemy import Connection

from exdate import columnar
from exdate.actions.own_suites import own_findings
from exdate.book import registry, verdicts
from exdate.book.database import reading, scratch_folder, writing
from exdate.book.journal import Role
from exdate.book.progress import Progress
from exdate.domain.registration import Registration
from exdate.domain.steps import look_ahead
from exdate.domain.steps.situation import Situation
from exdate.domain.timeline import Step
from exdate.errors import Refusal
from exdate.gates.after import rules_after
from exdate.gates.before import rules_before, rules_on_the_book
from exdate.gates.rules import Finding, GateRule, Observation, none_of
from exdate.gates.stored_book import StoredBook
from exdate.gates.terms import AnnouncedTerms
from exdate.home import Home


def stored_book(connection: Connection) -> StoredBook:
    """Return the gates' view of the book. It shares a connection with exdate, but no data that exdate has read."""
    return StoredBook(connection, columnar.stream, scratch_folder(connection))


def check_after(home: Home, action_id: str, step_id: str, run_id: str) -> str:
    """Run the gate after a step, unless it has already passed. Returns a summary, or raises Refusal if it fails."""
    with reading(home) as connection:
        progress = Progress.of(connection, registry.get(connection, action_id))
        if not (entry := progress.entry(step_id)):
            raise Refusal(f"{step_id} has not been applied: its task has not run")
        if progress.has_passed(step_id):
            return (
                "reconciled instead, as the clearing house made it" if entry.role is Role.VERIFIED else "already passed"
            )
        registration = registry.get(connection, action_id, entry.revision)
        far_offer = Fraction(home.settings().doubts.far_offer)
        rules = list(rules_after(stored_book(connection), entry.id, home.calendar().is_session, far_offer))
        suite_findings = [
            finding
            for name in entry.underlyings
            for finding in own_findings(home, connection, name, entry.verb, after=True)
        ]
    return pass_gate(home, registration, step_id, entry.id, [*_judged(rules), *suite_findings], run_id)


def findings_before(home: Home, connection: Connection, situation: Situation, pending: list[Step]) -> list[Finding]:
    """Run the gate before a step, and return its findings without storing them.

    A step that directly follows another has no built-in gate before it, so only the user's suites run.
    """
    registration, step = situation.registration, situation.step
    names = registration.underlyings_of(step)
    suite_findings = [
        finding for name in names for finding in own_findings(home, connection, name, step.verb, after=False)
    ]
    if not step.has_gate_before:
        return suite_findings
    action = AnnouncedTerms(stored_book(connection), home.calendar().is_session, registration.id, registration.revision)
    obstacles = none_of("every step can be made, with no symbol clash", _refusals(situation, pending))
    return [*_judged([*rules_before(action, step.verb), obstacles]), *suite_findings]


def failures_before(home: Home, connection: Connection, registration: Registration, step: Step) -> list[Finding]:
    """Return what the gate before the step would find wrong with the book, without storing a verdict."""
    action = AnnouncedTerms(stored_book(connection), home.calendar().is_session, registration.id, registration.revision)
    findings = (rule.finding("", rule.offenders()) for rule in rules_on_the_book(action, step.verb))
    return [finding for finding in findings if not finding.passed]


def pass_gate(
    home: Home, registration: Registration, step_id: str, entry_id: int | None, findings: list[Finding], run_id: str
) -> str:
    """Store a gate's verdict and return its summary, or raise Refusal if the gate failed.

    `entry_id` is None for the gate before a step.
    """
    with writing(home, only=registration.underlyings) as connection:
        verdict = verdicts.record(connection, registration, step_id, entry_id, findings, run_id)
    if not verdict.passed:
        raise Refusal(f"the gate {'after' if entry_id else 'before'} {step_id} {verdict.summary}")
    return verdict.summary


def _judged(rules: list[GateRule]) -> list[Finding]:
    """Judge the rules with Great Expectations, which is imported here because importing it takes seconds."""
    from exdate.gates.judge import judge

    return judge(rules)


def _refusals(situation: Situation, pending: list[Step]) -> Iterator[Observation]:
    """Try out the pending steps without storing anything, and yield the first refusal, if there is any."""
    made = 0
    try:
        for _ in look_ahead(situation, pending):
            made += 1
    except Refusal as refusal:
        yield Observation(pending[made].id, str(refusal), "no obstacle")
