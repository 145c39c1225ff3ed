import zipfile
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exdate import BadInput
from exdate.feeds.deliveries import inbox
from exdate.feeds.tables import sheets, workbooks
from tests.support.books import BOOK, REVERSE_SPLIT, write_book
from tests.support.spellings import TABLES, Spelling, spellings, write_workbook


@pytest.fixture(scope="module")
def clean(new_market):
    market = new_market()
    market.load(**TABLES)
    return market.book()


@pytest.mark.slow
def test_any_spelling_gives_the_same_book(market, clean):
    @settings(max_examples=120)
    @given(spellings)
    def loads_alike(spelling):
        market.load(source=spelling.write(market.new_folder()))
        assert market.book() == clean

    loads_alike()
    assert "0001,ALFA24F,30,0" in clean["positions.csv"]


def test_a_workbook_with_a_sheet_a_table(any_market, clean):
    any_market.load(source=write_workbook(any_market.folder / "book.xlsx", list(TABLES)))
    assert any_market.book() == clean


def test_the_inbox_takes_a_workbook_a_table_mixed_with_text(market, clean):
    folder = Spelling("cp1253", ";", decimal_comma=True).write(market.home.inbox / "2024-06-11")
    for name in ("series", "deals"):
        (folder / f"{name}.csv").unlink()
        write_workbook(folder / f"{name.upper()}.xlsx", [name])
    (folder / "complete.txt").touch()
    assert ([not taken.needs_a_person for taken in inbox.take_ready(market.home)], market.book()) == ([True], clean)


def test_export_then_load_gives_the_same_book_and_no_formula(any_market, new_market):
    other = new_market()

    @settings(max_examples=25)
    @given(st.text("='+-@\"\\,; 0aΩ", min_size=1, max_size=6).map(lambda text: f"{text}1".strip()))
    def round_trips(account):
        any_market.load(positions='"{}",ALFA24F,1,0'.format(account.replace('"', '""')))
        assert any_market.rows("positions")[0]["account"][0] not in "=+-@"
        other.load(source=any_market.export())
        assert other.book() == any_market.book()

    round_trips()


def test_a_lone_thousand_is_ambiguous_until_the_option_settles_it(market):
    folder = write_book(market.new_folder(), deals='D1,0001,ALFA24F,buy,30,"1,234",2024-06-03')
    ended = market.command("load", folder, "--date", "2024-06-11")
    assert (ended.status, "row 2, column price: '1,234' is ambiguous: say --decimal" in ended.err) == (2, True)
    for mark, price in (("comma", "1.2340"), ("point", "1234.0000")):
        assert market.command("load", folder, "--date", "11/06/2024", "--decimal", mark).status == 0
        assert market.by_key("deals", "price") == {"D1": price}


def test_the_last_row_of_a_long_file_settles_the_first(market):
    middle = "".join(f"M{number},0001,ALFA24F,buy,1,2,2024-06-03\n" for number in range(5000))
    market.load(deals=f'D1,0001,ALFA24F,buy,1,"1,234",2024-06-03\n{middle}D2,0001,ALFA24F,buy,1,"1,5",2024-06-03')
    assert market.by_key("deals", "price")["D1"] == "1.2340"


@pytest.mark.parametrize("mark", ".,")
def test_prices_far_down_a_long_file_are_read_as_those_at_its_top(market, mark):
    prices = ["0.5000", "12", "999999999.99999999", "1.234", "007.10"] * 1000
    rows = (f'D{n:04},0001,ALFA24F,buy,1,"{price.replace(".", mark)}",2024-06-03' for n, price in enumerate(prices))
    market.load(deals="\n".join(rows))
    assert [Decimal(row["price"]) for row in market.rows("deals")] == list(map(Decimal, prices))


