"""Everything that touches Airflow: the DAGs, their tasks and triggers, and the alerts. `dags` is public.

The modules here run in any Airflow, and `embedded` runs one of exdate's own. They decide when work is done, and leave
the work to `actions` and `feeds`. Airflow stores the paths of the classes in `approval`, `operators`, `permanent_dags`,
`timetable` and `triggers` with its waiting runs, and users' workers import `preload`, so those never move.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from airflow.sdk import DAG

__all__ = ["dags"]


def dags() -> "dict[str, DAG]":
    """All of exdate's DAGs, by id, for one DAG file. A set-up that is missing or half done is an import error."""
    from exdate.flow.factory import all_dags

    return {dag.dag_id: dag for dag in all_dags()}
