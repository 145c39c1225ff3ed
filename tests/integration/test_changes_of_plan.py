from decimal import Decimal

import pytest

from exdate import BadInput, Refusal
from tests.support.books import BONUS, CAPITAL_RETURN, REVERSE_SPLIT

ADJUST = "adjust_futures_options"
SPLIT = CAPITAL_RETURN | {"kind": "split", "amount": None, "shares_before": 1, "shares_after": 2}


def without_postings(book):
    return {name: text for name, text in book.items() if name != "postings.csv"}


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
    assert market.run().standing().state == "done"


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
    with pytest.raises(BadInput, match="a would come before b, which has already been applied"):
        market.add(CAPITAL_RETURN, "a")


@pytest.mark.parametrize(("terms", "stop_before"), [(REVERSE_SPLIT, None), (BONUS, None), (BONUS, "adjust_lending")])
def test_revert_restores_the_book_reverses_the_postings_and_keeps_the_history(any_market, terms, stop_before):
    before = any_market.stage(terms).book()
    published, posted = any_market.run(stop_before=stop_before).outbox(), any_market.rows("postings")
    steps = len(any_market.progress().entries)

    assert any_market.command("revert", "alfa", "--yes").status == 0
    assert without_postings(any_market.book()) == without_postings(before)
    postings = any_market.rows("postings")
    assert (len(postings), sum(Decimal(row["amount"]) for row in postings)) == (2 * len(posted), 0)
    assert len(any_market.progress().entries) == 2 * steps
    outbox = any_market.outbox()
    assert published.items() <= outbox.items()
    assert "ALFA24FX,ALFA24F," in outbox[next(name for name in outbox if f"revert_{ADJUST}/series_replaced" in name)]


def test_a_reverted_action_runs_again_only_when_added_anew(any_market):
    adjusted = any_market.stage().run().book()
    any_market.command("revert", "alfa", "--yes")
    with pytest.raises(Refusal, match="was reverted"):
        any_market.run()
    assert any_market.add() == "added"
    assert without_postings(any_market.run().book()) == without_postings(adjusted)
    assert sum(Decimal(row["amount"]) for row in any_market.rows("postings") if row["account"] == "0001") == 96


def test_revert_asks_first(market):
    book = market.stage(CAPITAL_RETURN).run().book()
    ended = market.command("revert", "alfa")
    assert (ended.status, "--yes" in ended.err, market.book()) == (2, True, book)


def test_revert_refuses_under_a_later_action(market):
    market.stage(CAPITAL_RETURN).run().add(SPLIT, "later")
    book = market.run("later").book()
    ended = market.command("revert", "alfa", "--yes")
    assert (ended.status, "later has changed ALFA since" in ended.err, market.book()) == (2, True, book)
    assert [market.command("revert", one, "--yes").status for one in ("later", "alfa")] == [0, 0]


def test_revert_refuses_to_lose_a_later_days_trades(any_market):
    folder = any_market.stage(CAPITAL_RETURN).run().export()
    with (folder / "deals.csv").open("a") as deals:
        deals.write("D9,0003,ALFA24FX,buy,1,1.03,2024-06-12\n")
    any_market.load("2024-06-12", folder)
    ended = any_market.command("revert", "alfa", "--yes")
    assert (ended.status, "the book of 2024-06-12 was loaded after" in ended.err) == (2, True)
    assert "D9" in any_market.by_key("deals")


def test_an_action_called_off_in_mid_suspension_lifts_it(market):
    folder = market.stage().run(stop_before=ADJUST).export()
    (folder / "orders.csv").write_text((folder / "orders.csv").read_text().splitlines()[0])
    market.load("2024-06-12", folder)
    assert market.command("revert", "alfa", "--yes").status == 0
    assert set(market.by_key("series", "status").values()) == {"active"}


def test_what_was_never_published_is_not_retracted(market):
    market.stage(CAPITAL_RETURN).apply(ADJUST)
    assert (market.command("revert", "alfa", "--yes").status, market.outbox()) == (0, {})


def test_bonus_shares_can_be_postponed_on_their_eve_until_its_end_of_month(market):
    assert market.stage(BONUS).run(stop_before="end_of_month").add(BONUS, new_shares_date="2024-06-19") == "amended"
    market.clear_for()
    entry = market.run(stop_before="adjust_lending").progress().entry("end_of_month")
    assert (str(entry.accrued_from), str(entry.accrued_until)) == ("2024-06-14", "2024-06-19")
    with pytest.raises(BadInput, match="end_of_month was applied on 2024-06-18 evening"):
        market.add(BONUS, new_shares_date="2024-06-20")


def test_a_step_that_failed_its_gate_is_taken_back_alone_and_made_again(any_market, new_market):
    any_market.stage(BONUS).run(stop_before="adjust_lending").apply("adjust_lending")
    any_market.sql("UPDATE deals SET price = 1 WHERE deal_id = 'D6'")
    with pytest.raises(Refusal):
        any_market.run()
    published = any_market.outbox()
    assert any_market.command("revert", "alfa", "--unpublished", "--yes").status == 0
    assert any_market.outbox() == published
    assert any_market.run().book() == new_market().stage(BONUS).run().book()
    assert any_market.standing().state == "done"


def test_a_step_is_not_taken_back_alone_from_under_a_published_one(market):
    market.stage(REVERSE_SPLIT | {"timing": "after_clearing"}).apply(ADJUST)
    market.run_step("suspend_products")
    book = market.book()
    ended = market.command("revert", "alfa", "--unpublished", "--yes")
    assert (ended.status, "suspend_products has been published since" in ended.err, market.book()) == (2, True, book)
    assert market.command("revert", "alfa", "--yes").status == 0
