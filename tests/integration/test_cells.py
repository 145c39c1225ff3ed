"""A cell is read as what it says, or refused. It is never read as something else."""

import re
import time
import zipfile
from datetime import date

import openpyxl
import pytest

from exdate import BadInput, columnar
from exdate.domain.tables import BY_NAME, DELIVERED
from exdate.feeds.tables import columns, delivered_book
from exdate.feeds.tables.delivered_book import open_book
from exdate.home.settings import Settings
from tests.support.books import BOOK, LAST_CUM_DAY, table_text, write_book
from tests.support.spellings import write_texts

POSITIONS, SERIES, DEALS = map(table_text, ("positions", "series", "deals"))


def in_greek_style(text):
    return re.sub(r"(?<![CP]1)\.", ",", text.replace(",", ";"))


def load(market, *options, **texts):
    return market.command("load", write_texts(market.new_folder(), texts), "--date", LAST_CUM_DAY, *options)


@pytest.mark.parametrize(
    ("texts", "options", "long"),
    [
        # The other files have decimal points.
        ({}, (), None),
        ({}, ("--decimal", "comma"), "2000"),
        ({}, ("--decimal", "point"), "2"),
        ({"series": in_greek_style(SERIES), "closes": in_greek_style(table_text("closes"))}, (), "2000"),
    ],
)
def test_a_point_before_three_digits_of_a_count_is_thousands_or_refused(market, texts, options, long):
    ended = load(market, *options, positions=POSITIONS.replace(",", ";").replace("F;30;", "F;2.000;"), **texts)
    assert ("'2.000' is ambiguous" in ended.err, ended.status) == ((False, 0) if long else (True, 2))
    assert [row["long"] for row in market.rows("positions")][:1] == ([long] if long else [])


def test_a_price_in_the_same_file_does_not_make_a_count_small_but_its_own_column_may(market):
    assert "'2.000' is ambiguous" in load(market, deals=DEALS.replace("buy,30,", "buy,2.000,")).err
    assert load(market, positions=re.sub(r",(\d+),(\d+)", r",\1.000,\2.000", POSITIONS)).status == 0
    assert "0001,ALFA24F,30,0" in market.book()["positions.csv"]


@pytest.mark.parametrize(
    ("rulebook", "text", "size"),
    [
        ("athex", SERIES.replace("100,0,1.2345", "1.150,0,1.2345"), None),
        ("athex", in_greek_style(SERIES).replace("100;0;1,2345", "1.150;0;1,2345"), "1150"),
        ("athex", SERIES.replace("100,0,1.2345", '"1,150",0,1.2345'), "1150"),
        ("eurex", SERIES.replace("100,0,1.2345", "104.545,0,1.2345"), "104.545"),
    ],
)
def test_a_lot_of_1_150_is_not_one_share_where_sizes_are_whole(market, rulebook, text, size):
    assert ("is ambiguous" in load(market.under(rulebook), series=text).err) == (size is None)
    assert market.by_key("series", "contract_size").get("ALFA24F") == size


def test_a_size_with_three_decimals_that_the_book_knows_is_not_ambiguous(market):
    text = SERIES.replace("100,0,1.2345", "104.545,0,1.2345")
    assert (load(market, "--decimal", "point", series=text).status, load(market, series=text).status) == (0, 0)


@pytest.mark.parametrize("excel", [False, True], ids=["csv", "excel"])
@pytest.mark.parametrize(
    ("table", "right", "wrong"),
    [
        ("positions", "TOTAL,453,321", "TOTAL,463,321"),
        ("positions", "Total: 453 321", "Total: 453 341"),
        ("positions", "Σύνολο,132", "Σύνολο,133"),
        ("deals", "Total,771", "Total,780"),
    ],
)
def test_a_total_with_too_few_cells_is_checked(market, table, right, wrong, excel):
    def loaded(line):
        return market.load(source=write_texts(market.new_folder(), {table: table_text(table) + line}, excel=excel))

    assert "skipped 1 total: " in loaded(right).notes[0]
    with pytest.raises(BadInput, match="Is the file cut short"):
        loaded(wrong)


def workbook_with(market, change):
    workbook = openpyxl.Workbook()
    for name in BOOK:
        sheet = workbook.create_sheet(name)
        for line in table_text(name).splitlines():
            sheet.append([cell or None for cell in line.split(",")])
    change(workbook)
    workbook.save(path := market.new_folder().with_suffix(".xlsx"))
    return path


