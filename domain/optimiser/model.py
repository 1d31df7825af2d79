"""The selection in floating point, scaled so that weights and their marginal costs are both near 1."""

from dataclasses import dataclass
from decimal import Decimal
from math import ceil, floor

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ONE, ZERO
from .problem import Limits, Problem

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Groups:
    """Sets of names whose total weight is limited: the whole index, each sector and each country."""

    members: Floats
    least: list[Decimal]
    most: list[Decimal]


@dataclass(frozen=True)
class Model:
    """Weights are multiplied by `count`, so an equal weight is 1. The objective is `|downside @ weights|^2`.

    The linear constraints that tie names together are `least <= totals(...) <= most`.
    """

    downside: Floats
    objective_unit: float
    count: int
    min_weight: float
    max_weight: float
    held: Floats
    members: Floats
    least: Floats
    most: Floats

    @property
    def size(self) -> int:
        return len(self.held)

    @property
    def negligible(self) -> float:
        """The objective is scaled to about the count. Differences below this are within a solver's tolerance."""
        return 1e-9 * self.count

    @property
    def corners(self) -> Floats:
        """For each name, the three weights at which a linear cost with a charge on purchases can be lowest."""
        unchanged = np.clip(self.held, self.min_weight, self.max_weight)
        return np.column_stack([np.full(self.size, self.min_weight), unchanged, np.full(self.size, self.max_weight)])

    @property
    def count_rows(self) -> slice:
        """Where `totals` has the number of names in each group."""
        return slice(len(self.members), -1)

    def objective(self, weights: Floats) -> float:
        return float(np.square(self.downside @ weights).sum())

    def totals(self, weights: Floats, chosen: Floats) -> Floats:
        """The weight of each group, then its number of names, then the purchases."""
        purchases = np.maximum(weights - self.held * chosen, 0)
        return np.hstack([self.members @ weights, self.members @ chosen, purchases.sum()])

    def formulate(
        self, names: Indices, weights: cp.Variable, chosen: cp.Variable
    ) -> tuple[cp.Expression, list[cp.Constraint]]:
        """What these names add to `totals`, and the constraints on each name alone.

        Purchases are measured against `held * chosen`. That is exact for a whole choice, and for a fractional one it
        is the convex hull of being in and being out, which is what makes the relaxation tight.
        """
        purchases = cp.Variable(len(names), nonneg=True)
        members = self.members[:, names]
        totals = cp.hstack([members @ weights, members @ chosen, cp.sum(purchases)])
        return totals, [
            weights >= self.min_weight * chosen,
            weights <= self.max_weight * chosen,
            purchases >= weights - cp.multiply(self.held[names], chosen),
        ]


def groups(problem: Problem, limits: Limits) -> Groups:
    members, least, most = [np.ones(len(problem.names))], [ONE], [ONE]
    for labels, allocations, band in (
        (problem.sectors, problem.sector_allocations, limits.sector_band),
        (problem.countries, problem.country_allocations, limits.country_band),
    ):
        column = np.array([labels[name] for name in problem.names])
        for group in sorted({*column.tolist(), *allocations}):
            members.append(column == group)
            least.append(allocations.get(group, ZERO) - band)
            most.append(allocations.get(group, ZERO) + band)
    return Groups(np.array(members, dtype=np.float64), least, most)


def max_purchases(problem: Problem, limits: Limits) -> Decimal:
    """The turnover limit as a limit on purchases: sales, of names outside the pool too, follow from the sum of 1."""
    if limits.max_turnover is None:
        return Decimal(2)
    return limits.max_turnover + (ONE - sum(problem.held.values(), ZERO)) / 2


def build_model(problem: Problem, limits: Limits) -> Model:
    count, grouped = limits.count, groups(problem, limits)
    downside = np.minimum(np.asarray(problem.returns, dtype=np.float64), 0)
    calmest = np.argsort(np.square(downside).sum(axis=0), kind="stable")[:count]
    typical = float(np.square(downside[:, calmest].mean(axis=1)).mean()) or float(np.square(downside).mean()) or 1.0
    unit = typical / count
    held = problem.held if limits.max_turnover is not None else {}
    purchases = count * max_purchases(problem, limits)
    fewest, most_names = _name_counts(grouped, limits)
    return Model(
        downside=downside / (count * np.sqrt(len(downside) * unit)),
        objective_unit=unit,
        count=count,
        min_weight=float(limits.min_weight * count),
        max_weight=float(limits.max_weight * count),
        held=np.array([float(held.get(name, ZERO) * count) for name in problem.names]),
        members=grouped.members,
        least=np.array([*(count * total for total in grouped.least), *fewest, -count], dtype=np.float64),
        most=np.array([*(count * total for total in grouped.most), *most_names, purchases], dtype=np.float64),
    )


def _name_counts(grouped: Groups, limits: Limits) -> tuple[list[int], list[int]]:
    """A group needs enough whole names to reach its floor, and has room for only so many under its ceiling.

    A limit that says nothing is put out of reach, because one that merely touches would be given an arbitrary price.
    """
    count, lightest, heaviest = limits.count, limits.min_weight, limits.max_weight
    fewest = [min(ceil(total / heaviest), count + 1) if total > 0 and heaviest else -1 for total in grouped.least[1:]]
    most = [min(floor(total / lightest), count + 1) if lightest else count + 1 for total in grouped.most[1:]]
    return [count, *fewest], [count, *most]
