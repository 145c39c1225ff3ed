"""Who may see which action: whoever Airflow lets read its DAG."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from airflow.api_fastapi.app import get_auth_manager
from airflow.api_fastapi.core_api.security import GetUserDep
from airflow.configuration import conf
from airflow.models.dag import DagModel
from fastapi import HTTPException

from exdate.domain.registration import DAG_PREFIX


@dataclass
class Viewer:
    user: GetUserDep

    def readable(self, dag_ids: Iterable[str]) -> set[str]:
        wanted = set(dag_ids)
        teams = DagModel.get_dag_id_to_team_name_mapping(list(wanted)) if conf.getboolean("core", "multi_team") else {}
        by_team: dict[str | None, set[str]] = defaultdict(set)
        for dag_id in wanted:
            by_team[teams.get(dag_id)].add(dag_id)
        allowed = get_auth_manager().filter_authorized_dag_ids
        return set().union(*(allowed(dag_ids=own, user=self.user, team_name=team) for team, own in by_team.items()))

    def require(self, *action_ids: str) -> None:
        wanted = {DAG_PREFIX + action_id for action_id in action_ids}
        if hidden := wanted - self.readable(wanted):
            raise HTTPException(403, f"Your login may not read the DAG {min(hidden)}.")
