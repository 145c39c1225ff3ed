"""The watchdog's task in this process. tests/scheduler has it under a real Airflow."""

from types import SimpleNamespace

from exdate.flow.factory import action_dags
from exdate.flow.permanent_dags import watchdog_dag


class IdleAirflow:
    """Has every DAG, and no run but the inbox's."""

    def __init__(self, *paused):
        self.paused = paused

    def get_dag(self, dag_id):
        return SimpleNamespace(is_paused=dag_id in self.paused, next_dagrun=next_start(dag_id))

    def get_dr_count(self, dag_id, **_):
        return int(dag_id == "exdate_inbox")

    def get_task_states(self, _dag_id):
        return {}


def next_start(dag_id):
    return next((dag.timetable.start for dag in action_dags() if dag.dag_id == dag_id), None)


def watch(*paused):
    watchdog_dag().tasks[0].execute({"ti": IdleAirflow(*paused)})
