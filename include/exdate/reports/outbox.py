"""Writes the outbox: the files that tell the trading and clearing systems what a journal entry did.

The files are made only from the entry's transfers and snapshots, so writing them again gives the same bytes.
"""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from exdate.book import journal, postings, registry
from exdate.book.journal import Entry, Role
from exdate.book.records import Record
from exdate.columnar import among, inline
from exdate.domain.change import in_turn
from exdate.domain.series import Series
from exdate.domain.tables import DEALS, POSITIONS
from exdate.home import Home
from exdate.home.places import Place, chunks_of, creating, files_in, versions_in
from exdate.reports import published
from exdate.reports.csv_files import ORDER_PRICE, PRICE, SERIES_TERMS, copy_csv, series_terms, write_csv
from exdate.scratch import temporary_folder

FORMAT = 1


MANIFEST = "manifest.json"


def name_of(action_id: str, number: int, step: str) -> str:
    """Return the name of an entry's folder within the outbox, such as "alfa/001-suspend_products"."""
    return f"{action_id}/{number:03d}-{step}"


def folder_of(home: Home, entry: Entry) -> Place:
    return home.outbox / _name(entry)


def _name(entry: Entry) -> str:
    return name_of(entry.action_id, entry.number, entry.step)


def manifests(home: Home) -> dict[str, Place]:
    """The manifest of each folder that is in the outbox now, by the folder's name."""
    outbox = home.outbox
    # `versions_in` raises if the store cannot be reached, whereas a glob would silently find nothing.
    files: list[Place] = list(outbox.glob(f"*/*/{MANIFEST}")) if versions_in(outbox) else []
    return {f"{file.parent.parent.name}/{file.parent.name}": file for file in files}


def is_out(home: Home, entry: Entry) -> bool:
    """Whether a folder was ever published under the entry's name, even if a reader has moved it away."""
    return is_there(home, entry) or published.manifest_of(home.outbox, _name(entry)) is not None


def is_there(home: Home, entry: Entry) -> bool:
    """Whether the entry's folder is in the outbox now. In an object store, it counts once it has its manifest."""
    folder = folder_of(home, entry)
    return bool((folder if isinstance(folder, Path) else folder / MANIFEST).exists())


def files_that_differ(home: Home, record: Record) -> list[str]:
    """Return the files that differ between the entry and the folder that was published under its name."""
    manifest = published.manifest_of(home.outbox, _name(record.entry))
    actual = _digests(folder_of(home, record.entry)) if manifest is None else _digests_stated_in(manifest)
    with drafted(record) as draft:
        expected = _digests(draft)
    return sorted(name for name in expected | actual if expected.get(name) != actual.get(name))


def keep_record(home: Home, record: Record) -> None:
    """Record a folder that is known to have been published for this entry, whether or not it is still there."""
    name = _name(record.entry)
    try:
        manifest = published.manifest_of(home.outbox, name) or (home.outbox / name / MANIFEST).read_bytes()
    except FileNotFoundError:
        with drafted(record) as draft:
            manifest = (draft / MANIFEST).read_bytes()
    published.keep(home.outbox, name, manifest)


def write(home: Home, record: Record, check: Callable[[Path], None]) -> None:
    """Publish the entry's folder. The caller must hold the action's lock.

    The folder is first written as a draft, and appears in the outbox only if `check` raises nothing for that draft.
    """
    outbox, name = home.outbox, _name(record.entry)
    published.drop_note(outbox, name)
    drafts = outbox / published.DRAFTS / record.entry.action_id
    with creating(outbox / name, MANIFEST, drafts, home.store.fenced) as draft:
        _fill(draft, record)
        check(draft)
        published.note_ready(outbox, name, manifest := (draft / MANIFEST).read_bytes())
    published.keep(outbox, name, manifest)


@contextmanager
def drafted(record: Record) -> Iterator[Path]:
    """Yield a temporary copy of the entry's folder, which no other system can see."""
    with temporary_folder() as scratch:
        _fill(scratch, record)
        yield scratch


