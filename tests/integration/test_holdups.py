"""The book against what Airflow has, and the way back. tests/scheduler makes these states by clicking."""

import json
import os
from types import SimpleNamespace
from unittest import mock

import pytest

from exdate.actions import holdups
from exdate.flow.factory import action_dag
from exdate.flow.lookout import Runs, look, stop_of_action
from exdate.flow.timetable import timetable_of
from exdate.home.settings import now
from tests.support.books import CAPITAL_RETURN, REVERSE_SPLIT
from tests.support.clock import later
from tests.support.receivers import Receivers
from tests.support.watching import watch

ADJUST = "adjust_futures_options"
COMING = CAPITAL_RETURN | {"ex_date": "2059-06-11"}


@pytest.fixture
def receivers(market):
    with Receivers() as running, mock.patch.dict(os.environ, market.env | running.env):
        market.configure(alerts=running.settings)
        yield running


def problems_in_status(market):
    return json.loads(market.command("status", "--json").out)["problems"]


def cause_of(market, *runs, is_paused=False, next_run=False):
    """Each run is its state, and those of its tasks that have one."""
    progress = market.progress()
    start = timetable_of(progress.registration, False).start
    fresh = dict.fromkeys(action_dag(progress.registration, True).task_ids)
    dag = SimpleNamespace(is_paused=is_paused, next_dagrun=start if next_run else None)
    states = {str(number): state for number, (state, _) in enumerate(runs)}
    tasks = {str(number): fresh | own for number, (_, own) in enumerate(runs)}
    stop = stop_of_action(progress, Runs(dag, states, tasks, bool(runs)), start)
    return stop and stop.cause


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        ([("running", {})], None),
        ([("ended", {}), ("running", {f"wait_for_date_of_{ADJUST}": "success"})], None),
        ([("running", {ADJUST: "skipped"}), ("running", {})], None),
        ([("running", {ADJUST: "up_for_retry"})], None),
        ([], "starts no run"),
        ([("ended", {})], "has ended early"),
        ([("ended", {}), ("queued", {})], "stays queued"),
        ([("running", {f"check_before_{ADJUST}": "success"})], f"check_before_{ADJUST}, which is marked success"),
        ([("running", {ADJUST: "upstream_failed"})], f"{ADJUST}, which is marked upstream_failed"),
        ([("running", {f"publish_{ADJUST}": "success"})], f"publish_{ADJUST}, which is marked success"),
    ],
)
def test_a_run_is_alive_only_if_it_will_do_all_that_the_book_lacks(market, runs, words):
    market.add(COMING)
    cause = cause_of(market, *runs)
    assert (words in cause and "`exdate restart alfa`" in cause) if words else cause is None


def test_tasks_whose_work_the_book_has_may_be_in_any_state(market):
    market.stage(REVERSE_SPLIT).run(stop_before=ADJUST)
    assert cause_of(market, ("running", {"suspend_products": "failed", "publish_suspend_products": "skipped"})) is None


def test_a_run_that_is_still_to_come_is_enough_unless_its_dag_is_paused(market):
    market.add(COMING)
    assert cause_of(market, ("ended", {}), next_run=True) is None
    assert "is paused" in cause_of(market, next_run=True, is_paused=True)


def test_a_past_action_needs_a_run_only_once_it_has_had_one(market):
    market.add(CAPITAL_RETURN)
    assert cause_of(market, is_paused=True) is None
    assert "has ended early" in cause_of(market, ("ended", {}))


def test_a_paused_dag_is_told_however_far_ahead_and_again_when_it_is_paused_again(market, receivers):
    market.add(COMING)
    watch("ca_alfa")
    watch("ca_alfa")
    status = market.status()
    assert (status.state, receivers.about("alfa"), receivers.posts[0]["message"]) == (
        "stopped",
        ["stopped"],
        status.detail,
    )
    assert status.detail.endswith(
        "2059-06-10 evening: ca_alfa is paused. Unpause it in Airflow, or use `exdate restart alfa`"
    )
    assert "unchanged" in (said := market.command("add", market.home.action_file("alfa")).out)
    assert "It is stopped: ca_alfa is paused" in said
    watch()
    assert market.status().state == "scheduled"
    watch("ca_alfa")
    assert receivers.about("alfa") == ["stopped", "stopped"]


