import json
from datetime import UTC, date, datetime

import pytest
import yaml

from exdate import BadInput, Refusal, rulebooks
from exdate.book import registry
from exdate.book.database import reading
from exdate.domain.rulebook import FIRST_RULES
from exdate.domain.timeline import Slot
from exdate.errors import Waiting
from exdate.reports import wording
from tests.support.books import (
    BONUS,
    BOOK,
    CAPITAL_RETURN,
    COMBINED,
    EVENT,
    MERGER,
    RENAME,
    REVERSE_SPLIT,
    SPLIT,
    write_action,
)

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

NO_LENDING = {"products": ["futures", "options"]}
LADDER = {
    "series": """
        ALFA24F,ALFA,future,2024-06-21,,,500,0,102.50,,
        ALFA24I,ALFA,future,2024-09-20,,,500,0,,,
        ALFA24F95CE,ALFA,option,2024-06-21,call,95,500,0,9.10,,
        ALFA24F97.50CE,ALFA,option,2024-06-21,call,97.5,500,0,7.00,,
        ALFA24F100CE,ALFA,option,2024-06-21,call,100,500,0,5.20,,
    """,
    "positions": "0001,ALFA24F,3,0\n0001,ALFA24F97.50CE,2,0\n0001,ALFA24F100CE,0,7",
    "deals": "D1,0001,ALFA24F,buy,3,101.20,2024-06-03\nD2,0001,ALFA24F100CE,sell,7,4.40,2024-06-03",
    "orders": "O1,0001,ALFA24F,buy,1,99,until_date",
    "closes": "ALFA,2024-06-11,102.00",
}
DIVIDEND = CAPITAL_RETURN | {"kind": "special_dividend", "amount": "5"}


def calc(market, terms, rulebook, *figures):
    file = write_action(market.new_folder() / "a.yaml", terms)
    ended = market.command("calc", file, "--rulebook", rulebook, "--json", *figures)
    return json.loads(ended.out) if ended.status == 0 else ended.err


def test_an_action_stored_with_no_rules_keeps_the_first_ones_and_its_hash(market):
    assert rulebooks.preset().changes_from(FIRST_RULES) == ["delete_orders_above from none to 0.1"]
    market.under({"delete_orders_above": None}).stage(SPLIT)
    assert "rules" not in market.progress().registration.action.as_json()
    assert "O3" in market.under("athex").run().by_key("orders")
    stored = rulebooks.preset("eurex").model_copy(update={"delete_orders_above": None}).model_dump(mode="json")
    assert "delete_orders_above" not in stored


@pytest.mark.parametrize("name", rulebooks.NAMES)
def test_a_printed_rulebook_is_whole_and_reads_back(market, name):
    market.under({"based_on": name, "standard_size": 50, "rounding": {"keep_size_below": None}})
    for printed, rules in (([name], rulebooks.preset(name)), ([], market.home.settings().rulebook)):
        (file := market.folder / "ours.yaml").write_text(text := market.command("rulebook", *printed).out)
        assert rulebooks.named(str(file)) == rules
        assert yaml.safe_load(text)["rounding"].keys() == rules.rounding.model_dump().keys()


@pytest.mark.parametrize(
    ("rulebook", "said"),
    [
        ("nyse", "rulebook: 'nyse' is not one of asx, athex, eurex, nse"),
        ({"based_on": "nyse"}, "based_on: 'nyse' is not one of asx, athex"),
        ({"payments": "cash"}, "rulebook.payments: should be 'ratio' or 'subtract'"),
        (
            {"rounding": {"price_stp": 1}},
            "rulebook.rounding.price_stp: unknown key (did you mean price_step?), not one of",
        ),
        ({"timezone": "Asia/Kolkatta"}, "Asia/Kolkata"),
        ({"calendar": "XNSE"}, "rulebook.calendar: 'XNSE' is not one of"),
        ({"rounding": {"keep_size_below": 2}}, "must be above standard_size"),
    ],
)
def test_a_wrong_rulebook_is_refused_with_its_choices(market, rulebook, said):
    (file := market.folder / "new.yaml").write_text(yaml.safe_dump({"rulebook": rulebook}))
    ended = market.command("settings", file)
    assert (ended.status, said in ended.err, market.home.settings().rulebook) == (2, True, rulebooks.preset())


