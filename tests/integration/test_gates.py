"""Each gate is shown a corrupt book, and must name the rule and the row."""

from dataclasses import replace

import pytest

from exdate import Refusal
from exdate.book import changes, live, postings
from exdate.errors import Waiting
from exdate.gates import rules
from exdate.gates.judge import judge
from exdate.reports import outbox
from tests.support.books import BONUS, BOOK, CAPITAL_RETURN, REVERSE_SPLIT
from tests.support.tampering import as_a_faulty_step, tamper, tampered

ADJUST = "adjust_futures_options"


def set_series(symbol, assignment):
    return f"UPDATE series SET {assignment} WHERE symbol = '{symbol}'"


def offenders(verdict):
    return {finding.rule: str(finding.offenders) for finding in verdict.findings if not finding.passed}


def in_the_database(statement):
    return lambda market: as_a_faulty_step(market, statement)


def in_a_snapshot(statement):
    return lambda market: tamper(market, statement)


ORPHAN = "no position, deal or order is an orphan"
BEFORE = [
    (in_the_database("UPDATE books SET date = '2024-06-10'"), "the book is fresh", "2024-06-10"),
    (in_the_database("UPDATE books SET date = '2024-06-12'"), "the book's prices are still cum", "2024-06-12"),
    (in_the_database("DELETE FROM closes"), "the close exists", "ALFA on 2024-06-11"),
    (
        in_a_snapshot(set_series("ALFA24F", "fixing_price = NULL")),
        "every series to adjust has a fixing price",
        "ALFA24F",
    ),
    (in_a_snapshot("UPDATE positions SET symbol = 'NONE' WHERE long = 30"), ORPHAN, "0001"),
    (in_a_snapshot("DELETE FROM series WHERE symbol = 'ALFA24I'"), ORPHAN, "order O3"),
    (
        lambda market: market.load(series=BOOK["series"] + "ALFA24FX,BETA,future,2024-06-21,,,100,0,7.5,,"),
        "every step can be made, with no symbol clash",
        "ALFA24FX",
    ),
]


@pytest.mark.parametrize(("corrupt", "rule", "row"), BEFORE)
def test_the_gate_before_stops_an_unfit_book(any_market, corrupt, rule, row):
    assert corrupt(any_market.stage(CAPITAL_RETURN))
    with pytest.raises(Refusal, match=rule):
        any_market.step(ADJUST).check_before()
    assert row in offenders(any_market.progress().gate_before(ADJUST))[rule]
    with pytest.raises(Refusal, match="has not passed"):
        any_market.step(ADJUST).apply()


