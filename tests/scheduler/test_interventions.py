"""Whatever is clicked in whichever state, the action goes on by itself, or an alert gives the way back."""

import shutil
import sqlite3
import subprocess
from contextlib import closing, contextmanager
from datetime import timedelta

import pytest

from exdate.book.database import url_of
from exdate.home.engines import engine_for
from exdate.home.settings import now
from tests.scheduler.floor import ADJUST, APPROVAL, CLEARING, DATE, FAILED, NOT_STARTED, Floor, day
from tests.support.manual import blocks
from tests.support.server import until

STARTED = [DATE, CLEARING, APPROVAL, FAILED]


@pytest.fixture(scope="module")
def floor(new_market):
    with Floor(new_market()) as running:
        yield running


def run_of(floor, case):
    """One that has not started is a run that somebody has triggered for tomorrow."""
    if not floor.api.runs(case.id):
        floor.api("POST", f"{case.dag}/dagRuns", logical_date=None, run_after=(now() + timedelta(days=1)).isoformat())
    return f"{case.dag}/dagRuns/{floor.api.runs(case.id)[-1]['dag_run_id']}"


def pause(floor, case):
    floor.api("PATCH", case.dag, is_paused=True)


def mark_failed(floor, case):
    floor.api("PATCH", run_of(floor, case), state="failed")


def mark_successful(floor, case):
    floor.api("PATCH", run_of(floor, case), state="success")


def clear(floor, case):
    floor.api("POST", f"{run_of(floor, case)}/clear", dry_run=False)


def mark_failed_and_clear_the_failed(floor, case):
    end_the_run(floor, case)
    floor.api("POST", f"{run_of(floor, case)}/clear", dry_run=False, only_failed=True)


def mark_a_task_to_come_successful(floor, case):
    task = "publish_resume_trading" if case.state == DATE else f"publish_{ADJUST}"
    floor.api("PATCH", f"{run_of(floor, case)}/taskInstances/{task}", new_state="success")


def delete_the_run(floor, case):
    """Airflow deletes none that is running."""
    end_the_run(floor, case)
    assert floor.api.client.delete(f"/api/v2/{run_of(floor, case)}").is_success


def delete_the_dag(floor, case):
    assert floor.api.client.delete(f"/api/v2/{case.dag}").is_success


def cancel_a_backfill(floor, case):
    """It is the runbook's command, and so takes over a failed run. Then that run is marked failed, and cleared."""
    if case.state != NOT_STARTED:
        end_the_run(floor, case)
    [command] = [block for block in blocks("docs/runbook.md", "sh") if "backfill create" in block]
    own = {"ca_baby-2014": f"ca_{case.id}", "2014-03-01": day(-3), "2014-03-31": day(4), "\\": ""}
    ended = floor.market.process(*filter(None, (own.get(word, word) for word in command.split()[1:])))
    if case.state == NOT_STARTED:
        assert "No runs to create" in ended.out
        return
    assert (ended.status, floor.api.runs(case.id)[-1]["run_type"]) == (0, "backfill")
    floor.await_their_states([case])
    for backfill in floor.api("GET", f"backfills?dag_id=ca_{case.id}")["backfills"]:
        # One whose run has ended may be over already.
        assert floor.api.client.put(f"/api/v2/backfills/{backfill['id']}/cancel").status_code in (200, 409)
    end_the_run(floor, case)
    clear(floor, case)


def end_the_run(floor, case):
    mark_failed(floor, case)
    if case.state != NOT_STARTED:
        assert floor.api.await_end(case.id) == "failed"


def clean_the_database(floor):
    """Of all that is older than the last parse. With a later moment Airflow fails on its own foreign keys."""
    moment = f"{now():%Y-%m-%dT%H:%M:%S.%fZ}"
    until(lambda: min(dag["last_parsed_time"] for dag in floor.api("GET", "dags?limit=100")["dags"]) > moment, every=1)
    ended = floor.market.process("airflow", "db", "clean", "--clean-before-timestamp", moment, "--yes")
    assert ended.status == 0, ended.err


def lose_the_database(floor):
    floor.up.__exit__()
    for file in floor.market.home.airflow.glob("airflow.db*"):
        file.unlink()
    earlier = len(floor.receivers.posts)
    floor.up.__enter__()
    assert "connection smtp_default" in floor.await_alert("broken alerting", since=earlier)
    floor.connect_the_mail()


CLICKS = [
    pause,
    mark_failed,
    mark_successful,
    clear,
    mark_failed_and_clear_the_failed,
    mark_a_task_to_come_successful,
    delete_the_run,
    delete_the_dag,
    cancel_a_backfill,
]
HARMLESS = [clear, delete_the_dag, lose_the_database]


