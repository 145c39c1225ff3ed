"""An operator's work with no shell."""

import re

from playwright.sync_api import expect

from exdate.actions.decisions import decide
from tests.support.books import CAPITAL_RETURN, SPLIT, book_of, write_book
from tests.support.server import until

NO_ROWS = dict.fromkeys(("positions", "deals", "orders", "closes"), "")
GREEK = """Reverse split (KAPPA)
Η διαπραγμάτευση των 45.000.000 (ΚΟ) μετοχών της «ΚΑΠΠΑ ΤΡΟΦΙΜΑ Α.Ε.» παύει προσωρινά από τις {:%d/%m/%Y},
ώστε να αντικατασταθούν από 15.000.000 νέες (ΚΟ) μετοχές.
Η έναρξη διαπραγμάτευσης των νέων μετοχών ορίζεται για τις {:%d/%m/%Y}."""


def desk_page(log_in, login, link):
    page = log_in(login)
    page.get_by_role("link", name="Desk").click()
    desk = page.frame_locator("iframe")
    desk.get_by_role("link", name=link, exact=True).first.click()
    return desk


def test_from_a_pasted_greek_announcement_to_an_action_that_a_second_login_has_approved(up, log_in, tmp_path):
    last, days = up.market.last_session(), up.market.coming_ex_dates()[4:]
    desk = desk_page(log_in, "maker", "Books and breaks")
    desk.get_by_label("Its files").set_input_files(list(write_book(tmp_path, **book_of("KAPPA", last)).iterdir()))
    desk.get_by_label("Its day").fill(str(last))
    desk.get_by_role("button", name="Load").click()
    expect(desk.get_by_role("status")).to_contain_text(f"Loaded the book of {last}")

    desk.get_by_role("link", name="New action").click()
    desk.get_by_label("Paste the text").fill(GREEK.format(days[0], days[3]))
    desk.get_by_label("Ticker").fill("KAPPA")
    desk.get_by_role("button", name="Read it").click()
    expect(desk.get_by_label("Shares before")).to_have_value("3")
    expect(desk.get_by_role("row", name="Ex date")).to_contain_text("παύει προσωρινά")
    desk.get_by_label("Id", exact=True).fill("kappa")
    desk.get_by_role("button", name="Show the plan").click()
    expect(desk.get_by_role("region", name="products_left_out")).to_contain_text("open lending")
    desk.get_by_label("lending", exact=True).check()
    expect(desk.get_by_role("button", name="Register")).to_have_count(0)
    desk.get_by_role("button", name="Show the plan").click()
    expect(desk.get_by_role("row", name="KAPPA24FX")).to_contain_text(re.compile(r"100\s+33\s"))
    assert "kappa" not in up.market.command("status").out
    desk.get_by_role("button", name="Register kappa").click()
    expect(desk.get_by_role("region", name="Approval")).to_contain_text("Anyone but maker")
    expect(desk.get_by_role("button", name="Approve")).to_have_count(0)

    reader = desk_page(log_in, "viewer", "kappa")
    expect(reader.get_by_role("region", name="Approval")).to_be_visible()
    expect(reader.get_by_role("main").get_by_role("button")).to_have_count(0)

    up.api.await_task("kappa", "request_approval", "awaiting_input")
    desk_page(log_in, "checker", "kappa").get_by_role("button", name="Approve").click()
    up.api.await_task("kappa", "request_approval", "success")
    assert [(event["person"], event["detail"]) for event in up.market.history("kappa")] == [
        ("maker", None),
        ("checker", "Answered through: desk"),
    ]
    assert "παύει" in up.market.home.action_file("kappa").read_text()


