"""The database schema. A change here needs a migration, and a test checks that the two agree.

Nothing has a foreign key to a snapshot, because deliveries and editions outlive the snapshots that `book.retention`
deletes.
"""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Date,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    text,
)

from exdate.book.types import Exact, Instant, Name, NameList

metadata = MetaData()


def _column(name: str, kind: Any, *constraints: ForeignKey, key: bool = False) -> Column[Any]:
    return Column(name, kind, *constraints, nullable=False, primary_key=key, autoincrement=False)


def _serial() -> Column[int]:
    return Column("id", Integer, primary_key=True)


def _unique_where(name: str, condition: str, *columns: str) -> Index:
    return Index(name, *columns, unique=True, sqlite_where=text(condition), postgresql_where=text(condition))


parts = Table("parts", metadata, _column("hash", Name, key=True), _column("content", LargeBinary))

# A digest of each part's rows, by which a new delivery of the same rows can repair a damaged part. The part's name
# cannot serve for this, since equal rows need not give equal bytes.
part_digests = Table(
    "part_digests",
    metadata,
    _column("part", Name, key=True),
    _column("digest", Name),
    # The SHA-256 of a repaired part's content. It is null for any other part, whose name is that hash.
    Column("checksum", Text),
    Index("parts_by_digest", "digest"),
)

# For each table, the parts that have the underlying's rows.
snapshots = Table(
    "snapshots",
    metadata,
    _column("hash", Name, key=True),
    _column("underlying", Name),
    *(_column(name, NameList) for name in ("series", "positions", "deals", "orders", "closes")),
)

# Every series that has had an id, as it was when it got the id. Its present state is in its underlying's snapshot.
series = Table(
    "series",
    metadata,
    _column("id", Integer, key=True),
    _column("symbol", Name),
    _column("underlying", Name),
    _column("product", Text),
    _column("contract_size", Exact),
    _column("modifier", Integer),
    Column("expiry", Date),
    Column("option_type", Text),
    Column("strike", Exact),
    Column("fixing_price", Exact),
    Column("open_interest", BigInteger),
    _column("status", Text),
    _column("resumable", Boolean),
    _column("origin", Text),
    Column("source_id", Integer),
    Column("introduced_by", Name),
    Column("listed_on", Date),
    Index("series_by_symbol", "symbol"),
    Index("series_by_listing", "underlying", "listed_on"),
)


# Steps that run side by side reserve their series' ids here. It has one row.
series_ids = Table("series_ids", metadata, _column("reserved_below", Integer, key=True))

# A corrected close is another row, and the last one counts.
closes = Table(
    "closes",
    metadata,
    _serial(),
    _column("underlying", Name),
    _column("date", Date),
    _column("close", Exact),
    Index("closes_of_underlying", "underlying", "date"),
)

# Each underlying's pointers, which move only in a transaction that writes a fact.
books = Table(
    "books",
    metadata,
    _column("underlying", Name, key=True),
    _column("date", Date),
    # The underlying's newest entry when the book was loaded, and the newest entry that a delivered book has confirmed.
    _column("after_entry", Integer),
    _column("agreed_entry", Integer),
    _column("snapshot", Name),
    # What the next book is compared with. It is the live snapshot, unless a series is in dispute.
    _column("expected", Name),
)

# Each move of a live book's pointer, and the entry or else the delivery that moved it.
editions = Table(
    "editions",
    metadata,
    _serial(),
    _column("underlying", Name),
    _column("date", Date),
    _column("snapshot", Name),
    Column("entry_id", Integer),
    Column("delivery_id", Integer),
    Index("editions_of_underlying", "underlying", "date"),
    Index("editions_of_day", "date"),
    Index("editions_of_entry", "entry_id"),
)

# Sessions cleared for the whole market.
clearings = Table("clearings", metadata, _column("date", Date, key=True), _column("recorded_at", Instant))

deliveries = Table(
    "deliveries",
    metadata,
    _serial(),
    _column("underlying", Name),
    _column("date", Date),
    _column("state", Text),
    _column("cause", Text),
    # None for `exdate load`.
    Column("folder", Text),
    Column("digest", Text),
    _column("after_entry", Integer),
    _column("recorded_at", Instant),
    # None if it could not be read, or if the release that took it did not keep its rows.
    Column("snapshot", Name),
    Index("deliveries_of_underlying", "underlying", "date"),
    Index("deliveries_of_day", "date"),
    Index("deliveries_by_state", "state"),
)

