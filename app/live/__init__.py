"""Live calculation: ticks go in, and levels, restrikes, publications and restatements come out.

Recording
    `record_ticks(store, request, records) -> (Ingested, position)` commits one small batch. Each record is a dict of
    text: `time` (ISO 8601 with an offset), `contract` (or `instrument`) and `price`.

Reading
    `intraday(snapshot, index, day, after=None, limit=None) -> IntradayLevels` gives a day's `levels` in time order,
    with `more` if the limit cut them short (go on with `after=levels[-1].time`) and a `note` if the day has none.
    `latest_live(snapshot, names=()) -> list[LiveLevel]` gives each index's newest live level, or the beginning of the
    restrike that it is observing. Subscribe after `snapshot.position` to go on from there.

Following
    An `Update` has `cursor`, `type`, `index`, `day`, `time`, `value`, `revised` and `flags`, all fit for clients.
    `str(update.cursor)` is text such as `12:3`. `after` is such a cursor, a position, either as text, or None for now.
    `indices` holds ids as `index_ids` gives them; None means all, and an empty collection none.

    `Feed(store, after=None, indices=None)` is synchronous: `read(limit)` gives the next updates, or none at the head
    of the log, and `follow()` waits for more.

    `Hub(store)` serves a server's subscribers from one calculation:

        async with Hub(store) as hub:                  # or `await hub.close()` at shutdown
            async for update in hub.subscribe(after, indices): ...
            async for updates in hub.batches(after, indices): ...    # the same, as lists

    Both raise a `Refusal` for a bad cursor when first iterated, and end when the hub closes. The hub hears at once of
    commits made through its `store`, and polls for others.
"""

from ...replay.live.line import LiveLevel
from .feed import Feed
from .hub import Hub
from .intraday import IntradayLevels, intraday, latest_live
from .recording import record_ticks
from .updates import After, Cursor, Update, UpdateType

__all__ = [
    "After",
    "Cursor",
    "Feed",
    "Hub",
    "IntradayLevels",
    "LiveLevel",
    "Update",
    "UpdateType",
    "intraday",
    "latest_live",
    "record_ticks",
]
