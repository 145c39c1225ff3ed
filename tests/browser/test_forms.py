"""The forms that are easy to get wrong, and the pages at a phone's width and on paper."""

import html
import io
import re
import zipfile

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from exdate.actions.decisions import decide
from tests.browser.test_acting import NO_ROWS, desk_page
from tests.support.books import CAPITAL_RETURN, SPLIT, TAKEOVER, book_of
from tests.support.browser import logged_in
from tests.support.server import until


def with_a_future(up, ticker, close="12"):
    day = up.market.last_session()
    rows = {"series": f"{ticker}59F,{ticker},future,2059-06-20,,,100,0,{close},9,", "closes": f"{ticker},{day},{close}"}
    up.market.load(day, **NO_ROWS | rows)


def read(page, text, ticker=""):
    page.goto("/exdate/new")
    page.get_by_label("Paste the text").fill(text)
    page.get_by_label("Ticker").fill(ticker)
    page.get_by_role("button", name="Read it").click()


def test_rights_of_four_for_three_are_clicked_in_as_the_notice_gives_them(up, log_in):
    with_a_future(up, "IOTA")
    page, day = log_in("maker"), up.market.coming_ex_dates()[3]
    read(page, f"Our board has settled on 4 against 3, at 6.00, for {day:%d %B %Y}.", "IOTA")
    source = page.get_by_role("region", name="The text")
    expect(page.get_by_label("Subscription price")).to_be_hidden()
    page.get_by_label("Kind").select_option("rights issue")
    expect(page.get_by_label("Subscription price")).to_have_accessible_description(re.compile("one new share"))
    for absent in ("Amount", "Shares after", "Components"):
        expect(page.get_by_label(absent)).to_be_hidden()
    page.get_by_label("Kind").focus()
    for value in ("4", "3", "6.00", f"{day:%d %B %Y}"):
        source.get_by_role("button", name=value, exact=True).click()
    expect(page.get_by_label("Kind")).to_have_value("rights_issue")
    page.get_by_label("futures", exact=True).check()
    page.get_by_role("button", name="Show the plan").click()
    plan = page.get_by_role("region", name="The plan")
    expect(plan).to_contain_text("may buy 4 new shares for every 3 shares held, at 6.00 EUR each")
    expect(plan.get_by_role("row", name="IOTA59FX")).to_contain_text(re.compile(r"100\s+140\s"))


def test_a_new_action_never_amends_and_a_correction_is_offered_as_an_amendment(up, log_in):
    with_a_future(up, "SIGMA")
    page, (first, second, third) = log_in("maker"), up.market.coming_ex_dates()[2:18:7]
    up.market.add(CAPITAL_RETURN, "sigma", underlying="SIGMA", ex_date=first)
    read(page, f"A capital return of 0.20 euro per share. The ex-date is {second:%d %B %Y}.")
    expect(page.get_by_label("Id", exact=True)).to_have_value("")
    page.get_by_label("Underlying", exact=True).fill("OTHER")
    page.get_by_label("Id", exact=True).fill("sigma")
    page.get_by_role("button", name="Show the plan").click()
    expect(page.get_by_role("alert")).to_contain_text("sigma is taken by the SIGMA capital return")

    page.get_by_label("Underlying", exact=True).fill("SIGMA")
    page.get_by_label("Id", exact=True).fill("")
    page.get_by_label("Id", exact=True).press("Enter")
    expect(page.get_by_label("This is a separate event")).to_have_attribute("required", "")
    page.get_by_role("button", name="Amend sigma instead").click()
    expect(page.get_by_role("row", name=f"Ex date {first} {second}", exact=True)).to_be_visible()
    page.get_by_role("button", name="Amend sigma").click()

    page.get_by_role("link", name="Amend").click()
    page.get_by_text("Attach a correction notice").click()
    page.get_by_label("Paste the text").fill(f"The ex-date of the capital return is {third:%d %B %Y}.")
    page.get_by_role("button", name="Read the correction").click()
    expect(page.get_by_label("Amount")).to_have_value("0.2")
    expect(page.get_by_role("alert")).to_have_count(0)
    page.get_by_role("button", name="Show the plan").click()
    page.get_by_role("button", name="Amend sigma").click()
    expect(page.get_by_role("region", name="The text")).to_contain_text("The ex-date of the capital return")
    assert [list(event["changes"]) for event in up.market.history("sigma", event="amended")] == [["ex_date"]] * 2


