import json
import logging
import os
import time
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest

from exdate.domain.problem import Problem
from exdate.flow.alerts import alert
from tests.support.bad_servers import answering, self_signed, stalling
from tests.support.books import CAPITAL_RETURN
from tests.support.receivers import Receivers
from tests.support.server import until
from tests.support.watching import watch


@pytest.fixture
def receivers(market):
    with Receivers() as running, mock.patch.dict(os.environ, market.env | running.env):
        market.configure(alerts=running.settings | {"overdue_after_seconds": 0})
        yield running


def test_a_step_that_is_due_and_not_done_is_told_once(market, receivers):
    market.stage(CAPITAL_RETURN)
    watch()
    watch()
    assert receivers.about("alfa") == ["overdue"]
    assert "adjust_futures_options was due on 2024-06-11 evening" in receivers.posts[0]["message"]


def test_one_late_clearing_is_one_alert_however_many_actions_wait(market, receivers):
    market.add(CAPITAL_RETURN)
    market.add(CAPITAL_RETURN, "beta", underlying="BETA")
    watch()
    assert ([post["kind"] for post in receivers.posts], len(receivers.mails)) == (["late clearing"], 1)
    assert [line.rpartition("; ")[2].partition(" to ")[0] for line in receivers.posts[0]["message"].splitlines()] == [
        "the ALFA capital return (alfa) needs it",
        "the BETA capital return (beta) needs it",
    ]


def test_finished_and_coming_actions_raise_nothing(market, receivers):
    market.stage(CAPITAL_RETURN).run().add(CAPITAL_RETURN, "far-off", ex_date="2059-06-11")
    watch()
    assert (receivers.posts, receivers.mails) == ([], [])


def test_a_broken_file_is_told_with_its_cause(market, receivers):
    market.add(CAPITAL_RETURN, ex_date="2059-06-11")
    market.home.action_file("alfa").write_text("ex_date: '{{ 1 / 0 }}'")
    watch()
    assert receivers.about("alfa") == ["broken action file"]
    assert "{{ 1 / 0 }}" in receivers.posts[0]["message"]


def test_a_channel_that_was_down_gets_the_alert_later_and_the_other_no_repeat(market, receivers):
    market.stage(CAPITAL_RETURN)
    receivers.webhook_status = 503
    with pytest.raises(Exception, match="the webhook answered 503"):
        watch()
    receivers.webhook_status = 200
    watch()
    assert receivers.about("alfa") == ["overdue"]


def test_broken_settings_are_told_to_the_last_known_recipients(market, receivers):
    watch()
    market.home.settings_file.write_text("aproval: true")
    for _ in range(2):
        with pytest.raises(Exception, match="aproval: unknown key"):
            watch()
    assert ([post["kind"] for post in receivers.posts], len(receivers.mails)) == (["broken set-up"], 1)


def test_an_unfinished_folder_that_holds_back_later_days_is_told(market, receivers):
    (market.drop("2024-06-11") / "COMPLETE").unlink()
    watch()
    assert receivers.posts == []
    market.drop("2024-06-12")
    watch()
    assert [post["kind"] for post in receivers.posts] == ["inbox held up"]


def configure(market, receivers, **alerts):
    market.configure(alerts=receivers.settings | alerts)


@pytest.fixture
def troubled(market, receivers):
    """One problem: a file that nobody has added."""
    market.home.action_file("stray").write_text("nonsense: 1")
    return market


@pytest.mark.parametrize(
    ("setting", "of_connection", "sender"),
    [
        ("own@example.org", "relay@example.org", "own@example.org"),
        (None, "relay@example.org", "relay@example.org"),
        (None, None, "exdate@localhost"),
    ],
)
def test_the_sender_is_the_settings_or_else_the_connections(troubled, receivers, setting, of_connection, sender):
    connection = json.loads(os.environ["AIRFLOW_CONN_SMTP_DEFAULT"])
    connection["extra"]["from_email"] = of_connection
    os.environ["AIRFLOW_CONN_SMTP_DEFAULT"] = json.dumps(connection)
    configure(troubled, receivers, **({"sender": setting} if setting else {}))
    watch()
    assert [mail["From"] for mail in receivers.mails] == [sender]


@pytest.mark.parametrize("email", [["new@example.org", "ops@example.org"], "new@example.org, ops@example.org"])
def test_a_refused_recipient_is_reported_and_told_later_and_the_others_once(troubled, receivers, email):
    configure(troubled, receivers, email=email)
    receivers.refused = {"new@example.org"}
    for _ in range(2):
        with pytest.raises(Exception, match=r"refused new@example\.org: 550 No such user"):
            watch()
    receivers.refused = set()
    watch()
    watch()
    assert [(mail["To"], mail["Subject"].split(": ")[1]) for mail in receivers.mails] == [
        ("ops@example.org", "broken alerting"),
        ("ops@example.org", "broken action file"),
        ("new@example.org", "broken action file"),
    ]


def test_a_receipt_that_names_no_address_counts_for_all(troubled, receivers):
    watch()
    (receipt,) = (troubled.home.root / "alerts").glob("*.email-*")
    receipt.rename(receipt.with_suffix(".email"))
    configure(troubled, receivers, email=["ops@example.org", "other@example.org"])
    watch()
    assert len(receivers.mails) == 1


def test_the_alert_settings_that_the_release_kept_still_load(market, receivers):
    kept = receivers.settings | {"sender": "exdate@localhost", "smtp_connection": "smtp_default"}
    market.home.store.write("alerts/.settings.json", json.dumps(kept | {"overdue_after_seconds": 900}))
    market.home.settings_file.write_text("aproval: true")
    with pytest.raises(Exception, match="aproval: unknown key"):
        watch()
    assert [mail["From"] for mail in receivers.mails] == ["exdate@localhost"]


