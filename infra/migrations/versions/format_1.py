"""Format 1: the event log, which the database itself keeps from being changed, and the table of jobs."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

_REFUSAL = "the event log is append-only: events cannot be updated or deleted"

_SQLITE_GUARDS = (
    f"CREATE TRIGGER events_never_updated BEFORE UPDATE ON stored_events BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END",
    f"CREATE TRIGGER events_never_deleted BEFORE DELETE ON stored_events BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END",
    # INSERT OR REPLACE deletes a row without firing the trigger above.
    f"""CREATE TRIGGER events_never_replaced BEFORE INSERT ON stored_events
        WHEN EXISTS (SELECT 1 FROM stored_events WHERE id = NEW.id) OR EXISTS (SELECT 1 FROM stored_events
            WHERE originator_id = NEW.originator_id AND originator_version = NEW.originator_version)
        BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END""",
)
_POSTGRESQL_GUARDS = (
    f"""CREATE FUNCTION refuse_change_of_events() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN RAISE EXCEPTION '{_REFUSAL}'; END $$""",
    """CREATE TRIGGER events_never_changed BEFORE UPDATE OR DELETE OR TRUNCATE ON stored_events
       FOR EACH STATEMENT EXECUTE FUNCTION refuse_change_of_events()""",
    # Large events are compressed already.
    "ALTER TABLE stored_events ALTER COLUMN state SET STORAGE EXTERNAL",
)


def upgrade() -> None:
    number = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    op.create_table(
        "stored_events",
        sa.Column("id", number, primary_key=True, autoincrement=True),
        sa.Column("originator_id", sa.Uuid().with_variant(sa.LargeBinary(16), "sqlite"), nullable=False),
        sa.Column("originator_version", number, nullable=False),
        sa.Column("topic", sa.Text(), nullable=False),
        sa.Column("state", sa.LargeBinary(), nullable=False),
    )
    op.create_index(
        "stored_events_aggregate_idx", "stored_events", ["originator_id", "originator_version"], unique=True
    )
    for guard in _SQLITE_GUARDS if op.get_bind().dialect.name == "sqlite" else _POSTGRESQL_GUARDS:
        op.execute(guard)
    op.create_table("ledger_format", sa.Column("version", sa.Integer(), nullable=False))
    op.execute("INSERT INTO ledger_format (version) VALUES (1)")
    # On SQLite the jobs have a file of their own, so that the ledger's write lock never holds up their progress.
    if op.get_bind().dialect.name != "sqlite":
        _create_jobs()


def _create_jobs() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", sa.Text(), primary_key=True),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("kind", "actor", "key", "digest", "state", "work")),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in ("done", "total")),
        *(sa.Column(name, sa.Double(), nullable=False) for name in ("submitted", "heartbeat")),
        sa.Column("position", sa.BigInteger()),
        sa.Column("failure", sa.LargeBinary()),
        sa.Column("result", sa.LargeBinary()),
    )
