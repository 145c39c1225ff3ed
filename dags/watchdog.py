"""The Airflow DAG that reports whatever is due and not done."""

from exdate.flow.standing_dags import watchdog_dag

dag = watchdog_dag()
