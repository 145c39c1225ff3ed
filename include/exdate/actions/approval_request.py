"""What an approver is shown: the terms and the plan."""

from collections.abc import Sequence

from exdate.actions.doubts import Doubt
from exdate.reports import figures, wording
from exdate.reports.outcome import Outcome
from exdate.reports.wording import escaped, table

_MAX_ROWS = 40


def approval_request(outcome: Outcome, doubts: Sequence[Doubt], *remarks: str) -> str:
    registration = outcome.registration
    parts = [
        escaped(
            f"Added by {registration.author}. Revision {registration.revision}, terms"
            f" {registration.action.terms_hash[:12]}."
        ),
        *(f"**{'Would stop it' if doubt.holds else 'Note'}:** {escaped(str(doubt))}" for doubt in doubts),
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
