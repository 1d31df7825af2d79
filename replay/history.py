"""A ledger rebuilt from its events alone, holding large ones by reference, and the replay of an index on it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from msgspec import Struct

from ..domain.arithmetic import plain
from ..domain.calendars import DAY
from ..domain.events.base import Event
from ..domain.events.facts import FactsRecorded
from ..domain.events.indices import LevelsPublished, SelectionRecorded
from ..domain.facts.kinds import EARLIEST, LATEST
from ..domain.index import Index
from ..domain.levels import Level
from ..domain.selections import Selection
from .calculation import Calculation, Run
from .market import MarketAt
from .source import Overlay

_STRETCH = 2000 * DAY

Load = Callable[[], Any]
"""Fetches an event again."""


class _Levels(NamedTuple):
    first: date
    last: date
    load: Load


class History(Overlay):
    """Memory holds where facts, levels and selections are, not what they say."""

    def __init__(self) -> None:
        super().__init__()
        self._published: dict[str, list[_Levels]] = defaultdict(list)
        self._selected: dict[str, dict[date, Load]] = defaultdict(dict)

    def add_commit(self, position: int, events: Iterable[tuple[Event, Load]]) -> None:
        small = []
        for event, load in events:
            match event:
                case FactsRecorded():
                    self.add_block(event, position, load)
                case LevelsPublished():
                    days = [*(level.day for level in event.levels), *event.withdrawn]
                    self._published[event.index].append(_Levels(min(days), max(days), load))
                case SelectionRecorded():
                    self._selected[event.definition][event.selection.day] = load
                case _:
                    small.append(event)
        self.add(small, position)

    def levels(self, index: str, first: date, last: date) -> dict[date, Decimal]:
        found: dict[date, Decimal] = {}
        for part in self._published.get(index, ()):
            if part.first <= last and part.last >= first:
                event: LevelsPublished = part.load()
                found.update((level.day, level.value) for level in event.levels if first <= level.day <= last)
                for day in event.withdrawn:
                    found.pop(day, None)
        return dict(sorted(found.items()))

    def selection(self, definition: str, day: date) -> Selection | None:
        load = self._selected.get(definition, {}).get(day)
        return load().selection if load else None

    def selection_days(self, definition: str) -> Sequence[date]:
        return sorted(self._selected.get(definition, ()))


class Difference(Struct, frozen=True):
    """A day on which the published and the recalculated level differ. Either may be missing."""

    day: date
    published: Decimal | None
    recalculated: Decimal | None


class Replayed(Struct, frozen=True):
    """`stop` says why the recalculation ended early, if it did."""

    index: str
    levels: int
    differences: tuple[Difference, ...] = ()
    stop: str = ""

    @property
    def agrees(self) -> bool:
        return not self.differences and not self.stop

    @property
    def verdict(self) -> str:
        if self.stop or not self.differences:
            return self.stop or "agrees"
        first = self.differences[0]
        published, found = (plain(v) if v is not None else "no level" for v in (first.published, first.recalculated))
        return f"on {first.day}, {published} was published and replay gives {found}"


def differences(published: dict[date, Decimal], levels: Iterable[Level]) -> tuple[Difference, ...]:
    found = {level.day: level.value for level in levels}
    if found == published:
        return ()
    days = sorted(day for day in found.keys() | published.keys() if found.get(day) != published.get(day))
    return tuple(Difference(day, published.get(day), found.get(day)) for day in days)


def replay_index(index: Index, market: MarketAt) -> list[Replayed]:
    """Recalculates from the start, a few years at a time so that memory does not grow with the history.

    An index beneath this one is read as published, so each replay stands alone.
    """
    source, calculation = market.source, Calculation(index, market)
    through = source.through(index.id) or EARLIEST
    counts, found = dict.fromkeys(index.outputs, 0), {output: [] for output in index.outputs}
    run, first = Run(None, []), EARLIEST
    while first <= LATEST:
        last = max(first, index.start) + _STRETCH
        last = LATEST if last >= through or run.stop else last
        run = (
            Run(run.point, [[] for _ in found], stop=run.stop)
            if run.stop
            else calculation.run(run.point, min(last, through))
        )
        for output, levels in zip(index.outputs, run.levels, strict=True):
            published = source.levels(output, first, last)
            counts[output] += len(published)
            found[output] += differences(published, levels)
        first = last + DAY
    return [Replayed(output, counts[output], tuple(found[output]), str(run.stop or "")) for output in index.outputs]
