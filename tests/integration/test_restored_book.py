"""An older book under a newer outbox."""

import shutil
import signal
import sqlite3
from contextlib import closing
from unittest import mock

import pytest

from exdate import Refusal
from exdate.cli.setup import set_up
from exdate.home import places
from tests.support import workers
from tests.support.books import CAPITAL_RETURN, REVERSE_SPLIT, SPLIT

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

ADJUST = "adjust_futures_options"
FOLDER = f"alfa/001-{ADJUST}"


def take_away(market):
    """As the outbox's reader does, once it has applied the folders."""
    for action in market.home.outbox.glob("[!.]*"):
        shutil.rmtree(action)


def restore(market, backup):
    """Put back an earlier copy of the SQLite book, and keep the outbox."""
    with closing(sqlite3.connect(backup)) as old, closing(sqlite3.connect(market.home.book_file)) as live:
        old.backup(live)


def back_up(market):
    backup = market.new_folder()
    with closing(sqlite3.connect(market.home.book_file)) as live, closing(sqlite3.connect(backup)) as copy:
        live.backup(copy)
    return backup


def forget(market):
    return market.command("forget", "alfa", "--reason", "clearing has undone it")


@pytest.fixture(params=["in place", "moved away"])
def restored(request, any_market, prepared):
    """The other systems have been told of a split, and the book is from before it."""
    told = prepared("a published split", lambda market: market.stage(SPLIT).run())
    if request.param == "moved away":
        take_away(told)
    shutil.copytree(told.home.outbox, any_market.home.outbox, dirs_exist_ok=True)
    any_market.told = told
    any_market.load()
    any_market.clear("2024-06-11")
    return any_market


def test_it_is_a_problem_before_anything_runs_and_running_the_same_terms_ends_it(restored):
    (problem,) = restored.problems()
    assert (problem.kind, f"undo {FOLDER}" in problem.message) == ("outbox ahead of the book", True)
    assert FOLDER in restored.command("status").out
    restored.add(SPLIT)
    assert (restored.run().outbox(), restored.book()) == (restored.told.outbox(), restored.told.book())
    assert restored.problems() == []


@pytest.mark.parametrize(("action_id", "terms"), [("alfa", SPLIT | {"shares_after": 4}), ("cash", CAPITAL_RETURN)])
def test_no_other_adjustment_is_made_on_the_underlying_until_the_folder_is_undone(restored, action_id, terms):
    book = restored.book()
    restored.add(terms, action_id)
    with pytest.raises(Refusal, match=f"the outbox has {FOLDER}, and the book does not"):
        restored.run(action_id)
    assert restored.book() == book
    if restored.outbox():
        assert f"the outbox still has {FOLDER}" in forget(restored).err
    take_away(restored)
    with pytest.raises(Refusal, match="exdate forget ALFA --reason"):
        restored.run(action_id)
    assert (forget(restored).status, "nothing to forget" in forget(restored).err) == (0, True)
    assert restored.run(action_id).status(action_id).state == "done"
    [event] = restored.history(event="folders_forgotten")
    assert (event["detail"], event["reason"]) == (f"The other systems have undone {FOLDER}.", "clearing has undone it")


def test_other_underlyings_and_a_suspension_go_on(restored):
    restored.add(SPLIT, "beta", underlying="BETA")
    restored.add(REVERSE_SPLIT, "reverse")
    restored.run("beta").run("reverse", stop_before="adjust_futures_options")
    series = restored.by_key("series", "contract_size", "status")
    assert (series["BETA24FX"], series["ALFA24F"]) == ("200 active", "100 suspended")


def test_the_same_terms_on_other_rows_do_not_count_as_published(restored):
    restored.load(deals=("buy,30,1.2001", "buy,30,1.2101"))
    restored.add(SPLIT)
    with pytest.raises(Refusal, match=r"differs from this step in deals_moved\.csv, manifest\.json"):
        restored.run()
    assert restored.command("revert", "alfa", "--unpublished", "--yes").status == 0
    assert (restored.outbox(), "ALFA24F" in restored.by_key("series")) == (restored.told.outbox(), True)
    assert [problem.kind for problem in restored.problems()] == ["outbox ahead of the book"]


def test_folders_that_a_reader_has_moved_aside_are_no_problem(market):
    outbox = market.stage(SPLIT).run().home.outbox
    (outbox / "alfa").rename(outbox / "sent")
    (outbox / "sent" / "notes").mkdir()
    (outbox / "sent" / "notes" / "manifest.json").write_text("[]")
    assert market.problems() == []


