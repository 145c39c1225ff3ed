"""Alembic's entry point, which runs inside the transaction of `exdate.book.database.migrate`."""

from alembic import context

from exdate.book.tables import metadata

# A table name of our own, so that Airflow's migrations and ours never mistake each other's.
context.configure(
    connection=context.config.attributes["connection"], target_metadata=metadata, version_table="exdate_version"
)
context.run_migrations()
