"""Takes the README's pictures, from a real `exdate up` on the scene that the browser tests use."""

import tempfile
from pathlib import Path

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
        coming, _ = set_scene(market := Market(home, Path(folder)))
        with Up(market) as up, launched() as chromium:
            up.api.await_task(coming, "request_approval", "awaiting_input")
            page = logged_in(chromium, up, "maker")
            page.set_viewport_size({"width": 1400, "height": 860})
            page.get_by_role("link", name="Desk").click()
            page.frame_locator("iframe").get_by_role("link", name=coming).first.wait_for()
            page.screenshot(path=IMAGES / "desk.png")

            up.api.await_dag("eurob-2013")
            assert market.command("approve", "eurob-2013").status == 0
            up.api.trigger("eurob-2013")
            assert up.api.await_end("eurob-2013") == "success"
            page.goto(f"/dags/ca_eurob-2013/runs/{up.api.runs('eurob-2013')[-1]['dag_run_id']}")
            page.wait_for_timeout(5000)
            page.screenshot(path=IMAGES / "dag.png")


if __name__ == "__main__":
    main()