def test_null_takes_a_presets_rounding_away(market):
    terms = SPLIT | {"shares_before": 2, "shares_after": 3, "rounding": {"factor_decimals": None}}
    assert calc(market, terms, "eurex")["price_factor"] == "0.666666666667"


def test_a_theoretical_size_is_the_size(market):
    """The factor, once rounded, would give 149."""
    found = calc(market, SPLIT | {"shares_before": 2, "shares_after": 3}, "asx", "--size", 100)
    assert (found["price_factor"], found["sizes"]) == ("0.666667", ["150"])


def test_a_payment_of_a_whole_step_passes_each_symbol_down_the_ladder_and_back(any_market):
    market = any_market.under("nse").stage(DIVIDEND, **LADDER)
    before = market.book()
    assert market.run().by_key("series", "strike", "contract_size", "fixing_price", "modifier") == {
        "ALFA24F": " 500 97.5000 1",
        "ALFA24I": " 500  1",
        "ALFA24F90CE": "90.0000 500 9.1000 1",
        "ALFA24F92.5CE": "92.5000 500 7.0000 1",
        "ALFA24F95CE": "95.0000 500 5.2000 1",
    }
    assert market.by_key("deals", "symbol", "price") == {"D1": "ALFA24F 96.2000", "D2": "ALFA24F95CE 4.4000"}
    plan = json.loads(market.command("plan", "alfa", "--json").out)
    assert (plan["subtracted"], plan["values"][0]["lost_to_rounding"]) == ("5", "0.0000")
    assert market.revert().book() == before


def test_a_payment_comes_off_futures_prices_exactly_and_only_strikes_are_rounded(market):
    tables = {"series": LADDER["series"].replace("102.50", "102.53"), "deals": LADDER["deals"].replace(".20", ".21")}
    market.under("nse").stage(DIVIDEND | {"amount": "5.015"}, **LADDER | tables).run()
    series = market.by_key("series", "strike", "fixing_price")
    assert (series["ALFA24F"], series["ALFA24F95CE"]) == (" 97.5150", "95.0000 5.2000")
    assert market.by_key("deals", "price") == {"D1": "96.1950", "D2": "4.4000"}


def test_a_book_that_lacks_a_subtraction_is_held_back_though_its_future_looks_the_same(market):
    stale = market.under("nse").stage(DIVIDEND, **LADDER).next_book()
    market.run()
    assert stale.plus("closes", "ALFA,2024-06-12,97.00").drop("2024-06-12") == {"ALFA": "contradicts"}
    assert "ALFA24F92.5CE: series: expected listed, found ALFA24F97.50CE in its place" in market.breaks()


def test_a_ladder_that_somebody_else_has_moved_is_unexplained(market, new_market):
    adjusted = new_market().under("nse").stage(DIVIDEND, **LADDER).run().export()
    market.under("nse").load("2024-06-10", **LADDER | {"closes": "ALFA,2024-06-10,102.00"})
    market.load("2024-06-11", adjusted)
    assert len([found for found in market.breaks() if "unexplained" in found]) == 3
    market.add(DIVIDEND)
    assert market.doubts()["already_adjusted"].holds


@pytest.mark.parametrize("ids", ["ab", "ba"])
def test_a_subtracted_payment_comes_before_a_split_whatever_the_ids(market, ids):
    market.under("nse").stage(SPLIT, ids[0], **LADDER).add(DIVIDEND, ids[1])
    with pytest.raises(Waiting, match=f"waiting for {ids[1]}"):
        market.run(ids[0])
    assert market.run(ids[1]).run(ids[0]).by_key("series", "contract_size", "fixing_price")["ALFA24F"] == "1000 48.7500"


def test_a_combined_action_subtracts_in_the_shares_of_its_part(market):
    parts = [{"kind": "special_dividend", "amount": "5"}, {"kind": "split", "shares_before": 1, "shares_after": 2}]
    market.under("nse").stage(EVENT | {"kind": "combined", "parts": parts}, **LADDER).run()
    assert market.by_key("deals", "symbol", "price") == {"D1": "ALFA24F 48.1000", "D2": "ALFA24F47.5CE 2.2000"}


