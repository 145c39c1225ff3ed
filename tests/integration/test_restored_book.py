"""An older book under a newer outbox."""

import shutil

import pytest

from exdate import Refusal
from tests.support.books import CAPITAL_RETURN, REVERSE_SPLIT, SPLIT

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

FOLDER = "alfa/001-adjust_futures_options"


@pytest.fixture
def restored(any_market, new_market):
    """The other systems have been told of a split, and the book is from before it."""
    told = new_market().stage(SPLIT).run()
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
    shutil.rmtree(restored.home.outbox / FOLDER)
    assert restored.run(action_id).status(action_id).state == "done"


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
