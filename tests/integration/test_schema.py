import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect

from exdate.book.database import reading
from exdate.book.tables import metadata
from exdate.cli.setup import set_up
from exdate.home import Home
from tests.support.books import CAPITAL_RETURN


def test_the_migrations_build_the_tables(any_market):
    with reading(any_market.home) as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "exdate_version"})
        differences = compare_metadata(context, metadata)
        keys = {name: inspect(connection).get_pk_constraint(name)["constrained_columns"] for name in metadata.tables}
    assert differences == []
    assert keys == {name: [column.name for column in table.primary_key] for name, table in metadata.tables.items()}


@pytest.mark.parametrize("traded", ["1970-01-02", "2019-12-31", "2020-01-01", "2024-02-29"])
def test_the_journal_keeps_each_deals_side_and_day(any_market, traded):
    before = any_market.stage(CAPITAL_RETURN, deals=("2024-06-03", traded)).by_key("deals", "side", "trade_date")
    assert (before["D1"], before["D2"]) == (f"buy {traded}", "sell 2024-06-10")
    assert any_market.run().revert().by_key("deals", "side", "trade_date") == before


def test_setting_up_again_keeps_everything(any_market):
    book = any_market.stage().run(stop_before="end_of_month").book()
    set_up(any_market.home)
    assert (any_market.book(), len(any_market.progress().entries)) == (book, 3)


@pytest.mark.parametrize("scheme", ["postgresql", "postgresql+psycopg"])
def test_both_spellings_of_the_url_reach_one_book(new_market, postgres, scheme):
    market = new_market(postgres.new_database())
    market.load()
    market.home = Home(market.home.root, market.home.database_url.replace("postgresql", scheme, 1))
    assert "ALFA24F" in market.by_key("series")


def test_a_book_from_a_newer_exdate_is_left_alone(market):
    market.sql("UPDATE exdate_version SET version_num = '9999'")
    ended = market.command("status")
    assert ended.status == 2
    assert "has format 9999" in ended.err
