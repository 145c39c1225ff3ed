"""One Airflow DAG for each registered action."""

from exdate.flow.factory import action_dags

globals().update({dag.dag_id: dag for dag in action_dags()})
