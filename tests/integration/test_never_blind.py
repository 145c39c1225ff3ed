"""Whatever fails around exdate, a person hears of it. tests/guest has the same against real servers."""

import asyncio
import threading
from datetime import timedelta
from unittest import mock

import psycopg
import pytest
from airflow.sdk import ObjectStoragePath
from sqlalchemy import text

from exdate.book.database import writing
from exdate.feeds import problems
from exdate.feeds.deliveries import intake
from exdate.flow import hosting
from exdate.flow.triggers import StepTrigger
from exdate.home import Home, places
from tests.support.books import CAPITAL_RETURN

ADJUST = "adjust_futures_options"
CORRECTED = {"positions": ("0001,ALFA24F,30", "0001,ALFA24F,31")}


@pytest.fixture(params=["market", "shared"])
def anywhere(request):
    return request.getfixturevalue(request.param)


def test_a_complete_folder_that_nothing_takes_is_a_problem_and_clearing_is_not_blamed(anywhere):
    anywhere.add(CAPITAL_RETURN)
    anywhere.drop()
    assert [problem.kind for problem in anywhere.problems()] == ["late clearing"]
    with mock.patch(
        "exdate.feeds.deliveries.folders.now", lambda now=problems.folders.now: now() + timedelta(minutes=4)
    ):
        found = anywhere.problems()
    assert [(problem.kind, problem.action_id) for problem in found] == [
        ("inbox held up", "alfa"),
        ("inbox held up", None),
    ]
    assert found[1].message.startswith("the folder 2024-06-11 is complete, and exdate_inbox has not taken it")


def test_a_correction_that_comes_during_a_load_is_taken(anywhere):
    sound, corrections = intake.archive.move, [CORRECTED]

    def correcting(*arguments):
        while corrections:
            anywhere.drop(**corrections.pop())
        return sound(*arguments)

    anywhere.drop()
    with mock.patch.object(intake.archive, "move", correcting):
        anywhere.take()
    assert "0001,ALFA24F,31" in anywhere.book()["positions.csv"]
    assert list(places.versions_in(anywhere.home.inbox)) == ["archive"]


def test_a_refused_correction_is_shown_whatever_the_store_says_of_times(shared):
    with mock.patch.object(ObjectStoragePath, "stat", side_effect=AssertionError("a file's time was asked for")):
        shared.drop()
        shared.take()
        shared.drop(series=None)
        shared.take()
        assert [problem.kind for problem in shared.problems()] == ["inbox folder set aside"]
        shared.drop(**CORRECTED)
        shared.take()
        assert shared.problems() == []


def test_a_store_that_fails_silences_no_other_problem(shared):
    shared.add(CAPITAL_RETURN)
    with mock.patch.object(type(shared.home.inbox.fs), "ls", side_effect=RuntimeError("the token has expired")):
        found = {problem.message.partition(":")[0]: problem.message for problem in shared.problems()}
    assert "the token has expired" in found.pop("the inbox cannot be checked")
    assert "the token has expired" in found.pop("the outbox cannot be checked")
    assert ["has not come for ALFA" in message for message in found.values()] == [True]


def end_the_locks_backend(market):
    with psycopg.connect(market.home.database_url) as administrator:
        administrator.execute(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_locks JOIN pg_database ON database = oid"
            " WHERE locktype = 'advisory' AND mode = 'ExclusiveLock' AND datname = current_database()"
        )


def test_a_holder_that_has_lost_its_lock_can_neither_commit_nor_write_nor_publish(shared):
    run = shared.stage(CAPITAL_RETURN).apply(ADJUST)
    run.check_after()
    with shared.home.store.locked("inbox"):
        end_the_locks_backend(shared)
        lost = pytest.raises(ConnectionError, match="has ended the lock 'inbox'")
        with lost, writing(shared.home) as connection:
            connection.execute(text("DELETE FROM clearings"))
        with lost:
            shared.home.store.write("note", "")
        with lost:
            run.publish()
    assert (shared.is_cleared("ALFA"), shared.home.store.read("note")) == (True, None)
    assert places.versions_in(shared.home.outbox) == {}


def test_the_next_holder_waits_for_one_that_lost_its_lock_inside_the_fence(shared):
    other = threading.Thread(target=shared.take)
    with shared.home.store.locked("inbox"), shared.home.store.fenced():
        end_the_locks_backend(shared)
        other.start()
        other.join(0.5)
        assert other.is_alive()
    other.join()


@pytest.mark.slow
def test_a_hundred_waits_are_light_on_the_database_and_wake_at_once(shared, monkeypatch):
    monkeypatch.setenv("EXDATE_HOME", shared.home.database_url)
    shared.load()
    shared.add(CAPITAL_RETURN)
    shared.add(CAPITAL_RETURN, "beta", underlying="BETA", ex_date="2024-06-13")
    statements, connections = [], []

    async def waiting():
        triggers = (StepTrigger(name, ADJUST, 1, ["clearing"], False) for name in ["alfa", *["beta"] * 99])
        first, *others = (asyncio.ensure_future(anext(trigger.run())) for trigger in triggers)
        await asyncio.sleep(8)
        with (
            mock.patch.object(psycopg.Connection, "wait", counted(psycopg.Connection.wait, statements)),
            mock.patch.object(psycopg.AsyncCursor, "execute", counted(psycopg.AsyncCursor.execute, statements)),
            mock.patch.object(
                psycopg.BaseConnection, "__init__", counted(psycopg.BaseConnection.__init__, connections)
            ),
        ):
            await asyncio.sleep(6)
        assert not first.done()
        await asyncio.to_thread(shared.clear, "2024-06-11")
        assert (await asyncio.wait_for(first, 5)).payload == "ready"
        assert not any(other.done() for other in others)

    asyncio.run(waiting())
    assert (0 < len(statements) < 5 * 6, connections) == (True, [])


def counted(function, calls):
    def counting(*arguments, **more):
        calls.append(function)
        return function(*arguments, **more)

    return counting


def test_the_desks_links_follow_the_base_url(monkeypatch):
    monkeypatch.setenv("AIRFLOW__API__BASE_URL", "https://example.org/teams/airflow/")
    assert hosting.desk_path.__wrapped__() == "/teams/airflow/exdate"


def test_a_home_does_not_show_its_password():
    home = Home.in_database("postgresql://exdate:s3cret@localhost/exdate")
    assert "s3cret" not in f"{home!r} {home.store!r}"


def test_another_cause_is_another_alert_and_another_requests_id_is_not(shared):
    def keys(cause):
        with mock.patch.object(type(shared.home.inbox.fs), "ls", side_effect=RuntimeError(cause)):
            return [problem.key for problem in shared.problems()]

    assert keys("expired, request 4F2A") == keys("expired, request 9C01") != keys("no such key, request 9C01")
