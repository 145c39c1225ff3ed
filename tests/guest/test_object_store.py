"""An inbox and an outbox in S3, through Airflow's own provider."""

import asyncio
import json
import uuid
from unittest import mock

import pytest

from exdate.feeds.deliveries import intake
from exdate.flow.triggers import InboxTrigger
from exdate.home import places
from tests.support.books import CAPITAL_RETURN, write_book
from tests.support.programs import BUCKET

DAY = "2024-06-11"


@pytest.fixture
def prefix():
    return uuid.uuid4().hex


@pytest.fixture
def stored(market, s3, prefix, monkeypatch):
    monkeypatch.setenv("AIRFLOW_CONN_MARKET_S3", json.dumps(s3.connection))
    monkeypatch.setenv("EXDATE_HOME", str(market.home.root))
    monkeypatch.setattr(places, "_KEYS_LAST_SECONDS", 0.001)
    keep_in(market, f"s3://market_s3@{BUCKET}/{prefix}")
    return market


def keep_in(market, url):
    market.configure(storage={name: f"{url}/{name}" for name in ("inbox", "outbox")})


def drop(market, s3, prefix, **tables):
    s3.drop(f"{prefix}/inbox/{DAY}", write_book(market.new_folder(), **tables))


def messages(market):
    return [problem.message for problem in market.problems()]


def test_the_triggerer_sees_a_new_folder_at_a_url_with_no_connection(stored, s3, prefix, monkeypatch):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", s3.keys[0])
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", s3.keys[1])
    keep_in(stored, f"s3://{BUCKET}/{prefix}")
    s3.files.pipe(f"{BUCKET}/{prefix}/inbox/archive/2024-06-10/COMPLETE", b"")

    async def waiting():
        event = asyncio.ensure_future(anext(InboxTrigger().run()))
        await asyncio.sleep(7)
        assert not event.done()
        await asyncio.to_thread(drop, stored, s3, prefix)
        return (await asyncio.wait_for(event, 30)).payload

    assert asyncio.run(waiting()) == DAY


@pytest.mark.parametrize(
    ("url", "cause"),
    [("s3://market_s3@markte", "there is no such bucket"), ("s3://markt@market", "Airflow has no connection markt")],
)
def test_a_mistyped_place_is_not_an_empty_inbox(stored, url, cause):
    assert messages(stored) == []
    keep_in(stored, url)
    assert [(message.partition(":")[0], cause in message) for message in messages(stored)] == [
        ("the inbox cannot be checked", True),
        ("the outbox cannot be checked", True),
    ]
    with pytest.raises(OSError, match=cause):
        stored.take()


def test_rotated_keys_are_a_problem_until_the_connection_has_them(stored, s3, prefix, monkeypatch):
    assert messages(stored) == []
    s3.rotate_keys()
    drop(stored, s3, prefix)
    assert [problem.kind for problem in stored.problems()] == ["failed check"] * 2
    monkeypatch.setenv("AIRFLOW_CONN_MARKET_S3", json.dumps(s3.connection))
    assert (stored.take(), messages(stored)) == ({"ALFA": "loaded", "BETA": "loaded"}, [])


def test_a_correction_that_is_uploaded_during_a_load_is_taken(stored, s3, prefix):
    sound, corrections = intake.require_sessions, [{"positions": ("0001,ALFA24F,30", "0001,ALFA24F,31")}]

    def correcting(*arguments):
        while corrections:
            drop(stored, s3, prefix, **corrections.pop())
        sound(*arguments)

    drop(stored, s3, prefix)
    with mock.patch.object(intake, "require_sessions", correcting):
        stored.take()
    assert "0001,ALFA24F,31" in stored.book()["positions.csv"]
    archived = [
        s3.files.cat_file(f"{BUCKET}/{prefix}/inbox/archive/{name}/positions.csv") for name in (DAY, f"{DAY}~2")
    ]
    assert [b"ALFA24F,31" in content for content in archived] == [False, True]


def test_a_folders_marker_goes_with_its_files(stored, s3, prefix):
    s3.files.call_s3("put_object", Bucket=BUCKET, Key=f"{prefix}/inbox/{DAY}/", Body=b"")
    drop(stored, s3, prefix)
    stored.add(CAPITAL_RETURN)
    stored.take()
    assert "alfa/001-adjust_futures_options/manifest.json" in (stored.run() and s3.names(f"{prefix}/outbox/"))
    assert list(places.versions_in(stored.home.inbox)) == ["archive"]
    assert (stored.home.store.files_in("taken"), messages(stored)) == ({}, [])


def test_a_correction_is_taken_at_once_from_a_folder_that_could_not_be_emptied(stored, s3, prefix):
    s3.files.pipe(f"{BUCKET}/{prefix}/inbox/{DAY}/logs/export.log", b"sent")
    for contracts in (31, 32, 33):
        drop(stored, s3, prefix, positions=("0001,ALFA24F,30", f"0001,ALFA24F,{contracts}"))
        assert (stored.take()["ALFA"], stored.take(), messages(stored)) == ("loaded", {}, [])
        assert f"0001,ALFA24F,{contracts}" in stored.book()["positions.csv"]