breaks = Table(
    "breaks",
    metadata,
    _serial(),
    _column("underlying", Name),
    _column("date", Date),
    *(_column(name, Text) for name in ("action_id", "symbol", "account", "row", "field", "expected", "found")),
    Column("series_id", Integer),
    _column("contradicts", Boolean),
    _column("opened_at", Instant),
    Column("closed_at", Instant),
    Column("closed_by", Text),
    Column("reason", Text),
    _column("state", Text),
    Index("breaks_by_state", "state", "underlying"),
)

# The files of a home that lives in the database. `home.database_store` reads and writes them.
home_files = Table(
    "home_files",
    metadata,
    _column("name", Name, key=True),
    _column("content", LargeBinary),
    _column("written_at", Instant),
)

# One row, which counts the commits on PostgreSQL.
changes = Table("changes", metadata, _column("number", BigInteger, key=True))

actions = Table(
    "actions",
    metadata,
    _column("id", Name, key=True),
    _column("underlying", Name),
    _column("revision", Integer),
    Column("new_underlying", Name),
    _column("last_cum_day", Date),
    Column("restarted_at", Instant),
    # None unless a person has ended the action.
    Column("ending", Text),
    Index("actions_of_day", "last_cum_day"),
    Index("actions_of_underlying", "underlying"),
    Index("actions_of_new_underlying", "new_underlying"),
)

revisions = Table(
    "revisions",
    metadata,
    _column("action_id", Name, ForeignKey("actions.id"), key=True),
    _column("revision", Integer, key=True),
    _column("terms", JSON),
    _column("terms_hash", Text),
    _column("timeline", JSON),
    _column("author", Text),
    _column("added_at", Instant),
    _column("starts_by_itself", Boolean),
)

sources = Table(
    "sources",
    metadata,
    _serial(),
    _column("action_id", Name, ForeignKey("actions.id")),
    _column("revision", Integer),
    _column("name", Text),
    _column("content", LargeBinary),
    _column("reading", JSON),
)

# The history. `exdate.book.history` says what the columns mean.
events = Table(
    "events",
    metadata,
    _serial(),
    _column("recorded_at", Instant),
    _column("person", Text),
    _column("decision", Text),
    Column("action_id", Name),
    Column("revision", Integer),
    _column("underlyings", NameList),
    _column("reason", Text),
    _column("detail", Text),
    _column("changes", JSON),
    Index("events_of_action", "action_id"),
)

# The revision that each run of a DAG first asked about. Airflow goes on showing that request, whatever is asked later.
approval_requests = Table(
    "approval_requests",
    metadata,
    _column("action_id", Name, key=True),
    _column("run_id", Text, key=True),
    _column("revision", Integer),
)

# A person's answers to doubts. `facts` is the digest of the terms and the figures that the doubt rested on.
acceptances = Table(
    "acceptances",
    metadata,
    _serial(),
    _column("action_id", Name, ForeignKey("actions.id")),
    *(_column(name, Text) for name in ("code", "facts", "message", "person", "reason")),
    _column("recorded_at", Instant),
    # The gates match on this, since they cannot work out `facts`. It is null in rows from schema 0002.
    Column("terms_hash", Text),
)

journal = Table(
    "journal",
    metadata,
    _serial(),
    _column("action_id", Name, ForeignKey("actions.id")),
    _column("revision", Integer),
    _column("number", Integer),
    _column("step", Text),
    _column("verb", Text),
    _column("underlying", Name),
    _column("terms_hash", Text),
    _column("business_date", Date),
    _column("book_date", Date),
    _column("recorded_at", Instant),
    _column("run_id", Text),
    Column("cum_price", Exact),
    Column("accrued_from", Date),
    Column("accrued_until", Date),
    Column("accrual_close", Exact),
    _column("notes", JSON),
    Column("reverses", Integer, ForeignKey("journal.id")),
    Column("published_at", Instant),
    _column("role", Text),
    # Where the step takes series to, or a reversal brings them back from.
    Column("new_underlying", Name),
    _column("state", Text),
    # This index ensures that a step is applied only once, even if every lock fails.
    _unique_where("applied_once", "state IN ('applied', 'published') AND reverses IS NULL", "action_id", "step"),
    Index("journal_of_action", "action_id"),
    Index("journal_of_underlying", "underlying"),
    Index("journal_by_state", "state"),
    Index("journal_of_new_underlying", "new_underlying"),
)

