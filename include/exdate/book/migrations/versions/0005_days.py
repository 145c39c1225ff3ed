"""Lets many underlyings share a part, moves series into Parquet, and gives entries of all schemas the same form."""

import sqlalchemy as sa
from alembic import op

from exdate.book.migrations.into_shared_parts import share_parts

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    share_parts(op.get_bind())
    _postings_reasons()
    # Schema 0001 kept a folder's digest with the day's clearing, and a later one keeps it with each delivery.
    of_the_day = "(SELECT delivery FROM clearings WHERE clearings.date = deliveries.date)"
    op.execute(f"UPDATE deliveries SET digest = {of_the_day} WHERE cause = 'it came before deliveries were recorded'")
    op.execute("ALTER TABLE clearings DROP COLUMN delivery")
    op.execute("ALTER TABLE journal DROP COLUMN made_in_schema")


def _postings_reasons() -> None:
    """Store in each entry the reason for postings that its manifest gives. Manifests of schema 0001 gave none."""
    connection = op.get_bind()
    journal = sa.table("journal", sa.column("id"), sa.column("notes", sa.JSON))
    query = (
        "SELECT id, max(reason) FROM journal JOIN postings ON entry_id = id"
        " WHERE made_in_schema <> '0001' OR state = 'applied' GROUP BY id"
    )
    for entry_id, reason in connection.execute(sa.text(query)).all():
        notes = connection.execute(sa.select(journal.c.notes).where(journal.c.id == entry_id)).scalar_one()
        stated = notes | {"postings_reason": reason}
        connection.execute(journal.update().where(journal.c.id == entry_id).values(notes=stated))
