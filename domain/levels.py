"""A level, with all that is kept beside it."""

from datetime import date
from decimal import Decimal
from typing import Any, Literal, get_args

from msgspec import Struct

FlagCode = Literal[
    "stale-input",
    "outsized-move",
    "hundredfold-jump",
    "split-not-in-prices",
    "jump-without-split",
    "close-beyond-threshold",
    "market-disruption",
    "set-by-judgement",
    "rebased",
    "history-stands",
    "released-from-hold",
]
CONTROLS: tuple[FlagCode, ...] = get_args(FlagCode)[:6]
"""The flags that a definition can turn into holds. The others only tell the reader what happened."""


class Flag(Struct, frozen=True, gc=False):
    """A warning on a level. Clients see the code and the series; the detail may quote vendor data."""

    code: FlagCode
    series: str
    detail: str


class Carried(Struct, frozen=True, gc=False, array_like=True):
    """An input that was missing, and the date of the earlier value that stood in for it."""

    kind: str
    series: str
    dated: date


class Level(Struct, frozen=True, gc=False, omit_defaults=True):
    """`working` is a Struct of the rulebook's own when calculated, and a dictionary when read back from the log."""

    day: date
    value: Decimal
    working: Any = None
    carried: tuple[Carried, ...] = ()
    flags: tuple[Flag, ...] = ()


class Kept(Struct, frozen=True):
    """A published level that stands although the corrected inputs give another.

    It holds only while the calculation gives `calculated`, so a later correction of the same day is weighed afresh.
    `onward` marks the newest level at the time, from which later levels go on.
    """

    index: str
    day: date
    published: Decimal
    calculated: Decimal
    onward: bool = False
