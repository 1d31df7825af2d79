"""The two orders in which section 2.1 relaxes the limits. Both are cumulative, and no step is taken twice."""

from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from msgspec.structs import replace

from ..arithmetic import HUNDRED, ONE, ZERO, brief
from .problem import Ladder, LadderName, Limits

Step = Literal["turnover", "weight", "sector", "country"]

ORDERS: dict[LadderName, tuple[Step, ...]] = {
    "infeasibility": ("turnover", "weight", "sector", "country"),
    "reallocation": ("weight", "sector", "country", "turnover"),
}


@dataclass(frozen=True)
class Rung:
    ladder: LadderName
    number: int
    step: Step
    limits: Limits

    def __str__(self) -> str:
        limits = self.limits
        return {
            "turnover": f"one-way turnover up to {_percent(limits.max_turnover or ZERO)}",
            "weight": f"stock weights from {_percent(limits.min_weight)} to {_percent(limits.max_weight)}",
            "sector": f"sectors within {_percent(limits.sector_band)} of the pool",
            "country": f"countries within {_percent(limits.country_band)} of the pool",
        }[self.step]


def next_rung(name: LadderName, ladder: Ladder, limits: Limits, climbed: Collection[Rung]) -> Rung | None:
    """The first step of the named ladder that still loosens something. Only turnover repeats, up to its ceiling."""
    spent = {rung.step for rung in climbed} - {"turnover"}
    for number, step in enumerate(ORDERS[name], start=1):
        if step not in spent and (looser := _loosened(limits, step, ladder)) != limits:
            return Rung(name, number, step, looser)
    return None


def _loosened(limits: Limits, step: Step, ladder: Ladder) -> Limits:
    match step:
        case "weight":
            return replace(
                limits,
                min_weight=max(limits.min_weight - ladder.min_weight_step, ZERO),
                max_weight=min(limits.max_weight + ladder.max_weight_step, ONE),
            )
        case "sector":
            return replace(limits, sector_band=limits.sector_band + ladder.sector_step)
        case "country":
            return replace(limits, country_band=limits.country_band + ladder.country_step)
        case "turnover":
            if limits.max_turnover is None or limits.max_turnover >= ladder.turnover_ceiling:
                return limits
            raised = limits.max_turnover + ladder.turnover_step
            return replace(limits, max_turnover=min(raised, ladder.turnover_ceiling))


def _percent(fraction: Decimal) -> str:
    return f"{brief(fraction * HUNDRED)}%"