RIGHT = "every series has the terms and the status due to it"
AFTER = [
    ("suspend_products", set_series("ALFA24I", "status = 'active'"), RIGHT, "ALFA24I"),
    ("suspend_products", "DELETE FROM orders WHERE order_id = 'O1'", "the orders that must go", "order O1"),
    ("suspend_products", set_series("ALFA24I", "contract_size = 1"), RIGHT, "ALFA24I"),
    ("suspend_products", "UPDATE deals SET price = 1 WHERE deal_id = 'D1'", "every deal is on", "deal D1"),
    (
        "delete_until_orders",
        "INSERT INTO orders VALUES ('O2', '0001', 'ALFA24F', 'buy', 5, 110000000, 'until_date')",
        "the orders that must go",
        "order O2",
    ),
    (ADJUST, "UPDATE positions SET long = 31 WHERE long = 30", "keeps its contracts", "0001 ALFA24FX"),
    (ADJUST, "DELETE FROM positions", "keeps its contracts", "0002 ALFA24FX"),
    (ADJUST, set_series("ALFA24FX", "contract_size = 11"), RIGHT, "ALFA24FX"),
    (ADJUST, set_series("ALFA24FX", "fixing_price = fixing_price + 0.00000001"), RIGHT, "ALFA24F"),
    (ADJUST, set_series("ALFA24FX", "modifier = 2"), RIGHT, "modifier 2"),
    (ADJUST, set_series("ALFA24FX", "symbol = 'ALFA24FY'"), RIGHT, "ALFA24FY"),
    (ADJUST, set_series("ALFA24FP1.20X", "strike = 1.2"), RIGHT, "ALFA24FP1.20"),
    (ADJUST, "UPDATE deals SET price = price + 1 WHERE deal_id = 'D2'", "every deal is on", "deal D2"),
    (ADJUST, "UPDATE deals SET symbol = 'ALFA24F' WHERE deal_id = 'D1'", "every deal is on", "deal D1"),
    (ADJUST, "INSERT INTO deals FROM deals WHERE deal_id = 'D1'", "every deal is on", "deals in all"),
    (ADJUST, "UPDATE positions SET long = 401 WHERE long = 400", "keeps its contracts", "0001 ALFASL24"),
    ("end_of_month", "UPDATE deals SET quantity = 1 WHERE deal_id = 'D4'", "every deal is on", "deal D4"),
    ("introduce_trading_series", set_series("ALFASB23", "status = 'active'"), RIGHT, "ALFASB23"),
    (
        "introduce_trading_series",
        "DELETE FROM series WHERE symbol = 'ALFARA24A'",
        RIGHT,
        "ALFARA24A",
    ),
    ("introduce_secondary_series", set_series("ALFASL24F", "contract_size = 5"), RIGHT, "ALFASL24F"),
    (
        "introduce_secondary_series",
        "UPDATE positions SET long = 7 WHERE short = 1 AND long = 9",
        "keeps its contracts",
        "ALFASB24F",
    ),
    ("adjust_lending", "UPDATE deals SET price = price * 10 WHERE deal_id = 'D4'", "every deal is on", "deal D4"),
    ("adjust_lending", set_series("ALFASL24X", "status = 'active'"), RIGHT, "ALFASL24X"),
    ("resume_trading", set_series("ALFA24FX", "status = 'suspended'"), RIGHT, "ALFA24FX"),
    ("resume_trading", set_series("ALFASL24X", "status = 'active'"), RIGHT, "ALFASL24X"),
]


def assert_stopped(market, step, rule, row):
    with pytest.raises(Refusal, match=rule):
        market.step(step).check_after()
    assert any(rule in name and row in rows for name, rows in offenders(market.progress().gate_after(step)).items())
    with pytest.raises(Refusal):
        market.run()
    with pytest.raises(Refusal, match="nothing is published"):
        market.step(step).publish()
    assert not list(market.home.outbox.glob(f"alfa/*-{step}"))


@pytest.mark.parametrize(("step", "corruption", "rule", "row"), AFTER)
def test_the_gate_after_catches_a_faulty_step(market, monkeypatch, step, corruption, rule, row):
    market.stage(BONUS if "secondary" in step else REVERSE_SPLIT).run(stop_before=step)
    sound = changes.apply

    def faulty(connection, *arguments):
        effect = sound(connection, *arguments)
        return replace(effect, books_after={"ALFA": tampered(connection, effect.books_after["ALFA"], corruption)})

    monkeypatch.setattr(changes, "apply", faulty)
    market.apply(step)
    assert_stopped(market, step, rule, row)


@pytest.mark.parametrize(
    ("step", "corruption"),
    [
        ("delete_until_orders", "DELETE FROM orders WHERE order_id = 'O6'"),
        (ADJUST, set_series("BETA24F", "fixing_price = 1")),
        (ADJUST, "UPDATE positions SET long = 8"),
    ],
)
def test_the_gate_after_catches_a_step_that_moves_another_pointer(market, monkeypatch, step, corruption):
    market.stage().run(stop_before=step)
    sound = live.move

    def faulty(connection, book, entry):
        other = live.book_of(connection, "BETA")
        sound(connection, replace(other, snapshot=tampered(connection, other.snapshot, corruption)), entry)
        sound(connection, book, entry)

    monkeypatch.setattr(live, "move", faulty)
    market.apply(step)
    assert_stopped(market, step, "other underlyings", "the book of BETA")


def test_the_gate_after_catches_a_step_that_leaves_its_own_pointer(market, monkeypatch):
    monkeypatch.setattr(live, "move", lambda *_: None)
    market.stage(CAPITAL_RETURN).apply(ADJUST)
    assert_stopped(market, ADJUST, "its snapshots are live", "the book of ALFA")