@pytest.mark.parametrize(
    ("tables", "amount", "said"),
    [({}, "95", "strike of 95 would fall to 0"), ({"deals": "D1,0001,ALFA24F,buy,3,4,2024-06-03"}, "5", "price of 4")],
)
def test_nothing_is_subtracted_down_to_zero(market, tables, amount, said):
    before = market.under("nse").stage(DIVIDEND | {"amount": amount, "expected_size": 100}, **LADDER | tables).book()
    with pytest.raises(Refusal, match=said):
        market.run()
    assert market.book() == before


def test_eurex_numbers_its_versions_and_pays_for_an_options_whole_size(market):
    market.under("eurex").stage(BONUS | NO_LENDING | {"timing": None}).run().add(SPLIT, "split")
    sizes = market.run("split").by_key("series", "contract_size")
    assert (sizes["ALFA24F.2"], sizes["ALFA24FC1.20.2"], sizes["ALFA24I"]) == ("209.091", "210", "100")
    assert [(row["symbol"], row["amount"]) for row in market.rows("postings")] == [("ALFA24FC1.20.1", "-0.15")]


def test_a_reverse_split_elsewhere_suspends_only_if_it_says_so(market):
    terms = REVERSE_SPLIT | NO_LENDING | {"new_shares_date": None}
    assert [step.id for step in market.under("asx").stage(terms).run().steps()] == ["adjust_futures_options"]
    assert "products_left_out" not in market.doubts()


def test_a_ticker_whose_symbols_live_on_is_taken_once_the_exchange_has_named_them(market):
    acquirer = {"series": "BETA24F,BETA,future,2024-06-21,,,100,0,640,,", "closes": "\nBETA,2024-06-11,640"}
    market.under("asx").load(**{table: rows + acquirer.get(table, "") for table, rows in LADDER.items()})
    market.add(MERGER, "merger")
    market.add(RENAME, "rename", underlying="BETA", new_underlying="ALFA", after=["merger"])
    assert "ALFA24F would name two live series" in market.doubts("rename")["would_be_refused"].message
    market.add(MERGER, "merger", symbols={"ALFA24F": "ALFA24F1"})
    market.clear("2024-06-11")
    sizes = market.run("merger").run("rename").by_key("series", "underlying", "contract_size")
    assert (sizes["ALFA24F"], sizes["ALFA24F1"]) == ("ALFA 100", "ALFA 80")


def test_lending_is_refused_where_there_is_none(market):
    with pytest.raises(BadInput, match="products: the rulebook of Eurex has no lending"):
        market.under("eurex").add(REVERSE_SPLIT)


@pytest.mark.parametrize(
    ("rulebook", "close", "is_taken"),
    [("nse", "₹102.00", True), ("nse", "Rs. 102.00", True), ("nse", "€102.00", False), ("athex", "102.00 $", False)],
)
def test_a_cell_may_have_the_sign_of_the_rulebooks_currency_and_no_other(market, rulebook, close, is_taken):
    tables = LADDER | {"closes": f"ALFA,2024-06-11,{close}"}
    if is_taken:
        market.under(rulebook).load(**tables)
        assert market.by_key("closes", "close") == {"ALFA": "102.0000"}
    else:
        with pytest.raises(BadInput, match="is not in the rulebook's currency"):
            market.under(rulebook).load(**tables)


def test_each_further_assumption_is_a_key(market):
    own = {"reprice_option_deals": False, "successor_letters": "KL", "timing": "on_the_day", "standard_size": 10}
    market.under(own | {"rounding": {"price_step": "0.01", "price_mode": "down"}})
    terms = SPLIT | {"products": ["futures", "options", "lending"], "shares_after": 3, "expected_size": 30}
    assert market.stage(terms, series=(",100,", ",10,")).run().steps()[0].slot == Slot(date(2024, 6, 12))
    deals = market.by_key("deals", "price")
    assert (deals["D1"], deals["D3"], deals["D6"]) == ("0.4000", "0.0650", "1.3300")
    assert "ALFASL24K" in market.by_key("series")