def go_on_as_told(floor, deeds):
    """Each case has had its deed. By the next watch, it is told or needs nobody."""
    floor.await_a_whole_watch()
    for case, deed in deeds.items():
        status, told = floor.market.status(case.id), [post["message"] for post in floor.told(case)]
        if deed in HARMLESS or (case.state == NOT_STARTED and deed is not pause):
            assert len(told) == (case.state == FAILED), (case, deed, told)
        if status.holdup:
            assert status.detail in told, (case, deed, status.detail, told)
            floor.restart(case)
        # Only a person can make it green, and only once it has ended.
        assert (deed, case.state) == (mark_successful, FAILED) or "success" not in floor.api.states(case.id), (
            case,
            deed,
        )
    floor.await_their_states([case for case in deeds if case.state != FAILED])
    floor.release(deeds)
    floor.assert_they_end_right(deeds)
    # Only a task that is cleared within its run tells of its folder again.
    for case in (case for case, deed in deeds.items() if deed is not clear):
        assert set(floor.announcements(case).values()) == {1}, case


def try_clicks(floor, pairs):
    deeds = dict(zip(floor.stage([state for state, _ in pairs]), (click for _, click in pairs), strict=True))
    for case, click in deeds.items():
        click(floor, case)
    go_on_as_told(floor, deeds)


def test_a_sample(floor):
    try_clicks(floor, [(NOT_STARTED, pause), (CLEARING, mark_failed_and_clear_the_failed), (CLEARING, delete_the_dag)])


@pytest.mark.parametrize("states", [[NOT_STARTED], STARTED], ids=["not started", "started"])
@pytest.mark.parametrize("deed", [lose_the_database, clean_the_database])
def test_what_is_done_to_airflows_database(floor, deed, states):
    cases = floor.stage(states)
    deed(floor)
    go_on_as_told(floor, dict.fromkeys(cases, deed))


@pytest.mark.parametrize("state", [NOT_STARTED, *STARTED])
def test_every_click(floor, state):
    try_clicks(floor, [(state, click) for click in CLICKS])


def test_a_paused_watchdog_is_told_by_the_inbox_and_a_paused_inbox_by_the_watchdog(floor):
    for dag_id, kind in (("exdate_watchdog", "unwatched"), ("exdate_inbox", "stopped inbox")):
        earlier = len(floor.receivers.posts)
        floor.api("PATCH", f"dags/{dag_id}", is_paused=True)
        message = floor.await_alert(kind, since=earlier)
        assert (dag_id in message, "Unpause it in Airflow" in message) == (True, True)
        assert message in floor.market.command("status", "--json").out
        floor.api("PATCH", f"dags/{dag_id}", is_paused=False)
        floor.await_a_whole_watch()
        assert message not in floor.market.command("status", "--json").out


@contextmanager
def small_disk(folder):
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=40m", "tmpfs", folder], capture_output=True).returncode:
        pytest.skip("a disk to fill needs the right to mount a tmpfs")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def fill(disk):
    with pytest.raises(OSError, match="No space"):
        (disk / "filler").write_bytes(bytes(shutil.disk_usage(disk).total + 1))
    return disk / "filler"


def use_up_the_retries(floor, case, task):
    """They take half an hour, so all but the last are written off in Airflow's own table."""
    floor.api.await_task(case.id, task, "up_for_retry")
    with closing(sqlite3.connect(floor.market.home.airflow / "airflow.db", timeout=60)) as records, records:
        own = f"ca_{case.id}", task
        records.execute("UPDATE task_instance SET max_tries = try_number WHERE dag_id = ? AND task_id = ?", own)


def test_a_full_disk_while_publishing_that_outlasts_the_retries(floor):
    [case], outbox = floor.stage([CLEARING]), floor.market.home.outbox
    with small_disk(outbox):
        filler = fill(outbox)
        floor.release([case])
        words = f"{ADJUST} is applied, not published to {outbox}: [Errno 28] No space left on device"
        assert floor.await_alert("applied, not published", case.id).startswith(words)
        use_up_the_retries(floor, case, f"publish_{ADJUST}")
        assert (floor.api.await_end(case.id), floor.market.status(case.id).state) == (
            "failed",
            "applied, not published",
        )
        assert floor.await_alert("failed step", case.id).startswith(words)
        assert floor.told(case)
        filler.unlink()
        floor.restart(case)
        floor.assert_they_end_right([case])


def test_a_full_disk_during_a_step_that_outlasts_the_retries(floor, tmp_path):
    [case], home = floor.stage([DATE]), floor.market.home
    floor.up.__exit__()
    engine_for(url_of(home)).dispose()
    with closing(sqlite3.connect(home.book_file)) as book:
        book.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    with small_disk(tmp_path):
        home.book_file.symlink_to(shutil.move(home.book_file, tmp_path))
        floor.up.__enter__()
        floor.await_a_whole_watch()
        filler = fill(tmp_path)
        floor.release([case])
        assert "disk is full" in floor.await_alert("retrying", case.id)
        use_up_the_retries(floor, case, "resume_trading")
        assert floor.api.await_end(case.id) == "failed"
        until(lambda: floor.told(case))
        assert not floor.market.progress(case.id).entry("resume_trading")
        filler.unlink()
        floor.restart(case)
        floor.assert_they_end_right([case])