@pytest.mark.parametrize(
    ("tables", "problem"),
    [
        (
            {"positions": BOOK["positions"] + "0001,ALFA24F,1,0"},
            "positions.csv: row 10, column account and symbol: duplicate of row 2",
        ),
        ({"deals": ("D2", "D1")}, "deals.csv: row 3, column deal_id: duplicate of row 2"),
        ({"series": ("ALFA24I,", "ALFA24F,")}, "series.csv: row 3, column symbol: duplicate of row 2"),
        ({"positions": ("0002,BETA24F", "0002,BETA24X")}, "row 9, column symbol: 'BETA24X' is not in the series table"),
        (
            {"series": (",100,0,1.2345", ",-100,0,1.2345")},
            "series.csv: row 2, column contract_size: -100 must be above 0",
        ),
        ({"series": ("call,1.40", "call,")}, "row 6, column strike: is empty, and product option needs it"),
        ({"deals": ("30,1.2001", "30,1,2001")}, "deals.csv: row 2: has more cells than the header's 7"),
        ({"deals": ("1.2001", "1.200000001")}, "row 2, column price: 1.200000001 has more than 8 decimals"),
        ({"deals": ("2024-06-03", "05/20/2024")}, "row 2, column trade_date: '05/20/2024' has the month first"),
        ({"deals": ("D1,0001", "D1,1.23E+11")}, "row 2, column account: '1.23E+11' is a long number"),
        ({"orders": ("day", "forever")}, "orders.csv: row 2, column validity: 'forever' is not one of"),
        ({"positions": None}, "there is no positions table"),
        ({"deals": None}, "there is no deals table"),
        ({"series": ""}, "series.csv: holds no series"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_file_row_column_and_cause_and_leaves_the_book(any_market, tables, problem):
    any_market.load()
    book = any_market.book()
    ended = any_market.command("load", write_book(any_market.new_folder(), **tables), "--date", "2024-06-12")
    assert (ended.status, any_market.book()) == (2, book)
    assert problem in ended.err


def test_problems_in_several_files_are_listed_together_and_one_column_hides_no_other(market):
    with pytest.raises(BadInput, match=r"(?s)2 problems.*positions\.csv.*orders\.csv"):
        market.load(positions=("30,0", "x,0"), orders=("O1,0001", "O1,"))
    with pytest.raises(BadInput, match="more than 11 problems") as refusal:
        market.load(positions="".join(f"0001,NOSUCH{n},1,0\n" for n in range(5000)), orders=("O1,0001", "O1,"))
    *_, more, last = lines = str(refusal.value).splitlines()
    assert (len(lines), "more problems in column symbol" in more, "orders.csv: row 2" in last) == (13, True, True)


def test_too_many_rows_are_refused_before_any_is_read(market, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_ROWS", 100)
    with pytest.raises(BadInput, match=r"1 problem:\n.*deals\.csv: has more than 100 rows"):
        market.load(deals="unreadable\n" * 200)


def test_a_workbook_that_unpacks_too_large_or_not_at_all_is_refused(market, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 2**20)
    with zipfile.ZipFile(file := market.folder / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2**21)
    with pytest.raises(BadInput, match="the limit is 1 MB"):
        market.load(source=file)
    file.write_bytes(b"not a workbook")
    with pytest.raises(BadInput, match=r"not a readable \.xlsx workbook"):
        market.load(source=file)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1253"])
def test_an_action_file_tolerates_encodings_letter_case_and_day_first_dates(market, encoding):
    market.add(REVERSE_SPLIT, issuer="Άλφα Τράπεζα")
    lines = (
        "Kind: Reverse Split",
        "UNDERLYING: ΑlfΑ",
        "Issuer: Άλφα Τράπεζα",
        "Shares Before: '10,0'",
        "shares_after: 1",
        "Ex-Date: 12/06/2024",
        "new_shares_date: 17.6.2024",
        "products: Futures, OPTIONS, lending",
        "timing: On the day",
    )
    (file := market.folder / "alfa.yaml").write_bytes("\r\n".join(lines).encode(encoding))
    assert market.command("add", file).out.startswith("alfa unchanged")
