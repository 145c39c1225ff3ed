import signal

import pytest

from tests.support import workers
from tests.support.books import BONUS, BOOK, CAPITAL_RETURN, REVERSE_SPLIT, write_book
from tests.support.workers import context, finish

ADJUST = "adjust_futures_options"
# Where the process dies, and whether by then the step is in the journal and in the outbox.
DEATHS = [
    ("exdate.book.changes.apply", False, False),
    ("exdate.book.live.move", False, False),
    ("exdate.gates.judge.judge", True, False),
    ("exdate.reports.outbox._write_files", True, False),
    ("exdate.reports.published.note_ready", True, False),
    ("exdate.reports.outbox.write", True, True),
]


@pytest.mark.parametrize("terms", [REVERSE_SPLIT, BONUS], ids=lambda terms: terms["kind"])
@pytest.mark.slow
def test_a_kill_anywhere_in_any_step_is_retried_to_the_same_book_and_outbox(any_market, new_market, terms):
    market = any_market.stage(terms)
    for step in market.steps():
        untouched = market.book()
        for function, is_applied, is_out in DEATHS:
            if is_applied:
                market.apply(step.id)
            dying = context.Process(target=workers.run_until_killed, args=(market, step.id, function))
            assert finish(dying) == [-signal.SIGKILL]
            assert bool(market.progress().entry(step.id)) == is_applied
            assert bool(list(market.home.outbox.glob(f"alfa/*-{step.id}"))) == is_out
            assert is_applied or market.book() == untouched
        market.run_step(step.id)

    clean = new_market().stage(terms).run()
    assert (market.book(), market.outbox(), market.status().state) == (clean.book(), clean.outbox(), "done")


def test_eight_processes_racing_on_a_step_apply_it_once(any_market, new_market):
    any_market.stage(CAPITAL_RETURN).step(ADJUST).check_before()
    start, results = context.Barrier(8), context.Queue()
    racers = [context.Process(target=workers.race, args=(any_market, ADJUST, start, results)) for _ in range(8)]
    assert finish(*racers) == [0] * 8
    assert [results.get() for _ in racers].count("already applied") == 7
    clean = new_market().stage(CAPITAL_RETURN).run()
    assert (any_market.book(), any_market.outbox()) == (clean.book(), clean.outbox())


@pytest.mark.parametrize("_attempt", range(3))
@pytest.mark.slow
def test_a_load_racing_a_step_is_either_adjusted_whole_or_refused(any_market, new_market, _attempt):
    late_deals = BOOK["deals"] + "".join(f"L{n},0003,ALFA24F,buy,1,1.2,2024-06-11\n" for n in range(500))
    source = write_book(any_market.new_folder(), deals=late_deals)
    any_market.stage(CAPITAL_RETURN).step(ADJUST).check_before()
    start, loaded, stepped = context.Barrier(2), context.Queue(), context.Queue()
    assert finish(
        context.Process(target=workers.load, args=(any_market, source, start, loaded)),
        context.Process(target=workers.race, args=(any_market, ADJUST, start, stepped)),
    ) == [0, 0]
    deals = {0: late_deals, 2: BOOK["deals"]}[loaded.get()]
    assert any_market.book() == new_market().stage(CAPITAL_RETURN, deals=deals).run().book()
