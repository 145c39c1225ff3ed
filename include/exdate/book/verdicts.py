"""The stored results of the gates, which check the book before and after each step."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime

from sqlalchemy import Connection

from exdate.book import seals
from exdate.book.tables import verdicts
from exdate.domain.registration import Registration
from exdate.gates.rules import Finding
from exdate.home.settings import now


@dataclass(frozen=True)
class Verdict:
    """The findings of one run of a gate. `entry_id` is None for the gate before a step."""

    revision: int
    step: str
    entry_id: int | None
    findings: list[Finding]
    recorded_at: datetime
    run_id: str

    @property
    def passed(self) -> bool:
        return bool(self.findings) and all(finding.passed for finding in self.findings)

    @property
    def summary(self) -> str:
        if self.passed:
            return f"{len(self.findings)} expectations hold"
        return "failed " + ". Failed ".join(str(finding) for finding in self.findings if not finding.passed)


def record(
    connection: Connection,
    registration: Registration,
    step: str,
    entry_id: int | None,
    findings: Sequence[Finding],
    run_id: str,
) -> Verdict:
    verdict = Verdict(registration.revision, step, entry_id, list(findings), now(), run_id)
    seals.add(connection, verdicts, [{"action_id": registration.id, "passed": verdict.passed} | asdict(verdict)])
    return verdict


def of_action(connection: Connection, action_id: str) -> list[Verdict]:
    rows = connection.execute(verdicts.select().where(verdicts.c.action_id == action_id).order_by(verdicts.c.id))
    return [
        Verdict(
            row.revision,
            row.step,
            row.entry_id,
            [Finding(**finding) for finding in row.findings],
            row.recorded_at,
            row.run_id,
        )
        for row in rows
    ]
