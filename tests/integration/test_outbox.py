import hashlib
import json
import shutil

import pytest

from tests.support.books import CAPITAL_RETURN, SPLIT

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")


def test_each_step_publishes_what_it_changed(any_market):
    outbox = any_market.stage().run().outbox()
    assert [name.removeprefix("alfa/") for name in outbox if name.endswith(".csv")] == [
        "001-suspend_products/series_status.csv",
        "002-delete_until_orders/orders_deleted.csv",
        "003-adjust_futures_options/deals_moved.csv",
        "003-adjust_futures_options/orders_deleted.csv",
        "003-adjust_futures_options/positions_moved.csv",
        "003-adjust_futures_options/series_replaced.csv",
        "004-end_of_month/postings.csv",
        "005-introduce_trading_series/orders_deleted.csv",
        "005-introduce_trading_series/series_introduced.csv",
        "005-introduce_trading_series/series_status.csv",
        "006-adjust_lending/deals_moved.csv",
        "006-adjust_lending/positions_moved.csv",
        "006-adjust_lending/series_replaced.csv",
        "007-resume_trading/series_status.csv",
    ]
    adjusted = "alfa/003-adjust_futures_options"
    assert (
        "ALFA24F,ALFA24FX,ALFA,future,2024-06-21,,,10,1,12.3450,suspended\n"
        in outbox[f"{adjusted}/series_replaced.csv"]
    )
    assert "0002,ALFA24F,ALFA24FX,0,20\n" in outbox[f"{adjusted}/positions_moved.csv"]
    assert "D1,0001,ALFA24F,ALFA24FX,buy,30,12.0010\n" in outbox[f"{adjusted}/deals_moved.csv"]
    digests = json.loads(outbox[f"{adjusted}/manifest.json"])["sha256"]
    assert digests["deals_moved.csv"] == hashlib.sha256(outbox[f"{adjusted}/deals_moved.csv"].encode()).hexdigest()


def test_a_repeat_gives_the_same_bytes_after_the_book_has_moved_on(any_market):
    first = any_market.stage(CAPITAL_RETURN).run().outbox()
    folder = any_market.export()
    (folder / "deals.csv").write_text((folder / "deals.csv").read_text().splitlines()[0])
    any_market.load("2024-06-12", folder)
    shutil.rmtree(any_market.home.outbox / "alfa")
    assert any_market.run().outbox() == {}
    assert (any_market.command("republish", "alfa").status, any_market.outbox()) == (0, first)
    assert "there is nothing to republish" in any_market.command("republish", "alfa").err


def test_the_manifests_order_two_actions_on_one_underlying(market):
    market.stage(CAPITAL_RETURN, "first").add(CAPITAL_RETURN, "second", amount="0.10")
    market.accept("duplicate", "first").accept("duplicate", "second")
    outbox = market.run("first").run("second").outbox()
    assert [json.loads(text)["sequence"] for name, text in outbox.items() if name.endswith(".json")] == [1, 2]


def test_cells_that_need_quotes_and_prices_with_more_decimals_are_published_whole(any_market):
    deals = '"D,1","a ""b""",ALFA24F,buy,30,0.0007,2024-06-03'
    any_market.stage(SPLIT | {"rounding": {"price_step": "0.00000001"}}, deals=deals).run()
    lines = any_market.outbox()["alfa/001-adjust_futures_options/deals_moved.csv"].splitlines()
    assert lines[1:] == ['"D,1","a ""b""",ALFA24F,ALFA24FX,buy,30,0.00035']
