"""The columnar reader takes a table only if the row reader would give the very same rows, with no remark."""

from datetime import date

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from exdate import BadInput, columnar
from exdate.domain.layout import BY_NAME
from exdate.feeds.tables.delivered_book import open_book
from exdate.feeds.tables.large_tables import split_by_columns, split_by_rows
from exdate.home.house_style import Conventions
from tests.support.books import write_book

NAME = st.from_regex(r"[0-9A-Za-zΑ-ω][-0-9A-Za-zΑ-ω_./:&]{0,8}", fullmatch=True)
PLAIN = {
    **dict.fromkeys(("account", "deal_id", "order_id"), NAME),
    "symbol": st.sampled_from(["ALFA24F", "ALFA24FC1.20", "BETA24F"]),
    **dict.fromkeys(("long", "short"), st.from_regex(r"[0-9]{1,9}", fullmatch=True)),
    "quantity": st.integers(1, 10**9 - 1).map(str),
    "price": st.from_regex(r"[0-9]{1,9}(\.[0-9]{1,8})?", fullmatch=True),
    "side": st.sampled_from(["buy", "sell"]),
    "trade_date": st.dates(date(1900, 1, 1), date(2099, 12, 31)).map(str),
    "validity": st.sampled_from(["day", "until_date", "until_expiration"]),
}
ODD = [
    "", " ", " 7", "7 ", "0", "-1", "+1", "1.", ".5", "1.234", '"1,234"', "1,5", "1e3", "1_0", "1.123456789",
    "1000000000", "0x10", "NULL", "n/a", "\\N", "Total", "TOTAL", "Σύνολο", "sum", "1.2E+11", "'=1", '="01"', '"a"',
    '"a', "a\rb", "a\0", "a\u200b", "٣", "Buy", "B", "gtc", "mkt", "alfa24f", "ΑLFA24F", "ALFA24G", "2024-02-30",
    "2024-6-1", "0024-06-01", "03/04/2024", "2024-06-11 10:00", "infinity", "#", "account",
]  # fmt: skip


@st.composite
def tables(draw):
    layout = BY_NAME[draw(st.sampled_from(["positions", "deals", "orders"]))]
    header = draw(st.permutations(layout.header))
    rows = draw(st.lists(st.tuples(*(PLAIN[name] for name in header)).map(list), max_size=4))
    for row in draw(st.lists(st.sampled_from(rows), max_size=1)) if rows else ():
        row[draw(st.integers(0, len(header) - 1))] = draw(st.sampled_from(ODD))
    lines = [",".join(row) for row in (header, *rows)] + draw(st.sampled_from([[], [], [""], ["", ""], [","], ["END"]]))
    start, ending = draw(st.sampled_from(["", "\ufeff"])), draw(st.sampled_from(["\n", "\r\n", "\r", ",\n"]))
    return layout.name, start + ending.join(lines)


def rows_in(files):
    return {
        name: sorted(columnar.fetch(f"FROM read_parquet('{file}', hive_partitioning = false)"))
        for name, file in files.items()
    }


def both_ways(folder, name, text, conventions):
    """What the columnar reader gives, or None, and what the row reader gives with all that it has to say."""
    (folder / f"{name}.csv").write_bytes(text.encode())
    with open_book(folder, date(2024, 6, 11), conventions) as book:
        table, owners = book.tables.get(name), {one.symbol: one.underlying for one in book.series}
        if table is None or (files := split_by_columns(table, owners, conventions, folder)) is None:
            return None, None
        by_columns = rows_in(files), table.count, False, []
        return by_columns, (rows_in(split_by_rows(table, folder)), table.count, bool(book.flaws), book.remarks())


@pytest.mark.slow
def test_both_readers_agree_wherever_the_columnar_one_reads(tmp_path_factory):
    taken = []

    @settings(max_examples=300)
    @given(tables(), st.sampled_from([{}, {"decimal": "comma"}, {"decimal": "point"}, {"dates": "month-first"}]))
    @example(
        ("deals", "deal_id,account,symbol,side,quantity,price,trade_date\nD1,1,ALFA24F,buy,1,1.234,2024-06-03"), {}
    )
    def agree(table, told):
        by_columns, by_rows = both_ways(write_book(tmp_path_factory.mktemp("book")), *table, Conventions(**told))
        assert by_columns == by_rows
        taken.append(bool(by_columns and by_columns[1]))

    agree()
    assert 30 < sum(taken) < 270


@pytest.mark.slow
@pytest.mark.parametrize("name", ["positions", "deals", "orders"])
def test_each_odd_cell_in_each_column_is_read_alike_or_left_to_the_row_reader(tmp_path, name):
    folder = write_book(tmp_path)
    header, first, *_ = (folder / f"{name}.csv").read_text().splitlines()
    for place in range(len(cells := first.split(","))):
        for odd in ODD:
            text = f"{header}\n{','.join([*cells[:place], odd, *cells[place + 1 :]])}\n"
            by_columns, by_rows = both_ways(folder, name, text, Conventions())
            assert by_columns == by_rows, text


def test_a_folders_name_is_no_pattern(market):
    write_book(market.folder / "book 1", deals=("1.2001", "9"))
    market.load(source=write_book(market.folder / "book [1]"))
    assert market.by_key("deals", "price")["D1"] == "1.2001"


@pytest.fixture
def in_short_runs():
    """DuckDB then writes thousands of rows as it otherwise does millions."""
    columnar.fetch("SET GLOBAL partitioned_write_flush_threshold = 1000")
    yield
    columnar.fetch("RESET GLOBAL partitioned_write_flush_threshold")


@pytest.mark.usefixtures("in_short_runs")
def test_a_table_that_duckdb_writes_in_several_runs_is_whole_and_checked_across_them(market):
    ids = [f"D{number * 7 % 9000:04}" for number in range(9000)]
    deals = "".join(f"{deal_id},0001,ALFA24F,buy,1,1.2,2024-06-03\n" for deal_id in ids)
    market.load(deals=deals)
    assert [row["deal_id"] for row in market.rows("deals")] == sorted(ids)
    with pytest.raises(BadInput, match="D0000"):
        market.load(deals=deals + deals.partition("\n")[0])