def test_a_restart_starts_a_run_now_and_an_amendment_follows_its_own_dates(any_market):
    def start():
        return timetable_of(any_market.progress().registration, False).start

    any_market.add(COMING)
    before = now()
    with mock.patch("exdate.flow.embedded.airflow_home.enter", return_value=False):
        assert "unpause it in Airflow" in any_market.command("restart", "alfa").out
    assert before < start() < now()
    assert json.loads(any_market.home.store.read("schedules/alfa.json"))["restarted_at"]
    any_market.add(COMING, ex_date="2059-06-18")
    assert start().year == 2059


def test_there_is_no_restart_for_what_is_over(market):
    market.stage(CAPITAL_RETURN).run()
    assert "is finished and published" in market.command("restart", "alfa").err
    assert "was reverted" in market.revert().command("restart", "alfa").err
    assert "no action is registered" in market.command("restart", "beta").err


def test_a_paused_inbox_is_not_blamed_on_the_clearing_house(market, receivers):
    market.add(CAPITAL_RETURN)
    market.drop()
    watch("exdate_inbox")
    assert [post["kind"] for post in receivers.posts] == ["stopped inbox", "inbox held up"]
    assert problems_in_status(market)[-1].endswith("exdate_inbox is paused. Unpause it in Airflow")


def test_a_step_that_is_applied_and_not_published_says_so_with_the_outbox_and_the_error(market, receivers):
    market.stage(CAPITAL_RETURN).apply(ADJUST).check_after()
    holdups.note_fault(market.home, "alfa", ADJUST, "No space left on device", is_first=True)
    detail = f"{ADJUST} is applied, not published to {market.home.outbox}: No space left on device"
    assert (market.status().state, market.status().detail, market.problems()) == ("applied, not published", detail, [])
    with later(minutes=2):
        watch()
    assert [(post["kind"], post["message"]) for post in receivers.posts] == [("applied, not published", detail)]
    assert market.run().status().state == "done"


def test_a_reversal_that_is_not_published_is_not_shown_as_reverted(market):
    market.stage(CAPITAL_RETURN).run()
    with mock.patch("exdate.reports.outbox.write", side_effect=OSError("full")), pytest.raises(OSError, match="full"):
        market.revert()
    assert market.status().detail.startswith(f"revert_{ADJUST} is applied, not published")
    market.take()
    assert market.status().state == "reverted"


def test_status_says_when_the_watchdog_has_not_run(market, receivers):
    market.stage(CAPITAL_RETURN).run()
    assert problems_in_status(market) == []
    market.add(COMING, "coming")
    assert "exdate_watchdog has never run" in problems_in_status(market)[-1]
    watch()
    assert not [line for line in problems_in_status(market) if "watchdog" in line]
    with later(minutes=12):
        assert "exdate_watchdog has not run since" in problems_in_status(market)[-1]


def test_a_lost_mail_connection_is_told_by_the_webhook_before_any_alert_needs_it(market, receivers):
    market.configure(
        alerts=receivers.settings | {"smtp_connection": "lost", "heartbeat": receivers.settings["webhook"]}
    )
    with pytest.raises(Exception, match="alerts were not delivered"):
        watch()
    assert ([post["kind"] for post in receivers.posts], receivers.heartbeats) == (["broken alerting"], [])
    assert "no mail can be sent through the Airflow connection lost" in problems_in_status(market)[0]


def test_a_webhook_that_nobody_answers_is_told_by_mail(market, receivers):
    with Receivers() as gone:
        market.configure(alerts=receivers.settings | {"webhook": gone.settings["webhook"]})
    with pytest.raises(Exception, match="the webhook did not answer"):
        watch()
    assert [mail["Subject"] for mail in receivers.mails] == ["exdate: broken alerting"]


def test_what_a_restart_is_to_mend_is_no_stop_until_airflow_has_had_its_time(market):
    market.add(COMING)
    assert market.command("restart", "alfa").status == 0
    paused = SimpleNamespace(is_paused=True, next_dagrun=None)
    airflow = SimpleNamespace(get_dag=lambda _: paused, get_dr_count=lambda *_, **__: 0, get_task_states=lambda _: {})
    look(market.home, airflow, [])
    assert market.status().state == "scheduled"
    with later(minutes=10):
        look(market.home, airflow, [])
        assert market.status().state == "stopped"
