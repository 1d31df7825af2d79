"""Everything that the log can hold. Importing this package registers every topic."""

from . import facts, indices, journal, proposals

__all__ = ["facts", "indices", "journal", "proposals"]
