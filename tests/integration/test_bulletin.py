from pathlib import Path

import openpyxl
from bs4 import BeautifulSoup

from tests.support.books import BONUS, BOOK


def report(market, *options):
    page, workbook = map(Path, market.command("report", "alfa", *options).out.splitlines())
    return " ".join(BeautifulSoup(page.read_text(), "html.parser").body.get_text(" ").split()), openpyxl.load_workbook(
        workbook
    )


def test_the_bulletin_is_a_forecast_until_the_run_and_names_no_account(any_market):
    forecast, _ = report(any_market.stage(BONUS))
    final, workbook = report(any_market.run())
    assert ("Forecast" in forecast, "Forecast" in final, "0002" in final) == (True, False, False)
    for text in (forecast, final):
        assert "factor = shares before 22 / shares after 23" in text
        assert "ALFA24F ALFA24FX 100 104 1.2345 1.1808" in text
    assert workbook.sheetnames == ["Terms", "Dates", "Old and new series"]
    assert ("ALFA24F", "ALFA24FX", 100, 104, 1.2345, 1.1808) in [row[1:7] for row in workbook.worksheets[2].values]


def test_a_statement_holds_one_account_alone(any_market):
    text, workbook = report(any_market.stage().run(), "--account", "0002")
    assert "Interest on ALFASL24." in text
    assert "30,000 shares borrowed at 3.6% for 12 days" in text
    assert "You pay 43.20 EUR" in text
    assert {row[1] for row in workbook["Interest postings"].values} == {"Account", "0002"}
    assert "O2" not in text


def test_an_account_that_looks_like_a_formula_or_a_path_stays_text(market):
    account = "=1+1/../<b>"
    text, workbook = report(market.stage(positions=BOOK["positions"] + f"{account},ALFA24F,1,0"), "--account", account)
    cell = workbook["Value per account"]["A2"]
    assert (cell.value, cell.data_type, account in text) == (account, "s", True)
    assert len([path for path in market.home.reports.rglob("*") if path.is_file()]) == 3


def test_an_unknown_account_is_refused(market):
    assert market.stage().command("report", "alfa", "--account", "1").status == 2
