"""One real scheduler, and the life of an operations team around it."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta
from functools import partial

import psutil
import pytest
import yaml

from exdate.home.settings import now
from tests.support.bad_servers import stalling
from tests.support.books import CAPITAL_RETURN, REVERSE_SPLIT, book_of
from tests.support.market import ATHENS, today
from tests.support.receivers import Receivers
from tests.support.server import Up, until

ADJUST = "adjust_futures_options"
SPLIT = {"kind": "split", "shares_before": 1, "shares_after": 2, "products": ["futures", "options", "lending"]}


@pytest.fixture(scope="module")
def receivers():
    with Receivers() as running:
        yield running


@pytest.fixture(scope="module")
def up(new_market, receivers):
    # These tests need one Athens day to last them out.
    until(lambda: (now() + timedelta(minutes=10)).astimezone(ATHENS).date() == today(), seconds=620)
    market = new_market()
    configure(market, receivers)
    with Up(market, **receivers.env) as running:
        yield running


def configure(market, receivers, **times):
    market.configure(
        calendar={"open": [str(today() + timedelta(days=days)) for days in range(-1, 4)]},
        times={"morning": "00:00", "evening": "00:00", "clearing_deadline": "23:59:59"} | times,
        alerts=receivers.settings | {"watch_every_seconds": 10, "overdue_after_seconds": 3600},
    )


def add_for_tonight(market, underlying, days_ahead=1, **changes):
    market.add(SPLIT, underlying.lower(), underlying=underlying, ex_date=today() + timedelta(days_ahead), **changes)


def test_it_listens_on_loopback_only_and_prints_its_login(up):
    sockets = [one for process in up.processes() if process.is_running() for one in process.net_connections()]
    assert {one.laddr for one in sockets if one.status == psutil.CONN_LISTEN} == {("127.0.0.1", up.port)}
    assert re.search(rf"{up.address}.*login: admin +password: {up.passwords['admin']}", up.output.read_text(), re.S)


def test_the_scheduler_has_the_gates_libraries_before_it_forks_a_task(up):
    assert any("pandas" in mapped.path for mapped in up.scheduler().memory_maps())


def test_the_workers_inherit_the_schedulers_libraries(up):
    workers = until(up.scheduler().children)
    assert all(any("pandas" in mapped.path for mapped in worker.memory_maps()) for worker in workers)


def test_an_action_waits_for_its_time_and_its_clearing_through_a_killed_scheduler(up, receivers):
    market, api = up.market, up.api
    evening = (now() + timedelta(seconds=35)).replace(microsecond=0)
    configure(market, receivers, evening=f"{evening.astimezone(ATHENS):%H:%M:%S}")
    yesterday = today() - timedelta(days=1)
    market.load(yesterday, **book_of("TIMED", yesterday))
    add_for_tonight(market, "TIMED")

    api.await_task("timed", f"wait_for_date_of_{ADJUST}", "deferred")
    up.scheduler().kill()
    api.await_task("timed", f"wait_for_clearing_before_{ADJUST}", "deferred")
    assert now() >= evening
    assert market.progress("timed").entries == []

    market.drop(today(), **book_of("TIMED", today()))
    assert api.await_end("timed") == "success"
    assert api.states("timed") == ["success"]
    sizes = market.by_key("series", "contract_size")
    assert (sizes["TIMED24FX"], sizes["TIMEDSL24X"]) == ("200", "200")
    assert (market.home.inbox / "archive" / str(today())).is_dir()
    assert (market.home.reports / "timed" / "bulletin.html").is_file()
    assert receivers.about("timed") == []


def test_the_inbox_takes_one_day_after_another(up):
    for day in ("2024-01-09", "2024-01-10", "2024-01-11"):
        up.market.drop(day, **book_of("DAILY", day))
        until(partial(up.market.is_cleared, "DAILY", day), seconds=60)
        time.sleep(2)


def test_a_scheduler_killed_in_mid_run_leaves_no_task_behind(up):
    market, api = up.market, up.api
    market.stage(REVERSE_SPLIT | {"underlying": "MIDRUN"}, "midrun", **book_of("MIDRUN"))
    api.trigger("midrun")
    until(lambda: market.progress("midrun").entries, every=0.02)
    processes = up.scheduler().children(recursive=True)
    for process in (up.scheduler(), *processes):
        with suppress(psutil.NoSuchProcess):
            process.kill()
    assert api.await_end("midrun") == "success"
    assert market.by_key("series", "contract_size", "status")["MIDRUN24FX"] == "10 active"


def test_a_waiting_run_follows_an_amended_date(up):
    market, api = up.market, up.api
    market.load(today(), **book_of("MOVED", today()))
    market.clear(today())
    terms = {"suspend": True, "timing": "on_the_day", "new_shares_date": today() + timedelta(days=2)}
    add_for_tonight(market, "MOVED", days_ahead=0, **terms)
    api.await_task("moved", f"wait_for_date_of_{ADJUST}", "deferred")

    add_for_tonight(market, "MOVED", days_ahead=0, **terms | {"new_shares_date": today() + timedelta(days=3)})
    until(lambda: api.states("moved") == ["success", "running"], every=1)
    api.await_task("moved", f"wait_for_date_of_{ADJUST}", "deferred")
    assert [entry.step for entry in market.progress("moved").entries] == ["suspend_products", "delete_until_orders"]
    assert str(today() + timedelta(days=3)) in api("GET", "dags/ca_moved/details")["doc_md"]


def test_a_failed_gate_stops_at_once_alerts_once_and_passes_when_mended_and_cleared(up, receivers):
    market, api, gate = up.market, up.api, f"check_before_{ADJUST}"
    book = book_of("GATED")
    market.stage(
        CAPITAL_RETURN | {"underlying": "GATED"}, "gated", **book | {"series": book["series"].replace("1.2345", "")}
    )
    api.trigger("gated")
    assert api.await_end("gated") == "failed"
    assert (api.tasks("gated", "try_number")[gate], api.tasks("gated")[ADJUST]) == (1, "upstream_failed")
    assert not (market.home.outbox / "gated").exists()
    await_a_whole_watch(api)
    # The watchdog's rehearsal may have seen it coming.
    assert receivers.about("gated") in (["failed gate"], ["would be refused", "failed gate"])
    assert "GATED24F" in receivers.posts[-1]["message"]

    market.load(**book)
    run_id = api.runs("gated")[0]["dag_run_id"]
    for task in (gate, ADJUST):
        options = {"dry_run": False, "only_failed": False, "include_downstream": True}
        api("POST", "dags/ca_gated/clearTaskInstances", dag_run_id=run_id, task_ids=[task], **options)
        assert api.await_end("gated") == "success"
        assert market.by_key("series", "contract_size")["GATED24FX"] == "120"
    assert (api.tasks("gated", "try_number")[ADJUST], market.status("gated").state) == (2, "done")


def test_clicks_that_come_together_do_not_lock_airflow_up(up):
    with ThreadPoolExecutor(8) as clicks:
        answers = clicks.map(lambda _: up.api("PATCH", "dags/exdate_inbox", is_paused=False), range(80))
        assert [answer["is_paused"] for answer in answers] == [False] * 80


def test_late_clearing_is_told_once_even_when_the_dag_is_paused(up, receivers):
    up.market.load("2024-06-28", **book_of("LATE", "2024-06-28"))
    up.market.add(CAPITAL_RETURN, "late", underlying="LATE", ex_date="2024-07-02")
    up.api.await_dag("late")
    up.api("PATCH", "dags/ca_late", is_paused=True)
    until(lambda: receivers.about("late"))
    await_a_whole_watch(up.api)
    assert (receivers.about("late"), up.api.runs("late")) == (["late clearing"], [])


def test_a_silent_mail_server_does_not_keep_an_alert_from_the_webhook(up, receivers):
    def is_told(kind, text):
        return any(post["kind"] == kind and text in post["message"] for post in receivers.posts)

    with stalling() as silent:
        connection = {"conn_type": "smtp", "host": "127.0.0.1", "port": silent.port, "extra": '{"disable_ssl": true}'}
        up.api("POST", "connections", connection_id="silent", **connection)
        settings = yaml.safe_load(up.market.home.settings_file.read_text())
        up.market.configure(**settings | {"alerts": settings["alerts"] | {"smtp_connection": "silent"}})
        (stray := up.market.home.action_file("stray")).write_text("nonsense: 1")
        until(partial(is_told, "broken action file", "stray"), seconds=60)
        until(partial(is_told, "broken alerting", "the mail server did not answer within 15 s"), seconds=60)
        stray.unlink()
        configure(up.market, receivers)


def test_ctrl_c_stops_everything_and_a_start_missed_meanwhile_is_made_up(up):
    processes = up.processes()
    up.__exit__()
    assert up.process.returncode == 0
    assert not [one for one in psutil.wait_procs(processes, timeout=5)[1] if one.status() != psutil.STATUS_ZOMBIE]

    up.market.load(today(), **book_of("MISSED", today()))
    up.market.clear(today())
    add_for_tonight(up.market, "MISSED")
    up.__enter__().api.await_dag("missed")
    assert up.api.await_end("missed") == "success"
    assert "MISSED24FX" in up.market.by_key("series")


def await_a_whole_watch(api):
    def finished():
        return api("GET", "dags/exdate_watchdog/dagRuns?state=success")["total_entries"]

    wanted = finished() + 2
    until(lambda: finished() >= wanted, every=1)
