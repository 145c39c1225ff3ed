"""What a newcomer types, taken from the pages."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from exdate.cli.demo import EXAMPLES
from exdate.home import Home
from tests.support import exchange_files as nse
from tests.support import manual
from tests.support.cases import assert_book_is, final_books
from tests.support.manual import ROOT
from tests.support.market import Market


def test_the_walk_through_prints_what_it_shows(tmp_path):
    (tmp_path / ".venv").symlink_to(sys.prefix)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    manual.follow(manual.commands("docs/walk-through.md"), tmp_path, user_home=tmp_path)
    market = Market(Home(tmp_path / "exdate-walk-through"), tmp_path)
    assert market.by_key("deals", "symbol", "price")["D5"] == "KAPA24FX 9.6800"


def test_the_members_walk_through_prints_what_it_shows(tmp_path):
    (tmp_path / ".venv").symlink_to(sys.prefix)
    (tmp_path / "include").symlink_to(ROOT / "include")
    manual.follow(manual.commands("docs/member-walk-through.md"), tmp_path, user_home=tmp_path)
    [statement] = (tmp_path / "exdate-member" / "to-send").glob("statement-1001-*-final.html")
    assert "You receive 220.00 EUR" in statement.read_text()


def download_made_up_days(folder):
    folder.mkdir()
    series = [nse.Listed(1), *nse.ladder(170, 175, 180)]
    for day, listed, close in (("2025-02-06", series, "178"), ("2025-02-07", nse.adjusted(series, less="6.5"), "172")):
        text = nse.market_file(day, listed, close).replace("ALFA", "GAIL").replace(nse.EXPIRY, "2025-02-27")
        name = f"BhavCopy_NSE_FO_0_0_0_{day.replace('-', '')}_F_0000.csv"
        with zipfile.ZipFile(folder / f"{name}.zip", "w") as archive:
            archive.writestr(name, text)


@pytest.mark.slow
def test_the_readme_works_in_a_fresh_clone_and_installs_no_more_than_it_needs(tmp_path):
    clone = tmp_path / "clone"
    tracked = subprocess.run(["git", "ls-files", "-z"], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    for name in filter(None, tracked.split("\0")):
        (clone / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, clone / name)
    download_made_up_days(tmp_path / "Downloads")
    # This suite is `make test`. The packages come from the real user's cache and mirror.
    typed = [command for command in manual.commands("README.md") if command.line != "make test"]
    real = {"XDG_CACHE_HOME": str(Path.home() / ".cache"), "XDG_CONFIG_HOME": str(Path.home() / ".config")}
    demo, *_ = manual.follow(typed, clone, user_home=tmp_path, PYTHON=sys.executable, **real)

    assert "5 of 5 actions are done" in demo
    assert_book_is(Market(Home(clone / "exdate-demo"), tmp_path).export(), *final_books(EXAMPLES))
    assert_book_is(tmp_path / "adjusted", *final_books(["baby-2014"]))
    installed = {folder.name.partition("-")[0] for folder in clone.glob(".venv/lib/*/site-packages/*.dist-info")}
    assert "great_expectations" in installed
    assert not installed & {"celery", "mypy", "playwright", "pytest", "ruff"}
