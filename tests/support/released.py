"""The code of a released commit, driving a home in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

# Each released commit, and its module that sets up a home.
RELEASES = {"9cc2bd3": "exdate.operations.setting_up", "8213186": "exdate.setup", "be374aa": "exdate.cli.setup"}
_PREAMBLE = """
import gc
gc.set_threshold(200_000)
import sys
from pathlib import Path
import exdate
from exdate.home import Home
from {set_up} import set_up
from tests.support.books import *
from tests.support.market import Market

assert Path(exdate.__file__).is_relative_to(Path.cwd())

def new_market(folder, url):
    set_up(home := Home(Path(folder, "home"), url))
    return Market(home, Path(folder))
"""


def run_released(release, folder, script):
    """The script has that commit's own test support, and `new_market(folder, url)`."""
    archive = subprocess.run(
        ["git", "archive", release], cwd=Path(__file__).parents[2], capture_output=True, check=True
    )
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    env = os.environ | {"PYTHONPATH": str(folder / "include")}
    preamble = _PREAMBLE.format(set_up=RELEASES[release])
    subprocess.run([sys.executable, "-c", preamble + script], cwd=folder, env=env, check=True)
