"""Scripts in the simulator's world, which audits every move and must recover from each script."""

import pytest

from tests.simulator.issuers import KINDS
from tests.simulator.world import World


def paid(world):
    """On the evening of the last cum day, with the adjustment published."""
    return world.announce("capital_return").evening()


def suspended(world):
    """On the evening of the ex-date. The adjustment is three mornings away."""
    return world.announce("reverse_split", timing="on_the_day").evening().evening()


def a_revert_meets_a_row_of_zeros(world):
    paid(world).evening("rows of zeros").revert()


def an_abandoned_action_is_added_again(world):
    paid(world).revert(abandons=True).add_again()


def a_members_size_stays_wrong(world):
    paid(world).evening().misreport("size").evening().evening()


def yesterdays_folder_comes_again_under_a_break(world):
    paid(world).misreport("size").evening().send_again(1, "order").accept_the_breaks()


def the_last_cum_day_comes_again_without_its_fixings(world):
    suspended(world).evening().send_again(2, "no fixings")


def contracts_vanish_inside_a_suspension(world):
    suspended(world).misreport("contracts vanish in a suspension").evening()


def deals_are_rebooked_at_their_cum_prices(world):
    world.announce("split").evening().misreport("deals rebooked at their old prices").evening()


def a_close_is_corrected_two_days_later(world):
    paid(world).evening().evening().send_again(2, "close")


def a_call_is_exercised_on_the_ex_date(world):
    paid(world).evening("an exercise")


def every_call_is_exercised_on_the_last_cum_day(world):
    world.announce("capital_return").evening("a whole exercise")


def a_position_is_transferred_on_the_last_cum_day(world):
    world.announce("split").evening("a transfer")


def a_position_is_transferred_after_the_ex_date(world):
    paid(world).evening().evening("a transfer")


def a_loans_deals_exceed_its_position(world):
    world.announce("split").misreport("a loan's deal twice").evening()


def the_market_shuts_on_the_ex_date(world):
    paid(world).shut_the_market_tomorrow()


def the_target_was_halted_before_its_merger(world):
    world.announce("merger", sessions_ahead=3).morning().halt()


def an_older_book_meets_a_newer_outbox(world):
    world.announce("split").evening().restore(with_other_terms=True)


def an_older_book_catches_up_with_the_outbox(world):
    world.announce("split").evening().restore()


SCRIPTS = [script for name, script in list(globals().items()) if getattr(script, "__module__", "") == __name__][2:]


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_mishap(market, script):
    with World(market, "clearing" if "member" in script.__name__ else "exdate") as world:
        script(world)
        assert world.recover()["folders published"]


@pytest.mark.parametrize("authority", ["exdate", "clearing"])
@pytest.mark.parametrize("kind", KINDS)
def test_an_action_among_ordinary_trading(market, kind, authority):
    with World(market, authority) as world:
        counts = world.announce(kind).evening("trades").evening("reused ids").recover()
    assert counts["folders published"] > 0 == counts["answered by a person: reconcile"]