def test_a_page_of_another_origin_cannot_use_the_logins_cookie(up, log_in):
    up.market.add(SPLIT, "target", underlying="TARGET")
    page = log_in("checker")
    form = f"""<form method=post action="{up.address}/exdate/actions/target/approve">
        <input name=answer value=approve><input name=revision value=1><button>Win a prize</button></form>"""
    # Another port of the same host is the same site, so the browser does send the cookie.
    elsewhere = "http://127.0.0.1:1999/"
    page.route(elsewhere, lambda route: route.fulfill(content_type="text/html", body=form))
    page.goto(elsewhere)
    page.get_by_role("button").click()
    expect(page.get_by_text("This form did not come from the desk")).to_be_visible()
    assert not up.market.progress("target").approval.is_given


def test_an_action_is_amended_its_doubt_accepted_and_it_is_reverted(up, log_in):
    up.market.stage(CAPITAL_RETURN | {"underlying": "PSI"}, "psi", **book_of("PSI"))
    desk = desk_page(log_in, "maker", "psi")
    desk.get_by_role("link", name="Amend").click()
    desk.get_by_label("Amount").fill("0,70")
    desk.get_by_role("button", name="Show the plan").click()
    expect(desk.get_by_role("row", name="Amount 0.2 0.7", exact=True)).to_be_visible()
    desk.get_by_role("button", name="Amend psi").click()
    expect(desk.get_by_role("region", name="factor_implausible")).to_contain_text("This holds the action")
    expect(desk.get_by_role("button", name="Accept the doubt")).to_have_count(0)

    desk = desk_page(log_in, "checker", "psi")
    doubt = desk.get_by_role("region", name="factor_implausible")
    doubt.get_by_label("Reason").fill("it has sold its business")
    doubt.get_by_role("button").click()
    expect(doubt).to_contain_text("checker: it has sold its business")
    expect(desk.get_by_role("region", name="Approval").get_by_role("row", name="Amount 0.2 0.7 maker")).to_be_visible()
    desk.get_by_role("button", name="Approve").click()
    expect(desk.get_by_role("status")).to_contain_text("psi approved by checker")

    desk.get_by_role("link", name="Cancel").click()
    desk.get_by_label("Reason").fill("it is put off")
    up.market.run("psi")
    desk.get_by_role("button", name="Cancel the action").click()
    expect(desk.get_by_role("alert")).to_contain_text("(psi) cannot be cancelled")
    desk.get_by_label("Reason").fill("it is put off")
    desk.get_by_label("Type psi to confirm").fill("psi")
    desk.get_by_role("button", name="Confirm").click()
    assert up.market.status("psi").state == "done", "a reason alone chooses neither way"
    desk.get_by_role("radio", name="Revert.").check()
    desk.get_by_role("button", name="Confirm").click()
    expect(desk.get_by_role("status")).to_contain_text("psi is reverted")
    desk.get_by_role("navigation", name="This action").get_by_role("link", name="History").click()
    expect(desk.get_by_role("row", name="checker Reverted")).to_contain_text("it is put off")
    desk.get_by_role("link", name="revision 1").click()
    expect(desk.get_by_text("Shareholders are paid 0.20 EUR")).to_be_visible()
    assert up.market.by_key("series", "contract_size")["PSI24F"] == "100"


def test_a_held_book_is_accepted_with_a_reason_and_only_as_it_was_shown(up, log_in):
    market = up.market.stage(CAPITAL_RETURN | {"underlying": "CHI"}, "chi", **book_of("CHI"))
    decide(market.home, "chi", 1, "checker", "terminal", approved=True)
    book = market.run("chi").next_book().only("CHI")
    assert book.set("series", "CHI24FX", contract_size=121).drop("2024-06-12")["CHI"] == "contradicts"
    desk = desk_page(log_in, "maker", "Books and breaks")
    expect(desk.get_by_role("row", name="chi CHI positions before the step, there was no earlier book")).to_be_visible()
    desk.get_by_label("Why the book of CHI is right").fill("the exchange rounded up")
    book.set("series", "CHI24FX", contract_size=1250).drop("2024-06-12")
    desk.get_by_role("button", name="Accept the book of CHI").click()
    expect(desk.get_by_role("alert")).to_contain_text("have changed since they were shown")
    expect(desk.get_by_role("row", name="chi CHI24FX: contract size: expected 120, found 1250").last).to_be_visible()
    expect(desk.get_by_label("Why the book of CHI is right")).to_have_value("the exchange rounded up")
    desk.get_by_role("button", name="Accept the book of CHI").click()
    expect(desk.get_by_text("CHI: breaks closed")).to_be_visible()
    assert market.sql("SELECT DISTINCT closed_by FROM breaks WHERE underlying = 'CHI'") == [("maker",)]


