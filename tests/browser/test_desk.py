import re

from playwright.sync_api import expect

from tests.support.browser import logged_in
from tests.support.server import until


def open_desk(page):
    page.get_by_role("link", name="Desk").click()
    return page.frame_locator("iframe")


def test_an_operator_finds_babys_104_and_where_the_series_came_from(log_in):
    desk = open_desk(log_in("maker"))
    desk.get_by_label("Search for").fill("bonus 2014")
    desk.get_by_label("Search for").press("Enter")
    expect(desk.get_by_role("table", name="Actions").get_by_role("link")).to_have_text(["baby-2014"])
    desk.get_by_role("link", name="baby-2014").press("Enter")
    expect(desk.get_by_role("row", name="BABY4CX")).to_contain_text(re.compile(r"BABY4C\s+BABY4CX\s+100\s+104"))
    desk.get_by_role("link", name="BABY4CX").click()
    expect(desk.get_by_role("row", name="BABY4CX")).to_contain_text("baby-2014, BABY bonus issue")
    expect(desk.get_by_role("row", name="BABY4CX")).to_contain_text("expired")
    desk.get_by_label("Search for").fill("babysl14x")
    desk.get_by_label("Search for").press("Enter")
    expect(desk.get_by_role("row", name="BABYSL14X")).to_contain_text("2014-03-11")


def test_a_series_is_followed_to_its_acquirer(log_in):
    desk = open_desk(log_in("maker"))
    desk.get_by_role("link", name="made-up-merger").click()
    desk.get_by_role("link", name="KAPA24F", exact=True).click()
    expect(desk.get_by_role("row", name="KAPA24FX")).to_contain_text(re.compile(r"BETA\s+adjusted by\s+made-up-merger"))


def test_a_failed_gate_comes_first_and_shows_its_rows(log_in):
    page = log_in("maker")
    desk = open_desk(page)
    first = desk.get_by_role("row").nth(1)
    expect(first).to_contain_text("failed gate")
    first.get_by_role("link", name="gama-2024").click()
    expect(desk.get_by_role("row", name="GAMA24F nothing a fixing price")).to_be_visible()
    desk.get_by_role("link", name="Log of adjust futures").click()
    page.wait_for_url("**/dags/ca_gama-2024/tasks/adjust_futures_options")
    expect(page.locator("iframe")).to_have_count(0)


def test_a_doubt_shows_days_before_its_action(log_in):
    desk = open_desk(log_in("maker"))
    row = desk.get_by_role("row", name=re.compile("^doubt mistyped"))
    expect(row).to_contain_text("no book has a series of DELTTA. Did you mean DELTA?")
    row.get_by_role("link", name="mistyped").click()
    expect(desk.get_by_role("region", name="no_book")).to_contain_text("This holds the action")
    expect(desk.get_by_role("row", name="adjust futures")).to_contain_text("pending")


def test_a_held_book_and_its_break_are_on_the_desk_for_those_who_may_see_the_action(log_in):
    for login, count in (("maker", 1), ("checker", 0)):
        desk = open_desk(log_in(login))
        desk.get_by_role("link", name="Books and breaks").click()
        expect(desk.get_by_role("heading", name="Open breaks")).to_be_visible()
        expect(
            desk.get_by_role("table", name="Open breaks").get_by_role("row", name="expected 10, found 11")
        ).to_have_count(count)


def test_a_dag_has_its_actions_page_in_airflows_theme_and_nothing_comes_from_outside(up, log_in):
    page, requests = log_in("maker"), []
    page.on("request", lambda request: requests.append(request.url))
    for theme, background in (("dark", "rgb(12, 20, 38)"), ("light", "rgb(255, 255, 255)")):
        page.evaluate("theme => localStorage.setItem('theme', theme)", theme)
        page.goto("/dags/ca_baby-2014/plugin/action")
        expect(page.locator("html")).to_have_class(re.compile(theme))
        expect(page.frame_locator("iframe").get_by_text("factor = shares before 22 / shares after 23")).to_be_visible()
        expect(page.frame_locator("iframe").locator("html")).to_have_css("background-color", background)
    assert [address for address in requests if not address.removeprefix("blob:").startswith(up.address)] == []


def test_a_link_to_the_desk_leads_through_the_login_and_back(up, chromium):
    page = logged_in(chromium, up, "checker", "/exdate/actions/baby-2014")
    expect(page.get_by_role("heading", level=1)).to_contain_text("BABY")
    page.close()


def test_only_a_second_person_can_approve(up, log_in):
    action_id = up.coming[0]

    def approve_as(login):
        up.api.await_task(action_id, "request_approval", "awaiting_input")
        page = log_in(login)
        desk = open_desk(page)
        desk.get_by_role("link", name=action_id).first.click()
        desk.get_by_role("link", name="in Airflow").click()
        expect(page.get_by_text("ALFA24FX").first).to_be_attached()
        with page.expect_response(lambda response: response.request.method == "PATCH") as answer:
            page.get_by_role("button", name="Approve", exact=True).click()
        assert answer.value.ok

    approve_as("maker")
    until(lambda: up.api("GET", f"dags/ca_{action_id}/dagRuns/~/hitlDetails?response_received=false")["hitl_details"])
    assert not up.market.progress(action_id).approval.is_given

    approve_as("checker")
    up.api.await_task(action_id, "request_approval", "success")
    [event] = up.market.history(action_id, event="approved")
    assert (event["person"], event["detail"]) == ("checker", "Answered through: airflow")


def test_a_rejection_from_the_terminal_fails_the_waiting_run(up):
    action_id = up.coming[1]
    up.api.await_task(action_id, "request_approval", "awaiting_input")
    ended = up.market.process("approve", action_id, "--reject", LOGNAME="checker")
    assert (ended.status, ended.err) == (0, "")
    assert up.api.await_end(action_id) == "failed"
    assert up.market.status(action_id).detail == "rejected by checker"
