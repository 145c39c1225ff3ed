"""Whatever is stored is under a hash. Damage is named, holds only what rests on it, and never reaches the outbox."""

import shutil
import sqlite3
from contextlib import closing, suppress
from datetime import date
from decimal import Decimal
from random import Random

import pytest

from exdate import columnar
from exdate.actions import decisions, safekeeping
from exdate.actions.problems import note_failure
from exdate.book import approvals, chain, payments, seals, tables
from exdate.book.database import url_of, writing
from exdate.book.failures import Failure
from exdate.book.sources import Source, keep
from exdate.errors import Damaged
from exdate.home.engines import engine_for
from exdate.home.settings import now
from tests.support.books import BOOK, CAPITAL_RETURN, MERGER, REVERSE_SPLIT, SPLIT, book_of

CUM, EX = "2024-06-11", "2024-06-12"
LENT = {"products": ["futures", "options", "lending"]}
# No figure and no decision rests on these. One counts commits for those who wait, and the other is only ever raised to
# the highest id in use. The last is a folder's files, for a home in the database: the settings are the users' own, and
# an action file is compared with its registered terms.
HARMLESS = {"changes", "series_ids", "home_files"}


def verified(market):
    ended = market.command("verify")
    return ended.status, " ".join(ended.out.split())


def with_every_table_filled(market):
    """Finished actions, and unfinished ones at each stage."""

    def stage(name, terms, **own):
        terms = terms | {"underlying": name} | ({"new_underlying": f"{name}B"} if terms["kind"] == "merger" else {})
        market.stage(terms, name.lower(), **book_of(name) | own)
        decisions.decide(market.home, name.lower(), 1, "checker", "terminal", approved=True)
        return market

    market.configure(approval=True)
    stage("DONE", REVERSE_SPLIT).run("done")
    deals = book_of("MERGED")["deals"].replace("D7,", "D1,")
    stage("MERGED", MERGER, deals=deals).accept("products_left_out", "merged").run("merged")
    stage("HALF", REVERSE_SPLIT).run("half", stop_before="end_of_month").apply("end_of_month", "half")
    stage("NEXT", CAPITAL_RETURN)
    stage("UNDONE", CAPITAL_RETURN).run("undone").revert("undone")
    market.next_book().only("MERGEDB").set("positions", "0002", long=10).plus("closes", "MERGEDB,2024-06-17,20").drop(
        "2024-06-17"
    )
    with writing(market.home) as connection:
        payments.record(connection, "DONE", date(2024, 6, 17), {("0001", "DONE24FX"): Decimal("16.50")})
    note_failure(market.home, Failure("next", "a task", "", "it failed", now(), "test"))
    with writing(market.home) as connection:
        approvals.first_asked(connection, "next", "a run", 1)
        keep(connection, market.progress("next").registration, Source("notice.txt", b"text", "text", {}))


def go_on(market):
    """Finish the unfinished actions, and take back and republish the finished ones, as far as exdate will."""
    shutil.rmtree(market.home.outbox / "done")
    deeds = [lambda: market.run("half"), lambda: market.run("next"), lambda: market.revert("merged")]
    for deed in (*deeds, lambda: market.command("republish", "done")):
        with suppress(Exception):
            deed()
    return market.outbox()


def changed(value, random):
    """As a flipped bit would leave it, or a hand that fills in an empty cell."""
    if isinstance(value, int):
        return value ^ 1 << random.randrange(value.bit_length() + 1)
    if not value:
        return "1"
    cells = bytearray(value if isinstance(value, bytes) else value.encode())
    cells[random.choice([place for place, cell in enumerate(cells) if cell < 128])] ^= 1 << random.randrange(3)
    return bytes(cells) if isinstance(value, bytes) else cells.decode()


def change_one_value(home, table, column, random):
    keys = ", ".join(f'"{key.name}"' for key in table.primary_key)
    with closing(sqlite3.connect(home.book_file)) as book, book:
        rows = book.execute(f'SELECT "{column}", {keys} FROM {table.name} ORDER BY {keys}').fetchall()
        for value, *key in random.sample(rows, len(rows)) * 3:
            with suppress(sqlite3.IntegrityError):
                where = f"({keys}) = ({', '.join('?' * len(key))})"
                book.execute(f'UPDATE {table.name} SET "{column}" = ? WHERE {where}', (changed(value, random), *key))
                return
    raise AssertionError(f"no value of {table.name}.{column} could be changed")


