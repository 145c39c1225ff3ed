"""Who approved or rejected which terms."""

from dataclasses import asdict, dataclass
from datetime import datetime

from sqlalchemy import Connection, select

from exdate.book import seals
from exdate.book.tables import approval_requests, approvals
from exdate.domain.registration import Registration


@dataclass(frozen=True)
class Approval:
    approver: str
    approved: bool
    # Where the approver's name came from: "terminal" or "airflow".
    channel: str
    recorded_at: datetime


def record(connection: Connection, registration: Registration, approval: Approval) -> None:
    seals.add(connection, approvals, [_terms(registration) | asdict(approval)])


def latest(connection: Connection, registration: Registration) -> Approval | None:
    query = select(approvals).filter_by(**_terms(registration)).order_by(approvals.c.id.desc())
    row = connection.execute(query).first()
    return Approval(row.approver, row.approved, row.channel, row.recorded_at) if row else None


def _terms(registration: Registration) -> dict[str, object]:
    return {
        "action_id": registration.id,
        "revision": registration.revision,
        "terms_hash": registration.action.terms_hash,
    }


def first_asked(connection: Connection, action_id: str, run_id: str, revision: int) -> int:
    """The revision that this run's request shows: this one, unless the run has asked before."""
    own = {"action_id": action_id, "run_id": run_id}
    if (
        earlier := connection.scalar(
            select(approval_requests.c.revision).select_from(approval_requests).filter_by(**own)
        )
    ) is None:
        seals.add(connection, approval_requests, [own | {"revision": revision}])
    return revision if earlier is None else int(earlier)
