"""Everything that touches Airflow: the DAGs, their tasks and triggers, and the alerts. Only `dags` is public.

The modules here run in any Airflow, and `embedded` runs an Airflow that exdate configures itself. They decide when work
is done, and leave the work to the packages `actions` and `feeds`.

Some modules must never move. Airflow stores the paths of the classes in `approval`, `operators`, `permanent_dags`,
`timetable` and `triggers` with its waiting runs, and users' workers import `preload`.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from airflow.sdk import DAG

__all__ = ["dags"]


def dags() -> "dict[str, DAG]":
    """Return all of exdate's DAGs by id, for use in a single DAG file.

    If the home is missing or only partly set up, this raises an error, which Airflow shows as an import error.
    """
    from exdate.flow.factory import all_dags

    return {dag.dag_id: dag for dag in all_dags()}
