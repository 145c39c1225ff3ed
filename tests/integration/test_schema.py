import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect

from exdate.book.database import reading
from exdate.book.tables import IMAGE_OF, metadata
from exdate.cli.setup import set_up
from exdate.home import Home
from tests.support.books import CAPITAL_RETURN

# On SQLite, the images have no index beside their key, and a deal's side and day are computed from one column.
UNKNOWN_TO_ALEMBIC = [
    ("add_index", "journal_deals_of_entry"),
    ("add_index", "journal_orders_of_entry"),
    ("add_index", "journal_positions_of_entry"),
    ("add_index", "journal_series_of_entry"),
    ("modify_nullable", "journal_deals.side"),
    ("modify_nullable", "journal_deals.trade_date"),
    ("remove_column", "journal_deals.day_and_side"),
]


def named(difference):
    match difference:
        case [("modify_nullable", _, table, column, *_)]:
            return "modify_nullable", f"{table}.{column}"
        case ("remove_column", _, table, column):
            return "remove_column", f"{table}.{column.name}"
        case ("add_index", index):
            return "add_index", index.name
    return "other", str(difference)


def test_the_migrations_build_the_tables(any_market):
    with reading(any_market.home) as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "exdate_version"})
        differences = compare_metadata(context, metadata)
        keys = {name: inspect(connection).get_pk_constraint(name)["constrained_columns"] for name in metadata.tables}
    is_sqlite = any_market.home.database_url is None
    assert sorted(map(named, differences)) == (UNKNOWN_TO_ALEMBIC if is_sqlite else [])
    for table in metadata.tables.values():
        if is_sqlite or table not in IMAGE_OF.values():
            assert keys[table.name] == [column.name for column in table.primary_key]


@pytest.mark.parametrize("traded", ["1970-01-02", "2019-12-31", "2020-01-01", "2024-02-29"])
def test_the_journal_keeps_each_deals_side_and_day(any_market, traded):
    any_market.stage(CAPITAL_RETURN).sql(f"UPDATE deals SET trade_date = '{traded}'")
    query = "SELECT deal_id, side, trade_date FROM {} WHERE deal_id IN ('D1', 'D2', 'D3') ORDER BY deal_id"
    before = any_market.sql(query.format("deals"))
    assert {side for _, side, _ in before} == {"buy", "sell"}
    assert any_market.run().sql(query.format("journal_deals")) == before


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