def test_two_actions_that_overlap_are_ordered_on_the_desk_which_then_shows_the_whole_day(up, log_in):
    up.market.stage(CAPITAL_RETURN | {"underlying": "RHO"}, "rho-cash", **book_of("RHO"))
    up.market.add(SPLIT, "rho-rights", underlying="RHO", kind="rights_issue", subscription_price="0.50")
    desk = desk_page(log_in, "maker", "rho-rights")
    doubt = desk.get_by_role("region", name="overlap")
    expect(doubt).to_contain_text("“After: rho-cash” in rho-rights")
    expect(doubt.get_by_role("button")).to_have_count(0)
    desk.get_by_role("link", name="Amend").click()
    desk.get_by_text("More terms").click()
    desk.get_by_label("After", exact=True).fill("rho-cash")
    desk.get_by_role("button", name="Show the plan").click()
    desk.get_by_role("button", name="Amend rho-rights").click()
    row = desk.get_by_role("region", name="The whole day").get_by_role("row", name="rho-rights")
    expect(row).to_contain_text("RHO24FX (120) becomes RHO24FY (160)")


def test_a_break_that_no_action_explains_is_on_the_desk(up, log_in):
    up.market.load("2024-06-10", series="TAU24I,TAU,future,2024-09-20,,,100,0,2,,", **NO_ROWS)
    up.market.load("2024-06-11", series="TAU24IX,TAU,future,2024-09-20,,,200,1,1,,", **NO_ROWS)
    desk = desk_page(log_in, "maker", "Books and breaks")
    expect(desk.get_by_role("row", name="TAU24IX")).to_contain_text("unexplained")
    desk.get_by_label("Why the book of TAU is right").fill("it was before our time")
    desk.get_by_role("button", name="Accept the book of TAU").click()
    expect(desk.get_by_text("TAU: breaks closed")).to_be_visible()


def test_a_paused_action_is_restarted_with_a_button(up, log_in):
    up.market.add(SPLIT, "phi", underlying="PHI", ex_date=up.market.coming_ex_dates()[-1])
    up.api.await_task("phi", "request_approval", "awaiting_input")
    up.api("PATCH", "dags/ca_phi", is_paused=True)
    up.api("POST", "dags/exdate_watchdog/dagRuns", logical_date=None)
    until(lambda: up.market.status("phi").state == "stopped")
    desk = desk_page(log_in, "maker", "phi")
    expect(desk.get_by_text("ca_phi is paused")).to_be_visible()
    desk.get_by_role("button", name="Restart").click()
    expect(desk.get_by_role("status")).to_contain_text("starts a new run")
    expect(desk.get_by_role("heading", level=1)).to_contain_text("waiting")
    until(lambda: up.api.states("phi") == ["failed", "running"])


