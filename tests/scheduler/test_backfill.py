from exdate.cli.demo import EXAMPLES, stage_example
from tests.support.cases import assert_book_is, final_books
from tests.support.server import Up


def test_backfilling_the_five_actions_twice_gives_the_book_that_run_gives(market):
    for name in EXAMPLES:
        stage_example(market.home, name)
    with Up(market) as up:
        for name in EXAMPLES:
            up.api.await_dag(name)
            assert up.api.runs(name) == []
        dates = ("--from-date", "2011-09-01", "--to-date", "2011-09-30")
        assert market.process("airflow", "backfill", "create", "--dag-id", "ca_exae-2011", *dates).status == 0
        for name in set(EXAMPLES) - {"exae-2011"}:
            up.api.backfill(name)
        assert [up.api.await_end(name) for name in EXAMPLES] == ["success"] * 5
        assert_book_is(market.export(), *final_books(EXAMPLES))

        book, outbox = market.book(), market.outbox()
        for name in EXAMPLES:
            up.api.backfill(name)
        assert market.process("run", "exae-2011").status == 0
        assert [up.api.await_end(name) for name in EXAMPLES] == ["success"] * 5
        assert {tries for name in EXAMPLES for tries in up.api.tasks(name, "try_number").values()} == {2}
        assert (market.book(), market.outbox()) == (book, outbox)
