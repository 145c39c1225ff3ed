import subprocess
import sys
from pathlib import Path

import pytest

from exdate.cli.demo import EXAMPLES
from exdate.home import Home
from tests.support.cases import assert_book_is, final_books

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_the_wheel_runs_the_demo_outside_the_checkout(market):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", market.folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = market.folder / "site"
    subprocess.run([sys.executable, "-m", "zipfile", "--extract", *market.folder.glob("*.whl"), site], check=True)

    ended = market.process("demo", EXDATE_HOME="", PYTHONPATH=str(site))
    assert (ended.status, ended.err) == (0, "")
    assert "BABY4C BABY4CX 100 104 12.9517 12.3886" in " ".join(ended.out.split())
    market.home = Home(market.folder / "exdate-demo")
    assert f"dags_folder = {site}" in (market.home.airflow / "airflow.cfg").read_text()
    assert_book_is(market.export(), *final_books(EXAMPLES))
