import json
import logging
import os
from unittest import mock

import pytest

from tests.support.books import CAPITAL_RETURN
from tests.support.receivers import Receivers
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
    assert [line.rpartition("; ")[2][:13] for line in receivers.posts[0]["message"].splitlines()] == [
        "alfa needs it",
        "beta needs it",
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