def test_a_text_that_the_reader_refuses_becomes_an_approved_action_by_clicks(up, log_in, tmp_path):
    last, day = up.market.last_session(), up.market.coming_ex_dates()[6]
    up.market.load(
        last, **book_of("NORD", last) | {"series": "NORD24F,NORD,future,2059-06-20,,,100,0,1.2345,,"} | NO_ROWS
    )
    text = f"""<p>"Boreas Mills S.A." (NORD) makes a capital return of €0.20 per share, or €0.25 if the sale closes.</p>
    <p>All of this takes its course as of {day:%d %B %Y}. &lt;img src=x onerror="document.title='run'"&gt;</p>"""
    (file := tmp_path / "notice.html").write_text(f"<html><body>{text}</body></html>")
    desk = desk_page(log_in, "maker", "New action")
    desk.get_by_label("Or upload it").set_input_files(file)
    desk.get_by_role("button", name="Read it").click()
    expect(desk.get_by_role("alert")).to_contain_text(["Ex date: is missing", "Amount: is contradictory"])
    source = desk.get_by_role("region", name="The text")
    expect(source.locator("mark[data-terms=kind]")).to_have_text("capital return")
    source.get_by_role("button", name=f"{day:%d %B %Y}").click()
    source.get_by_role("button", name="0.20").click()
    expect(desk.get_by_label("Ex date")).to_have_value(str(day))
    expect(desk.get_by_label("Amount")).to_have_value("0.20")
    desk.get_by_role("button", name="Show the plan").click()
    desk.get_by_role("button", name="Register nord").click()
    expect(desk.get_by_role("region", name="Approval")).to_be_visible()

    desk = desk_page(log_in, "checker", f"nord-{day}")
    terms = desk.get_by_role("table", name="where each is from")
    expect(terms.get_by_role("row", name="Ex date")).to_contain_text("typed by hand")
    expect(terms.get_by_role("row", name="Kind")).to_contain_text("the marked words")
    expect(desk.get_by_role("region", name="The text")).to_contain_text("or €0.25 if the sale closes")
    expect(desk.get_by_role("region", name="The reader's warnings")).to_contain_text("is contradictory")
    expect(desk.locator("img")).to_have_count(0)
    desk.get_by_role("button", name="Approve").click()
    expect(desk.get_by_role("status")).to_contain_text("approved by checker")
    download = up.api.client.get(f"/exdate/actions/nord-{day}/source/download")
    assert (download.content, download.headers["content-type"]) == (file.read_bytes(), "application/octet-stream")


def test_the_form_works_with_no_script(up, log_in, chromium):
    cookies = log_in("maker").context.cookies()
    page = chromium.new_context(base_url=up.address, java_script_enabled=False).new_page()
    page.context.add_cookies(cookies)
    page.goto("/exdate/new")
    page.get_by_label("Paste the text").fill("Zephyr Foods makes a split of 1 old share into 2 new shares.")
    page.get_by_label("Ticker").fill("ZEF")
    page.get_by_role("button", name="Read it").click()
    page.get_by_label("Ex date").fill("2024-06-12")
    page.get_by_role("button", name="Show the plan").click()
    page.get_by_role("button", name="Register zef").click()
    expect(page.get_by_role("region", name="The text")).to_contain_text("Zephyr Foods")


def test_an_underlyings_page_is_reached_from_the_days_books(up, log_in):
    desk = desk_page(log_in, "viewer", "ALFA")
    expect(desk.get_by_role("heading", level=1)).to_have_text("ALFA")
    expect(desk.get_by_role("row", name=up.coming[0]).get_by_role("cell").nth(3)).to_have_text(
        re.compile(r"^12(\.0+)? forecast")
    )
    expect(desk.locator(".theoretical")).to_contain_text(up.coming[0])
    desk.get_by_role("link", name="Holders of ALFA24F", exact=True).click()
    expect(desk.get_by_role("row", name="ALFA24F 0002 0 20")).to_be_visible()
    expect(desk.get_by_role("row", name="ALFASL24 0001")).to_have_count(0)
    expect(desk.get_by_role("link", name="New action")).to_have_count(0)


def test_a_narrow_page_shows_the_whole_chart_and_no_row_is_squeezed(log_in):
    page = log_in("viewer")
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto("/exdate/underlyings/EUROB")
    expect(page.get_by_role("heading", level=1)).to_have_text("EUROB")
    labels = [label.bounding_box() for label in page.locator(".chart text:visible").all()]
    assert labels
    assert all(0 <= box["x"] <= 390 - box["width"] and box["height"] >= 10 for box in labels)
    assert max(row.bounding_box()["height"] for row in page.locator(".scroll").get_by_role("row").all()) < 120
    assert page.evaluate("document.documentElement.scrollWidth") == 390
