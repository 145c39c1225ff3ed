"""A quick way to find a large file right: it is, to the letter, what the rows after say.

Any file for which that does not hold is read back row by row, so this can only spare work, and never fails a step.
"""

from pathlib import Path

from exdate.gates.entry import Record
from exdate.gates.stored_book import among

_PRICE = (
    "CAST(price / 100000000 AS TEXT) || '.' || substr(CAST(price / 10000 % 10000 + 10000 AS TEXT), 2)"
    " || CASE WHEN price % 10000 = 0 AND price >= 0 THEN '' ELSE ' is not plain' END"
)
# The cells before the two symbols, those after them, and the order of the rows.
_LINES = {
    "deals": ("deal_id || ',' || account", f"side || ',' || CAST(quantity AS TEXT) || ',' || {_PRICE}", "deal_id"),
    "positions": ("account", "CAST(long AS TEXT) || ',' || CAST(short AS TEXT)", "account, series_id"),
}


def lines_if_right(record: Record, table: str, path: Path, header: str) -> int | None:
    """For a step whose gate has paired the rows before and after, and whose new series all have new symbols."""
    before, after = record.before, record.after
    heirs = {key: (before.get(one.source_id or 0), one) for key, one in after.items() if key not in before}
    symbols = {key: f",{old.symbol},{new.symbol}," for key, (old, new) in heirs.items() if old and old.id not in after}
    is_simple = len(symbols) == len(heirs) == len(before.keys() - after.keys()) and not (
        {new.symbol for _, new in heirs.values()} & {one.symbol for one in before.values()}
    )
    if not (is_simple and path.exists()) or record.entry.keeps_rows_after or record.entry.new_underlying:
        return None
    head, tail, order = _LINES[table]
    query = f"SELECT {head}, series_id, {tail} FROM {record.rows_after(table)} a WHERE {among('series_id', symbols)}"
    count, commas = 0, header.count(",")
    with path.open(encoding="utf-8", newline="") as file:
        if file.readline() != f"{header}\n":
            return None
        for block in record.book.blocks(f"{query} ORDER BY {order}"):
            text = "".join([f"{start}{symbols[series_id]}{end}\n" for start, series_id, end in block])
            # A cell with a comma or a quote in it must be quoted, and so is not plain.
            if text.count(",") != commas * len(block) or '"' in text or file.read(len(text)) != text:
                return None
            count += len(block)
        return None if file.read(1) else count