def test_an_amendment_that_was_opened_before_a_colleagues_is_refused_and_the_old_request_is_withdrawn(up, log_in):
    terms = SPLIT | {"underlying": "OMEGA", "ex_date": up.market.coming_ex_dates()[5]}
    up.market.add(terms, "omega")
    up.api.await_task("omega", "request_approval", "awaiting_input")
    early, late = log_in("maker"), log_in("checker")
    for page, label, text in ((early, "Issuer", "Omega Mills"), (late, "Shares after", "3")):
        page.goto("/exdate/actions/omega/amend")
        page.get_by_label(label).fill(text)
    late.get_by_role("button", name="Show the plan").click()
    late.get_by_role("button", name="Amend omega").click()
    expect(late.get_by_role("status")).to_contain_text("omega is amended")
    early.get_by_role("button", name="Show the plan").click()
    expect(early.get_by_role("alert")).to_contain_text("checker amended omega after you opened this form")

    path = "dags/ca_omega/dagRuns/~/hitlDetails?response_received=false&state=awaiting_input"
    until(lambda: [request["subject"][-10:] for request in up.api("GET", path)["hitl_details"]] == ["revision 2"])
    late.get_by_role("button", name="Reject").click()
    assert up.market.history("omega", event="rejected") == []
    late.get_by_role("button", name="Approve").click()
    expect(late.get_by_role("status")).to_contain_text("it still waits")
    late.get_by_label("Why you reject it").fill("the notice says 2")
    late.get_by_role("button", name="Reject").click()
    expect(late.get_by_text("rejected by checker: the notice says 2").first).to_be_visible()
    late.get_by_role("link", name="Cancel").click()
    late.get_by_label("Reason").fill("withdrawn")
    late.get_by_role("button", name="Cancel the action").click()
    expect(late.get_by_role("heading", level=1)).to_contain_text("cancelled")
    assert up.api("GET", path)["hitl_details"] == []


def test_reload_back_and_a_new_login_lose_nothing(up, chromium):
    page = logged_in(chromium, up, "maker", "/exdate/new")
    read(page, text := "Zephyr Foods makes a split of 1 old share into 2 new shares.", "ZEPH")
    page.get_by_label("Issuer").fill("typed, not sent")
    page.reload()
    expect(page.get_by_label("Issuer")).to_have_value("typed, not sent")
    page.go_back()
    expect(page.get_by_label("Paste the text")).to_have_value(text)
    page.go_forward()
    page.get_by_label("Ex date").fill("2024-06-12")
    page.context.clear_cookies()
    page.get_by_role("button", name="Show the plan").click()
    page.fill("input[name=username]", "maker")
    page.fill("input[name=password]", up.passwords["maker"])
    page.click("button[type=submit]")
    expect(page.get_by_label("Ex date")).to_have_value("2024-06-12")
    page.get_by_role("button", name="Show the plan").click()
    page.reload()
    expect(page.get_by_role("button", name="Register zeph-2024-06-12")).to_be_visible()
    expect(page.get_by_label("Issuer")).to_have_value("typed, not sent")
    page.context.close()


def test_reloading_airflow_keeps_the_page_in_its_frame(log_in):
    page = log_in("maker")
    page.get_by_role("link", name="Desk").click()
    desk = page.frame_locator("iframe")
    desk.get_by_role("link", name="New action").click()
    desk.get_by_label("Paste the text").fill("half a notice")
    page.reload()
    expect(desk.get_by_label("Paste the text")).to_have_value("half a notice")


def test_a_clearing_is_recorded_with_no_book_and_a_past_action_is_started(up, log_in):
    up.market.add(SPLIT, "theta", underlying="THETA", ex_date="2023-06-13")
    desk = desk_page(log_in, "maker", "Books and breaks")
    desk.get_by_label("The day that is cleared").fill("2023-06-12")
    desk.get_by_role("button", name="Record the clearing").click()
    expect(desk.get_by_role("status")).to_contain_text("The clearing of 2023-06-12 is recorded")
    assert up.market.is_cleared("THETA", "2023-06-12")
    desk.get_by_label("Search for").fill("theta")
    desk.get_by_label("Search for").press("Enter")
    expect(desk.get_by_role("button", name=re.compile("tart$"))).to_have_text("Start")


