"""The event store, the databases, file readers and everything else that does I/O."""
