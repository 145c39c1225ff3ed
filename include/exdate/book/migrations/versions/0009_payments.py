"""Adds the table of what the clearing system has paid around an action's steps."""

import sqlalchemy as sa

from exdate.book.migrations.building import NAME, create_table

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    key = {"date": sa.Date, "underlying": NAME, "account": NAME, "symbol": NAME}
    create_table("payments", key | {"cents": sa.BigInteger}, list(key), clustered=True)
