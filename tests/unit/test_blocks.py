"""The quick ways of reading a block give what the plain ways do."""

from decimal import Decimal
from unittest import mock

from hypothesis import given, seed
from hypothesis import strategies as st

from exdate.feeds.tables import sheets
from exdate.feeds.tables.numbers import Numbers

cells = st.sampled_from(["", "a", "12", "Ω", " b", '"c,d"', '"e\nf"', 'g"h', "\x0c", "\x85"]) | st.just("x")
endings = st.sampled_from(["\n", "\r\n", "\r"])
lines = st.tuples(st.lists(cells, max_size=3) | st.just(["1", "", "3"]), endings)


@seed(1)
@given(st.lists(lines, max_size=12), st.booleans())
def test_blocks_hold_the_rows_that_the_parser_finds(tmp_path_factory, body, is_cut):
    text = "a,b,c\n" + "".join(",".join(row) + ending for row, ending in body)
    (path := tmp_path_factory.getbasetemp() / "blocks.csv").write_bytes((text.rstrip() if is_cut else text).encode())
    sheet = sheets.DelimitedFile(path, {"a", "b", "c"}, "utf-8")
    with mock.patch.object(sheets, "BLOCK_ROWS", 2):
        blocks = list(sheet.blocks(below=1))
    assert [row for block in blocks for row in block.rows()] == list(sheet.rows())[1:]
    for block in (one for one in blocks if len(set(map(len, one.rows()))) == 1):
        assert list(map(tuple, block.columns())) == list(zip(*block.rows(), strict=True))


@seed(1)
@given(st.lists(st.integers(0, 10**9 - 1), min_size=1, max_size=4), st.lists(st.integers(0, 8), min_size=1, max_size=2))
def test_a_column_of_prices_is_scaled_exactly(digits, places):
    prices = [Decimal(one).scaleb(-places[number % len(places)]) for number, one in enumerate(digits)]
    numbers = Numbers(None, set, set, comma_separated=True, currency="EUR")
    numbers.read("1.5")
    assert numbers.plain_units([f"{one:f}" for one in prices]) == [one * 10**8 for one in prices]
