"""`exdate run`, through Airflow."""

import os
import subprocess

import pytest

from exdate.flow.embedded import airflow_home
from tests.support.books import CAPITAL_RETURN, REVERSE_SPLIT
from tests.support.market import EXDATE

ADJUST = "adjust_futures_options"


@pytest.mark.slow
def test_run_goes_as_far_as_it_may_and_says_why_it_stops(market):
    market.load(series=("1.2345", ""))
    market.add(REVERSE_SPLIT, products=["futures"], timing="after_clearing")
    waiting = market.process("run", "alfa")
    assert (waiting.status, waiting.err) == (3, "")
    assert f"waiting wait_for_clearing_before_{ADJUST}: waiting for the clearing of 2024-06-11" in waiting.out
    assert market.by_key("series", "status")["ALFA24F"] == "suspended"
    assert len(waiting.out.splitlines()) == 10

    market.clear_for()
    assert "waiting on the doubt products_left_out" in market.process("run", "alfa").out
    market.accept("products_left_out")
    failed = market.process("run", "alfa")
    assert (failed.status, failed.out.count(f"check_before_{ADJUST}"), "ALFA24F: found nothing" in failed.out) == (
        1,
        1,
        True,
    )
    assert market.status().state == "failed"

    assert any("ALFA24F: found nothing" in log.read_text() for log in market.home.airflow.glob("logs/*/*/*/*.log"))

    market.load()
    assert market.process("run", "alfa").status == 0
    assert market.by_key("series", "contract_size", "status")["ALFA24FX"] == "10 active"
    assert market.status().state == "done"


@pytest.mark.slow
def test_postgresql_restarting_in_mid_run_costs_only_a_retry(new_market, postgres):
    market = new_market(postgres.new_database()).stage(CAPITAL_RETURN)
    airflow_home.prepare(market.home)
    lines = []
    with subprocess.Popen(
        [*EXDATE, "run", "alfa"], env=os.environ | market.env, stdout=subprocess.PIPE, text=True
    ) as run:
        try:
            for line in run.stdout:
                lines.append(line)
                if line.split()[:2] == ["ok", f"check_before_{ADJUST}:"]:
                    postgres.stop()
                elif line.startswith("fault"):
                    postgres.start()
        finally:
            postgres.start()
    assert (run.returncode, sum(line.startswith("fault") for line in lines)) == (0, 1), lines
    clean = new_market().stage(CAPITAL_RETURN).run()
    assert (market.book(), market.outbox()) == (clean.book(), clean.outbox())


@pytest.mark.slow
def test_the_made_up_examples_run_through_airflow(market):
    ended = market.process("demo", "--made-up")
    assert (ended.status, "3 of 3 actions are done. The actions and the books are made up" in ended.out) == (0, True)
    sizes = market.by_key("series", "underlying", "contract_size")
    assert (sizes["KAPA24FX"], sizes["OMEG24IX"], len(market.rows("postings"))) == ("BETA 160", "OMEG 69", 6)
