"""The rows that commands keep in the temporary folder."""

import os
import signal
import stat
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from exdate import columnar, scratch
from exdate.book.database import writing
from exdate.reports.workbook import workbook_of
from tests.support.books import REVERSE_SPLIT, write_book
from tests.support.market import EXDATE
from tests.support.server import until

HOLDER = """
import sys
from exdate.scratch import temporary_folder
with temporary_folder() as folder:
    (folder / "rows").write_text("0001,ALFA24F,30")
    print(folder, flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """The temporary folder of this process, and of those that it starts."""
    (folder := tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    return folder


@contextmanager
def started(*command, **env):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    # Under nohup, a child would inherit that SIGHUP is ignored.
    inherited = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    with subprocess.Popen(list(map(str, command)), env=os.environ | env, **pipes) as process:
        signal.signal(signal.SIGHUP, inherited)
        try:
            yield process
        finally:
            process.kill()


def test_duckdb_spills_inside_a_private_folder():
    spill = Path(columnar.value("SELECT current_setting('temp_directory')"))
    assert stat.S_IMODE(spill.parent.stat().st_mode) == 0o700


def test_a_workbook_is_drafted_where_a_sweep_finds_it(temporary):
    drafts = set()

    class WatchedRow(list):
        def __iter__(self):
            drafts.update(path for path in temporary.rglob("*") if path.is_file())
            return super().__iter__()

    workbook_of({"Positions": [["account", "long"], WatchedRow(["0001", 30])]})
    assert [draft.parent.name.startswith("exdate-scratch-") for draft in drafts] == [True]
    assert list(temporary.iterdir()) == []


def test_a_sweep_removes_what_a_kill_left_and_nothing_else(temporary):
    (other := temporary / "exdate-demo").mkdir()
    (other / "book.db").touch()
    (link := temporary / "exdate-scratch-link").symlink_to(other)
    with started(sys.executable, "-c", HOLDER) as killed, started(sys.executable, "-c", HOLDER) as running:
        left, in_use = (Path(process.stdout.readline().strip()) for process in (killed, running))
        killed.kill()
        killed.wait()
        assert (left / "rows").exists()
        with scratch.temporary_folder() as own:
            scratch.sweep()
            assert set(temporary.iterdir()) == {other, link, in_use, own}
        assert ((in_use / "rows").exists(), (other / "book.db").exists(), own.exists()) == (True, True, False)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_load_that_is_killed_while_it_waits_for_the_book_leaves_nothing(market, temporary, number):
    command = (*EXDATE, "load", write_book(market.new_folder()), "--date", "2024-06-11")
    with writing(market.home), started(*command, **market.env) as load:
        until(lambda: any(temporary.iterdir()), seconds=60)
        with pytest.raises(subprocess.TimeoutExpired):
            load.wait(2)
        load.send_signal(number)
        assert load.wait(20) == -number
    if number == signal.SIGKILL:
        assert any(temporary.iterdir())
        assert market.process("--version").status == 0
    assert list(temporary.iterdir()) == []


@pytest.mark.slow
def test_sigterm_ends_a_run_although_airflow_takes_the_signal_over(market, temporary):
    market.stage(REVERSE_SPLIT)
    with started(*EXDATE, "run", "alfa", **market.env, PYTHONUNBUFFERED="1") as run:
        assert any(line.startswith("ok") and "check_after" in line for line in run.stdout)
        assert any(temporary.glob("exdate-*"))
        run.terminate()
        assert run.wait(60) == -signal.SIGTERM
    assert (list(temporary.glob("exdate-*")), market.status().state != "done") == ([], True)
    assert market.run().status().state == "done"
