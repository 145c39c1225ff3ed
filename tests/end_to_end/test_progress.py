import os
import pty
import subprocess
from contextlib import suppress

from tests.support.books import LAST_CUM_DAY, write_book
from tests.support.market import EXDATE


def at_a_terminal(market, *arguments):
    ours, theirs = pty.openpty()
    env = os.environ | market.env | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen([*EXDATE, *map(str, arguments)], env=env, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        # Linux ends a terminal's output with an error.
        with suppress(OSError):
            while block := os.read(ours, 4096):
                shown += block
    os.close(ours)
    assert process.returncode == 0, shown
    return shown.decode()


def test_a_load_shows_its_progress_at_a_terminal_and_nowhere_else(market):
    load = "load", write_book(market.new_folder()), "--date", LAST_CUM_DAY
    shown = at_a_terminal(market, *load)
    assert all(f" {task} " in shown for task in ("loading", "positions", "deals"))
    assert "0:00:0" in shown
    assert market.command(*load).err == ""
