"""Compares every position and deal after a step with what is expected.

DuckDB filters out the rows that are plainly right, and Python examines the rest.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from exdate.gates.due import Due
from exdate.gates.entry import StoredEntry
from exdate.gates.rules import MAX_OFFENDERS, NOTHING, Observation
from exdate.gates.stored_book import COLUMNS, ONE, StoredBook, among, amount, listed, quoted
from exdate.gates.terms import AnnouncedTerms

# If a factor's numerator and denominator are below this, multiplying a price by them stays within 128 bits.
_NARROW = 10**18

Cells = Sequence[Any]


def positions(record: StoredEntry, due: Due) -> Iterator[Observation]:
    """Yield each position that differs from what the step should have produced."""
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


def deals(record: StoredEntry, due: Due, action: AnnouncedTerms) -> Iterator[Observation]:
    """Yield observations on the deals after the step: each wrong deal, any needless new id, and the total count."""
    if not (due.successors or due.withdrawn or record.new_ids) and record.keeps("deals"):
        return
    before, after = record.rows_before("deals"), record.rows_after("deals")
    rows, deal_id = _with_successors(record, due, before), "deal_id"
    if record.new_ids:
        rows = f"({rows}) LEFT JOIN {record.new_ids} ON old_id = deal_id AND home <> underlying"
        deal_id = "coalesce(new_id, deal_id)"
        # A deal may get a new id only if the destination underlying already uses its old id.
        taken_ids = f"SELECT deal_id FROM {before} WHERE underlying = {quoted(record.entry.new_underlying or '')}"
        [(needless,)] = record.book.rows(f"SELECT count(*) FROM {record.new_ids} WHERE old_id NOT IN ({taken_ids})")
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
    # A duplicated deal would pass the comparison above both times, so count the deals too.
    [counts] = record.book.rows(f"SELECT (SELECT count(*) FROM {after}), (SELECT count(*) FROM ({expected}))")
    yield Observation("deals in all", *counts)


def unlike(
    record: StoredEntry, table: str, key: str, expected: str
) -> Iterator[tuple[Cells, Cells | None, Cells | None]]:
    """Yield each key whose row after the step differs from the `expected` query's, with the found and expected rows.

    `key` names the table's first columns. A row that one side lacks is None.
    """
    width, sides = key.count(",") + 1, {}
    for row, surplus in surplus_rows(record.book, f"FROM {record.rows_after(table)}", expected):
        sides[row[:width], surplus > 0] = row
    for found in sorted({cells for cells, _ in sides}):
        yield found, sides.get((found, True)), sides.get((found, False))


def surplus_rows(book: StoredBook, found: str, expected: str) -> list[tuple[tuple[Any, ...], int]]:
    """Return the first rows that the two queries give a different number of times.

    Each comes with its surplus in `found`, which is negative if `expected` has the row more often.
    """
    # Equal sums of the rows' 64-bit hashes spare the grouping, which would hold every row in memory.
    [(found_hash, expected_hash)] = book.rows(
        f"SELECT (SELECT sum(hash(f)) FROM ({found}) f), (SELECT sum(hash(e)) FROM ({expected}) e)"
    )
    if found_hash == expected_hash:
        return []
    both = f"SELECT *, 1 AS times FROM ({found}) UNION ALL SELECT *, -1 FROM ({expected})"
    query = f"SELECT * EXCLUDE (times), sum(times) AS surplus FROM ({both}) GROUP BY ALL HAVING surplus <> 0"
    return [(row[:-1], row[-1]) for row in book.rows(f"{query} ORDER BY ALL LIMIT {2 * MAX_OFFENDERS}")]


def _with_successors(record: StoredEntry, due: Due, rows: str) -> str:
    """Return SQL for the rows whose series is not withdrawn.

    A row whose series is replaced also has the new symbol as `successor`, and the new series' underlying as `home`.
    """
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
    """Return an SQL condition that a deal's new price is the exact price, correctly rounded to the price step.

    The condition is "false" if 128-bit integers cannot decide that, so that Python checks every such deal.
    """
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
