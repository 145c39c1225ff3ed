import re
from configparser import ConfigParser

import httpx
import pytest
from itsdangerous import URLSafeTimedSerializer

from exdate.desk import action_forms, books, decisions, history, season
from exdate.desk.app import app
from tests.support.books import CAPITAL_RETURN, book_of

PARTS = {
    "action_id": "eurob-2013",
    "dag_id": "ca_eurob-2013",
    "kind": "xlsx",
    "folder": "001-suspend_products",
    "tab": "orders",
    "symbol": "EUROB3FX",
    "name": "manifest.json",
    "ticker": "EUROB",
    "number": 1,
}
ROUTES = [
    *(one for one in app.routes if hasattr(one, "methods")),
    *action_forms.router.routes,
    *decisions.router.routes,
    *books.router.routes,
    *history.router.routes,
    *season.router.routes,
]
PATHS, POSTS = (
    sorted(
        {
            "/exdate" + route.path_format.format_map(PARTS | ({"name": "desk.css"} if "assets" in route.path else {}))
            for route in ROUTES
            # These show what was kept earlier, and have tests of their own.
            if method in route.methods and not route.path.endswith(("{key}", "kept-statement"))
        }
    )
    for method in ("GET", "POST")
)
SCRIPT = "<script>alert(1)</script>"


QUERY = {"symbol": "EUROB3FX", "name": "0001", "q": "EURO"}


def status(client, path):
    return client.get(path, params=QUERY, follow_redirects=True).status_code


@pytest.mark.parametrize("path", PATHS)
def test_every_route_needs_a_login(up, path):
    assert status(up.api.client, path) == 200
    assert httpx.get(up.address + path).status_code == 401
    assert httpx.get(up.address + path, headers={"Authorization": "Bearer forged"}).status_code == 403


def token_of(client):
    return re.search(r'name="token" value="(.*?)"', client.get("/exdate/new").text)[1]


def token_kept_by(up, login):
    """As if from a page of the time when it might still edit."""
    (settings := ConfigParser(interpolation=None)).read(up.market.home.airflow / "airflow.cfg")
    return URLSafeTimedSerializer(settings["api"]["secret_key"], salt="exdate desk").dumps(login)


@pytest.mark.parametrize("path", [path for path in PATHS if not re.search(r"\.|download$", path)])
def test_a_login_that_only_reads_is_offered_no_form_and_no_page_names_a_command(up, path):
    page = up.api_as("viewer").client.get(path, params=QUERY, follow_redirects=True).text
    assert 'method="post"' not in page
    assert re.findall(r"`exdate [^`]*`(?! at a terminal)| --[a-z]+", page) == []


@pytest.mark.parametrize("path", POSTS)
def test_every_change_needs_a_login_that_may_edit_and_a_form_that_the_desk_gave_it(up, path):
    maker, viewer = (up.api_as(login).client for login in ("maker", "viewer"))
    own, elsewhere = {"token": token_of(maker), "id": "new"}, {"Sec-Fetch-Site": "cross-site"}
    assert httpx.post(up.address + path, data=own).status_code == 401
    for forged in ({}, {"token": "x"}, {"token": token_kept_by(up, "viewer")}):
        assert maker.post(path, data=forged).status_code == 403
    assert maker.post(path, data=own, headers=elsewhere).status_code == 403
    # Drafting changes nothing. For the rest, this form lacks its fields. The answer is always a page to reload.
    answer = maker.post(path, data=own, follow_redirects=True)
    assert ([step.status_code for step in answer.history], answer.status_code) == ([303], 200)
    assert ('role="alert"' in answer.text) is not path.endswith("draft")
    assert viewer.post(path, data=own | {"token": token_kept_by(up, "viewer")}).status_code == 403


def test_a_draft_is_its_authors_alone(up):
    maker, checker = (up.api_as(login).client for login in ("maker", "checker"))
    page = maker.post("/exdate/draft", data={"token": token_of(maker), "text": "A split."}).headers["location"]
    assert [client.get(page).status_code for client in (maker, checker)] == [200, 404]
    assert httpx.get(up.address + page).status_code == 401


