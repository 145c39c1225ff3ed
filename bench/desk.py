"""The desk's pages for the million-deal action in Chromium, as a forecast and once it has run."""

from pathlib import Path

from playwright.sync_api import Page

from bench.large_book import staged_market
from bench.measure import SAMPLES, Comparison, Results, seconds
from tests.support.browser import launched, logged_in
from tests.support.server import Up

_TABS = ("", "/orders", "/postings", "/values", "/gates", "/journal", "/downloads")
_PAGES = ("/", "/books", "/series/MEGA-1", *(f"/actions/mega{tab}" for tab in _TABS))


def pages(scratch: Path) -> Results:
    """Each against one second."""
    found = {}
    with staged_market(scratch, "sqlite") as market, Up(market) as up, launched() as chromium:
        page = logged_in(chromium, up, "admin")
        up.api.await_dag("mega")
        for state in ("forecast", "done"):
            if state == "done":
                market.run("mega")
            for path in _PAGES:
                found[f"desk {state} {path}"] = Comparison([seconds(_open, page, path) for _ in range(SAMPLES)], [1])
    yield from found.items()
    yield "slowest_desk_page", max(found.values(), key=lambda comparison: comparison.ratio)


def _open(page: Page, path: str) -> None:
    if not ((response := page.goto(f"/exdate{path}")) and response.ok):
        raise RuntimeError(f"{path} did not open: {page.content()[:500]}")