@pytest.fixture
def full(prepared):
    return lambda: prepared("every table filled", with_every_table_filled)


@pytest.fixture(scope="module")
def true_outbox():
    return {}


def test_every_table_is_under_a_hash_or_harmless():
    own_hashes = {"parts", "part_digests", "snapshots", "seals", "links"}
    assert set(tables.metadata.tables) == {table.name for table in seals.SEALED} | own_hashes | HARMLESS


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(tables.metadata.tables.keys() - HARMLESS))
def test_a_change_to_any_column_is_found_and_publishes_nothing_wrong(full, true_outbox, name):
    table, random = tables.metadata.tables[name], Random(name)
    true_outbox.update(true_outbox or go_on(full()))
    assert any(file.startswith("merged/002-revert") for file in true_outbox)
    # Going on takes a second, so it is tried for three columns of a wide table. `verify` is tried for all.
    going_on = random.sample(table.c.keys(), min(3, len(table.c)))
    for column in table.c.keys():  # noqa: SIM118
        change_one_value((market := full()).home, table, column, random)
        # A digest is only a way to find the part that new rows may mend. With a wrong one, it is just not found.
        is_harmless = name == "part_digests" and column != "checksum"
        assert bool(safekeeping.verify(market.home)) != is_harmless, f"{name}.{column}"
        if column in going_on:
            assert go_on(market).items() <= true_outbox.items(), f"{name}.{column}"
        engine_for(url_of(market.home)).dispose()


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(HARMLESS - {"home_files"}))
def test_a_change_to_a_harmless_table_changes_no_folder(market_on_postgresql, new_market, name):
    market_on_postgresql.stage().sql(f"UPDATE {name} SET {tables.metadata.tables[name].c.keys()[0]} = 7")
    assert market_on_postgresql.run().outbox() == new_market().stage().run().outbox()


def test_a_home_that_has_lived_verifies(any_market):
    with_every_table_filled(any_market)
    any_market.run("half").run("next").revert("merged")
    status, said = verified(any_market)
    assert (status, "The journal's digest is" in said) == (0, True), said


def test_a_changed_close_is_named_holds_its_action_and_is_mended_by_its_delivery(any_market):
    any_market.drop()
    any_market.take()
    any_market.add(CAPITAL_RETURN)
    any_market.add(SPLIT, "beta", underlying="BETA")
    any_market.sql("UPDATE closes SET close = close + 1 WHERE underlying = 'ALFA'")
    said = f"the table closes is damaged in the rows of ALFA for {CUM}"
    assert verified(any_market)[0] == 1
    assert said in verified(any_market)[1]
    assert said in any_market.doubts()["would_be_refused"].message
    with pytest.raises(Damaged, match=said):
        any_market.run()
    assert any_market.run("beta").status("beta").state == "done"
    any_market.drop()
    any_market.take()
    assert (any_market.run().by_key("series", "fixing_price")["ALFA24FX"], verified(any_market)[0]) == ("1.0288", 0)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE journal SET state = 'reverted'",
        "UPDATE journal SET business_date = '2024-06-10'",
        "UPDATE transfers SET old_fixing = 1",
        "DELETE FROM transfers WHERE place = 0",
    ],
)
def test_an_edited_journal_is_neither_reverted_nor_republished(market, statement):
    market.stage(CAPITAL_RETURN).run().sql(statement)
    shutil.rmtree(market.home.outbox / "alfa")
    for command in (("revert", "alfa", "--yes"), ("republish", "alfa")):
        assert (ended := market.command(*command)).status == 1
        assert "is damaged in the rows of" in ended.err
    assert (market.outbox(), "ALFA" in verified(market)[1]) == ({}, True)


def test_an_entry_that_is_edited_and_sealed_again_breaks_the_chain(market):
    market.stage().run().sql("UPDATE journal SET run_id = 'another' WHERE id = 2")
    with writing(market.home) as connection:
        before = chain.digest(connection)
        seals.seal_everything(connection)
    assert "ALFA, whose chain breaks at entry 2" in verified(market)[1]
    with writing(market.home) as connection:
        chain.link_everything(connection)
        assert chain.digest(connection) != before


