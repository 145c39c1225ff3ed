import re

import httpx
import pytest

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
}
PATHS = [
    "/exdate" + route.path_format.format_map(PARTS | ({"name": "desk.css"} if "assets" in route.path else {}))
    for route in app.routes
]
SCRIPT = "<script>alert(1)</script>"


def status(client, path):
    return client.get(path, params={"symbol": "EUROB3FX"}, follow_redirects=True).status_code


@pytest.mark.parametrize("path", PATHS)
def test_every_route_needs_a_login_and_only_reads(up, path):
    assert status(up.api.client, path) == 200
    assert httpx.get(up.address + path).status_code == 401
    assert httpx.get(up.address + path, headers={"Authorization": "Bearer forged"}).status_code == 403
    assert up.api.client.post(path).status_code == 405


def test_a_login_sees_nothing_of_a_dag_that_it_may_not_read(up):
    checker = up.api_as("checker").client
    assert [path for path in PATHS if status(checker, path) != 403] == ["/exdate/", "/exdate/assets/desk.css"]
    overview = checker.get("/exdate/").text
    assert ("baby-2014" in overview, "eurob-2013" in overview) == (True, False)


@pytest.mark.parametrize(
    "path",
    [
        "actions/nosuch",
        "actions/baby-2014/nosuch",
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
    for path in ("/exdate/", f"/exdate/?q={SCRIPT}", own, f"{own}/orders", f"{own}/values", f"{own}/bulletin.html"):
        page = up.api.client.get(path).text
        assert (SCRIPT in page, "&lt;script&gt;" in page) == (False, True), path
    pages = [re.findall(r"Z\d{3}", up.api.client.get(f"{own}/orders?page={number}").text) for number in (1, 2, 3)]
    assert (list(map(len, pages)), len(set().union(*pages))) == ([48, 50, 22], 120)


@pytest.mark.parametrize(
    ("tab", "shown"),
    [
        ("orders", "until_expiration"),
        ("postings", "BABYSL14"),
        ("values", "Lost to rounding"),
        ("gates", "contracts per account are conserved"),
        ("journal", "end_of_month_on_record_date"),
        ("downloads", "001-adjust_futures_options/series_replaced.csv"),
    ],
)
def test_each_tab_shows_its_facts(up, tab, shown):
    assert shown in up.api.client.get(f"/exdate/actions/baby-2014/{tab}").text
