"""ISO 8601 times and Arrow timestamps, a chunk at a time. Whatever this leaves is read cell by cell."""

from contextlib import suppress

import numpy as np
import pyarrow as pa

from ...threads import mapped
from . import arrow
from .columns import Array, Coded, Column, Mask

_SHORTEST = {"UTC": len("2021-01-04T09:00:00Z"), None: len("2021-01-04T09:00")}


def read_plain(column: Column, times: Array, local: Mask, left: Mask) -> Coded:
    """Fills in the times, marks those without an offset as `local`, and returns the cells that are `left`."""

    def read(found: tuple[slice, pa.Array]) -> Coded | None:
        span, chunk = found
        stamps = _timestamps(chunk) if len(chunk) and not chunk.null_count else None
        if stamps is None:
            return Coded(*arrow.distinct(chunk))
        times[span], local[span], left[span] = arrow.values_of(stamps, np.int64), stamps.type.tz is None, False
        return None

    others = [coded for coded in mapped(read, column.spans()) if coded]
    return Coded.joined(others, int(left.sum()))


def _timestamps(chunk: pa.Array) -> pa.Array | None:
    if pa.types.is_timestamp(chunk.type):
        with suppress(pa.ArrowInvalid):
            return chunk.cast(pa.timestamp("us", chunk.type.tz))
    elif arrow.is_text(chunk):
        texts = arrow.as_text(chunk)
        for zone, shortest in _SHORTEST.items():
            with suppress(pa.ArrowInvalid):
                if arrow.lengths_of(texts).min() >= shortest:
                    # A cast that fails is slow to do so, so the first cell is tried alone.
                    texts[:1].cast(pa.timestamp("us", zone))
                    return texts.cast(pa.timestamp("us", zone))
    return None
