"""Undressed numbers, a chunk at a time. Whatever this leaves is read cell by cell, with the same result."""

import numpy as np
import pyarrow as pa

from ....domain.facts.fact import NO_VALUE
from ....domain.facts.kinds import MAX_DIGITS
from . import arrow
from .arrow import compute
from .columns import Array, Coded, Exact
from .number_spelling import POINT

UNREAD = -2
_SAFE_FLOAT_DIGITS = 15
"""No two decimals of so few digits share a float, so one that gives the float back is its shortest decimal."""


def read_plain(chunk: pa.Array, mark: str, digits: Array, scales: Array) -> tuple[Array, Coded | None]:
    """Fills in the digits and scales of the plain cells. Returns the indices and texts of the others."""
    written = arrow.is_text(chunk)
    digits[:], scales[:] = 0, UNREAD
    if pa.types.is_float64(chunk.type):
        _from_floats(arrow.values_of(chunk, np.float64), digits, scales)
    elif pa.types.is_signed_integer(chunk.type):
        digits[:] = arrow.values_of(chunk.cast(pa.int64()), np.int64)
        scales[(digits < 10**MAX_DIGITS) & (digits > -(10**MAX_DIGITS))] = 0
    if chunk.null_count:
        absent = arrow.truths_of(chunk.is_null())
        digits[absent], scales[absent] = 0, NO_VALUE
    left = scales == UNREAD
    if left.any():
        places = slice(None) if left.all() else left
        digits[places], scales[places] = _from_texts(
            arrow.as_text(arrow.where(chunk, left)), mark if written else POINT
        )
        left = scales == UNREAD
    if not left.any():
        return np.empty(0, np.intp), None
    return np.flatnonzero(left), as_coded(arrow.where(chunk, left))


def as_coded(chunk: pa.Array) -> Coded:
    texts, codes = arrow.distinct(arrow.as_text(chunk))
    return Coded(texts if arrow.is_text(chunk) else [Exact(text) for text in texts], codes)


def _from_floats(floats: Array, digits: Array, scales: Array) -> None:
    indices = np.arange(len(floats))
    with np.errstate(all="ignore"):
        for scale in range(_SAFE_FLOAT_DIGITS + 1):
            whole = np.rint(floats * 10.0**scale)
            short = np.abs(whole) < 10.0**_SAFE_FLOAT_DIGITS
            exact = short & (whole / 10.0**scale == floats)
            found, left = np.flatnonzero(exact), np.flatnonzero(short & ~exact)
            places = indices[found]
            digits[places], scales[places] = whole[found], scale
            floats, indices = floats[left], indices[left]
            if not len(left):
                return


def _from_texts(texts: pa.Array, mark: str) -> tuple[Array, Array]:
    lengths = arrow.lengths_of(texts)
    if arrow.all_digits(texts) and lengths.min(initial=1) > 0 and lengths.max(initial=0) <= MAX_DIGITS:
        return arrow.values_of(texts.cast(pa.int64()), np.int64), np.zeros(len(texts), np.int8)
    marks = arrow.values_of(compute.find_substring(texts, mark), np.int32)
    marked = marks >= 0
    bare = arrow.without_first(texts, mark, marked) if marked.any() else texts
    decimals = (lengths - marks - 1) * marked
    plain = (lengths > marked) & (lengths - marked <= MAX_DIGITS) & ((decimals > 0) | ~marked)
    if not arrow.all_digits(bare):
        plain &= arrow.truths_of(compute.ascii_is_decimal(bare))
    if plain.all():
        digits, scales = arrow.values_of(bare.cast(pa.int64()), np.int64).copy(), decimals.astype(np.int8)
    else:
        digits = np.zeros(len(texts), np.int64)
        digits[plain] = arrow.values_of(arrow.where(bare, plain).cast(pa.int64()), np.int64)
        scales = np.where(plain, decimals, np.where(lengths == 0, NO_VALUE, UNREAD)).astype(np.int8)
    _drop_trailing_zeros(digits, scales)
    return digits, scales


def _drop_trailing_zeros(digits: Array, scales: Array) -> None:
    indices = np.flatnonzero((scales > 0) & (digits // 10 * 10 == digits))
    while len(indices):
        digits[indices] = shorter = digits[indices] // 10
        scales[indices] -= 1
        indices = indices[(scales[indices] > 0) & (shorter // 10 * 10 == shorter)]
