"""The four-eyes rule: each of an action's terms needs the approval of someone who did not set it.

Only Airflow's requests for approval are stored here. Whether an action is approved is worked out from its history.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import Connection, select

from exdate.book import history, seals
from exdate.book.history import Decision, Event
from exdate.book.tables import approval_requests, events
from exdate.domain.registration import Registration

# These terms only name things, so no doubt can rest on them.
_LABELS = ("issuer", "event_id")


@dataclass
class Approval:
    """Where the approval of one revision stands."""

    # The revision with which the action was last added. An action that has ended may be added anew.
    first_revision: int = 1
    # For each term, the person who last set it or took it out.
    setters: dict[str, str] = field(default_factory=dict)
    # For each term whose present value is approved, the event that approved it.
    approved: dict[str, Event] = field(default_factory=dict)
    rejection: Event | None = None
    # The approvals that most recently covered every term. After an amendment, they belong to an earlier revision.
    last_complete: list[Event] = field(default_factory=list)

    @classmethod
    def after(cls, past: Iterable[Event], revision: int) -> "Approval":
        """Work out where the approval of a revision stands, by replaying the action's history."""
        approval, current = cls(), 0
        for event in (event for event in past if (event.revision or 0) <= revision):
            if event.decision is Decision.ADDED:
                approval = cls(event.revision or 1)
            if event.decision in (Decision.ADDED, Decision.AMENDED, Decision.REPLANNED):
                current = event.revision or 1
                approval._amend(event)
            elif event.decision in (Decision.APPROVED, Decision.REJECTED) and event.revision == current:
                approval._answer(event)
        return approval

    @property
    def is_given(self) -> bool:
        """Whether every term is approved."""
        return bool(self.approved) and not self.lacking

    @property
    def lacking(self) -> dict[str, str]:
        """The terms that are still to be approved, each with the person who set it."""
        return {term: person for term, person in self.setters.items() if term not in self.approved}

    @property
    def approved_revision(self) -> int:
        """The last revision whose every term was approved, or 0."""
        return (self.last_complete and self.last_complete[-1].revision) or 0

    @property
    def approvers(self) -> str:
        """The names of the people who gave the last complete approval, joined by "and"."""
        return " and ".join(dict.fromkeys(event.person for event in self.last_complete))

    @property
    def who_may_approve(self) -> str:
        """A sentence that says who can give the approval that is still needed."""
        first, *others = sorted(set(self.lacking.values())) or ["its author"]
        if not others:
            return f"Anyone but {first} can approve it"
        return (
            f"{', '.join([first, *others[:-1]])} and {others[-1]} can approve each other's terms, and anyone else can"
            " approve them all"
        )

    def gains_from(self, person: str) -> bool:
        """Return whether this person's approval would count for at least one term."""
        return any(not _is_same(person, setter) for setter in (self.lacking or self.setters).values())

    def may_answer_doubts(self, person: str) -> bool:
        """Return whether this person may accept doubts, which needs somebody else to have set a term that matters."""
        return any(not _is_same(person, setter) for setter in self._figures_setters)

    def is_checked_by(self, people: Collection[str]) -> bool:
        """Return whether, for each term that a doubt may rest on, these people include someone who did not set it."""
        return all(any(not _is_same(person, setter) for person in people) for setter in self._figures_setters)

    @property
    def _figures_setters(self) -> set[str]:
        return {person for term, person in self.setters.items() if term not in _LABELS}

    def _amend(self, event: Event) -> None:
        """Withdraw the approval of the terms that a new revision changes.

        A revision that changes no term still has other dates or figures, so it withdraws every approval.
        """
        self.setters |= dict.fromkeys(event.changes, event.person)
        kept = self.approved.items() if event.changes else ()
        self.approved = {term: approval for term, approval in kept if term not in event.changes}
        self.rejection = None

    def _answer(self, event: Event) -> None:
        if event.decision is Decision.REJECTED:
            self.approved, self.rejection = {}, event
            if self.approved_revision == event.revision:
                self.last_complete = []
            return
        self.approved |= {term: event for term, setter in self.setters.items() if not _is_same(event.person, setter)}
        if self.is_given:
            self.rejection = None
            self.last_complete = [
                given for _, given in sorted({covering.id: covering for covering in self.approved.values()}.items())
            ]


def of_action(connection: Connection, registration: Registration) -> Approval:
    return Approval.after(history.of_action(connection, registration.id), registration.revision)


def revision_asked(connection: Connection, action_id: str, run_id: str) -> int | None:
    """Return the revision that this DAG run's request in Airflow shows, or None if the run has not asked."""
    query = select(approval_requests.c.revision).filter_by(action_id=action_id, run_id=run_id)
    revision: int | None = connection.scalar(query)
    return revision


def first_asked(connection: Connection, action_id: str, run_id: str, revision: int) -> int:
    """Record that a DAG run asks for approval, unless it has before. Return the revision that it first asked about."""
    if (earlier := revision_asked(connection, action_id, run_id)) is None:
        seals.add(connection, approval_requests, [{"action_id": action_id, "run_id": run_id, "revision": revision}])
    return earlier or revision


def may_be_outdated(connection: Connection, since: datetime) -> bool:
    """Return whether a request in Airflow may be out of date, because its action has had a decision since then."""
    decided = select(events.c.action_id).where(events.c.recorded_at >= since)
    return (
        connection.execute(select(approval_requests).where(approval_requests.c.action_id.in_(decided))).first()
        is not None
    )


def _is_same(person: str, other: str) -> bool:
    return person.casefold() == other.casefold()