def _fill(draft: Path, record: Record) -> None:
    entry = record.entry
    # A step that the clearing house has already made gets no rows, or a reader would make the step a second time.
    if entry.role is not Role.VERIFIED:
        _write_files(record, draft)
    manifest = {
        "format": FORMAT,
        "action": entry.action_id,
        "number": entry.number,
        "step": entry.step,
        "underlying": entry.underlying,
        "sequence": journal.place_in(record.connection, entry.underlying, entry),
        "business_date": str(entry.business_date),
        "terms_hash": entry.terms_hash,
        **_further_facts(record),
        "sha256": {file.name: _digest(file) for file in sorted(draft.iterdir())},
    }
    (draft / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n")


def _write_files(record: Record, folder: Path) -> None:
    """Write the entry's CSV files, except those that would have no rows."""
    for name, (header, rows) in _small_tables(record).items():
        if rows:
            write_csv(folder / f"{name}.csv", header, rows)
    for name, query in _large_tables(record):
        if not copy_csv(path := folder / f"{name}.csv", query):
            path.unlink()


def _further_facts(record: Record) -> dict[str, object]:
    """Return the keys that only some manifests have."""
    connection, entry = record.connection, record.entry
    action = registry.get(connection, entry.action_id, entry.revision).action
    places = {name: journal.place_in(connection, name, entry) for name in entry.underlyings}
    facts = {
        "new_underlying": entry.new_underlying,
        "sequences": entry.new_underlying and places,
        "new_isin": action.new_isin,
        **action.method.published(),
        # For an action that moves series onto a basket, the basket is already in `components`.
        "baskets": not action.moves and entry.notes.get("baskets"),
        "postings_reason": entry.notes.get("postings_reason"),
        "done_by": entry.role is Role.VERIFIED and "clearing",
    }
    return {key: value for key, value in facts.items() if value}


def _small_tables(record: Record) -> dict[str, tuple[Sequence[str], Sequence[Sequence[object]]]]:
    """Return the header and rows of each file that is built in Python, by the file's name."""
    listed, transfers = ("symbol", "underlying", *SERIES_TERMS, "status"), record.transfers
    restated = [(old, new) for old, new in transfers.restated if old.status != new.status]
    posted = postings.of_entry(record.connection, record.entry)
    return {
        "series_status": (
            ("symbol", "underlying", "old_status", "status"),
            [(new.symbol, new.underlying, old.status, new.status) for old, new in restated],
        ),
        "series_replaced": (
            ("old_symbol", *listed),
            [(old.symbol, *_listed(new)) for old, new in in_turn(transfers.replaced)],
        ),
        "series_introduced": (listed, list(map(_listed, transfers.introduced))),
        "series_retired": (listed, list(map(_listed, transfers.withdrawn))),
        "postings": (
            ("date", "account", "symbol", "amount"),
            [(posting.date, posting.account, posting.symbol, posting.amount) for posting in posted],
        ),
    }


def _listed(series: Series) -> tuple[object, ...]:
    return series.symbol, series.underlying, *series_terms(series), series.status


def _large_tables(record: Record) -> Iterator[tuple[str, str]]:
    """Yield the name of each file that DuckDB writes, with the query for its rows."""
    transfers = record.transfers
    for name, after in (("orders_deleted", False), ("orders_restored", True)):
        if orders := record.orders_only(after=after):
            yield name, f"SELECT * REPLACE ({ORDER_PRICE} AS price) FROM ({orders}) ORDER BY order_id"
    if transfers.created or transfers.withdrawn:
        yield "positions_moved", _positions(record)
    deals = record.rows(DEALS, after=True)
    if replaced := transfers.replaced:
        successors = inline(old_symbol=(old.symbol for old, _ in replaced), symbol=(new.symbol for _, new in replaced))
        moved, known_as = f"{deals} d JOIN {successors} USING (symbol)", "d.deal_id"
        if record.renumbering:
            moved, known_as = (
                f"{moved} LEFT JOIN {record.new_ids()} ON new_id = d.deal_id",
                "coalesce(old_id, d.deal_id)",
            )
            cells = "old_id AS old_deal_id, deal_id, symbol"
            yield "deals_renumbered", f"SELECT {cells} FROM {moved} WHERE old_id IS NOT NULL ORDER BY 1"
        cells = f"{known_as} AS deal_id, account, old_symbol, symbol, side, quantity, {PRICE} AS price"
        yield "deals_moved", f"SELECT {cells} FROM {moved} ORDER BY 1"
    if introduced := transfers.introduced:
        # These are the deals that had been removed with a retired series, which this entry brings back.
        restored = f"{deals} WHERE {among('symbol', (series.symbol for series in introduced))}"
        yield "deals_restored", f"SELECT * REPLACE ({PRICE} AS price) FROM {restored} ORDER BY deal_id"


def _positions(record: Record) -> str:
    """Return the query for positions_moved.csv.

    A position in a secondary series has no old symbol when it is created, and no new symbol when it is removed.
    """
    transfers = record.transfers
    # An account's position leaves a symbol before another of its positions takes that symbol.
    given_up = {old.symbol for old in transfers.retired}
    later = [new for _, new in in_turn(transfers.replaced) if new.symbol in given_up]
    arriving = [*sorted(set(transfers.created) - set(later), key=lambda series: series.id), *later]
    leaving = sorted(transfers.withdrawn, key=lambda series: series.id)
    sources = {new.id: old.symbol for old, new in transfers.replaced}
    arrivals = inline(
        symbol=(series.symbol for series in arriving),
        old_symbol=(sources.get(series.id, "") for series in arriving),
        turn=range(len(arriving)),
    )
    departures = inline(symbol=(series.symbol for series in leaving), turn=range(len(leaving)))
    return f"""
        SELECT account, old_symbol, symbol, long, short FROM (
            SELECT 1 AS part, turn::BIGINT AS turn, account, nullif(old_symbol, '') AS old_symbol, symbol, long, short
            FROM {record.rows(POSITIONS, after=True)} JOIN {arrivals} USING (symbol)
            UNION ALL SELECT 2, turn::BIGINT, account, symbol, NULL, long, short
            FROM {record.rows(POSITIONS, after=False)} JOIN {departures} USING (symbol)
        ) ORDER BY part, account, turn
    """


def _digests(folder: Place) -> dict[str, str]:
    return {file.name: _digest(file) for file in files_in(folder) if not file.name.startswith(".")}


def _digests_stated_in(manifest: bytes) -> dict[str, str]:
    """Return the digests of a manifest and of the files that it lists. A damaged manifest matches no folder."""
    digests = {MANIFEST: hashlib.sha256(manifest).hexdigest()}
    with suppress(ValueError, KeyError, TypeError):
        digests |= json.loads(manifest)["sha256"]
    return digests


def _digest(file: Place) -> str:
    digest = hashlib.sha256()
    for chunk in chunks_of(file):
        digest.update(chunk)
    return digest.hexdigest()