# For each of an entry's underlyings: the snapshots before and after, and the snapshot that was expected until then.
journal_snapshots = Table(
    "journal_snapshots",
    metadata,
    _column("entry_id", Integer, ForeignKey("journal.id"), key=True),
    _column("underlying", Name, key=True),
    *(_column(name, Name) for name in ("before", "after", "expected")),
)

# Entries that were published with no task of their own, and are still to be told to the DAGs that wait for the outbox.
unannounced = Table("unannounced", metadata, _column("entry_id", Integer, ForeignKey("journal.id"), key=True))

# `old_id` is in the entry's series before, and `new_id` in those after. Fractions and cash are text, to stay exact.
transfers = Table(
    "transfers",
    metadata,
    _column("entry_id", Integer, ForeignKey("journal.id"), key=True),
    _column("place", Integer, key=True),
    _column("move", Text),
    Column("old_id", Integer),
    Column("new_id", Integer),
    Column("old_fixing", Exact),
    Column("price_factor", Text),
    Column("price_step", Exact),
    _column("multiple", BigInteger),
    Column("cash", Text),
    Column("final_price", Exact),
    # Null in `price_less` means that nothing is subtracted, and null in `price_mode` means half up.
    Column("price_less", Text),
    Column("price_mode", Text),
)
# A deal's id is unique only within an underlying, so a deal that moves to another underlying may need a new id. The
# parts have the columns `old_id` and `new_id`.
renumberings = Table(
    "renumberings",
    metadata,
    _column("entry_id", Integer, ForeignKey("journal.id"), key=True),
    _column("parts", NameList),
)

postings = Table(
    "postings",
    metadata,
    _column("entry_id", Integer, ForeignKey("journal.id"), key=True),
    _column("account", Name, key=True),
    _column("symbol", Name, key=True),
    _column("date", Date),
    _column("cents", BigInteger),
    _column("reason", Text),
)

# The rows of the delivered cash tables. Only the rows of days near a step of an action are kept.
payments = Table(
    "payments",
    metadata,
    _column("date", Date, key=True),
    _column("underlying", Name, key=True),
    _column("account", Name, key=True),
    _column("symbol", Name, key=True),
    _column("cents", BigInteger),
    sqlite_with_rowid=False,
)

comparisons = Table(
    "comparisons",
    metadata,
    _column("entry_id", Integer, ForeignKey("journal.id"), key=True),
    # False for the book that the step was made from, and True for the books that followed it.
    _column("is_after", Boolean, key=True),
    _column("what", Name, key=True),
    _column("date", Date),
    # Empty if the comparison was made.
    _column("why_not", Text),
)

# For each table and owner, and for each day where the table has days, the sum of the hashes of those rows.
seals = Table(
    "seals",
    metadata,
    _column("name", Name, key=True),
    _column("owner", Name, key=True),
    _column("day", Name, key=True),
    _column("digest", BigInteger),
    sqlite_with_rowid=False,
)

# The journal's chain: a hash of each entry and of the link before it on each of its underlyings.
links = Table(
    "links", metadata, _column("entry_id", Integer, ForeignKey("journal.id"), key=True), _column("hash", Text)
)

verdicts = Table(
    "verdicts",
    metadata,
    _serial(),
    _column("action_id", Name, ForeignKey("actions.id")),
    _column("revision", Integer),
    _column("step", Text),
    # None for the gate before a step.
    Column("entry_id", Integer, ForeignKey("journal.id")),
    _column("passed", Boolean),
    _column("findings", JSON),
    _column("recorded_at", Instant),
    _column("run_id", Text),
    Index("verdicts_of_action", "action_id"),
)

# The tasks that have failed with no retry left.
failures = Table(
    "failures",
    metadata,
    _column("action_id", Name, key=True),
    _column("task", Text, key=True),
    _column("step", Text),
    _column("message", Text),
    _column("recorded_at", Instant),
    _column("run_id", Text),
)
