"""The seals, the journal's chain and the parts' digests. `exdate.cli.upgrade` fills them in the same transaction."""

import sqlalchemy as sa
from alembic import op

from exdate.book.migrations.building import NAME, create_table

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    columns = {"name": NAME, "owner": NAME, "day": NAME, "digest": sa.BigInteger}
    create_table("seals", columns, ["name", "owner", "day"], clustered=True)
    create_table("part_digests", {"part": NAME, "digest": NAME, "checksum?": sa.Text}, ["part"])
    op.create_index("parts_by_digest", "part_digests", ["digest"])
    create_table("links", {"entry_id": sa.Integer, "hash": sa.Text}, ["entry_id"], {"entry_id": "journal.id"})
