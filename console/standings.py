"""Keeps the status of each index until the ledger moves, since finding it means trying the next day's calculation."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from weakref import WeakKeyDictionary

from ..app.status import Status, status
from ..app.store import Store, utc_today
from .visits import Visit

AT_ONCE = 60
"""A page does not wait for more indices than this. It is shown first, and its script asks for the rest."""

_known: WeakKeyDictionary[Store, tuple[tuple[int, date], dict[str, Status]]] = WeakKeyDictionary()


def _kept(visit: Visit) -> dict[str, Status]:
    key = visit.snapshot.position, utc_today()
    known_at, known = _known.get(visit.store, (None, {}))
    if known_at != key:
        known = {}
        _known[visit.store] = key, known
    return known


def statuses(visit: Visit, indices: Sequence[str]) -> list[Status]:
    known = _kept(visit)
    if missing := [index for index in indices if index not in known]:
        known |= {each.index: each for each in status(visit.snapshot, missing)}
    return [known[index] for index in indices]


def by_state(visit: Visit, indices: Sequence[str], *, wait: bool = False) -> dict[str, list[Status]] | None:
    """Under `flagged` too if the last level has flags. None if it would take long and the page should not wait."""
    if not (wait or visit.text("whole")) and len(set(indices) - _kept(visit).keys()) > AT_ONCE:
        return None
    grouped = defaultdict(list)
    for each in statuses(visit, indices):
        grouped[each.state].append(each)
        if each.flags:
            grouped["flagged"].append(each)
    return grouped
