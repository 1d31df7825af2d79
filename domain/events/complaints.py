"""Events of a complaint about an index or its administration."""

from datetime import date
from typing import Literal

from .base import Event, topic

Outcome = Literal["upheld", "rejected", "withdrawn"]


class ComplaintEvent(Event, frozen=True, kw_only=True):
    """`definition` is blank for a complaint that is about no one index."""

    complaint: str
    definition: str

    @property
    def stream(self) -> str:
        return f"complaint/{self.complaint}"

    @property
    def subjects(self) -> tuple[str, ...]:
        return (self.definition,) if self.definition else ()


@topic("complaint-recorded")
class ComplaintRecorded(ComplaintEvent, frozen=True, kw_only=True):
    """`day` is that of the level complained of."""

    complainant: str
    text: str
    received: date
    index: str = ""
    day: date | None = None

    @property
    def summary(self) -> str:
        return f"complaint {self.complaint}{f' about {self.index}' if self.index else ''}, received {self.received}"


@topic("complaint-resolved")
class ComplaintResolved(ComplaintEvent, frozen=True, kw_only=True):
    """`proposal` is the correction or decision that came of it, if any."""

    outcome: Outcome
    reason: str
    proposal: str = ""

    @property
    def summary(self) -> str:
        return f"complaint {self.complaint} {self.outcome}: {self.reason}"
