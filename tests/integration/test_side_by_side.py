"""On PostgreSQL, steps on different underlyings do not wait for each other."""

import threading
from unittest import mock

from exdate.book import changes
from tests.support.books import SPLIT


def test_a_step_goes_through_while_another_underlyings_is_half_made_and_their_series_differ(new_market, postgres):
    market = new_market(postgres.new_database()).stage(SPLIT)
    market.add(SPLIT, "beta", underlying="BETA")
    # An acceptance waits for every step, so it must come first.
    market.accept("products_left_out")
    sound, beside = changes.apply, threading.Thread(target=market.run, args=["beta"])

    def apply(connection, met, change):
        effect = sound(connection, met, change)
        if "ALFA" in met:
            beside.start()
            beside.join(60)
            assert market.status("beta").state == "done"
        return effect

    with mock.patch.object(changes, "apply", apply):
        market.run()
    assert {"ALFA24FX", "BETA24FX"} <= market.by_key("series").keys()
