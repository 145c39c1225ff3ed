"""Adds the columns for other rulebooks' repricing, the commit counter that waiting tasks watch, and the sources."""

import sqlalchemy as sa
from alembic import op

from exdate.book.migrations.building import NAME, add_columns, create_table

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    add_columns("transfers", {"price_less?": sa.Text, "price_mode?": sa.Text})
    create_table("changes", {"number": sa.BigInteger}, ["number"])
    op.execute("INSERT INTO changes VALUES (0)")
    source = {"action_id": NAME, "revision": sa.Integer, "name": sa.Text, "content": sa.LargeBinary, "reading": sa.JSON}
    create_table("sources", source, None, {"action_id": "actions.id"})
