"""A home that a release made must go on exactly as one does that had the same history under today's code."""

import shutil
import signal
import sqlite3

import pytest

from exdate.book.migrations import into_shared_parts
from exdate.cli.setup import set_up
from exdate.home import Home
from tests.support import books, workers
from tests.support.clock import later
from tests.support.market import Market, files_in
from tests.support.released import run_released

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("loans_left_as_they_are")]

# One underlying for each state that a home may be in. Both releases run it.
HISTORY = """
def stage(name, terms, **tables):
    terms = terms | {"underlying": name} | ({"new_underlying": name + "B"} if terms["kind"] == "merger" else {})
    return market.stage(terms, name.lower(), **book_of(name) | tables)

stage("DONE", BONUS).run("done")
stage("MERGED", MERGER | {"equalisation": True}, deals=book_of("MERGED")["deals"].replace("D7,", "D1,")).run("merged")
stage("MULTI", SPLIT | {"multiply": "positions"}).run("multi")
stage("ENDED", TAKEOVER).run("ended")
stage("NAMED", RENAME).run("named")
stage("UNDONE", REVERSE_SPLIT).run("undone").command("revert", "undone", "--yes")
stage("LEFT", CAPITAL_RETURN).run("left").command("revert", "left", "--yes", "--abandon", "it is mended by hand")
stage("HALTED", REVERSE_SPLIT).run("halted", stop_before="adjust_futures_options")
for name in ("HELD", "KEPT", "BROKEN"):
    stage(name, SPLIT).run(name.lower())
stage("QUEUED", REVERSE_SPLIT).run("queued", stop_before="delete_until_orders")
stage("UNCHECKED", CAPITAL_RETURN).apply("adjust_futures_options", "unchecked")
stage("WRONG", CAPITAL_RETURN).apply("adjust_futures_options", "wrong")
book = market.next_book().without("DONE").without("UNCHECKED").without("WRONG")
book = book.set("series", "HALTED24F", fixing_price=9)
book.without("QUEUED").without("KEPT").write().rename(market.folder / "true")
book = book.set("series", "HELD24FX", contract_size=201).set("series", "KEPT24FX", contract_size=202)
book.set("positions", "0001", "BROKEN24FX", long=31).drop("2024-06-12")
"""
MEMBERS_HISTORY = """
market.configure(authority="clearing")
for name in ("SIZED", "SEEN", "UNSEEN"):
    market.load("2024-06-10", **book_of(name, "2024-06-10"))
    market.add(SPLIT, name.lower(), underlying=name)
market.load(**book_of("SIZED"))
market.clear("2024-06-11")
book = market.run("sized").next_book()
book.only("SIZED").write().rename(market.folder / "true")
for name in ("SEEN", "UNSEEN"):
    own = {table: [{key: cell.replace("SIZED", name) for key, cell in row.items()} for row in rows]
           for table, rows in book.only("SIZED").tables.items()}
    type(book)(market, own).load("2024-06-11")
market.run("seen")
book.only("SIZED").set("series", "SIZED24FX", contract_size=201).load("2024-06-12")
"""
RELEASED = """
if {is_in_database}:
    set_up(home := Home.in_database({url!r}), Path({folder!r}, "settings.yaml"))
    market = Market(home, Path({folder!r}))
else:
    market = new_market({folder!r}, {url!r})
{history}
market.export().rename(market.folder / "export")
"""


def old_and_new(request, tmp_path, new_market, release, database, history):
    """A home that the release made and that is not migrated yet, and today's twin of it."""
    url = None if database == "sqlite" else request.getfixturevalue("postgres").new_database()
    for name in ("inbox", "outbox"):
        ((folder := tmp_path / "old") / name).mkdir(parents=True)
    mounts = ", ".join(f"{name}: 'file://{folder / name}'" for name in ("inbox", "outbox"))
    (folder / "settings.yaml").write_text(f"approval: false\nstorage: {{{mounts}}}\n")
    is_in_database = database == "a home in the database"
    script = RELEASED.format(is_in_database=is_in_database, url=url, folder=str(folder), history=history)
    run_released(release, tmp_path / "release", script)
    (tmp_path / "new").mkdir()
    for name in ("true", "export"):
        (folder / name).rename(tmp_path / "new" / name)
    # An action keeps the rules that it was added under, and the released ones had no such key.
    twin = new_market().under({"delete_orders_above": None})
    exec(history, vars(books) | {"market": twin})
    return Market(Home.in_database(url) if is_in_database else Home(folder / "home", url), tmp_path / "new"), twin


def state_of(market):
    # By then, a step that is not published no longer counts as under way, whichever home was made first.
    with later(minutes=4):
        statuses = market.command("status", "--json").out.split('"not_compared"')[0]
    outbox = market.home.settings().storage.outbox or str(market.home.outbox)
    return market.book(), market.outbox(), sorted(market.breaks()), statuses.replace(outbox, "its outbox")


