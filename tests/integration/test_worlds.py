"""Scripts in the simulator's world, which audits every move and must recover from each script."""

from pkgutil import resolve_name

import pytest

from exdate.gates.rules import Finding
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


def airflow_is_down_from_before_a_suspension(world):
    world.announce("reverse_split", timing="on_the_day").evening().stop_airflow().evening().evening().start_airflow()


def a_members_merger_comes_made_with_its_deals_renumbered(world):
    world.announce("merger").evening(comes_adjusted=True)


def the_market_shuts_between_a_record_date_and_the_new_shares(world):
    world.announce("bonus_issue").evening().evening().evening().shut_the_market_tomorrow()


# Each is under "What the simulator still finds" in docs/testing.md, and must leave both places when it is mended.
STILL_FAIL = {
    airflow_is_down_from_before_a_suspension: "'old_status': 'active'",
}
SCRIPTS = [script for name, script in list(globals().items()) if getattr(script, "__module__", "") == __name__][2:]


def played(market, script):
    with World(market, "clearing" if "member" in script.__name__ else "exdate") as world:
        script(world)
        return world.recover()


@pytest.mark.parametrize("script", [script for script in SCRIPTS if script not in STILL_FAIL])
def test_a_mishap(market, script):
    assert played(market, script)["folders published"]


@pytest.mark.parametrize("script", STILL_FAIL)
def test_a_known_fault(market, script):
    with pytest.raises(AssertionError, match=STILL_FAIL[script]):
        played(market, script)
    pytest.xfail("see docs/testing.md")


@pytest.mark.parametrize(
    ("wrong", "kind"),
    [
        ("exdate.domain.interest.Accrual.amount", "split"),
        ("exdate.domain.terms.Adjustment.equalisation", "capital_return"),
        ("exdate.domain.terms.Adjustment.strike", "split"),
        ("exdate.domain.terms.Adjustment.price", "split"),
    ],
)
def test_the_auditor_sees_a_doubled_figure_that_no_gate_stops(market, monkeypatch, wrong, kind):
    sound = resolve_name(wrong)
    monkeypatch.setattr(wrong, lambda *arguments: 2 * sound(*arguments))
    monkeypatch.setattr("exdate.actions.gate_runs._judged", lambda _: [Finding("anything", "goes", True, 1, [])])
    with World(market) as world, pytest.raises(AssertionError, match="a wrong figure"):
        world.announce(kind).evening()


@pytest.mark.slow
@pytest.mark.parametrize("authority", ["exdate", "clearing"])
@pytest.mark.parametrize("kind", KINDS)
def test_an_action_among_ordinary_trading(market, kind, authority):
    with World(market, authority) as world:
        counts = world.announce(kind).evening("trades").evening("reused ids").recover()
    assert counts["folders published"] > 0 == counts["answered by a person: reconcile"]
