"""Every position and deal against what is due. DuckDB passes what is plainly right, and the rest is looked at here."""

from collections.abc import Iterator, Sequence
from typing import Any

from exdate.gates.due import Due
from exdate.gates.entry import Record
from exdate.gates.rules import MAX_OFFENDERS, NOTHING, Observation
from exdate.gates.stored_book import COLUMNS, ONE, StoredBook, among, amount, listed, quoted
from exdate.gates.terms import AnnouncedTerms

# With a factor's terms below this, no product of a price leaves 128 bits.
_NARROW = 10**18

Cells = Sequence[Any]


def positions(record: Record, due: Due) -> Iterator[Observation]:
    if not (due.successors or due.withdrawn or due.mirrors) and record.keeps("positions"):
        return
    before = record.rows_before("positions")
    sources = [(mirror, source) for mirror, ids in due.mirrors.items() for source in record.symbols(ids)]
    mirrors = listed(mirror=(mirror for mirror, _ in sources), source=(source for _, source in sources))
    expected = f"""
        SELECT coalesce(home, underlying) AS underlying, account, coalesce(successor, symbol) AS symbol,
            long * {_multiple(due)} AS long, short * {_multiple(due)} AS short
        FROM {_with_successors(record, due, before)}
        UNION ALL SELECT underlying, account, mirror, sum(b.long)::BIGINT, sum(b.short)::BIGINT
        FROM {before} b JOIN {mirrors} ON source = symbol
        GROUP BY underlying, account, mirror HAVING sum(b.long + b.short) > 0
    """
    for (_, account, symbol), *sides in unlike(record, "positions", "underlying, account, symbol", expected):
        yield Observation(
            f"position {account} {symbol}", *(f"long {row[3]}, short {row[4]}" if row else NOTHING for row in sides)
        )


def deals(record: Record, due: Due, action: AnnouncedTerms) -> Iterator[Observation]:
    if not (due.successors or due.withdrawn or record.new_ids) and record.keeps("deals"):
        return
    before, after = record.rows_before("deals"), record.rows_after("deals")
    rows, deal_id = _with_successors(record, due, before), "deal_id"
    if record.new_ids:
        rows = f"({rows}) LEFT JOIN {record.new_ids} ON old_id = deal_id AND home <> underlying"
        deal_id = "coalesce(new_id, deal_id)"
        # A deal has a new id only where its own was taken.
        theirs = f"SELECT deal_id FROM {before} WHERE underlying = {quoted(record.entry.new_underlying or '')}"
        [(needless,)] = record.book.rows(f"SELECT count(*) FROM {record.new_ids} WHERE old_id NOT IN ({theirs})")
        yield Observation("deals renumbered for no reason", needless, 0)
    is_repriced = among("symbol", record.symbols(due.repriced))
    is_option = among(
        "symbol", (record.before[key].symbol for key in due.repriced if record.before[key].product == "option")
    )
    expected = f"""
        SELECT coalesce(home, underlying) AS underlying, {deal_id} AS deal_id, account,
            coalesce(successor, symbol) AS symbol, side, quantity * {_multiple(due)} AS quantity, price, trade_date,
            {is_repriced} AS is_repriced, {is_option} AS is_option
        FROM {rows}
    """
    same = " AND ".join(f"a.{name} = b.{name}" for name in COLUMNS["deals"] if name not in ("deal_id", "price"))
    is_right = f"{same} AND CASE WHEN is_repriced THEN {_is_nearest(due, action)} ELSE a.price = b.price END"
    cells = ", ".join(f"{side}.{name}" for side in "ab" for name in list(COLUMNS["deals"])[1:])
    query = (
        f"SELECT deal_id, is_repriced, is_option, {cells} FROM {after} a"
        f" FULL JOIN ({expected}) b USING (underlying, deal_id) WHERE NOT coalesce({is_right}, false)"
    )
    for name, reprices, on_an_option, *both in record.book.rows(query):
        found, wanted = both[:6], both[6:]
        wanted[4] = action.price(wanted[4], "option" if on_an_option else "future") if reprices else wanted[4]
        if found != wanted:
            yield Observation(f"deal {name}", _described(found), _described(wanted))
    # A deal that stands twice is right both times.
    [counts] = record.book.rows(f"SELECT (SELECT count(*) FROM {after}), (SELECT count(*) FROM ({expected}))")
    yield Observation("deals in all", *counts)


def unlike(record: Record, table: str, key: str, expected: str) -> Iterator[tuple[Cells, Cells | None, Cells | None]]:
    """A key, with its row as the step left it and as it is due. `key` names the table's first columns."""
    width, sides = key.count(",") + 1, {}
    for row, surplus in surplus_rows(record.book, f"FROM {record.rows_after(table)}", expected):
        sides[row[:width], surplus > 0] = row
    for found in sorted({cells for cells, _ in sides}):
        yield found, sides.get((found, True)), sides.get((found, False))


def surplus_rows(book: StoredBook, found: str, expected: str) -> list[tuple[tuple[Any, ...], int]]:
    """The first rows that one query has more often than the other, and how many times more `found` has each."""
    # Equal sums of the rows' 64-bit hashes spare the grouping, which would hold every row in memory.
    [(these, those)] = book.rows(
        f"SELECT (SELECT sum(hash(f)) FROM ({found}) f), (SELECT sum(hash(e)) FROM ({expected}) e)"
    )
    if these == those:
        return []
    both = f"SELECT *, 1 AS times FROM ({found}) UNION ALL SELECT *, -1 FROM ({expected})"
    query = f"SELECT * EXCLUDE (times), sum(times) AS surplus FROM ({both}) GROUP BY ALL HAVING surplus <> 0"
    return [(row[:-1], row[-1]) for row in book.rows(f"{query} ORDER BY ALL LIMIT {2 * MAX_OFFENDERS}")]


def _with_successors(record: Record, due: Due, rows: str) -> str:
    """Those that stay in the book. One that moves has its `successor`, and that series' underlying as its `home`."""
    successors = due.successors.values()
    moves = listed(
        source=record.symbols(due.successors),
        successor=(series.symbol for series in successors),
        home=(series.underlying for series in successors),
    )
    staying = f"(FROM {rows} WHERE NOT {among('symbol', record.symbols(due.withdrawn))})"
    return f"{staying} AS b LEFT JOIN {moves} AS m ON source = symbol"


def _multiple(due: Due) -> str:
    return f"CASE WHEN successor IS NULL THEN 1 ELSE {due.multiple:d} END"


def _is_nearest(due: Due, action: AnnouncedTerms) -> str:
    """The new price is the whole number of steps that the exact one rounds to, where 128 bits can show that."""
    if not due.repriced or max(action.factor.numerator, action.factor.denominator) >= _NARROW:
        return "false"
    top, bottom, step = action.factor.numerator, action.factor.denominator, action.step("price")
    if (less := action.subtracted * ONE * 2 * bottom).denominator != 1:
        return "false"
    gap = f"b.price::HUGEINT * {2 * top} - if(is_option, 0, {less}) - a.price::HUGEINT * {2 * bottom}"
    least = -step * bottom if action.rounding["price_mode"] == "half_up" else 0
    return f"a.price % {step} = 0 AND {gap} BETWEEN {least} AND {least + 2 * step * bottom - 1}"


def _described(deal: Cells) -> str:
    account, symbol, side, quantity, price, traded = deal
    return NOTHING if account is None else f"{account} {side} {quantity} {symbol} at {amount(price)} on {traded}"
