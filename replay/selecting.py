"""Makes the selections that a run needs and the log does not hold."""

from collections.abc import Callable, Mapping
from datetime import date

from msgspec.structs import replace

from ..domain.decisions import OverrideSelection, RerunSelection
from ..domain.errors import Stopped
from ..domain.index import Index
from ..domain.selections import Selection
from .source import Source

Solved = Mapping[tuple[str, date], Selection]
"""Selections made earlier from the same inputs, by definition and day. A solver would not repeat them exactly."""


class Selector:
    """`made` collects what has to be recorded. Without `may_select`, a missing selection stops the run."""

    def __init__(
        self,
        index: Index,
        source: Source,
        solved: Solved,
        may_select: bool = True,
        announce: Callable[[date], None] = lambda _: None,
    ) -> None:
        self._index, self._source, self._solved = index, source, solved
        self._may_select, self._announce = may_select, announce
        self._ruled = {
            decision.effective: (proposal, decision)
            for proposal, decision in index.decisions.items()
            if isinstance(decision, OverrideSelection | RerunSelection)
        }
        self.made: dict[date, Selection] = {}

    def __call__(self, day: date, make: Callable[[], Selection]) -> Selection:
        proposal, decision = self._ruled.get(day, ("", None))
        known = self.made.get(day) or self._source.selection(self._index.id, day)
        if known and known.decision == proposal:
            return known
        made = self._solved.get((self._index.id, day))
        if made is None or made.decision != proposal:
            made = known if isinstance(decision, OverrideSelection) else None
            made = replace(made or self._make(day, make), decision=proposal)
        if isinstance(decision, OverrideSelection):
            weights, adjusted = dict(sorted(decision.weights.items())), made.adjustment_day
            made = Selection(day=day, adjustment_day=adjusted, window_start=day, weights=weights, decision=proposal)
        self.made[day] = made
        return made

    def _make(self, day: date, make: Callable[[], Selection]) -> Selection:
        if not self._may_select:
            raise SelectionDue(f"The selection of {day} has not been made.")
        self._announce(day)
        return make()


class SelectionDue(Stopped):
    pass
