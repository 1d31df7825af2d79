"""The eventsourcing library's recorder, on our engine."""

from eventsourcing.persistence import ApplicationRecorder
from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
from eventsourcing_sqlalchemy.recorders import SQLAlchemyApplicationRecorder
from sqlalchemy import Engine
from sqlalchemy.orm import Session, sessionmaker


class _Recorder(SQLAlchemyApplicationRecorder):
    def _lock_table(self, session: Session) -> None:
        """Writers already hold `Database.writing`'s lock. LOCK TABLE would need the right to update the log."""


def recorder_for(engine: Engine) -> ApplicationRecorder:
    return _Recorder(SQLAlchemyDatastore(session_maker=sessionmaker(engine)), events_table_name="stored_events")
