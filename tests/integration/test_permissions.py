"""What the machine's other users can read."""

import os
import stat

import pytest

from exdate.cli.setup import set_up
from exdate.home import Home
from tests.support.books import CAPITAL_RETURN
from tests.support.market import Market


@pytest.fixture(autouse=True)
def usual_umask():
    before = os.umask(0o022)
    yield
    assert os.umask(before) == 0o022, "exdate changed the umask of the process that hosts it"


def readable_by_others(root):
    """The files that another user can read, if they know the name."""
    folders = [root] if root.stat().st_mode & stat.S_IXOTH else []
    children = [child for folder in folders for child in folder.iterdir()]
    own = {child for child in children if child.is_file() and child.stat().st_mode & stat.S_IROTH}
    return own.union(*(readable_by_others(child) for child in children if child.is_dir()))


def as_an_earlier_release_left_it(home):
    for path in (home.root, *home.root.rglob("*")):
        path.chmod(0o755 if path.is_dir() else 0o644)


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("is_there", [False, True])
def test_a_new_home_is_open_to_its_owner_and_group_alone(tmp_path, is_there):
    home = Home(tmp_path / "home")
    if is_there:
        home.root.mkdir()
    assert set_up(home) == []
    Market(home, tmp_path).stage(CAPITAL_RETURN).run()
    assert {path.name: oct(mode_of(path)) for path in (home.root, *home.root.iterdir())} == {
        path.name: "0o750" if path.is_dir() else "0o640" for path in (home.root, *home.root.iterdir())
    }


def test_exports_and_statements_are_private_in_a_folder_that_is_not(market):
    market.stage(CAPITAL_RETURN).run()
    (out := market.new_folder()).mkdir()
    assert market.command("export", out).status == market.command("report", "alfa", "--out", out).status == 0
    assert {"positions.csv", "postings.csv", "bulletin.xlsx"} <= {file.name for file in out.iterdir()}
    assert ({mode_of(file) for file in out.iterdir()}, mode_of(out)) == ({0o640}, 0o755)


def test_init_closes_an_old_home_and_leaves_the_outbox_to_its_reader(market):
    home = market.home
    market.drop()
    market.take()
    market.add(CAPITAL_RETURN)
    as_an_earlier_release_left_it(home)
    assert {home.book_file, home.root / "book.db-wal"} <= readable_by_others(home.root)
    (warning,) = set_up(home)
    assert f"chmod o= {home.outbox}" in warning
    assert market.run().command("report", "alfa").status == 0
    home.store.write("alerts/new", "")
    published = {file for file in home.outbox.rglob("*") if file.is_file()}
    assert (readable_by_others(home.root), "positions_moved.csv" in {file.name for file in published}) == (
        published,
        True,
    )

    home.outbox.chmod(0o750)
    assert (set_up(home), mode_of(home.root)) == ([], 0o750)


def test_init_leaves_the_inbox_to_its_writer_and_closes_its_archive(market):
    home = market.home
    market.drop()
    market.take()
    as_an_earlier_release_left_it(home)
    home.outbox.chmod(0o750)
    home.inbox.chmod(0o1777)
    (warning,) = set_up(home)
    assert f"can write to {home.inbox}" in warning
    assert (mode_of(home.root), mode_of(home.inbox), readable_by_others(home.root)) == (0o751, 0o1777, set())


def test_a_reader_in_the_outboxs_own_group_keeps_its_way_in(market):
    home = market.home
    groups = {12345} if os.geteuid() == 0 else set(os.getgroups()) - {home.root.stat().st_gid}
    if not groups:
        pytest.skip("this user is in only one group")
    as_an_earlier_release_left_it(home)
    os.chown(home.outbox, -1, min(groups))
    home.outbox.chmod(0o750)
    assert set_up(home) == []
    market.stage(CAPITAL_RETURN).run()
    assert (mode_of(home.root), readable_by_others(home.root)) == (0o751, set())
    # The new folders are not of the reader's group, so below the outbox the reader counts as another user.
    assert "positions_moved.csv" in {file.name for file in readable_by_others(home.outbox / "alfa")}
