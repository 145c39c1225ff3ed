"""The retries, time limit and failure alert that all of exdate's DAGs share."""

from datetime import timedelta
from typing import Any

from airflow.sdk import Context
from airflow.sdk.exceptions import AirflowFailException

TAG = "exdate"


class ReportedSeparately(AirflowFailException):
    """Fails a task without the usual alert for a failed task, because its problem is reported separately."""


def alert_on_failure(context: Context) -> None:
    from exdate.flow.alerts import report_failed_task

    if not isinstance(context.get("exception"), ReportedSeparately):
        report_failed_task(context)


# Temporary faults are retried for about half an hour. Refusals and failed checks raise AirflowFailException, which
# Airflow never retries.
DEFAULT_ARGS: dict[str, Any] = {
    "owner": "exdate",
    "retries": 10,
    "retry_delay": timedelta(seconds=5),
    "retry_exponential_backoff": 2.0,
    "max_retry_delay": timedelta(minutes=5),
    # This limits each stretch of work. Time spent waiting in the triggerer does not count.
    "execution_timeout": timedelta(hours=1),
    "on_failure_callback": alert_on_failure,
}
