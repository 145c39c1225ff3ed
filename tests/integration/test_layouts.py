"""A system's own files are read as they are, by a layout."""

import gzip
import re
import zipfile

import openpyxl
import pytest
import yaml

from exdate import BadInput
from exdate.feeds.tables import sheets
from tests.support import exchange_files as nse
from tests.support.books import BOOK, LAST_CUM_DAY, SPLIT, table_text, write_book
from tests.support.spellings import write_texts

REPORT = """\
Client,Contract,Stock,Type,Maturity,Right,Strike,Multiplier,Settle,Spot,Net
0001,ALFA24F,ALFA,FUT,2024-06-21,,,100,1.2345,1.20,30
0002,ALFA24F,ALFA,FUT,2024-06-21,,,100,1.2345,1.2000,-20
0001,ALFA24FC1.20,ALFA,OPT,2024-06-21,CE,1.20,100,0.07,1.20,5
0002,BETA24F,BETA,FUT,2024-06-21,,,100,7.50,7.50,9
"""
SERIES_HEADERS = {"symbol": "Contract", "underlying": "Stock", "product": "Type", "expiry": "Maturity"}
SERIES_HEADERS |= {"option_type": "Right", "contract_size": "Multiplier", "fixing_price": "Settle"}
LAYOUT = {
    "files": dict.fromkeys(("series", "positions", "closes"), "POS_*"),
    "columns": {
        "series": SERIES_HEADERS,
        "positions": {"account": "Client", "symbol": "Contract"},
        "closes": {"underlying": "Stock", "close": "Spot"},
    },
    "values": {"product": {"FUT": "future", "OPT": "option"}, "option_type": {"CE": "call"}},
}
FROM_THE_REPORT = {
    "series.csv": table_text(
        "series",
        """ALFA24F,ALFA,future,2024-06-21,,,100,0,1.2345,,active
        ALFA24FC1.20,ALFA,option,2024-06-21,call,1.2000,100,0,0.0700,,active
        BETA24F,BETA,future,2024-06-21,,,100,0,7.5000,,active""",
    ),
    "positions.csv": table_text(
        "positions", "0001,ALFA24F,30,0\n0001,ALFA24FC1.20,5,0\n0002,ALFA24F,0,20\n0002,BETA24F,9,0"
    ),
    "closes.csv": table_text("closes"),
}


def folder_with(market, **files):
    (folder := market.new_folder()).mkdir()
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def load_report(market, text=REPORT, **settings):
    market.configure(**LAYOUT | settings)
    return market.load(source=folder_with(market, **{"POS_20240611.csv": text}))


def has_the_reports_book(market):
    return FROM_THE_REPORT.items() <= market.book().items()


def test_one_report_feeds_three_tables(any_market):
    loaded = load_report(any_market)
    assert (loaded.counts, loaded.notes) == ({"series": 3, "positions": 4, "closes": 2}, [])
    assert has_the_reports_book(any_market)


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("TOTAL,,,,,,,,,,24", "1 total"),
        ("TOTAL,24", "1 total"),
        (",,,,,,,,,,24", "1 total"),
        ("Records: 4", "1 total"),
        ("End of report", "1 closing line"),
        (REPORT.partition("\n")[0], "1 repeated header"),
    ],
)
def test_a_reports_own_line_is_skipped_once(market, line, note):
    [said] = load_report(market, REPORT + line).notes
    assert (f"skipped {note}: row 6" in said, has_the_reports_book(market)) == (True, True)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("TOTAL,,,,,,,,,,25", "gives net 25, but the table's rows add up to 24"),
        (
            "3,ALFA24F,ALFA,FUT,2024-06-21,,,200,1.2345,1.20,1",
            "duplicate of row 2 (ALFA24F), with another contract_size",
        ),
        ("3,ALFA24F,ALFA,FUT,2024-06-21,,,100,1.2345,1.21,1", "(ALFA 2024-06-11), with another close"),
        ("3,ALFA24F,ALFA,FWD,2024-06-21,,,100,1.2345,1.20,1", "column product (Type): 'FWD' is not one of"),
    ],
)
def test_a_report_that_contradicts_itself_is_refused(market, line, cause):
    with pytest.raises(BadInput, match=re.escape(cause)):
        load_report(market, REPORT + line)


def test_a_row_of_a_report_need_not_repeat_the_close(market):
    load_report(market, REPORT.replace("1.2000,-20", ",-20"))
    assert has_the_reports_book(market)


def test_rows_are_skipped_by_a_cell_and_still_count_in_the_total(market):
    text = REPORT + "0001,FTSE24F,FTSE LC,idx ,2024-06-21,,,2,3500,3490,7\nTotal,,,,,,,,,,31\n"
    load_report(market, text, skip={"Type": ["IDX"]})
    assert has_the_reports_book(market)


