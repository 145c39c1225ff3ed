"""Who may see an action, or change it: whoever Airflow lets read or edit its DAG."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Annotated

from airflow.api_fastapi.auth.managers.models.base_user import BaseUser
from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity, DagDetails
from fastapi import Depends, HTTPException

from exdate.actions.status import ActionStatus
from exdate.domain.registration import DAG_PREFIX, INBOX_DAG, Registration
from exdate.flow import internals


@dataclass
class Viewer:
    user: Annotated[BaseUser, Depends(internals.user_of_request())]

    @property
    def name(self) -> str:
        return self.user.get_name()

    def may_edit(self, dag_id: str, *, approving: bool = False) -> bool:
        team = internals.teams_of([dag_id]).get(dag_id)
        return internals.auth_manager().is_authorized_dag(
            method="PUT",
            access_entity=DagAccessEntity.HITL_DETAIL if approving else None,
            details=DagDetails(id=dag_id, team_name=team),
            user=self.user,
        )

    @property
    def may_add(self) -> bool:
        """Whether it may edit a DAG that is not there yet."""
        return self.may_edit(f"{DAG_PREFIX}new")

    def require_editing(self, *dag_ids: str, approving: bool = False) -> None:
        for dag_id in dag_ids:
            if not self.may_edit(dag_id, approving=approving):
                raise HTTPException(403, f"Your login may not {'approve' if approving else 'edit'} the DAG {dag_id}.")

    def readable(self, dag_ids: Iterable[str]) -> set[str]:
        wanted = set(dag_ids)
        teams = internals.teams_of(wanted)
        by_team: dict[str | None, set[str]] = defaultdict(set)
        for dag_id in wanted:
            by_team[teams.get(dag_id)].add(dag_id)
        allowed = internals.auth_manager().filter_authorized_dag_ids
        return set().union(*(allowed(dag_ids=own, user=self.user, team_name=team) for team, own in by_team.items()))

    def readable_among(self, statuses: Collection[ActionStatus]) -> list[ActionStatus]:
        readable = self.readable(status.registration.dag_id for status in statuses)
        return [status for status in statuses if status.registration.dag_id in readable]

    def hidden_underlyings(self, registrations: Collection[Registration]) -> set[str]:
        """An underlying's book shows what its actions did, so it is hidden with any of them."""
        readable = self.readable(own.dag_id for own in registrations)
        return {name for own in registrations if own.dag_id not in readable for name in own.underlyings}

    def require(self, *action_ids: str) -> None:
        self.require_reading(*(DAG_PREFIX + action_id for action_id in action_ids))

    def require_reading(self, *dag_ids: str) -> None:
        if hidden := set(dag_ids) - self.readable(dag_ids):
            raise HTTPException(403, f"Your login may not read the DAG {min(hidden)}.")


Who = Annotated[Viewer, Depends()]


def dag_of(action_id: str | None) -> str:
    """The DAG whose rights apply to something. What concerns no action goes with the inbox."""
    return DAG_PREFIX + action_id if action_id else INBOX_DAG
