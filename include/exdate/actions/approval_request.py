"""Builds the request that an approver reads: the action's terms, its doubts and its plan."""

from collections.abc import Sequence

from exdate.actions.doubts import Doubt
from exdate.book import registry
from exdate.book.history import Decision
from exdate.reports import figures, history, wording
from exdate.reports.outcome import Outcome
from exdate.reports.wording import escaped, table

_MAX_ROWS = 40


def changes_to_approve(outcome: Outcome, approver: str = "") -> tuple[int, list[tuple[str, str, str, str]]]:
    """Return the revision that this person last approved, and a row for each term that has changed since.

    A row has the term, its old and new values, and who set it. For a person who has approved no revision, the
    comparison is with the last revision that anyone approved, or else with the first.
    """
    registration, approval = outcome.registration, outcome.progress.approval
    approved_by_them = [
        event.revision or 0
        for event in outcome.progress.events
        if event.decision is Decision.APPROVED and event.person.casefold() == approver.casefold()
    ]
    earlier = [revision for revision in approved_by_them if approval.first_revision <= revision < registration.revision]
    since = max(earlier, default=approval.approved_revision or approval.first_revision)
    changes = registration.action.changes_from(registry.get(outcome.connection, registration.id, since).action)
    rows = zip(changes, history.changes_in_words(changes), strict=True)
    return since, [(*row, approval.setters.get(term, "")) for term, row in rows]


def approval_request(outcome: Outcome, doubts: Sequence[Doubt], *remarks: str) -> str:
    """Return the request as Markdown. `remarks` are extra paragraphs to show below the terms."""
    registration = outcome.registration
    since, changed = changes_to_approve(outcome)
    parts = [
        escaped(
            f"Revision {registration.revision}, entered by {registration.author}, terms"
            f" {registration.action.terms_hash[:12]}. {outcome.progress.approval.who_may_approve}."
        ),
        f"**{escaped(wording.sentence(registration.action))}**",
        *(f"**{'Holds the action up' if doubt.holds else 'Note'}:** {escaped(str(doubt))}" for doubt in doubts),
        *([f"Changed since revision {since}:", table(("Term", "Was", "Is", "Set by"), changed)] if changed else []),
        table(("Term", "Value"), wording.terms(registration)),
        *remarks,
        f"`{outcome.formula}`",
        *map(escaped, outcome.effects),
    ]
    for shown in (figures.day(outcome), figures.timeline(outcome), figures.series(outcome)):
        if count := shown.count():
            rows = [list(map(figures.cell_text, row)) for row in shown.page(0, _MAX_ROWS)]
            parts += [f"### {shown.title}", table(list(map(figures.heading, shown.columns)), rows)]
            if count > _MAX_ROWS:
                parts.append(f"And {count - _MAX_ROWS:,} more on the desk.")
    parts += map(escaped, [*outcome.notes, *outcome.warnings])
    return "\n\n".join(parts)