def with_cells(market, sheet, number_format="General", **cells):
    def change(workbook):
        for name, value in cells.items():
            workbook[sheet][name], workbook[sheet][name].number_format = value, number_format

    return workbook_with(market, change)


def rewritten(path, *changes):
    """The workbook with its XML changed, as other programs write it."""
    with zipfile.ZipFile(path) as old:
        members = {name: old.read(name).decode() for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, text in members.items():
            for pattern, replacement in changes:
                text = re.sub(pattern, replacement, text)
            new.writestr(name, text)
    return path


@pytest.mark.parametrize(
    ("sheet", "cells", "number_format", "cause"),
    [
        ("positions", {"C2": "=20+10"}, "General", "row 2, column long: holds the formula '=20+10', with no saved"),
        (
            "positions",
            {f"{c}10": f"=Other!{c}1" for c in "ABCD"},
            "General",
            "row 10, column account: holds the formula",
        ),
        ("positions", {"A2": "#REF!"}, "General", "row 2, column account: holds the spreadsheet error #REF!"),
        ("positions", {"D2": "#VALUE!"}, "General", "holds the spreadsheet error #VALUE!"),
        ("deals", {"A2": 1234567890123450000}, "0", "is a long number that a spreadsheet has rounded"),
        ("deals", {"A2": 1.23456789012345e17}, "General", "is a long number that a spreadsheet has rounded"),
        ("positions", {"A2": date(2024, 2, 1)}, "d-m", "holds the date 2024-02-01, where a name is needed"),
        ("deals", {"F2": 0.012}, "0.0%", "is a percentage, but only the price of a loan is a rate"),
        ("closes", {"C2": 0.012}, "0.0%", "'1.2%' is not a number"),
    ],
)
def test_a_worksheets_cell_that_is_not_what_it_seems_is_refused(market, sheet, cells, number_format, cause):
    with pytest.raises(BadInput, match=re.escape(cause)):
        market.load(source=with_cells(market, sheet, number_format, **cells))


@pytest.mark.parametrize(
    ("value", "number_format"), [(0.045, "0.00%"), (4.5, '0.00"%"'), (4.5, r"0.0\%"), ("4,5 %", "@")]
)
def test_a_rate_is_what_its_cell_shows(market, value, number_format):
    def change(workbook):
        for row in workbook["deals"].iter_rows(min_row=2):
            row[5].value = float(row[5].value)
        workbook["deals"]["F5"], workbook["deals"]["F5"].number_format = value, number_format

    market.load(source=workbook_with(market, change))
    assert market.by_key("deals", "price")["D4"] == "4.5000"


def test_a_formula_gives_its_saved_value_unless_that_is_a_placeholder(market):
    def saved_as(value, *changes):
        path = with_cells(market, "positions", C2="=20+10", D4='=""')
        empty = (r'(<c r="D4")([^>]*><f>)', r'\1 t="str"\2')
        return rewritten(path, (r"(20\+10</f>)<v\s*(/>|></v>)", rf"\1<v>{value}</v>"), empty, *changes)

    market.load(source=saved_as(31))
    assert {"0001,ALFA24F,31,0", "0001,ALFA24FC1.20,5,0"} <= set(market.book()["positions.csv"].split())
    with pytest.raises(BadInput, match="with no saved value"):
        market.load(source=saved_as(0))
    market.load(source=saved_as(0, ('fullCalcOnLoad="1"', "")))
    assert "0001,ALFA24F,0,0" in market.book()["positions.csv"]


def test_a_hidden_sheet_is_never_read(market):
    def hide_a_copy(workbook):
        (old := workbook.copy_worksheet(workbook["positions"])).title = "Positions "
        old["C2"], old.sheet_state = 999, "hidden"

    market.load(source=workbook_with(market, hide_a_copy))
    assert "0001,ALFA24F,30,0" in market.book()["positions.csv"]
    with pytest.raises(BadInput, match=r"\[deals\]: is a hidden sheet"):
        market.load(source=workbook_with(market, lambda workbook: setattr(workbook["deals"], "sheet_state", "hidden")))

    workbook, folder = openpyxl.Workbook(), write_book(market.new_folder(), positions=None)
    for sheet, long in ((workbook.active, 31), (workbook.create_sheet("positions"), 999)):
        sheet.append(["account", "symbol", "long", "short"])
        sheet.append(["0001", "ALFA24F", long, 0])
    workbook["positions"].sheet_state = "veryHidden"
    workbook.save(folder / "positions.xlsx")
    market.load(source=folder)
    assert market.by_key("positions", "long") == {"0001": "31"}


def test_a_space_that_only_looks_like_one_makes_no_second_account(market):
    market.load(positions="A B,ALFA24F,1,0\nA\u00a0B,BETA24F,1,0")
    assert list(market.by_key("positions")) == ["A B"]


def test_a_quote_left_open_in_a_column_that_is_not_read_does_not_swallow_rows(market):
    text = POSITIONS.replace("\n", ",x\n")
    assert "holds other rows" in load(market, positions=text.replace("30,0,x", '30,0,"x')).err
    assert load(market, positions=text.replace("30,0,x", '30,0,"two\nlines"')).status == 0


def test_input_past_a_limit_is_refused_quickly(market, monkeypatch):
    far_down = rewritten(with_cells(market, "positions", A20="x"), (r'r="(A?)20"', r'r="\g<1>900000000"'))
    started = time.monotonic()
    with pytest.raises(BadInput, match="goes on below row 1,048,576"):
        market.load(source=far_down)
    assert "row 1 has 100,004 columns" in load(market, positions=POSITIONS.replace("\n", "," * 100_000 + "\n")).err
    with pytest.raises(BadInput, match="row 3 has 16,384 columns"):
        market.load(source=with_cells(market, "positions", XFD3="x"))
    assert time.monotonic() - started < 30
    monkeypatch.setattr(delivered_book, "MAX_SERIES_OF_AN_UNDERLYING", 8)
    market.drop()
    assert market.take() == {"ALFA": "unreadable", "BETA": "loaded"}
    monkeypatch.setattr(delivered_book, "MAX_SERIES", 9)
    assert "has 10 series, and the limit is 9" in load(market).err


def test_a_long_table_is_stored_in_parts_and_checked_across_them(market):
    ids = [f"D{number * 7 % 150_001:06}" for number in range(150_001)]
    deals = "".join(f"{deal_id},0001,ALFA24F,buy,1,1.2,2024-06-03\n" for deal_id in ids)
    market.load(deals=deals + "D1,0001,BETA24F,buy,1,1.2,2024-06-03")
    stored = dict(market.sql("SELECT underlying, deals FROM snapshots"))
    assert (len(stored["ALFA"].split()), stored["BETA"]) == (3, stored["ALFA"].split()[-1])
    assert [row["deal_id"] for row in market.rows("deals")] == [*sorted(ids), "D1"]
    with pytest.raises(BadInput, match=r"row 150003, column deal_id: duplicate of row 2 \(D000000\)"):
        market.load(deals=deals + deals.partition("\n")[0])


def test_a_folders_name_is_no_pattern(market):
    write_book(market.folder / "book 1", deals=("1.2001", "9"))
    market.load(source=write_book(market.folder / "book [1]"))
    assert market.by_key("deals", "price")["D1"] == "1.2001"


ODD = [
    "", " ", " 7", "7 ", "007", "0", "0.0", "-1", "+1", "1.", ".5", "1.234", "0.00000001", "999999999.99999999",
    "1.123456789", "999999999", "1000000000", "1e3", "1_0", "0x10", "NULL", "n/a", "N/A", "Total", "1.2E+11", "'=1",
    "٣", "buy", "Buy", "SL", "call", "day", "mkt", "alfa24f", "ALFA24G", "ALFA", "A" * 33, "A" * 201, "2024-02-30",
    "2024-6-1", "0024-06-01", "1900-01-01", "2099-12-31", "2024-06-11 10:00", "infinity", "#",
]  # fmt: skip


@pytest.mark.parametrize("name", [table.name for table in DELIVERED])
def test_duckdb_converts_a_plain_cell_as_python_would_read_it(tmp_path, monkeypatch, name):
    text = "account,symbol,amount\n0001,ALFA24F,-12.50" if name == "cash" else table_text(name)
    header, *lines = text.splitlines()
    cells, settings = lines[0].split(","), Settings()
    odd = [",".join([*cells[:place], text, *cells[place + 1 :]]) for place in range(len(cells)) for text in ODD]
    (write_book(tmp_path) / f"{name}.csv").write_text("\n".join([header, *lines, *odd]))

    def read():
        with open_book(tmp_path, date(2024, 6, 11), settings, settings.inbox, set, live_symbols=dict) as book:
            return sorted(columnar.fetch(f"FROM {book.rows(BY_NAME[name])}"), key=repr), str(book.flaws)

    rows, flaws = read()
    monkeypatch.setattr(columns.Columns, "_is_plain", lambda *_: "false")
    assert (rows, flaws) == read()
    assert len(lines) + 10 < len(rows) < len(odd)
