import json

import pytest

from exdate.errors import Waiting
from tests.support.cases import CASES, FOLDER, assert_book_is, case, inputs_of


def stage(market, name):
    market.load(case(name)["book_date"], inputs_of(name) / "book")
    for file in inputs_of(name).glob("*.yaml"):
        assert market.command("add", file).status == 0


@pytest.mark.parametrize("name", CASES)
def test_each_stage_gives_the_expected_book_and_a_repeat_changes_nothing(any_market, name):
    stage(any_market, name)
    for step in case(name)["stages"]:
        any_market.clear(*step["cleared"])
        if step["status"] == Waiting.exit_status:
            with pytest.raises(Waiting):
                any_market.run(step["run"])
            # The DAG goes on with whatever does not follow the step that waits.
            for later in any_market.progress(step["run"]).pending:
                if later.verb in ("suspend_products", "delete_until_orders"):
                    any_market.run_step(later.id, step["run"])
        else:
            any_market.run(step["run"])
        assert_book_is(any_market.export(), FOLDER / name / step["expected"])

    book, outbox = any_market.book(), any_market.outbox()
    any_market.run(step["run"])
    assert (any_market.book(), any_market.outbox()) == (book, outbox)


@pytest.mark.parametrize("name", CASES)
def test_the_plan_writes_nothing_and_foretells_the_run(any_market, name):
    stage(any_market, name)
    action_id, book = case(name)["stages"][-1]["run"], any_market.book()
    forecast = json.loads(any_market.command("plan", action_id, "--json").out)
    assert (any_market.book(), any_market.progress(action_id).entries) == (book, [])

    any_market.clear_for(action_id)
    facts = json.loads(any_market.run(action_id).command("plan", action_id, "--json").out)
    assert (forecast["forecast"], facts["forecast"]) == (True, False)
    assert facts["series"]
    for table in ("series", "orders", "postings", "values", "untouched", "warnings", "price_factor"):
        assert forecast[table] == facts[table]