@pytest.mark.parametrize("table", ["series", "positions", "deals"])
@pytest.mark.parametrize("way_in", ["load", "inbox"])
def test_the_same_files_mend_a_damaged_part(market, table, way_in):
    market.drop()
    market.take()
    market.add(CAPITAL_RETURN)
    market.sql(f"UPDATE parts SET content = x'00' WHERE hash IN (SELECT {table} FROM snapshots)")
    status, said = verified(market)
    assert (status, f"the table {table} is damaged in the rows of ALFA for {CUM}" in said) == (1, True)
    market.load() if way_in == "load" else (market.drop(), market.take())
    assert (verified(market)[0], market.run().status().state) == (0, "done")


def test_a_part_is_mended_though_the_same_rows_now_give_other_bytes(market, new_market, monkeypatch):
    market.stage(CAPITAL_RETURN).sql("UPDATE parts SET content = x'00'")
    with monkeypatch.context() as patched:
        patched.setattr(columnar, "_PARQUET", "FORMAT parquet, COMPRESSION snappy")
        market.load()
    assert verified(market)[0] == 0
    assert market.run().outbox() == new_market().stage(CAPITAL_RETURN).run().outbox()


@pytest.mark.parametrize("table", ["series", "positions", "deals"])
def test_a_steps_damaged_part_holds_only_its_underlying_until_its_rows_come_again(market, table):
    book = market.stage(CAPITAL_RETURN).run().next_book()
    live = f"SELECT {table} FROM snapshots JOIN books ON snapshot = hash WHERE books.underlying = 'ALFA'"
    market.sql(f"UPDATE parts SET content = x'00' WHERE hash IN ({live})")
    traded = (
        book.closing("ALFA", EX, 1)
        .plus("positions", "0003,ALFA24FX,1,0")
        .plus("deals", f"D9,0003,ALFA24FX,buy,1,1,{EX}")
    )
    assert traded.drop(EX) == {"ALFA": "unreadable", "BETA": "loaded"}
    assert [problem.message for problem in market.problems() if f"the stored {table} of its book" in problem.message]
    book.drop(CUM)
    assert (traded.drop(EX)["ALFA"], verified(market)[0], market.breaks()) == ("loaded", 0, [])


@pytest.mark.slow
def test_status_and_the_inbox_go_on_beside_a_damaged_action_that_waits_for_its_clearing(market):
    """Each in a process of its own, since this one remembers the series that it has read."""
    market.load(**book_of("GAMA"))
    market.add(REVERSE_SPLIT, "gama", underlying="GAMA")
    market.run_step("suspend_products", "gama")
    market.run_step("delete_until_orders", "gama")
    market.sql("UPDATE parts SET content = x'00'")
    assert ((ended := market.process("status")).status, "is gone or changed" in ended.out) == (0, True)
    market.drop("2024-06-17", **{table: rows + book_of("GAMA")[table] for table, rows in BOOK.items()})
    market.process("inbox")
    assert market.is_cleared("ALFA", "2024-06-17")


def test_terms_that_no_longer_parse_are_called_damaged(market):
    market.stage().sql("UPDATE revisions SET terms = '{'")
    ended = market.command("status")
    assert (ended.status, "the table revisions is damaged in the rows of action alfa" in ended.err) == (1, True)


def test_a_damaged_part_of_a_share_with_no_action_holds_no_later_book(market):
    market.load()
    ids = market.sql("SELECT id, symbol FROM series")
    market.sql("UPDATE parts SET content = x'00'")
    market.drop(EX, series=("1.2345", "1.25"))
    assert (market.take(), market.sql("SELECT id, symbol FROM series")) == ({"ALFA": "loaded", "BETA": "loaded"}, ids)


def test_the_watchdog_verifies_a_piece_at_a_time_and_reports_until_it_is_mended(market):
    market.load()
    market.sql("UPDATE closes SET close = 1 WHERE underlying = 'BETA'")
    runs = 0
    while not market.problems() and runs < 100:
        safekeeping.verify_a_share(market.home, seconds=0)
        runs += 1
    assert 1 < runs < 100
    assert f"closes is damaged in the rows of BETA for {CUM}" in market.problems()[0].message
    market.load()
    for _ in range(2):
        safekeeping.verify_a_share(market.home, seconds=60)
    assert market.problems() == []
