"""Alembic runs this on the connection, and inside the transaction, that the store hands it."""

from alembic import context

from db.schema import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
