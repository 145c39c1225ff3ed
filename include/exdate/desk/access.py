"""Access rights on the desk. A login may see or change an action if Airflow lets it read or edit the action's DAG."""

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
    """The logged-in user of a request. The `require` methods raise HTTP 403 if the user lacks the right."""

    user: Annotated[BaseUser, Depends(internals.user_of_request())]

    @property
    def name(self) -> str:
        return self.user.get_name()

    def may_edit(self, dag_id: str, *, approving: bool = False) -> bool:
        """Whether the user may edit the DAG or, with `approving`, answer its requests for approval."""
        team = internals.teams_of([dag_id]).get(dag_id)
        return internals.auth_manager().is_authorized_dag(
            method="PUT",
            access_entity=DagAccessEntity.HITL_DETAIL if approving else None,
            details=DagDetails(id=dag_id, team_name=team),
            user=self.user,
        )

    @property
    def may_add(self) -> bool:
        """Whether the user may add an action, which needs the right to edit a DAG that does not exist yet."""
        return self.may_edit(f"{DAG_PREFIX}new")

    def require_editing(self, *dag_ids: str, approving: bool = False) -> None:
        for dag_id in dag_ids:
            if not self.may_edit(dag_id, approving=approving):
                raise HTTPException(403, f"Your login may not {'approve' if approving else 'edit'} the DAG {dag_id}.")

    def readable(self, dag_ids: Iterable[str]) -> set[str]:
        """Return the ids, among those given, of the DAGs that the user may read."""
        wanted = set(dag_ids)
        teams = internals.teams_of(wanted)
        by_team: dict[str | None, set[str]] = defaultdict(set)
        for dag_id in wanted:
            by_team[teams.get(dag_id)].add(dag_id)
        allowed = internals.auth_manager().filter_authorized_dag_ids
        return set().union(*(allowed(dag_ids=ids, user=self.user, team_name=team) for team, ids in by_team.items()))

    def readable_among(self, statuses: Collection[ActionStatus]) -> list[ActionStatus]:
        readable = self.readable(status.registration.dag_id for status in statuses)
        return [status for status in statuses if status.registration.dag_id in readable]

    def hidden_underlyings(self, registrations: Collection[Registration]) -> set[str]:
        """Return the underlyings of the actions that the user may not read.

        An underlying's book shows what its actions did, so it must be hidden if any of those actions is.
        """
        readable = self.readable(other.dag_id for other in registrations)
        return {name for other in registrations if other.dag_id not in readable for name in other.underlyings}

    def require(self, *action_ids: str) -> None:
        """Require the right to read each of these actions."""
        self.require_reading(*(DAG_PREFIX + action_id for action_id in action_ids))

    def require_reading(self, *dag_ids: str) -> None:
        if hidden := set(dag_ids) - self.readable(dag_ids):
            raise HTTPException(403, f"Your login may not read the DAG {min(hidden)}.")


Who = Annotated[Viewer, Depends()]


def dag_of(action_id: str | None) -> str:
    """Return the DAG whose rights apply: the action's DAG, or the inbox's for anything that concerns no action."""
    return DAG_PREFIX + action_id if action_id else INBOX_DAG
