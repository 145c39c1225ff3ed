from collections import Counter

import pytest

from tests.simulator import spoiled
from tests.simulator.world import World
from tests.simulator.year import Year


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "rulebook"),
    [
        (106, "nse"),
        *(
            pytest.param(*own, marks=pytest.mark.long)
            for own in ((101, "athex"), (102, "athex"), (103, "athex"), (105, "eurex"), (107, "asx"))
        ),
    ],
)
def test_two_months_of_a_market_with_faults(market, seed, rulebook):
    counts = Year(seed, market.under(rulebook), sessions=40).run()
    assert min(counts["folders published"], counts["fault: kill"], counts["books compared"]) > 0


@pytest.mark.slow
@pytest.mark.parametrize("rulebook", ["athex", "nse"])
def test_spoiled_books_are_caught_and_busy_days_are_not(new_market, rulebook):
    counts = sum((spoiled.trial(new_market().under(rulebook), f"101.{number}") for number in range(10)), Counter())
    large = [f"spoiled books above a quarter {when}" for when in ("on the cum day", "on the day after")]
    assert sum(counts[name] for name in large) == sum(counts[f"{name}, caught"] for name in large) > 0
    assert counts["busy days"] > counts["busy days, with an alarm"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("file", ["series_status", "orders_deleted"])
def test_the_auditor_fails_a_suspension_that_has_changed_nothing(market, monkeypatch, file):
    with World(market) as world:
        order = {
            "order_id": "O9",
            "account": "0001",
            "symbol": "KAPA24I",
            "side": "buy",
            "quantity": "5",
            "price": "12",
        }
        world.books["KAPA"].orders["O9"] = order | {"validity": "until_date"}
        world.announce("reverse_split", timing="on_the_day").evening()
        monkeypatch.setattr(f"tests.simulator.clearing._Applying.{file}", lambda *_: None)
        with pytest.raises(AssertionError, match="the trading after e0's"):
            world.morning()
