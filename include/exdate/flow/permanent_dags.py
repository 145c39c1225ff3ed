"""The two DAGs that are always there: the inbox and the watchdog."""

from contextlib import suppress
from datetime import timedelta
from typing import Any

from airflow.sdk import DAG, BaseOperator, Context
from sqlalchemy.exc import OperationalError

from exdate.domain.registration import INBOX_DAG, WATCHDOG_DAG
from exdate.errors import BadInput
from exdate.flow import assets, outage
from exdate.flow.hosting import current_home, desk_path
from exdate.flow.policy import DEFAULT_ARGS, TAG, ReportedSeparately
from exdate.flow.timetable import OneAfterAnother
from exdate.home import Home
from exdate.home.settings import Alerts

_INBOX_DOC = """\
# Inbox
This DAG waits for a folder `inbox/YYYY-MM-DD/` that holds a day's files and a file named `COMPLETE`. It compares each
underlying in the folder with what exdate has published, loads it, and records its clearing. Underlyings are independent
of each other: the days of each load in order, and wait only for the steps of that underlying's actions.

**If the task fails**, either one underlying was held back and the rest were loaded, or the whole folder was moved to
`inbox/set-aside/` with a `REASON.txt`. The [desk]({desk}/books) shows the cause. Deliver a corrected folder under the
same name. You do not need to clear the task, because the next run has already started.

This DAG also updates the asset `exdate_outbox` for publications that have no task of their own, such as a reversal.
"""
_VERIFYING_SECONDS = 3
_WATCHDOG_DOC = """\
# Watchdog
This DAG sends one alert for each failed step or gate, late clearing, overdue step, broken file, refused book, break and
doubt.

It also reports an action or the inbox whose DAG is paused or has no active run. It never unpauses or restarts anything:
use `exdate restart ID` for that. If the watchdog itself is paused, `exdate_inbox` reports it.

**If the task fails**, it could not reach the book or deliver an alert. Its log says which. The next run tries again.
"""


class LoadInbox(BaseOperator):
    """The inbox's task. It loads the folders that are ready and sends alerts, or defers until there is work."""

    def execute(self, context: Context, event: Any = None) -> None:
        from exdate.actions.problems import rehearsal_problems
        from exdate.book import journal
        from exdate.book.database import reading
        from exdate.feeds.deliveries.inbox import take_ready
        from exdate.feeds.problems import book_problems, inbox_problems
        from exdate.flow.alerts import alert
        from exdate.flow.triggers import UNWATCHED, InboxTrigger
        from exdate.flow.watchdog import unwatched

        home = current_home()
        taken = list(take_ready(home))
        for folder in taken:
            self.log.info("%s: %s", folder.name, "\n".join(folder.lines))
        with reading(home) as connection:
            self.unannounced = journal.to_announce(connection)
            problems = list(unwatched(home, connection)) if event == UNWATCHED else []
            if taken:
                problems += [*inbox_problems(home, connection), *book_problems(connection)]
                problems += rehearsal_problems(connection, home)
        alert(home, problems, context)
        if not (taken or self.unannounced):
            self.defer(trigger=InboxTrigger(), method_name="execute")
        if refused := [line for folder in taken if folder.needs_a_person for line in folder.lines]:
            raise ReportedSeparately("\n".join(refused))
        if self.unannounced:
            context["outlet_events"][assets.OUTBOX_ALIAS].add(assets.OUTBOX, extra=assets.extra(home, self.unannounced))


def _note_announced(context: Context) -> None:
    """Record that the task's publications have been announced as an asset event.

    This runs only once Airflow has the event, so that after a crash a folder is announced twice rather than never.
    """
    from exdate.book import journal
    from exdate.book.database import writing

    if entries := getattr(context["task"], "unannounced", None):
        with writing(current_home()) as connection:
            journal.mark_announced(connection, entries)


class Watch(BaseOperator):
    """The watchdog's task. It finds problems, sends alerts and the heartbeat, and finishes interrupted work."""

    def execute(self, context: Context) -> None:
        from exdate.flow.alerts import alert_an_outage

        home = current_home()
        try:
            self._watch(home, context)
        except OperationalError as error:
            # A database that is only restarting is back by the second try. A home in a folder can alert in the usual
            # way.
            if not home.is_in_database or context["ti"].try_number == 1:
                raise
            raise ReportedSeparately(alert_an_outage(error)) from None

    def _watch(self, home: Home, context: Context) -> None:
        from exdate.actions.problems import failing_alone
        from exdate.actions.publication import finish_loose_entries
        from exdate.actions.safekeeping import verify_a_share
        from exdate.actions.submissions import rewrite_schedules
        from exdate.book.database import reading
        from exdate.domain.problem import Problem
        from exdate.flow.alerts import alert, channel_faults, send_heartbeat
        from exdate.flow.lookout import look
        from exdate.flow.receipts import forget_solved
        from exdate.flow.watchdog import as_alerts, check_the_lock, problems

        def verify() -> list[Problem]:
            verify_a_share(home, _VERIFYING_SECONDS)
            return []

        def look_at_airflow() -> list[Problem]:
            look(home, context["ti"], channel_faults(home))
            return []

        try:
            settings = home.settings()
            if home.is_in_database:
                outage.note_database_is_up(settings.alerts)
            found = failing_alone("Airflow's runs", look_at_airflow)
            found += failing_alone("the book's hashes", verify)
            with reading(home) as connection:
                found += as_alerts(problems(home, connection))
        except BadInput as error:
            message = f"{error}. No step runs until this is fixed"
            alert(home, [Problem(f"home {error}", "broken set-up", None, message)], context)
            raise ReportedSeparately(message) from None
        is_locked, stuck = check_the_lock(home)
        for problem in (found := stuck + found):
            self.log.warning("%s: %s", problem.subject, problem.message)
        faults = alert(home, found, context)
        if not faults:
            send_heartbeat(home)
        forget_solved(home, found)
        # These may have to write, and the watchdog must never queue behind a writer that is stuck.
        if not is_locked:
            rewrite_schedules(home)
            finish_loose_entries(home)
        if faults:
            raise ReportedSeparately(f"alerts were not delivered: {'; '.join(dict.fromkeys(faults))}")


def inbox_dag() -> DAG:
    dag = _dag(INBOX_DAG, OneAfterAnother(), _INBOX_DOC.format(desk=desk_path()))
    LoadInbox(task_id="load_next_day", outlets=[assets.OUTBOX_ALIAS], on_success_callback=_note_announced, dag=dag)
    return dag


def watchdog_dag() -> DAG:
    alerts = Alerts()
    try:
        with suppress(BadInput):
            alerts = current_home().settings().alerts
    except OperationalError:
        alerts = outage.last_valid_settings()
    dag = _dag(WATCHDOG_DAG, timedelta(seconds=alerts.watch_every_seconds), _WATCHDOG_DOC)
    # Few retries: while this task retries, nobody is watching.
    Watch(task_id="report_problems", retries=2, execution_timeout=timedelta(minutes=10), dag=dag)
    return dag


def _dag(dag_id: str, schedule: OneAfterAnother | timedelta, doc: str) -> DAG:
    return DAG(
        dag_id,
        schedule=schedule,
        doc_md=doc,
        catchup=False,
        max_active_runs=1,
        is_paused_upon_creation=False,
        default_args=DEFAULT_ARGS,
        tags={TAG},
    )
