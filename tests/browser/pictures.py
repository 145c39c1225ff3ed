"""Takes the README's pictures, from a real `exdate up` on the scene that the browser tests use."""

import tempfile
from pathlib import Path

from exdate.cli.demo import stage_example
from exdate.cli.setup import set_up
from exdate.home import Home
from tests.support.browser import launched, logged_in
from tests.support.desk_scene import set_scene
from tests.support.manual import ROOT
from tests.support.market import Market
from tests.support.server import Up

IMAGES = ROOT / "docs" / "images"


def main():
    with tempfile.TemporaryDirectory() as folder:
        set_up(home := Home(Path(folder, "home")))
        market = Market(home, Path(folder))
        stage_example(home, "ete-2018")
        assert market.process("run", "ete-2018").status == 0
        coming, _ = set_scene(market)
        with Up(market) as up, launched() as chromium:
            page = logged_in(chromium, up, "maker")
            page.set_viewport_size({"width": 1400, "height": 860})
            page.get_by_role("link", name="Desk").click()
            page.frame_locator("iframe").get_by_role("link", name=coming).first.wait_for()
            page.screenshot(path=IMAGES / "desk.png")

            page.set_viewport_size({"width": 1900, "height": 640})
            page.goto(f"/dags/ca_ete-2018/runs/{up.api.runs('ete-2018')[0]['dag_run_id']}")
            page.get_by_role("button", name="Show Graph").click()
            page.get_by_role("button", name="Collapse Details Panel").click()
            for day in ("Tue 28 Aug 2018", "Wed 29 Aug 2018"):
                page.locator(".react-flow__controls-fitview").click()
                page.locator(".react-flow__node", has_text=day).get_by_role("button").click()
                # The graph is laid out again, and nothing says when that is done.
                page.wait_for_timeout(2000)
            page.locator(".react-flow__controls-fitview").click()
            page.wait_for_timeout(1000)
            page.screenshot(path=IMAGES / "dag.png")


if __name__ == "__main__":
    main()
