"""The ways in which the ledger says no."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from msgspec import Struct

FAULTS_SHOWN = 20


class Fault(Struct, frozen=True):
    """One thing wrong with an input, and where it is. Rows count from 1, as a spreadsheet shows them."""

    problem: str
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = [f"row {self.row}"] if self.row else []
        place += [f"column {self.column}"] if self.column else []
        return f"{', '.join(place)}: {self.problem}" if place else self.problem


class Refusal(Exception):
    """A request that was not carried out. The message says what is wrong, where, and what to do next."""

    def __init__(self, message: str, faults: Sequence[Fault] = (), fault_count: int | None = None) -> None:
        super().__init__(message, tuple(faults), fault_count)
        self.message = message
        self.faults = tuple(faults)
        self.fault_count = len(faults) if fault_count is None else fault_count

    def __str__(self) -> str:
        shown = self.faults[:FAULTS_SHOWN]
        lines = [self.message, *(f"  {fault}" for fault in shown)]
        if self.fault_count > len(shown):
            lines.append(f"  ... and {self.fault_count - len(shown):,} more")
        return "\n".join(lines)


class NotFound(Refusal):
    """The request names something that the ledger does not hold."""


class Conflict(Refusal):
    """The request is at odds with what is on record."""


class Unavailable(Refusal):
    """The database could not be reached, locked or written. Running the command again is safe."""


class Damaged(Refusal):
    """Stored data cannot be read."""


class Stopped(Refusal):
    """An index cannot be calculated past some day. Other indices go on."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or nothing."""
    by_case = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_case, n=1)
    return f" Did you mean {by_case[nearest[0]]}?" if nearest else ""