def test_a_step_that_differs_from_its_namesake_is_published_once_that_is_forgotten(restored):
    restored.load(deals=("buy,30,1.2001", "buy,30,1.2101"))
    restored.add(SPLIT)
    take_away(restored)
    with pytest.raises(Refusal, match="exdate forget ALFA"):
        restored.run()
    assert (restored.outbox(), forget(restored).status) == ({}, 0)
    assert ",buy,30,0.6051\n" in restored.run().outbox()[f"{FOLDER}/deals_moved.csv"]


def test_a_step_made_while_the_outbox_was_out_of_reach_is_not_published_over_a_stray(restored):
    restored.add(CAPITAL_RETURN, "cash")
    before = restored.outbox()
    with mock.patch("exdate.reports.outbox.versions_in", side_effect=OSError("the mount is gone")):
        restored.apply(ADJUST, "cash")
    with pytest.raises(Refusal, match=f"the outbox has {FOLDER}"):
        restored.run("cash")
    assert restored.outbox() == before


def test_a_damaged_record_that_the_book_lacks_holds_the_adjustment(restored):
    (record,) = (restored.home.outbox / ".published").iterdir()
    record.write_text("{")
    restored.add(SPLIT | {"shares_after": 4})
    with pytest.raises(Refusal, match=f"{FOLDER} was published and the book does not have it, but its record"):
        restored.run()


def test_an_action_is_not_reverted_under_a_later_one_that_the_book_has_lost(market):
    backup = back_up(market.stage(SPLIT).run())
    market.add(CAPITAL_RETURN, "cash", ex_date="2024-06-13", cum_price="0.6")
    market.load("2024-06-12", market.export())
    market.clear_for("cash")
    for code in [code for code, doubt in market.doubts("cash").items() if doubt.holds]:
        market.accept(code, "cash")
    take_away(market.run("cash"))
    restore(market, backup)
    ended = market.command("revert", "alfa", "--yes")
    assert (ended.status, f"the outbox has cash/001-{ADJUST}" in ended.err) == (1, True)
    assert (market.outbox(), market.status().state) == ({}, "done")


def test_a_reversal_that_the_book_has_lost_is_made_again_and_not_published_twice(market):
    backup = back_up(market.stage(SPLIT).run())
    take_away(market.revert())
    restore(market, backup)
    assert [problem.kind for problem in market.problems()] == ["outbox ahead of the book"]
    assert (market.revert().outbox(), market.status().state, market.problems()) == ({}, "reverted", [])


@pytest.mark.parametrize("catch_up", [lambda market: set_up(market.home), lambda market: market.take()])
@pytest.mark.parametrize("is_taken", [False, True])
def test_what_an_earlier_release_published_gets_its_record(market, catch_up, is_taken):
    manifest = market.stage(SPLIT).run().outbox()[f"{FOLDER}/manifest.json"]
    shutil.rmtree(market.home.outbox / ".published")
    if is_taken:
        take_away(market)
    catch_up(market)
    assert [record.read_text() for record in (market.home.outbox / ".published").iterdir()] == [manifest]


@pytest.mark.slow
@pytest.mark.parametrize("is_restored", [False, True])
@pytest.mark.parametrize(
    ("function", "is_out"),
    [("exdate.reports.published.note_ready", False), ("os.rename", True), ("exdate.reports.published.keep", True)],
)
def test_a_folder_appears_once_wherever_a_kill_comes_and_however_quick_its_reader(
    market, function, is_out, is_restored
):
    backup = back_up(market.stage(SPLIT))
    market.apply(ADJUST)
    dying = workers.context.Process(target=workers.run_until_killed, args=(market, ADJUST, function))
    assert (workers.finish(dying), bool(market.outbox())) == ([-signal.SIGKILL], is_out)
    take_away(market)
    if is_restored:
        restore(market, backup)
        assert ("outbox ahead of the book" in [problem.kind for problem in market.problems()]) == is_out
    assert (bool(market.run().outbox()), market.status().state) == (not is_out, "done")
    assert [record.name for record in (market.home.outbox / ".published").iterdir()] == [f"alfa.001-{ADJUST}"]


def test_an_object_store_keeps_the_record_too(shared, market):
    market.configure(storage=shared.home.settings().storage.model_dump())
    outbox = shared.stage(SPLIT).run().home.outbox
    for file in places.files_in(outbox / FOLDER):
        file.unlink()
    market.stage(SPLIT | {"shares_after": 4})
    with pytest.raises(Refusal, match=f"the outbox has {FOLDER}"):
        market.run()
    market.add(SPLIT)
    assert (market.run().status().state, places.files_in(outbox / FOLDER)) == ("done", [])