def in_the_released_columns(book):
    """The released exports end their postings before the id, the action and the currency."""
    postings = "".join(f"{line.rsplit(',', 3)[0]}\n" for line in book["postings.csv"].splitlines())
    return book | {"postings.csv": postings}


def deliver_the_true_book(market):
    (shutil.copytree(market.folder / "true", market.home.inbox / "2024-06-13") / "COMPLETE").touch()
    return market.take()


@pytest.mark.parametrize(
    ("release", "schema", "database"),
    [
        ("8213186", "0002", "sqlite"),
        ("8213186", "0002", "a home in the database"),
        ("be374aa", "0004", "sqlite"),
        ("be374aa", "0004", "postgresql"),
        pytest.param("8213186", "0002", "postgresql", marks=pytest.mark.long),
        pytest.param("be374aa", "0004", "a home in the database", marks=pytest.mark.long),
    ],
)
def test_it_survives_a_kill_opens_whole_goes_on_and_reverts(request, tmp_path, new_market, release, schema, database):
    market, twin = old_and_new(request, tmp_path, new_market, release, database, HISTORY)
    published = files_in(tmp_path / "old" / ("outbox" if market.home.is_in_database else "home/outbox"))
    # The mark of a mounted folder.
    published.pop(".exdate", None)
    for function in ("exdate.book.migrations.into_shared_parts._rename", "exdate.cli.upgrade._state_factors"):
        dying = workers.context.Process(
            target=workers.set_up_until_killed, args=(market.home.root, market.home.database_url, function)
        )
        assert workers.finish(dying) == [-signal.SIGKILL]
        assert f"has format {schema}" in market.command("status").err
    set_up(market.home)
    # Every book that is held back now has its rows in the database.
    shutil.rmtree(market.home.inbox / "archive")
    assert (in_the_released_columns(market.book()), market.outbox()) == (files_in(market.folder / "export"), published)
    assert state_of(market) == state_of(twin)
    assert market.command("verify").status == 0
    assert "did not compare prices" in market.command("status", "multi").out
    assert (len(market.breaks()), market.status("left").state, market.status("undone").state) == (
        3,
        "abandoned",
        "reverted",
    )

    # Published folders can be made again from the migrated journal, byte for byte.
    for action_id in ("done", "merged", "multi", "ended", "named"):
        shutil.rmtree(market.home.outbox / action_id)
        assert market.command("republish", action_id).status == 0
    assert market.outbox() == published

    for side in (market, twin):
        assert side.command("revert", "wrong", "--unpublished", "--yes").status == 0
        side.run("unchecked").run("queued", stop_before="adjust_futures_options")
        assert side.take() == {"QUEUED": "loaded"}
        assert side.command("reconcile", "--accept", "KEPT", "--reason", "it is so").status == 0
        side.next_book().only("BROKEN").load("2024-06-12")
        assert "BROKEN24FX account 0001: long: expected 30, found 31" in side.breaks()
        assert (set(deliver_the_true_book(side).values()), side.breaks()) == ({"loaded"}, [])
        side.load("2024-06-14", side.next_book().only("HALTED").write())
        assert side.run("halted").by_key("series", "fixing_price", "status")["HALTED24FX"] == "12.3450 active"
    assert state_of(market) == state_of(twin)

    for side in (market, twin):
        for action_id in (
            "done",
            "merged",
            "multi",
            "ended",
            "named",
            "halted",
            "held",
            "broken",
            "queued",
            "unchecked",
        ):
            assert side.command("revert", action_id, "--yes").status == 0, action_id
    assert state_of(market) == state_of(twin)
    assert {symbol[:4] for symbol, modifier in market.by_key("series", "modifier").items() if modifier != "0"} == {
        "KEPT",
        "LEFT",
    }


@pytest.mark.parametrize("release", ["8213186", "be374aa"])
def test_a_members_home_keeps_what_it_has_still_to_verify(request, tmp_path, new_market, release):
    market, twin = old_and_new(request, tmp_path, new_market, release, "sqlite", MEMBERS_HISTORY)
    set_up(market.home)
    market.home.settings_file.write_text(twin.home.settings_file.read_text())
    assert state_of(market) == state_of(twin)
    for side in (market, twin):
        assert "done by the clearing house" in side.run("unseen").progress("unseen").entries[0].notes["summary"]
        side.revert("seen").add(books.SPLIT, "seen", underlying="SEEN", shares_after=4)
        assert "SEEN24FX: contract_size: expected 400, found 200" in side.run("seen").breaks()
        side.revert("seen").next_book().only("SIZED").load("2024-06-12")
        assert side.breaks() == ["SIZED24FX: contract_size: expected 200, found 201"]
        deliver_the_true_book(side)
        assert side.breaks() == []
    assert state_of(market) == state_of(twin)


