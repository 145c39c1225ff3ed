"""An inbox and an outbox in Google's storage and in Azure's, through their own libraries, on emulators."""

import uuid

import pytest

from exdate.home import places
from tests.support.books import CAPITAL_RETURN, write_book
from tests.support.programs import BUCKET, Azure, Google

DAY = "2024-06-11"


@pytest.fixture(scope="module", params=["gs", "abfs"])
def store(request):
    from airflow.sdk.io import attach

    with {"gs": Google, "abfs": Azure}[request.param]() as server:
        attach(request.param, fs=server.client())
        yield request.param, server.client(use_listings_cache=False)


@pytest.fixture
def drop(market, store):
    """Through a client of the sender's own."""
    (protocol, sender), root = store, f"{BUCKET}/{uuid.uuid4().hex}"
    market.configure(storage={name: f"{protocol}://{root}/{name}" for name in ("inbox", "outbox")})

    def dropping(**tables):
        for file in write_book(market.new_folder(), **tables).iterdir():
            sender.pipe(f"{root}/inbox/{DAY}/{file.name}", file.read_bytes())
        sender.pipe(f"{root}/inbox/{DAY}/COMPLETE", b"")

    return dropping


def kinds(market):
    return [problem.kind for problem in market.problems()]


def test_a_folder_is_taken_and_its_action_published(market, drop):
    assert (market.take(), kinds(market)) == ({}, [])
    drop()
    market.add(CAPITAL_RETURN)
    assert market.take() == {"ALFA": "loaded", "BETA": "loaded"}
    published = market.run().home.outbox / "alfa" / "001-adjust_futures_options"
    assert "ALFA24FX" in (published / "series_replaced.csv").read_text()
    assert list(places.versions_in(market.home.inbox)) == ["archive"]
    assert (market.status().state, market.home.store.files_in("taken"), kinds(market)) == ("done", {}, [])


def test_a_refused_correction_is_a_problem_until_a_sound_one_comes(market, drop):
    drop()
    market.take()
    drop(series=None)
    assert (market.take(), kinds(market)) == ({}, ["inbox folder set aside"])
    drop(positions=("0001,ALFA24F,30", "0001,ALFA24F,31"))
    assert (market.take()["ALFA"], kinds(market)) == ("loaded", [])
    assert "0001,ALFA24F,31" in market.book()["positions.csv"]


def test_a_file_that_is_written_again_at_its_size_has_another_mark(market, drop):
    marks = []
    for contracts in (31, 32):
        drop(positions=("0001,ALFA24F,30", f"0001,ALFA24F,{contracts}"))
        marks += [places.versions_in(market.home.inbox / DAY)["positions.csv"] for _ in range(2)]
    assert marks[0] == marks[1] != marks[2] == marks[3]


def test_a_mistyped_bucket_is_not_an_empty_inbox(market, store):
    market.configure(storage={"inbox": f"{store[0]}://markte/inbox"})
    assert ["there is no such bucket" in problem.message for problem in market.problems()] == [True]