def test_a_text_body_has_no_other_key(troubled, receivers):
    configure(troubled, receivers, webhook_body="text")
    watch()
    assert [list(post) for post in receivers.posts] == [["text"]]


def test_the_heartbeat_follows_only_a_run_that_read_the_book_and_delivered(troubled, receivers):
    configure(troubled, receivers, heartbeat=receivers.settings["webhook"] + "alive")
    receivers.webhook_status = 503
    with pytest.raises(Exception, match="not delivered"):
        watch()
    assert receivers.heartbeats == []
    receivers.webhook_status = 200
    watch()
    watch()
    troubled.home.settings_file.write_text("aproval: true")
    with pytest.raises(Exception, match="aproval"):
        watch()
    assert receivers.heartbeats == ["/alive", "/alive"]


@pytest.mark.parametrize(("status", "said"), [(200, ""), (500, "answered 500"), (None, "did not answer")])
def test_a_heartbeat_stops_nothing_and_its_url_is_never_logged(market, receivers, caplog, status, said):
    configure(market, receivers, heartbeat=receivers.settings["webhook"] + "s3cret")
    receivers.heartbeat_status = status
    with caplog.at_level(logging.DEBUG, "httpx"):
        watch()
    assert (receivers.heartbeats, said in caplog.text, "s3cret" in caplog.text) == (["/s3cret"], True, False)


def mail_goes_to(server, **extra):
    connection = json.loads(os.environ["AIRFLOW_CONN_SMTP_DEFAULT"])
    connection |= {"port": server.port, "extra": connection["extra"] | extra}
    os.environ["AIRFLOW_CONN_SMTP_DEFAULT"] = json.dumps(connection)


def problems(count):
    return [Problem(f"problem {number}", "overdue", None, f"problem {number}") for number in range(count)]


@pytest.mark.slow
def test_the_webhook_is_told_within_a_minute_although_the_mail_server_is_silent(troubled, receivers):
    began = time.monotonic()
    with stalling() as silent:
        mail_goes_to(silent)
        with pytest.raises(Exception, match="email: the mail server did not answer within 15 s"):
            watch()
    assert time.monotonic() - began < 60
    assert [post["kind"] for post in receivers.posts] == ["broken alerting", "broken action file"]


@pytest.mark.parametrize("trickle", [b"", b"2"])
def test_a_stalling_mail_server_is_tried_once_and_its_alerts_go_out_later(market, receivers, trickle):
    configure(market, receivers, timeout_seconds=1)
    with stalling(trickle) as server, mock.patch.dict(os.environ):
        mail_goes_to(server)
        assert alert(market.home, problems(5), {}) == ["email: the mail server did not answer within 1 s"]
        assert (len(server.seen), len(receivers.posts)) == (1, 5)
    configure(market, receivers)
    assert alert(market.home, problems(5), {}) == []
    assert (len(receivers.mails), len(receivers.posts)) == (5, 5)


@pytest.mark.parametrize("trickle", [b"", b"H"])
def test_a_stalling_webhook_does_not_hold_up_the_mail(market, receivers, trickle):
    with stalling(trickle) as server:
        configure(market, receivers, timeout_seconds=1, webhook=f"http://127.0.0.1:{server.port}/")
        assert alert(market.home, problems(3), {}) == ["webhook: the webhook did not answer within 1 s"]
    assert (len(server.seen), len(receivers.mails)) == (1, 3)


def test_a_task_that_waits_for_the_mail_server_does_not_hold_up_another_tasks_webhook(market, receivers):
    first, second = problems(2)
    with ThreadPoolExecutor() as tasks, stalling() as silent:
        mail_goes_to(silent, retry_limit=0)
        sending = [tasks.submit(alert, market.home, [problem], {}) for problem in (first, second)]
        until(lambda: len(receivers.posts) == 2, seconds=10, every=0.05)
        assert not any(task.done() for task in sending)


@pytest.mark.slow
def test_a_slow_webhook_gets_a_limited_time_in_each_run_and_loses_no_alert(market, receivers):
    with answering(200, after_seconds=0.5) as slow:
        configure(market, receivers, email=[], timeout_seconds=1, webhook=f"http://127.0.0.1:{slow.port}/")
        assert alert(market.home, problems(10), {}) == [
            "webhook: sending took more than 4 s, so the rest wait for the next run"
        ]
        assert (alert(market.home, problems(10), {}), slow.seen) == ([], ["POST"] * 10)


def test_a_refused_certificate_is_named_and_a_trusted_one_is_taken(market, receivers, tmp_path):
    tls, certificate = self_signed(tmp_path)
    with answering(200, tls=tls) as server:
        mail_goes_to(server, disable_ssl=False)
        configure(market, receivers, webhook=f"https://127.0.0.1:{server.port}/s3cret")
        faults = alert(market.home, problems(1), {})
        assert [fault.partition(" is not trusted: self")[0] for fault in faults] == [
            "email: the certificate of the mail server",
            "webhook: the certificate of the webhook",
        ]
        assert "s3cret" not in str(faults)
        configure(market, receivers, email=[], webhook=f"https://127.0.0.1:{server.port}/s3cret")
        os.environ["SSL_CERT_FILE"] = str(certificate)
        assert (alert(market.home, problems(1), {}), server.seen) == ([], ["POST"])


def test_a_webhook_that_redirects_has_not_taken_the_alert(market, receivers):
    with answering(302, {"Location": "/login"}) as server:
        configure(market, receivers, webhook=f"http://127.0.0.1:{server.port}/")
        (fault,) = alert(market.home, problems(1), {})
    assert "the webhook answered 302, a redirect" in fault
