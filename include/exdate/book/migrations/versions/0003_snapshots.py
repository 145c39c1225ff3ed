"""Snapshots in place of the live tables and their copies, and one state for each delivery, entry and break."""

import sqlalchemy as sa
from alembic import op

from exdate.book.migrations.building import NAME, Columns, add_columns, create_table
from exdate.book.migrations.into_snapshots import turn_rows_into_snapshots

revision = "0003"
down_revision = "0002"

OF_DAY: Columns = {"underlying": NAME, "date": sa.Date}
OF_ENTRY = {"entry_id": "journal.id"}
_REPLACED = (
    "positions deals orders previous_positions baselines baseline_positions baseline_deals fixings renumbered_deals"
    " journal_series journal_positions journal_deals journal_orders"
)


def upgrade() -> None:
    _snapshots()
    _states()
    _closes()
    _actions_by_day()
    turn_rows_into_snapshots(op.get_bind())
    _drop_what_they_replace()


def _snapshots() -> None:
    create_table("parts", {"hash": NAME, "content": sa.LargeBinary}, ["hash"])
    if op.get_bind().dialect.name == "postgresql":
        # The parts are already compressed.
        op.execute("ALTER TABLE parts ALTER COLUMN content SET STORAGE EXTERNAL")
    named = ("hash", "underlying", "listing", "positions?", "deals?", "orders?")
    create_table("snapshots", dict.fromkeys(named, NAME), ["hash"])
    create_table("editions", {**OF_DAY, "snapshot": NAME, "entry_id?": sa.Integer, "delivery_id?": sa.Integer}, None)
    op.create_index("editions_of_underlying", "editions", ["underlying", "date"])
    op.create_index("editions_of_day", "editions", ["date"])
    op.create_index("editions_of_entry", "editions", ["entry_id"])
    sides: Columns = {"entry_id": sa.Integer, **dict.fromkeys(("underlying", "before", "after", "expected"), NAME)}
    create_table("journal_snapshots", sides, ["entry_id", "underlying"], refers=OF_ENTRY)
    create_table("renumberings", {"entry_id": sa.Integer, "part": NAME}, ["entry_id"], refers=OF_ENTRY)
    add_columns("books", {"snapshot": NAME, "expected": NAME}, snapshot="''", expected="''")
    add_columns("deliveries", {"snapshot?": NAME})


def _states() -> None:
    op.drop_index("deliveries_by_fate", "deliveries")
    op.execute("ALTER TABLE deliveries RENAME COLUMN fate TO state")
    op.create_index("deliveries_by_state", "deliveries", ["state"])

    add_columns("breaks", {"state": sa.Text}, state="'open'")
    op.execute(
        "UPDATE breaks SET state = CASE WHEN closed_by IS NOT NULL THEN 'accepted' WHEN reason LIKE '% was reverted'"
        " THEN 'reverted' WHEN reason LIKE '% explains it' THEN 'explained' ELSE 'agreed' END"
        " WHERE closed_at IS NOT NULL"
    )
    op.drop_index("breaks_by_closing", "breaks")
    op.create_index("breaks_by_state", "breaks", ["state", "underlying"])

    add_columns("journal", {"state": sa.Text, "made_in_schema": sa.Text}, state="'applied'", made_in_schema="'0001'")
    op.execute(
        "UPDATE journal SET state = CASE WHEN silent THEN 'withdrawn' WHEN published_at IS NULL THEN 'applied'"
        " WHEN NOT reverted THEN 'published'"
        " WHEN role = 'verified' OR id IN (SELECT reverses FROM journal WHERE reverses IS NOT NULL) THEN 'reverted'"
        " ELSE 'abandoned' END"
    )
    op.execute(
        "UPDATE journal SET made_in_schema = '0002'"
        " WHERE role = 'verified' OR CAST(rest_of_book AS TEXT) LIKE '%\"written\"%'"
    )
    op.create_index("journal_by_state", "journal", ["state"])
    create_table("unannounced", {"entry_id": sa.Integer}, ["entry_id"], refers=OF_ENTRY)
    op.execute("INSERT INTO unannounced SELECT id FROM journal WHERE journal.unannounced")

    add_columns("actions", {"abandoned": sa.Boolean}, abandoned="false")
    op.execute(
        "UPDATE actions SET abandoned = true WHERE reverted AND (SELECT deed FROM interventions"
        " WHERE action_id = actions.id ORDER BY id DESC LIMIT 1) LIKE 'abandoned it%'"
    )


def _closes() -> None:
    op.execute("CREATE TABLE closes_until_now AS SELECT * FROM closes")
    op.drop_table("closes")
    create_table("closes", {**OF_DAY, "close": sa.BigInteger}, None)
    op.execute("INSERT INTO closes (underlying, date, close) SELECT underlying, date, close FROM closes_until_now")
    op.drop_table("closes_until_now")
    op.create_index("closes_of_underlying", "closes", ["underlying", "date"])


def _actions_by_day() -> None:
    add_columns("acceptances", {"terms_hash?": sa.Text})
    add_columns("actions", {"last_cum_day": sa.Date, "restarted_at?": sa.DateTime}, last_cum_day="'0001-01-01'")
    if op.get_bind().dialect.name == "postgresql":
        day = "CAST(timeline ->> 'last_cum_day' AS DATE)"
    else:
        day = "json_extract(timeline, '$.last_cum_day')"
    current = "action_id = actions.id AND revisions.revision = actions.revision"
    op.execute(f"UPDATE actions SET last_cum_day = (SELECT {day} FROM revisions WHERE {current})")
    op.create_index("actions_of_day", "actions", ["last_cum_day"])


def _drop_what_they_replace() -> None:
    for table in _REPLACED.split():
        op.drop_table(table)
    indexes = {
        "series": ("live_symbol", "live_series_of_underlying"),
        "journal": ("applied_once", "journal_by_publication", "journal_unannounced"),
    }
    columns = {
        "series": ("retired",),
        "journal": ("rest_of_book", "reverted", "silent", "keeps_rows_after", "unannounced"),
        "books": ("previous_date", "signs"),
    }
    for table, names in columns.items():
        for index in indexes.get(table, ()):
            op.drop_index(index, table)
        for name in names:
            op.execute(f"ALTER TABLE {table} DROP COLUMN {name}")
    op.create_index("series_by_symbol", "series", ["symbol"])
    op.create_index("series_by_listing", "series", ["underlying", "listed_on"])
    once = sa.text("state IN ('applied', 'published') AND reverses IS NULL")
    op.create_index(
        "applied_once", "journal", ["action_id", "step"], unique=True, sqlite_where=once, postgresql_where=once
    )
