"""The calendar's end, folders that wait for the settings, and days that have not come."""

from contextlib import contextmanager
from datetime import UTC, date, datetime
from unittest import mock

import pytest

from exdate import BadInput
from exdate.home import settings
from tests.support.books import CAPITAL_RETURN, LAST_CUM_DAY, book_of, write_book

# Over the default rulebook, so that the usual book fits.
ENDING = {"calendar": "XBOM"}


@contextmanager
def clock_at(moment):
    class Clock(datetime):
        @classmethod
        def now(cls, zone=UTC):
            return datetime.fromisoformat(moment).astimezone(zone)

    with mock.patch.object(settings, "datetime", Clock):
        yield


def kinds(market):
    return [problem.kind for problem in market.problems()]


def test_the_calendars_end_is_reported_sixty_days_ahead_until_the_user_extends_it(market):
    market.under("nse")
    with clock_at("2026-10-31T12:00+05:30"):
        assert market.problems() == []
    with clock_at("2026-11-01T12:00+05:30"):
        (coming,) = market.problems()
        assert "the calendar of NSE ends on 2026-12-31" in market.command("status", "--json").out
    with clock_at("2027-01-01T12:00+05:30"):
        market.configure(calendar={"closed": ["2027-01-26"]})
        (past,) = market.problems()
        assert (past.kind, "ended on 2026-12-31" in past.message, past.key != coming.key) == (coming.kind, True, True)
        market.configure(calendar={"closed": ["2027-01-26"], "complete_until": "2027-03-31"})
        assert market.problems() == []


def test_an_action_past_a_list_that_was_shortened_is_reported(market):
    market.under("nse").configure(calendar={"complete_until": "2059-12-31"})
    market.add(CAPITAL_RETURN, ex_date="2059-03-04")
    assert "broken action file" not in kinds(market)
    market.configure(calendar={"complete_until": "2059-03-03"})
    assert "broken action file" in kinds(market)


def test_days_before_a_calendar_begins_are_known_from_the_day_that_the_user_states(market):
    market.under({"calendar": "AIXK"}).configure(calendar={"closed": ["2016-06-01"]})
    assert "set calendar.complete_from" in market.command("cleared", "2016-06-02").err
    market.configure(calendar={"complete_from": "2016-06-02"})
    assert [market.command("cleared", day).status for day in ("2016-06-01", "2016-06-02")] == [2, 0]


def test_nse_has_the_sessions_that_bombays_calendar_lacks_unless_the_user_closes_one(market):
    days = ["2017-10-19", "2018-11-07", "2021-11-04", "2022-10-24", "2024-11-01", "2025-10-21", "2026-02-01"]
    assert market.under("nse").command("cleared", *days).status == 0
    assert market.home.calendar().session_before(date(2026, 2, 2)) == date(2026, 2, 1)
    market.configure(calendar={"closed": ["2026-02-01"]})
    assert market.home.calendar().session_before(date(2026, 2, 2)) == date(2026, 1, 30)


def test_a_folder_past_the_calendars_end_waits_and_loads_once_the_calendar_is_extended(market):
    with clock_at("2027-01-05T20:00+02:00"):
        folder = market.under(ENDING).drop("2027-01-04", **book_of("ALFA", "2027-01-04"))
        ended = market.command("inbox")
        assert (ended.status, "calendar.complete_until" in ended.out, folder.is_dir()) == (1, True, True)
        assert kinds(market) == ["calendar ends", "inbox waits for the settings"]
    with clock_at("2027-01-05T21:00+02:00"):
        assert kinds(market) == ["calendar ends", "inbox waits for the settings"]
        market.configure(calendar={"complete_until": "2027-12-31"})
        assert (market.take(), kinds(market)) == ({"ALFA": "loaded", "ALFAB": "loaded"}, [])


def test_a_folder_of_a_closed_day_waits_and_loads_once_the_day_is_opened(market):
    market.drop("2024-06-15", **book_of("ALFA", "2024-06-15"))
    assert (market.take(), kinds(market)) == ({}, ["inbox waits for the settings"])
    assert "add the day to the setting calendar.open" in market.problems()[0].message
    market.configure(calendar={"open": ["2024-06-15"]})
    assert (market.take(), kinds(market)) == ({"ALFA": "loaded", "ALFAB": "loaded"}, [])


def test_a_folder_of_a_closed_day_holds_back_no_later_day(market):
    sunday = market.drop("2024-06-09")
    market.drop()
    assert (market.take(), sunday.is_dir()) == ({"ALFA": "loaded", "BETA": "loaded"}, True)


def test_a_day_that_has_not_come_is_refused_by_every_way_in(market):
    with clock_at("2024-06-10T23:59+03:00"):
        for command in (("cleared", "2024-06-10"), ("load", write_book(market.new_folder()), "--date")):
            ended = market.command(*command, LAST_CUM_DAY)
            assert (ended.status, "2024-06-11 is in the future" in ended.err) == (2, True)
        market.drop()
        assert (market.take(), kinds(market)) == ({}, ["inbox folder set aside"])
    assert market.by_key("series") == {}
    assert not any(market.is_cleared("ALFA", day) for day in ("2024-06-10", LAST_CUM_DAY))


def test_today_is_the_markets_own(market):
    with clock_at("2024-06-10T21:01+00:00"):
        market.clear(LAST_CUM_DAY)
    assert market.is_cleared("ALFA")


def test_a_future_book_that_an_earlier_release_took_does_not_lock_out_the_true_ones(market):
    with clock_at("2024-06-20T20:00+03:00"):
        market.load("2024-06-20", **book_of("ALFA", "2024-06-20"))
        with pytest.raises(BadInput, match="older than the book"):
            market.load(**book_of("ALFA"))
    with clock_at("2024-06-11T20:00+03:00"):
        assert market.load(**book_of("ALFA")).underlyings == ["ALFA", "ALFAB"]
