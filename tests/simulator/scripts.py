"""Mishaps as scripts for a world, which audits every move and must recover from each."""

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


def both_sides_vanish_inside_a_suspension(world):
    suspended(world).misreport("contracts vanish in a suspension", on_both_sides=True).evening()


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


def a_members_position_stays_wrong(world):
    paid(world).evening().misreport("position").evening().evening()


def the_files_come_in_a_greek_back_offices_style(world):
    paid(world.change_the_style()).evening("trades")


def a_halted_share_is_suspended_and_the_action_reverted(world):
    world.announce("reverse_split", timing="on_the_day", sessions_ahead=3).morning().halt().evening().morning().revert()


def a_position_is_wrong_for_two_days(world):
    paid(world).evening().misreport("position").evening().evening()


def the_last_cum_day_comes_again_inside_a_suspension(world):
    suspended(world).evening().send_again(2, "order")


def the_last_cum_day_comes_again_after_the_step(world):
    paid(world).send_again(0, "order")


def a_suspension_runs_its_course(world):
    suspended(world)


def a_suspension_is_reverted(world):
    suspended(world).revert()


def a_revert_is_tried_after_trading(world):
    paid(world).evening("a trade in each series").revert()


def a_split_with_lending_is_reverted(world):
    world.announce("split").evening().revert()


def a_member_abandons_a_demerger_that_the_clearing_house_makes(world):
    world.announce("package").evening().revert(abandons=True).evening()


SCRIPTS = [script for name, script in list(globals().items()) if getattr(script, "__module__", "") == __name__][2:]


def played(market, script):
    with World(market, "clearing" if "member" in script.__name__ else "exdate") as world:
        script(world)
        counts = world.recover()
        assert world.disowned or not counts["answered by a person: reconcile"], "a sound book has not closed a break"
        return counts
