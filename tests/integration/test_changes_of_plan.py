import pytest

from exdate import BadInput, Refusal
from exdate.actions.action_files import file_problems
from tests.support.books import BONUS, CAPITAL_RETURN, REVERSE_SPLIT, SPLIT

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

ADJUST = "adjust_futures_options"


def test_adding_the_same_terms_again_changes_nothing(market):
    assert [market.add(), market.add(shares_before="10.0")] == ["added", "unchanged"]


def test_a_date_that_has_not_come_can_be_postponed(any_market):
    any_market.stage().run(stop_before=ADJUST)
    assert any_market.add(new_shares_date="2024-06-19") == "amended"
    any_market.clear_for()
    assert str(any_market.run().progress().entry("resume_trading").business_date) == "2024-06-19"


def test_a_ratio_can_be_mended_until_a_step_has_used_it(market):
    market.stage().run(stop_before=ADJUST).add(shares_before=5)
    assert market.run(stop_before="end_of_month").by_key("series", "contract_size")["ALFA24FX"] == "20"
    with pytest.raises(BadInput, match="shares_before: cannot change, because adjust_futures_options has used it"):
        market.add(shares_before=4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"ex_date": "2024-06-13"}, "ex_date: cannot change"),
        ({"underlying": "BETA"}, "underlying: cannot change"),
        ({"suspend": False}, "would drop it"),
    ],
)
def test_what_has_happened_cannot_be_amended(market, change, cause):
    market.stage().run(stop_before=ADJUST)
    with pytest.raises(BadInput, match=cause):
        market.add(**change)
    assert market.run().status().state == "done"


def test_a_running_action_refuses_an_edited_file(market):
    file = market.stage().run(stop_before=ADJUST).home.action_file("alfa")
    file.write_text(file.read_text().replace("shares_before: 10", "shares_before: 5"))
    with pytest.raises(Refusal, match="shares_before: edited since the action was added"):
        market.run()
    assert "ALFA24F" in market.by_key("series")


def test_one_event_cannot_have_two_ids(market):
    market.add()
    with pytest.raises(BadInput, match="already registered as alfa"):
        market.add(action_id="again", shares_before=20, shares_after=2)


def test_an_action_cannot_slip_in_before_one_that_is_applied(market):
    market.stage(SPLIT, "b").run("b")
    with pytest.raises(BadInput, match=r"\(a\) would come before the .* \(b\), which has already been applied"):
        market.add(CAPITAL_RETURN, "a", ex_date="2024-06-11")


def test_bonus_shares_can_be_postponed_on_their_eve_until_its_end_of_month(market):
    assert market.stage(BONUS).run(stop_before="end_of_month").add(BONUS, new_shares_date="2024-06-19") == "amended"
    market.clear_for()
    entry = market.run(stop_before="adjust_lending").progress().entry("end_of_month")
    assert (str(entry.accrued_from), str(entry.accrued_until)) == ("2024-06-14", "2024-06-19")
    with pytest.raises(BadInput, match="end_of_month was applied on 2024-06-18 evening"):
        market.add(BONUS, new_shares_date="2024-06-20")


def test_an_amendment_may_not_resume_an_expiry_that_was_left_unadjusted(market):
    terms = REVERSE_SPLIT | {"timing": "after_clearing", "new_shares_date": "2024-06-25", "products": ["futures"]}
    market.stage(terms).accept("products_left_out").run(stop_before="resume_trading")
    with pytest.raises(BadInput, match="ALFA24F was left unadjusted, since it expires on 2024-06-21"):
        market.add(terms, new_shares_date="2024-06-21")
    assert market.add(terms, new_shares_date="2024-06-26") == "amended"


def test_a_file_that_was_found_sound_is_looked_at_again_when_it_or_the_calendar_changes(market):
    def causes():
        return [message.split(": ", 1)[1][:33] for _, message in file_problems(market.home)]

    file = market.stage(REVERSE_SPLIT).home.action_file("alfa")
    assert causes() == causes() == []
    file.write_text((text := file.read_text()).replace("shares_before: 10", "shares_before: 20"))
    assert causes() == causes() == ["shares_before: edited since the a"]
    file.write_text(text)
    assert causes() == []
    market.configure(calendar={"closed": ["2024-06-14"]})
    assert causes() == ["the calendar has changed since th"]


@pytest.mark.parametrize("terms", [SPLIT, REVERSE_SPLIT, BONUS], ids=["split", "suspension", "bonus"])
def test_an_applied_action_follows_a_closure_of_its_ex_date_and_keeps_its_figures(market, new_market, terms):
    first = market.stage(terms).steps()[0]
    market.run_step(first.id)
    market.configure(calendar={"closed": ["2024-06-12"]})
    with pytest.raises(BadInput, match="ex_date: cannot change"):
        market.add(terms, ex_date="2024-06-14", record_date=terms.get("record_date") and "2024-06-14")
    assert market.add(terms, ex_date="2024-06-13") == "amended"
    market.clear_for()
    assert market.run().rows("series") == new_market().stage(terms).run().rows("series")
    assert market.problems() == []
