"""What a client reads."""

import re
from pathlib import Path

import pytest
from bs4 import BeautifulSoup

from tests.support.books import BONUS, BOOK, CAPITAL_RETURN, SPLIT, TAKEOVER, WITHOUT_LOANS, book_of
from tests.support.clock import later

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")


def words_of(path):
    return " ".join(BeautifulSoup(Path(path).read_text(), "html.parser").body.get_text(" ").split())


def statements(market):
    files = market.as_json("report", "alfa", "--all-accounts")["files"]
    return {re.search(r"statement-(\w+)", file)[1]: words_of(file) for file in files}


def test_an_option_holder_is_told_the_new_strike_and_price_and_the_orders_to_enter_again(market):
    own, other = statements(market.stage(CAPITAL_RETURN).run()).values()
    assert "Shareholders are paid 0.20 EUR for each share." in own
    assert "Before ALFA24FC1.20 5 long 100 1.20 0.07 After ALFA24FC1.20X 5 long 120 1.00 0.0583" in own
    assert "O2 Buy 5 ALFA24F at 1.1000, until a date Enter it again on ALFA24FX" in own
    # The same rounding that costs the long side is a gain for the short one.
    assert ("a gain of 0.16 EUR" in own, "a loss of 0.12 EUR" in other) == (True, True)
    assert ("0002" in own, "ALFA24FC1.20" in other) == (False, False)


def test_a_takeovers_cash_is_explained_contract_by_contract(market):
    own = statements(market.stage(TAKEOVER, **WITHOUT_LOANS).run())["0001"]
    assert (
        "30 contracts long × 100 shares × (final price 1.30 − last settlement price 1.2345). You receive 196.50 EUR"
        in own
    )
    assert "5 contracts long × 100 shares × final price 0.10. You receive 50.00 EUR" in own
    assert ("In all You receive 246.50 EUR" in own, "The contract has ended" in own) == (True, True)


@pytest.mark.parametrize("terms", [SPLIT, CAPITAL_RETURN, TAKEOVER, BONUS], ids=lambda terms: terms["kind"])
def test_no_statement_has_a_word_of_ours(market, terms):
    pages = [*statements(market.stage(terms)).values(), *statements(market.run()).values()]
    assert len(pages) == 4
    assert re.findall(r"\w+_\w+|[0-9a-f]{12}|factor|revision|fixing|posting|gate|-\d[\d,.]* EUR", " ".join(pages)) == []


def test_a_figure_that_is_not_known_is_not_shown_as_zero(new_market):
    adjusted = new_market().stage(SPLIT, **WITHOUT_LOANS).run().next_book()
    member = new_market()
    member.configure(authority="clearing")
    member.load("2024-06-10", **{table: rows.replace("06-11", "06-10") for table, rows in WITHOUT_LOANS.items()})
    member.add(SPLIT)
    # The client has bought two more on the last cum day, whose file comes adjusted.
    traded = adjusted.set("positions", "0001", "ALFA24FX", long=32).plus(
        "deals", "D9,0001,ALFA24FX,buy,2,0.61,2024-06-11"
    )
    traded.to(member).drop("2024-06-11")
    own = statements(member.run())["0001"]
    assert "Before ALFA24F 32 long 100 not known After ALFA24FX 32 long 200 0.6173" in own
    assert "EUR before" not in own
    values = member.as_json("plan", "alfa")["values"][0]
    assert (values["value_before"], values["value_after"], values["lost_to_rounding"]) == (None, "3985.7200", None)


def test_the_notice_and_the_final_statement_are_both_kept_and_dated(any_market, tmp_path):
    market = any_market.stage(SPLIT)
    market.command("report", "alfa", "--account", "0001", "--out", tmp_path / "sent")
    market.load(positions=BOOK["positions"].replace("0001,ALFA24F,30", "0001,ALFA24F,31"))
    for _ in range(2):
        market.command("report", "alfa", "--all-accounts", "--out", tmp_path / "sent")
    with later(days=1):
        market.run().command("report", "alfa", "--all-accounts", "--out", tmp_path / "sent")
    kept = [name for name in market.home.store.files_in("reports/alfa/statements") if "-0001-" in name]
    assert [re.sub(r".*-\d{4}-\d\d-\d\d-", "", name) for name in kept] == ["notice-2.html", "notice.html", "final.html"]
    sent = sorted(map(words_of, (tmp_path / "sent").glob("statement-0001-*")))
    assert [text.partition(":")[0] for text in sent] == ["Advance notice", "Statement"]


def test_an_action_that_touches_nobody_has_no_statement(market):
    market.stage(SPLIT | {"underlying": "GAMA"}, **book_of("GAMA") | {"positions": "", "deals": "", "orders": ""})
    assert statements(market) == {}


def test_two_actions_statements_do_not_replace_each_other_in_one_folder(market, tmp_path):
    market.stage(SPLIT).stage(SPLIT | {"underlying": "GAMA"}, "gama", **book_of("GAMA"))
    for action_id in ("alfa", "gama"):
        market.command("report", action_id, "--all-accounts", "--out", tmp_path / "sent")
    assert sorted(file.name[:19] for file in (tmp_path / "sent").glob("statement-0001-*")) == [
        "statement-0001-alfa",
        "statement-0001-gama",
    ]