def test_an_accounts_statement_is_found_and_prints_whole_from_inside_airflow(up, log_in):
    series = [
        f"MU24IC{strike},MU,option,2024-09-20,call,0.{strike},100,0,{1.3 - strike / 100:.2f},,"
        for strike in range(11, 99)
    ]
    positions = "\n".join(f"K 7/1,{line.split(',')[0]},1,0" for line in series)
    book = NO_ROWS | {"series": "\n".join(series), "positions": positions, "closes": book_of("MU")["closes"]}
    market = up.market.stage(TAKEOVER | {"underlying": "MU"}, "mu", **book)
    decide(market.home, "mu", 1, "checker", "terminal", approved=True)
    market.run("mu")
    page = log_in("viewer")
    page.get_by_role("link", name="Desk").click()
    desk = page.frame_locator("iframe")
    desk.get_by_label("Search for").fill("K 7/1")
    desk.get_by_label("Search for").press("Enter")
    desk.get_by_role("link", name="K 7/1").click()
    desk.get_by_role("navigation", name="Years").get_by_role("link", name="2024").click()
    with page.context.expect_page() as opened:
        desk.get_by_role("row", name="mu").get_by_role("link", name="Printable page").click()
    opened.value.wait_for_load_state()
    printed = PdfReader(io.BytesIO(opened.value.pdf())).pages
    assert (len(printed) > 1, "MU24IC98" in "".join(sheet.extract_text() for sheet in printed[1:])) == (True, True)


def test_a_sheet_is_shown_and_imported_as_shown_and_its_statements_come_in_one_download(up, log_in, tmp_path):
    last, day = up.market.last_session(), up.market.coming_ex_dates()[8]
    up.market.load(last, **book_of("XI", last))
    rows = [f"xi,XI,capital_return,{day},0.2", f"<b>,XI,split,{day},", f"far,FAR,split,{day},"]
    (sheet := tmp_path / "season.csv").write_text("\n".join(["id,underlying,kind,ex_date,amount", *rows]))
    desk = desk_page(log_in, "maker", "Import a sheet")
    desk.get_by_label("The sheet").set_input_files(sheet)
    desk.get_by_role("button", name="Show what it changes").click()
    expect(desk.get_by_role("table", name="New")).to_contain_text("Shareholders are paid 0.20 EUR")
    expect(desk.get_by_role("table", name="Refused")).to_contain_text("<b>")
    up.market.add(CAPITAL_RETURN, "xi", underlying="XI", ex_date=day, amount="0.1")
    desk.get_by_role("button", name="Make these changes").click()
    expect(desk.get_by_role("alert")).to_contain_text("have changed since the sheet was shown")
    expect(desk.get_by_role("table", name="Changed")).to_contain_text("Amount from 0.1 to 0.2")
    desk.get_by_role("button", name="Make these changes").click()
    expect(desk.get_by_role("status")).to_contain_text("xi: changed")

    client = up.api_as("viewer").client
    archive = zipfile.ZipFile(io.BytesIO(client.get("/exdate/actions/xi/statements.zip").content))
    assert [name[:14] for name in archive.namelist()] == ["statement-0001", "statement-0002"]
    link = re.search(r'href="([^"]*xi/kept-statement[^"]*)"', client.get("/exdate/account?name=0001").text)[1]
    assert client.get(html.unescape(link)).content == archive.read(archive.namelist()[0])
    assert client.get("/exdate/actions/xi/kept-statement?account=0001&copy=../../book.db").status_code == 404


@pytest.fixture
def paths(up):
    of_an_action = (
        "",
        "/source",
        "/history",
        "/revisions/1",
        "/orders",
        "/postings",
        "/settlement",
        "/values",
        "/gates",
        "/journal",
    )
    of_an_action += ("/downloads", "/amend", "/revert", "/bulletin.html", "/bulletin.html?account=0001")
    others = (
        "",
        "books",
        "history",
        "new",
        "import",
        "search?q=e",
        "account?name=0001",
        "underlyings/EUROB",
        "series/EUROB3FX",
    )
    others += ("actions/gama-2024", "actions/mistyped", f"actions/{up.coming[0]}", "actions/nosuch")
    return [*(f"/exdate/actions/eurob-2013{tab}" for tab in of_an_action), *(f"/exdate/{path}" for path in others)]


def test_no_page_scrolls_sideways_on_a_phone(log_in, paths):
    page, widths = log_in("maker"), {}
    page.set_viewport_size({"width": 390, "height": 800})
    for path in paths:
        page.goto(path)
        page.evaluate("document.querySelectorAll('details').forEach(folded => folded.open = true)")
        widths[path] = page.evaluate("document.documentElement.scrollWidth")
    assert {path: width for path, width in widths.items() if width > 390} == {}
    page.goto("/exdate/books")
    assert page.get_by_role("table", name="Held back").get_by_text("it contradicts").first.bounding_box()["width"] > 300