def test_new_rules_are_taken_by_adding_again_and_need_a_new_approval(market):
    market.configure(approval=True)
    market.stage(BONUS | NO_LENDING)
    assert market.command("approve", "alfa").status == 0
    market.configure(approval=True, rulebook={"rounding": {"size_mode": "half_up"}})
    note = market.doubts()["rulebook_changed"]
    assert (note.holds, "rounding.size_mode from down to half_up" in note.message) == (False, True)
    assert market.add(BONUS | NO_LENDING) == "amended"
    assert "rulebook_changed" not in market.doubts()
    assert "size_mode from down to half_up" in dict(wording.terms(market.progress().registration))["Rulebook"]
    with pytest.raises(Waiting, match="approval"):
        market.run()
    market.command("approve", "alfa")
    assert market.run().by_key("series", "contract_size")["ALFA24FX"] == "105"


def test_an_action_that_has_begun_is_amended_under_its_own_rules(market):
    market.stage(BONUS).run(stop_before="end_of_month").under({"rounding": {"size_mode": "half_up"}})
    market.add(BONUS, new_shares_date="2024-06-18")
    market.clear_for()
    assert market.run().by_key("series", "contract_size")["ALFASL24X"] == "104"


def test_what_a_file_said_against_its_rulebook_survives_an_amendment_on_the_desk(market):
    own = {"equalisation": False, "rounding": {"size_mode": "down", "factor_decimals": None}}
    market.under("eurex").add(COMBINED | own)
    with reading(market.home) as connection:
        written = registry.get(connection, "alfa").action.as_written()
    assert {key: written[key] for key in own} == own
    assert market.add(written) == "unchanged"


def test_a_home_changes_its_market_only_once_its_actions_are_finished(any_market):
    market = any_market.stage(SPLIT)
    (file := market.folder / "new.yaml").write_text("rulebook: nse")
    assert "calendar from ASEX to XBOM" in market.command("settings", file).err
    market.under("nse")
    for command in (["check"], ["inbox"], ["cleared", "2024-06-12"], ["run", "alfa"]):
        ended = market.command(*command)
        assert (ended.status, "a home is one market" in ended.err) == (2, True)
    assert [problem.action_id for problem in market.problems() if problem.kind == "broken set-up"] == ["alfa"]
    with pytest.raises(Refusal, match="one market"):
        market.run()
    market.under("athex").configure(calendar={"closed": ["2024-06-20"]})
    assert market.run().command("settings", file).status == 0
    # The new market's calendar ends with 2026.
    assert [problem.kind for problem in market.problems()] == ["calendar ends"]


def test_a_day_that_the_library_lacks_needs_a_list_of_closures_that_is_complete_so_far(market):
    market.under("nse")
    for more, end in (({}, "2026-12-31"), ({"complete_until": "2059-03-03"}, "2059-03-03")):
        market.configure(calendar={"closed": ["2059-03-03"]} | more)
        with pytest.raises(BadInput, match=f"2059-03-04 is after {end}, when the calendar of NSE ends"):
            market.add(SPLIT, ex_date="2059-03-04")
    market.configure(calendar={"closed": ["2059-03-03"], "complete_until": "2059-03-04"})
    market.add(SPLIT, ex_date="2059-03-04")
    assert market.progress().registration.timeline.last_cum_day == date(2059, 2, 28)


def test_a_saturday_session_counts_until_it_is_closed(market):
    saturday = date(2024, 1, 20)
    assert market.under("nse").home.calendar().is_session(saturday)
    market.configure(calendar={"closed": [saturday]})
    assert not market.home.calendar().is_session(saturday)


def test_times_are_the_markets_own(market):
    market.under("asx").load(**BOOK)
    market.add(SPLIT, ex_date="2059-06-12")
    assert market.home.settings().start_of(Slot(date(2024, 6, 12))) == datetime(2024, 6, 11, 22, tzinfo=UTC)
    assert "18:00 in Sydney" in market.status().detail


@pytest.mark.slow
def test_a_real_event_runs_through_airflow_to_the_exchanges_own_strikes(market):
    ended = market.process("demo", "--nse", EXDATE_HOME="")
    assert (ended.status, "42 of 42 series are the ones that the exchange listed" in ended.out) == (0, True)


def test_an_empty_rulebook_file_is_not_taken_for_the_default(tmp_path):
    (file := tmp_path / "rules.yaml").touch()
    with pytest.raises(BadInput, match="is empty"):
        rulebooks.named(str(file))
