"""Alembic runs this file for each upgrade."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"], version_table="ledger_migration", transactional_ddl=True
)
with context.begin_transaction():
    context.run_migrations()
