"""The decimal arithmetic that defines every result, whatever context the calling program has set."""

from contextlib import AbstractContextManager
from decimal import (
    ROUND_HALF_EVEN,
    ROUND_HALF_UP,
    Context,
    Decimal,
    DivisionByZero,
    InvalidOperation,
    Overflow,
    localcontext,
)

ZERO = Decimal(0)
ONE = Decimal(1)
HUNDRED = Decimal(100)

GUARD_DECIMALS = 20

CONTEXT = Context(38, ROUND_HALF_EVEN, -999_999, 999_999, 1, 0, [], [InvalidOperation, DivisionByZero, Overflow])

_ROUNDING = Context(200, ROUND_HALF_UP, -999_999, 999_999, 1, 0, [], [InvalidOperation])
_QUANTA = tuple(Decimal((0, (1,), -decimals)) for decimals in range(GUARD_DECIMALS + 1))
_quantize = _ROUNDING.quantize


def exact() -> AbstractContextManager[Context]:
    """Runs a block in the ledger's 38-digit context. Rulebooks are always called inside it."""
    return localcontext(CONTEXT)


def rounded(value: Decimal, decimals: int) -> Decimal:
    """Rounds half up. Going through 20 decimals first keeps an exact tie a tie after inexact divisions."""
    result = _quantize(_quantize(value, _QUANTA[GUARD_DECIMALS]), _QUANTA[decimals])
    return result or result.copy_abs()


def plain(value: Decimal) -> str:
    """The digits of a number, never with an exponent."""
    text = str(value)  # Several times quicker than `format`, and nearly always the same.
    return format(value, "f") if "E" in text or "e" in text else text


def brief(value: Decimal, decimals: int = 12) -> str:
    """A working figure for people: at most so many decimals, and no trailing zeros."""
    text = plain(rounded(value, decimals))
    return text.rstrip("0").rstrip(".") if "." in text else text