def test_pasted_and_typed_text_stays_text(up):
    client = up.api_as("maker").client
    text = f"{SCRIPT} capital return of 0.10 euro per share {SCRIPT}, ex-date 12/06/2024 {SCRIPT}"
    terms = {key: str(value) for key, value in CAPITAL_RETURN.items()} | {"products": "futures", "id": "typed"}
    terms |= {"issuer": f'"{SCRIPT}\nsuspend: true', "amount.source": f"{SCRIPT}\nsuspend: true"}
    escaped = "&lt;script&gt;alert(1)&lt;/script&gt;"
    for path, data, shown in (
        ("draft", {"text": text, "underlying": "ALFA"}, "alert(1)"),
        ("draft", {"text": text, "underlying": SCRIPT}, escaped),
        ("plan", terms | {"ex_date": SCRIPT}, escaped),
        ("plan", terms | {"underlying": "TYPED"}, escaped),
    ):
        page = client.post(f"/exdate/{path}", data=data | {"token": token_of(client)}, follow_redirects=True).text
        assert (SCRIPT in page, shown in page) == (False, True), path
    draft = re.search(r'name="draft" value="(.*?)"', page)[1]
    page = client.post("/exdate/actions", data={"draft": draft, "token": token_of(client)}, follow_redirects=True).text
    assert (SCRIPT in page, escaped in page) == (False, True)
    assert up.market.progress("typed").registration.action.suspend is None


def test_a_login_sees_nothing_of_a_dag_that_it_may_not_read(up):
    checker = up.api_as("checker").client
    assert [path for path in PATHS if status(checker, path) != 403] == [
        "/exdate/",
        "/exdate/account",
        "/exdate/assets/desk.css",
        "/exdate/books",
        "/exdate/history",
        "/exdate/history.csv",
        "/exdate/import",
        "/exdate/new",
        "/exdate/search",
    ]
    for path in ("", "history.csv", "search?q=201"):
        page = checker.get(f"/exdate/{path}").text
        assert ("baby-2014" in page, "eurob-2013" in page) == (True, False), path


@pytest.mark.parametrize(
    "path",
    [
        "actions/nosuch",
        "actions/baby-2014/nosuch",
        "actions/baby-2014/revisions/2",
        "series/NOSUCH",
        "assets/app.py",
        "actions/baby-2014/outbox/%2e%2e/book.db",
    ],
)
def test_what_is_not_there_is_a_plain_404(up, path):
    assert up.api.client.get(f"/exdate/{path}").status_code == 404


def test_users_text_is_escaped_and_long_tables_are_paged(up):
    book = book_of("ZETA")
    book["orders"] += "".join(f"Z{number:03},{SCRIPT},ZETA24F,buy,1,1,day\n" for number in range(120))
    book["positions"] += f"{SCRIPT},ZETA24F,1,0"
    up.market.stage(CAPITAL_RETURN | {"underlying": "ZETA", "issuer": SCRIPT}, "zeta", **book)
    own = "/exdate/actions/zeta"
    for path in (
        "/exdate/",
        f"/exdate/search?q={SCRIPT}",
        f"/exdate/account?name={SCRIPT}",
        own,
        f"{own}/history",
        f"{own}/revisions/1",
        f"{own}/orders",
        f"{own}/values",
        f"{own}/bulletin.html",
    ):
        page = up.api.client.get(path, follow_redirects=True).text
        assert (SCRIPT in page, "&lt;script&gt;" in page) == (False, True), path
    pages = [re.findall(r"Z\d{3}", up.api.client.get(f"{own}/orders?page={number}").text) for number in (1, 2, 3)]
    assert (list(map(len, pages)), len(set().union(*pages))) == ([47, 50, 23], 120)


@pytest.mark.parametrize(
    ("tab", "shown"),
    [
        ("orders", "until expiration"),
        ("postings", "BABYSL14"),
        ("values", "Lost to rounding"),
        ("gates", "every account keeps its contracts"),
        ("journal", "End of month on record date"),
        ("downloads", "001-adjust_futures_options/series_replaced.csv"),
    ],
)
def test_each_tab_shows_its_facts(up, tab, shown):
    assert shown in up.api.client.get(f"/exdate/actions/baby-2014/{tab}").text
