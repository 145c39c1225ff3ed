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
from exdate.flow.policy import DEFAULT_ARGS, TAG, ToldElsewhere
from exdate.flow.timetable import OneAfterAnother
from exdate.home import Home
from exdate.home.settings import Alerts

_INBOX_DOC = """\
# Inbox
Waits for `inbox/YYYY-MM-DD/` with the book's files and a file named `COMPLETE`. Each underlying in it is compared with
what was published, loaded and cleared on its own. Its days load in order, and wait for its own steps alone.

**When it fails**, an underlying was held back and the rest were loaded, or the folder is in `inbox/set-aside/` with
`REASON.txt`. The [desk]({desk}/books) has the cause. Drop a corrected folder under the same name.
Nothing needs clearing: the next run has already started.

It also updates the asset `exdate_outbox` for what is published with no task of its own, such as a reversal.
"""
_VERIFYING_SECONDS = 3
_WATCHDOG_DOC = """\
# Watchdog
Sends one alert for each failed step or gate, late clearing, overdue step, broken file, refused book, break and doubt.
It also compares the book with Airflow, and reports an action or the inbox that is paused or has no live run. It never
unpauses or restarts anything: `exdate restart ID` does. If it is paused itself, `exdate_inbox` reports that.

**When it fails**, it could not reach the book or deliver an alert. Its log says which; the next run tries again.
"""


class LoadInbox(BaseOperator):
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
            self.untold = journal.to_announce(connection)
            found = list(unwatched(home, connection)) if event == UNWATCHED else []
            if taken:
                found += [*inbox_problems(home, connection), *book_problems(connection)]
                found += rehearsal_problems(connection, home)
        alert(home, found, context)
        if not (taken or self.untold):
            self.defer(trigger=InboxTrigger(), method_name="execute")
        if refused := [line for folder in taken if folder.needs_a_person for line in folder.lines]:
            raise ToldElsewhere("\n".join(refused))
        if self.untold:
            context["outlet_events"][assets.SOMETIMES].add(assets.OUTBOX, extra=assets.extra(home, self.untold))


def _note_announced(context: Context) -> None:
    """Only once Airflow has the event, so that a crash tells of a folder twice rather than never."""
    from exdate.book import journal
    from exdate.book.database import writing

    if entries := getattr(context["task"], "untold", None):
        with writing(current_home()) as connection:
            journal.mark_announced(connection, entries)


class Watch(BaseOperator):
    def execute(self, context: Context) -> None:
        from exdate.flow.alerts import alert_an_outage

        home = current_home()
        try:
            self._watch(home, context)
        except OperationalError as error:
            # One that only restarts is back by the second try. A home in a folder alerts by the usual way.
            if not home.is_in_database or context["ti"].try_number == 1:
                raise
            raise ToldElsewhere(alert_an_outage(error)) from None

    def _watch(self, home: Home, context: Context) -> None:
        from exdate.actions.problems import failing_alone
        from exdate.actions.publication import finish_loose_entries
        from exdate.actions.safekeeping import verify_a_share
        from exdate.actions.submissions import rewrite_schedules
        from exdate.book.database import reading
        from exdate.domain.problem import Problem
        from exdate.flow.alerts import alert, mute_channels, send_heartbeat
        from exdate.flow.lookout import look
        from exdate.flow.receipts import forget_solved
        from exdate.flow.watchdog import as_alerts, look_at_the_lock, problems

        def verify() -> list[Problem]:
            verify_a_share(home, _VERIFYING_SECONDS)
            return []

        def look_at_airflow() -> list[Problem]:
            look(home, context["ti"], mute_channels(home))
            return []

        try:
            settings = home.settings()
            if home.is_in_database:
                outage.note_that_it_answers(settings.alerts)
            found = failing_alone("Airflow's runs", look_at_airflow)
            found += failing_alone("the book's hashes", verify)
            with reading(home) as connection:
                found += as_alerts(problems(home, connection))
        except BadInput as error:
            message = f"{error}. No step runs until this is mended"
            alert(home, [Problem(f"home {error}", "broken set-up", None, message)], context)
            raise ToldElsewhere(message) from None
        is_locked, stuck = look_at_the_lock(home)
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
            raise ToldElsewhere(f"alerts were not delivered: {'; '.join(dict.fromkeys(faults))}")


def inbox_dag() -> DAG:
    dag = _dag(INBOX_DAG, OneAfterAnother(), _INBOX_DOC.format(desk=desk_path()))
    LoadInbox(task_id="load_next_day", outlets=[assets.SOMETIMES], on_success_callback=_note_announced, dag=dag)
    return dag


def watchdog_dag() -> DAG:
    alerts = Alerts()
    try:
        with suppress(BadInput):
            alerts = current_home().settings().alerts
    except OperationalError:
        alerts = outage.last_sound_settings()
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
