"""A home that the first release, 9cc2bd3, really made."""

import shutil

import pytest

from exdate.cli.setup import set_up
from exdate.home import Home
from tests.support.books import BONUS, book_of
from tests.support.market import Market, files_in
from tests.support.released import run_released

# One underlying for each state that a home may be in.
SCRIPT = """
market = new_market({folder!r}, {url!r})
def stage(name, terms, **changes):
    return market.stage(terms | {{"underlying": name.upper()}} | changes, name, **book_of(name.upper()))

market.drop(**book_of("INBOX"))
from exdate.operations import inbox
list(inbox.take_ready(market.home))
stage("done", BONUS, new_shares_date="2024-06-21").run("done")
stage("undone", REVERSE_SPLIT).run("undone").command("revert", "undone", "--yes")
stage("unchecked", CAPITAL_RETURN).apply("adjust_futures_options", "unchecked")
stage("lending", BONUS, new_shares_date="2024-06-21").run("lending", stop_before="introduce_trading_series")
stage("halted", REVERSE_SPLIT).run("halted", stop_before="adjust_futures_options")
book = book_of("HALTED")
market.load("2024-06-13", **book | {{"series": book["series"].replace("1.2345", "9"), "orders": ""}})
market.export().rename(market.folder / "export")
"""


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def market(request, tmp_path_factory):
    url = request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else None
    folder = tmp_path_factory.mktemp("old")
    run_released("9cc2bd3", tmp_path_factory.mktemp("release"), SCRIPT.format(folder=str(folder), url=url))
    market = Market(Home(folder / "home", url), folder)
    assert "run `exdate init`" in market.command("status").err
    market.published = market.outbox()
    set_up(market.home)
    return market


def rows_of(market, start):
    book = market.next_book().tables
    return {table: [row for row in rows if row.get("symbol", "").startswith(start)] for table, rows in book.items()}


@pytest.mark.slow
def test_a_home_opens_whole_goes_on_and_reverts(market, new_market):
    old = files_in(market.folder / "export")
    assert {name: text for name, text in market.book().items() if name != "postings.csv"} | {
        "postings.csv": old["postings.csv"]
    } == old
    assert [list(row.values())[:4] for row in market.rows("postings")] == [
        line.split(",") for line in old["postings.csv"].splitlines()[1:]
    ]
    assert [market.status(one).state for one in ("done", "undone", "halted")] == ["done", "reverted", "due"]
    assert [(event["event"], event["person"]) for event in market.history("undone")] == [
        ("added", "maker"),
        ("reverted", "(not recorded)"),
    ]
    assert {one.kind for one in market.problems()} <= {"overdue"}

    # Published folders can be made again from the migrated journal, byte for byte.
    shutil.rmtree(market.home.outbox / "done")
    assert (market.command("republish", "done").status, market.outbox()) == (0, market.published)

    assert market.run("halted").by_key("series", "fixing_price", "status")["HALTED24FX"] == "12.3450 active"
    assert market.run("unchecked").status("unchecked").state == "done"
    assert str(market.progress("lending").pending[0].slot) == "2024-06-14 morning"
    market.clear_for("lending")
    clean = new_market().stage(BONUS | {"underlying": "LENDING", "new_shares_date": "2024-06-21"}, **book_of("LENDING"))
    assert rows_of(market.run("lending"), "LENDING") == rows_of(clean.run(), "LENDING")

    market.drop(**book_of("INBOX"))
    assert market.take() == {}
    assert set(market.next_book().drop("2024-06-21").values()) == {"loaded"}
    assert market.breaks() == []

    for action_id in ("done", "halted", "unchecked", "lending"):
        assert market.command("revert", action_id, "--yes").status == 0
        start, fresh = action_id.upper(), new_market()
        fresh.load(**book_of(start))
        found, wanted = rows_of(market, start), rows_of(fresh, start)
        assert (found["positions"], found["deals"]) == (wanted["positions"], wanted["deals"])
        assert [row | {"fixing_price": ""} for row in found["series"]] == [
            row | {"fixing_price": ""} for row in wanted["series"]
        ]
    assert market.published.items() <= market.outbox().items()
