"""Imported once by the process that forks the workers, so that no task pays for these imports itself."""

import airflow.dag_processing.dagbag
import airflow.sdk.execution_time.task_runner  # noqa: F401
import psycopg  # noqa: F401
import sqlalchemy.dialects.postgresql
import sqlalchemy.dialects.sqlite  # noqa: F401

import exdate.checks.judge
import exdate.flow.alerts
import exdate.flow.factory
import exdate.flow.standing_dags
import exdate.flow.triggers
import exdate.operations.reporting
import exdate.operations.stepping
import exdate.reports.workbook  # noqa: F401