def test_a_systems_word_may_mean_nothing_or_be_a_sign(market):
    market.configure(values={"option_type": {"XX": "none"}, "side": {"+": "buy", "-": "sell", "B": "sell"}})
    deals = BOOK["deals"].replace("buy", "+").replace("sell,20", "-,20").replace("sell", "b")
    market.load(series=("future,2024-06-21,,", "future,2024-06-21,XX,"), deals=deals)
    assert list(market.by_key("deals", "side").values()) == ["buy", "sell", "buy", "buy", "sell", "buy", "buy"]


def test_quantities_in_shares_become_contracts_but_not_in_an_export(market):
    text = re.sub(r"(\d)\n", r"\g<1>00\n", REPORT) + "Total,,,,,,,,,,2400\n"
    load_report(market, text, quantities="shares")
    market.load(source=market.export())
    assert has_the_reports_book(market)
    with pytest.raises(BadInput, match="row 2, column net: 30 shares are not a whole number of contracts of 100"):
        load_report(market, quantities={"positions": "shares"})


BY_TERMS = """\
account,underlying,expiry,option_type,strike,long,short
0001,ALFA,21/06/2024,,0,30,0
0001,ALFA,21/06/2024,C,1.2,5,0
"""


def test_a_position_with_no_symbol_names_its_series_by_its_terms(market):
    market.load(source=write_texts(market.new_folder(), {"positions": BY_TERMS}))
    assert market.book()["positions.csv"] == table_text("positions", "0001,ALFA24F,30,0\n0001,ALFA24FC1.20,5,0")


def test_terms_that_fit_no_series_or_two_are_refused_and_the_size_settles_two(market):
    twin = {"series": table_text("series") + "ALFA24FX,ALFA,future,2024-06-21,,,104,1,1.2,,\n"}
    with pytest.raises(BadInput) as refusal:
        market.load(source=write_texts(market.new_folder(), twin | {"positions": BY_TERMS.replace("1.2", "1.3")}))
    assert "row 2: ALFA24F and ALFA24FX have the same terms" in str(refusal.value)
    assert "row 3: no series in the series table has the terms ALFA 21/06/2024 C 1.3" in str(refusal.value)
    sized = BY_TERMS.replace("short\n", "short,contract_size\n").replace("30,0", "30,0,104").replace("5,0", "5,0,100")
    market.load(source=write_texts(market.new_folder(), twin | {"positions": sized}))
    assert "0001,ALFA24FX,30,0" in market.book()["positions.csv"]


