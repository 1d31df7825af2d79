"""What the optimiser is asked and what it answers (Minimum Downside Volatility guideline, section 2.1).

Weights, bands and turnovers are fractions of 1. The Structs are recorded in events: their fields are a stored format.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Literal

from msgspec import Struct

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

WEIGHT_DECIMALS = 12

LadderName = Literal["none", "infeasibility", "reallocation"]
Outcome = Literal["solved", "infeasible", "reallocation-failed"]


class Limits(Struct, frozen=True):
    """The constraints. A band is the distance allowed either side of the pool's allocation; turnover is one-way."""

    count: int
    min_weight: Decimal
    max_weight: Decimal
    sector_band: Decimal
    country_band: Decimal
    max_turnover: Decimal | None


class Ladder(Struct, frozen=True):
    """How far each rung of the relaxation ladders loosens its limit. A step of zero leaves the rung out."""

    max_weight_step: Decimal
    min_weight_step: Decimal
    sector_step: Decimal
    country_step: Decimal
    turnover_step: Decimal
    turnover_ceiling: Decimal


@dataclass(frozen=True, eq=False)
class Problem:
    """One selection.

    `returns` has a row for each day and a column for each of `names`. `sectors` and `countries` are keyed by name.
    `held` may name members that have left the pool. It is empty for a first selection, which has no turnover limit.
    """

    names: Sequence[str]
    returns: "NDArray[np.float64]"
    sectors: Mapping[str, str]
    countries: Mapping[str, str]
    sector_allocations: Mapping[str, Decimal]
    country_allocations: Mapping[str, Decimal]
    held: Mapping[str, Decimal]
    limits: Limits
    ladder: Ladder


class Attempt(Struct, frozen=True):
    """One set of limits and what came of it. `rung` is the guideline's number for the step, and 0 before any."""

    ladder: LadderName
    rung: int
    limits: Limits
    outcome: Outcome
    objective: float | None = None
    bound: float | None = None
    note: str = ""


class Solution(Struct, frozen=True):
    """The chosen weights, or no weights and the `reason` why the rebalance is skipped.

    `objective` is the daily semi-variance of the weights. No weights within `limits` have less than `bound`.
    `solvers` maps the name of each library to its version.
    """

    weights: dict[str, Decimal]
    objective: float | None
    bound: float | None
    limits: Limits
    relaxations: list[str]
    attempts: list[Attempt]
    solvers: dict[str, str]
    reason: str | None = None

    @property
    def skipped(self) -> bool:
        return not self.weights

    @property
    def gap(self) -> float | None:
        """The most by which any weights could beat these, as a fraction of the objective."""
        if self.objective is None or self.bound is None:
            return None
        return (self.objective - self.bound) / self.objective if self.objective else 0.0
