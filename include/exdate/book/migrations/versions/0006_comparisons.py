"""A record of what was compared before and after each step, and of why anything was not."""

import sqlalchemy as sa
from alembic import op

from exdate.book.migrations.building import NAME, create_table

revision = "0006"
down_revision = "0005"

_EARLIER_RELEASES = {
    "terms": "",
    "positions": "the release that made this step did not record whether its books had deals",
    "prices": "the release that made this step did not compare prices",
}


def upgrade() -> None:
    columns = {"entry_id": sa.Integer, "is_after": sa.Boolean, "what": NAME, "date": sa.Date, "why_not": sa.Text}
    create_table("comparisons", columns, ["entry_id", "is_after", "what"], {"entry_id": "journal.id"})
    # A step that no book has confirmed yet is compared with the next book, as any other is.
    confirmed = (
        "INSERT INTO comparisons SELECT id, true, :what, business_date, :why FROM journal"
        " JOIN books ON books.underlying = coalesce(new_underlying, journal.underlying) WHERE id <= agreed_entry"
    )
    for what, why in _EARLIER_RELEASES.items():
        op.execute(sa.text(confirmed).bindparams(what=what, why=why))