def zipped(path, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_files_may_come_zipped_or_gzipped(market):
    market.load()
    clean, folder = market.book(), folder_with(market, **{"deals.csv.gz": gzip.compress(table_text("deals").encode())})
    zipped(folder / "Series.zip", **{"export 1.csv": table_text("series").encode("utf-16")})
    rest = {f"day/{name}.csv": table_text(name) for name in ("positions", "orders", "closes")}
    zipped(folder / "day.zip", **rest, **{"__MACOSX/day/._orders.csv": "\0"})
    (folder / "notes.zip").write_text("not a zip, and not a table")
    market.load(source=folder)
    assert market.book() == clean
    market.load(source=zipped(market.folder / "all.zip", **{f"{name}.csv": table_text(name) for name in BOOK}))
    assert market.book() == clean


@pytest.mark.parametrize("name", ["deals.csv.gz", "deals.zip"])
def test_a_packed_file_is_refused_if_it_is_cut_short_or_unpacks_too_large(market, monkeypatch, name):
    folder, text = write_book(market.new_folder(), deals=None), table_text("deals") + "\n" * 2**21
    whole = gzip.compress(text.encode()) if "gz" in name else zipped(folder / name, **{"a.csv": text}).read_bytes()
    (folder / name).write_bytes(whole[:-30])
    with pytest.raises(BadInput, match=f"{name}: cannot be unpacked"):
        market.load(source=folder)
    (folder / name).write_bytes(whole)
    monkeypatch.setattr(sheets, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(BadInput, match="holds more than 1 MB, which is the limit"):
        market.load(source=folder)


@pytest.mark.parametrize("form", ["csv", "semicolons below a title", "xlsx"])
def test_the_settings_that_a_refusal_prints_make_the_file_fit(market, form):
    text = f"Positions of 11 June\n\n{REPORT.replace(',', ';')}" if "title" in form else REPORT
    folder = folder_with(market, **{"POS_20240611.csv": text, "readme.txt": "Positions, with each client's net"})
    if form == "xlsx":
        workbook = openpyxl.Workbook()
        for line in REPORT.splitlines():
            workbook.active.append(line.split(","))
        workbook.save((folder / "POS_20240611.csv").rename(folder / "POS_20240611.xlsx"))
    ended = market.command("load", folder, "--date", LAST_CUM_DAY)
    assert (ended.status, "no series table" in ended.err, "no positions table" in ended.err) == (2, True, True)
    market.home.settings_file.write_text(settings := ended.err.partition("Check them:\n")[2])
    assert set(yaml.safe_load(settings)["files"].values()) == {f"POS_*.{'xlsx' if form == 'xlsx' else 'csv'}"}
    market.load(source=folder)
    assert has_the_reports_book(market)


def test_everything_that_does_not_fit_is_said_at_once(market):
    texts = {
        "series": table_text("series").replace("contract_size", "Lot").replace("future", "FUTSTK"),
        "positions": table_text("positions").replace("account", "Wer").replace("30,0", "x,0"),
        "deals": table_text("deals").replace("2024-06-03", "soon"),
    }
    with pytest.raises(BadInput) as refusal:
        market.load(source=write_texts(market.new_folder(), texts))
    problems, _, settings = str(refusal.value).partition("fill in each ?:\n")
    for cause in ("contract_size is missing", "'FUTSTK' is not", "account is missing", "'x' is not", "'soon' is not"):
        assert cause in problems
    assert yaml.safe_load(settings) == {
        "columns": {"series": {"contract_size": "Lot"}, "positions": {"account": "?"}},
        "values": {"product": {"FUTSTK": "future"}},
    }


def test_a_shipped_layout_is_suggested_by_its_files_names(market):
    ended = nse.deliver(market.under("nse"), nse.CUM)
    assert (ended.status, ended.out.rstrip().endswith("Check them:\nlayout: nse")) == (1, True)


def test_the_exchanges_file_and_a_members_positions_are_read_as_they_are(market):
    big = nse.Listed(2, lot=70_000, contracts=90_000, expiry="2024-07-25")
    held = [f"C1,STO,ALFA,{nse.EXPIRY},100.00,PE,500,0,1500", f"C1,STF,ALFA,{nse.EXPIRY},0.00,,500,1000,0"]
    ended = nse.deliver(nse.on_nse(market), nse.CUM, [*nse.SERIES, big], positions=[*held, "C1,IDF,NIFTY,,,,75,75,0"])
    assert (ended.status, ended.out) == (0, "archive/2024-06-11: ALFA: 8 series, 2 positions, 1 close\n")
    assert market.by_key("series", "contract_size", "open_interest")["ALFA24JULFUT"] == "70000 90000"
    assert market.book()["positions.csv"] == table_text("positions", "C1,ALFA24JUN100PE,0,3\nC1,ALFA24JUNFUT,2,0")
    assert "there is no positions table" in nse.deliver(market, nse.EX).out


def test_a_file_in_another_days_folder_is_refused(market):
    ended = nse.deliver(nse.on_nse(market), nse.CUM, of_day=nse.EVE)
    assert (ended.status, "is the file of 2024-06-10, as its column TradDt says" in ended.out) == (1, True)


def test_the_users_keys_go_over_a_shipped_layouts_and_a_printed_layout_is_settings(market):
    market.under("nse").configure(layout="NSE", columns={"series": {"fixing_price": "UndrlygPric"}})
    nse.deliver(market, nse.EVE)
    assert market.by_key("series", "fixing_price")["ALFA24JUN90CE"] == "100.0000"
    market.home.settings_file.write_text(market.command("layout", "nse").out + "rulebook: nse")
    nse.deliver(market, nse.CUM)
    assert market.by_key("series", "fixing_price")["ALFA24JUN90CE"] == "3.5000"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("layout: bse", "'bse' is not a shipped layout"),
        ("values: {product: {future: FUT}}", "'FUT' is not one of future, option"),
        ("values: {account: {a: b}}", "account is not a column of words"),
        ("quantities: {positions: lots}", "should be 'contracts' or 'shares'"),
    ],
)
def test_a_mistake_in_a_layout_is_refused(market, text, cause):
    market.home.settings_file.write_text(text)
    with pytest.raises(BadInput, match=cause):
        market.load()


@pytest.mark.parametrize(("rulebook", "name", "code_page"), [("eurex", "MÜLLER", 1252), ("athex", "ΜΥΛΩΝΑΣ", 1253)])
def test_text_that_is_not_unicode_is_in_the_rulebooks_code_page(market, rulebook, name, code_page):
    def saved(text):
        return text.encode(f"cp{code_page}")

    market.home.settings_file.write_bytes(saved(f"rulebook: {rulebook}\ncolumns: {{positions: {{account: {name}}}}}"))
    folder = write_book(market.new_folder())
    (folder / "positions.csv").write_bytes(
        saved(table_text("positions").replace("account", name).replace("0002", name))
    )
    market.load(source=folder)
    terms = {key: value for key, value in SPLIT.items() if value} | {"issuer": name}
    (file := market.folder / "alfa.yaml").write_bytes(saved(yaml.safe_dump(terms, allow_unicode=True)))
    assert market.command("add", file).status == 0
    assert (name in market.by_key("positions"), market.progress().registration.action.issuer) == (True, name)