def test_a_held_back_book_whose_folder_is_gone_asks_to_be_delivered_again(request, tmp_path, new_market):
    history = """
book = market.stage(SPLIT).run().next_book()
book.write().rename(market.folder / "true")
book.set("series", "ALFA24FX", contract_size=201).drop("2024-06-12")
"""
    market, _ = old_and_new(request, tmp_path, new_market, "8213186", "sqlite", history)
    shutil.rmtree(market.home.inbox / "archive")
    set_up(market.home)
    assert any("is gone. Deliver the day again" in problem.message for problem in market.problems())
    assert (set(deliver_the_true_book(market).values()), market.problems()) == ({"loaded"}, [])


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_large_part_is_read_in_pieces_and_cut_up(request, tmp_path, new_market, monkeypatch, database):
    history = """
market.stage(SPLIT, deals="".join(f"D{n},0001,ALFA24F,buy,1,1.{n},2024-06-03\\n" for n in range(70_000))).run()
(market.folder / "true").mkdir()
"""
    market, _ = old_and_new(request, tmp_path, new_market, "be374aa", database, history)
    monkeypatch.setattr(into_shared_parts, "_PIECE", 10_000)
    set_up(market.home)
    assert in_the_released_columns(market.book()) == files_in(market.folder / "export")
    assert {len(deals.split()) for (deals,) in market.sql("SELECT deals FROM snapshots WHERE deals <> ''")} == {2}


def test_an_action_under_another_rulebook_is_still_the_one_that_was_approved(request, tmp_path, new_market):
    history = """
market.under("eurex").stage(CAPITAL_RETURN)
(market.folder / "true").mkdir()
"""
    market, twin = old_and_new(request, tmp_path, new_market, "be374aa", "sqlite", history)
    twin.under({"based_on": "eurex", "delete_orders_above": None}).add(books.CAPITAL_RETURN)
    [(stored,)] = sqlite3.connect(market.home.book_file).execute("SELECT terms_hash FROM revisions").fetchall()
    set_up(market.home)
    assert market.progress().registration.action.terms_hash == stored
    assert list(market.doubts()) == ["rulebook_changed", "orders_at_old_prices"]
    assert "delete_orders_above from none to 0.1" in market.doubts()["rulebook_changed"].message
    assert market.run().book() == twin.run().book()
    assert stored in market.outbox()["alfa/001-adjust_futures_options/manifest.json"]


DECISIONS = """
import os
try:
    from exdate.actions import decisions
except ImportError:
    from exdate.running import approving as decisions
def by(person, *arguments):
    os.environ["LOGNAME"] = person
    assert market.command(*arguments).status == 0, arguments
def approve(action_id, revision, person, approved=True):
    decisions.decide(market.home, action_id, revision, person, "terminal", approved=approved)

user = os.environ.get("LOGNAME", "")
market.configure(approval=True)
market.stage(CAPITAL_RETURN)
approve("alfa", 1, "boris", approved=False)
market.add(CAPITAL_RETURN, amount="0.9")
market.accept("factor_implausible")
approve("alfa", 2, "boris")
market.run()
by("carla", "revert", "alfa", "--yes")
market.add(SPLIT, by="anna")
approve("alfa", 3, "boris")
market.run().next_book().set("series", "ALFA24FX", contract_size=199).drop("2024-06-12")
by("carla", "reconcile", "--accept", "ALFA", "--reason", "by phone")
by("carla", "revert", "alfa", "--yes", "--abandon", "it has traded")
market.add(SPLIT, "beta", underlying="BETA", ex_date="2024-06-13")
market.add(SPLIT, "beta", underlying="BETA", ex_date="2024-06-13", issuer="Beta", by="boris")
approve("beta", 2, "maker")
by("carla", "restart", "beta") if RESTARTS else None
os.environ["LOGNAME"] = user
(market.folder / "true").mkdir()
"""


@pytest.mark.parametrize(("release", "database"), [("8213186", "postgresql"), ("be374aa", "sqlite")])
def test_the_history_is_recovered(request, tmp_path, new_market, release, database):
    history = DECISIONS.replace("RESTARTS", str(release == "be374aa"))
    market, twin = old_and_new(request, tmp_path, new_market, release, database, history)
    set_up(market.home)

    def told(side):
        keys = ("event", "person", "action", "underlyings", "revision", "reason", "changes")
        return [[event[key] for key in keys] for event in side.history()]

    assert told(market) == told(twin)
    assert len(told(market)) >= 15
    # Its author had approved it after a colleague changed only the name, and that no longer counts.
    assert "anyone but maker" in market.progress("beta").approval.who_may_approve.lower()
