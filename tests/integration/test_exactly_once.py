from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sqlalchemy.exc import IntegrityError

from exdate import ExdateError, columnar
from exdate.book.database import reading
from exdate.book.records import Record
from exdate.domain.tables import DEALS
from exdate.errors import Waiting
from tests.support.books import CAPITAL_RETURN

ADJUST = "adjust_futures_options"


def test_tasks_in_any_order_and_number_end_in_the_same_book(new_market):
    clean = new_market().stage().run()
    tasks = st.tuples(
        st.sampled_from([step.id for step in clean.steps()]), st.sampled_from(["apply", "check_after", "publish"])
    )

    @settings(max_examples=8)
    @given(st.sampled_from(clean.steps()), st.lists(tasks, min_size=5, max_size=20))
    def converges(reached, meddling):
        market = new_market().stage().run(stop_before=reached.id)
        for step, task in meddling:
            with suppress(ExdateError):
                getattr(market.step(step), task)()
        assert (market.run().book(), market.outbox()) == (clean.book(), clean.outbox())

    converges()
    assert clean.by_key("series", "contract_size")["ALFA24FX"] == "10"


def test_the_journal_says_what_was_done_on_which_terms_and_by_which_run(any_market):
    progress = any_market.stage(CAPITAL_RETURN).run().progress()
    (entry,) = progress.entries
    assert (entry.step, str(entry.business_date), entry.run_id) == (ADJUST, "2024-06-11", "test")
    assert entry.terms_hash == progress.registration.action.terms_hash
    with reading(any_market.home) as connection:
        deals = Record(connection, entry).rows(DEALS, after=False)
        assert columnar.fetch(f"SELECT price FROM {deals} WHERE deal_id = 'D2'") == [(126_000_000,)]
    assert any_market.sql("SELECT move, price_factor, multiple FROM transfers") == [("replace", "5/6", 1)] * 3


def test_a_fault_in_mid_step_leaves_nothing(any_market, monkeypatch):
    book, sound = any_market.stage(CAPITAL_RETURN).book(), Record.make_live

    def fails_at_the_end(*arguments):
        sound(*arguments)
        raise OSError("the disk is full")

    monkeypatch.setattr(Record, "make_live", fails_at_the_end)
    with pytest.raises(OSError, match="disk"):
        any_market.run()
    assert (any_market.book(), any_market.progress().entries) == (book, [])


def test_the_database_itself_refuses_a_second_entry_for_a_step(any_market):
    any_market.stage().run(stop_before=ADJUST)
    with pytest.raises(IntegrityError):
        any_market.sql("UPDATE journal SET step = 'suspend_products'")


def test_a_step_waits_for_its_date_and_its_clearing_whatever_the_sensors_say(market):
    market.load()
    market.add(CAPITAL_RETURN)
    market.add(CAPITAL_RETURN, "far-off", underlying="BETA", ex_date="2059-06-11")
    with pytest.raises(Waiting, match="the clearing of 2024-06-11"):
        market.step(ADJUST).apply()
    with pytest.raises(Waiting, match="2059-06-10 18:00 in Athens"):
        market.step(ADJUST, "far-off").apply()