def test_the_gate_after_catches_a_cent_of_interest(any_market):
    any_market.stage().run(stop_before="end_of_month").apply("end_of_month")
    as_a_faulty_step(any_market, "UPDATE postings SET cents = cents + 1 WHERE account = '0002'")
    assert_stopped(any_market, "end_of_month", "each account is posted", "-43.19")


def test_the_gate_after_catches_interest_that_was_never_posted(market, monkeypatch):
    monkeypatch.setattr(postings, "store", lambda *_: None)
    market.stage().run(stop_before="end_of_month").apply("end_of_month")
    assert_stopped(market, "end_of_month", "each account is posted", "0001 ALFASL24")


def test_the_gate_after_catches_an_edit_made_since_the_step(any_market):
    any_market.stage(CAPITAL_RETURN).apply(ADJUST)
    tamper(any_market, "UPDATE deals SET price = 1 WHERE deal_id = 'D1'")
    assert_stopped(any_market, ADJUST, "every deal is on", "deal D1")


def test_a_lost_snapshot_does_not_pass_for_an_empty_one(market):
    market.stage().apply("suspend_products")
    as_a_faulty_step(market, "DELETE FROM journal_snapshots")
    assert_stopped(market, "suspend_products", RIGHT, "the stored snapshots")


def test_a_step_cannot_follow_one_whose_gate_did_not_run(market):
    market.stage().apply("suspend_products")
    with pytest.raises(Refusal, match="suspend_products has not passed its gate"):
        market.apply("delete_until_orders")


def test_a_corrected_book_opens_the_gate_and_both_verdicts_are_kept(market):
    with pytest.raises(Refusal):
        market.stage(CAPITAL_RETURN, series=("1.2345", "")).run()
    market.load(series=BOOK["series"])
    assert [verdict.passed for verdict in market.run().progress().verdicts] == [False, True, True]


@pytest.mark.parametrize("test", rules.Test)
def test_a_rule_with_nothing_to_observe_fails(test):
    findings = judge([rules.GateRule("empty", [], test), rules.same("sound", {"a": 1}, {"a": 1})])
    assert [finding.passed for finding in findings] == [False, True]


def test_bounds_are_compared_exactly():
    rows = [rules.Observation("equal", 2**60, 2**60), rules.Observation("one over", 2**60 + 1, 2**60)]
    (finding,) = judge([rules.GateRule("bound", rows, rules.Test.AT_MOST)])
    assert [subject for subject, *_ in finding.offenders] == ["one over"]


def test_a_flood_of_offenders_does_not_hide_the_next_rule():
    flood = rules.same("flood", dict.fromkeys(map(str, range(5000)), 1), {})
    findings = judge([flood, rules.same("next", {"a": 1}, {"a": 2})])
    assert [len(finding.offenders) for finding in findings] == [rules.MAX_OFFENDERS, 1]


def test_a_book_with_no_series_waits_on_a_doubt_instead(market):
    tamper(market.stage(CAPITAL_RETURN), "DELETE FROM series")
    with pytest.raises(Waiting, match="no_book"):
        market.run()


def test_a_folder_whose_files_do_not_give_the_book_never_appears(any_market, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(outbox, "PRICE", "'1.0000'")
        with pytest.raises(Refusal, match=r"turn the rows before into the rows after.*deal D1"):
            any_market.stage(CAPITAL_RETURN).run()
    assert (any_market.outbox(), any_market.status().state) == ({}, "failed")
    assert any_market.run().status().state == "done"


def test_prices_beyond_64_bits_are_checked_too(any_market):
    terms = CAPITAL_RETURN | {"kind": "ratio", "amount": None, "price_factor": "0.999999999999"}
    any_market.stage(terms, deals=("1.2001", "900000000.0001")).apply(ADJUST)
    tamper(any_market, "UPDATE deals SET price = price + 10000 WHERE deal_id = 'D1'")
    assert_stopped(any_market, ADJUST, "every deal is on", "899999999.9992")
