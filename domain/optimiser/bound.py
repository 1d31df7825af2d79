"""Lower bounds and proofs of infeasibility that hold for the whole pool and do not rely on a solver being right.

For any vector z, `|Dw|^2 >= 2 z'Dw - z'z`. Charging any price on each linear constraint as well leaves a cost that
separates by name. Its exact minimum over all choices of N names is the sum of the N cheapest, and by weak duality no
feasible selection has a lower objective. A solver only suggests z and the prices; poor ones give a weak bound, never a
wrong one.
"""

from dataclasses import dataclass, replace

import numpy as np

from .model import Flags, Floats, Model

# Taken off each bound, relative to the size of its terms. Float64 sums of a few thousand terms err by less.
ROUNDING_ALLOWANCE = 1e-12


@dataclass(frozen=True)
class Branch:
    """The selections that hold every `required` name, only `allowed` ones, and have totals from `least` to `most`."""

    required: Flags
    allowed: Flags
    least: Floats
    most: Floats

    @classmethod
    def everything(cls, model: Model) -> "Branch":
        return cls(np.zeros(model.size, dtype=bool), np.ones(model.size, dtype=bool), model.least, model.most)

    @classmethod
    def only(cls, model: Model, names: Flags) -> "Branch":
        return cls(names, names, model.least, model.most)

    @property
    def open(self) -> Flags:
        return self.allowed & ~self.required

    def split_on_name(self, name: int) -> tuple["Branch", "Branch"]:
        """The selections without the name, and those with it."""
        flag = np.arange(len(self.allowed)) == name
        return replace(self, allowed=self.allowed & ~flag), replace(self, required=self.required | flag)

    def split_on_count(self, row: int, count: float) -> tuple["Branch", "Branch"]:
        """The selections with fewer names in a group than a fractional count, and those with more."""
        least, most = self.least.copy(), self.most.copy()
        most[row], least[row] = np.floor(count), np.floor(count) + 1
        return replace(self, most=most), replace(self, least=least)


def corner_costs(model: Model, losses: Floats, prices: Floats) -> Floats:
    """The cost of holding each name at each of its corners, where leaving it out costs nothing."""
    corners = model.corners
    per_weight = 2 * losses @ model.downside + prices[: len(model.members)] @ model.members
    per_name = prices[model.count_rows] @ model.members
    purchases = np.maximum(corners - model.held[:, None], 0)
    return per_weight[:, None] * corners + per_name[:, None] + prices[-1] * purchases


def lower_bound(model: Model, branch: Branch, losses: Floats, prices: Floats) -> float:
    """No selection in the branch has a lower objective. `losses` is z. The price on purchases is not negative."""
    wanted = model.count - int(branch.required.sum())
    if not 0 <= wanted <= branch.open.sum() or (branch.least > branch.most).any():
        return np.inf
    costs = corner_costs(model, losses, prices).min(axis=1)
    cheapest = costs[branch.required].sum() + np.sort(costs[branch.open])[:wanted].sum()
    charges = prices * np.where(prices > 0, branch.most, branch.least)
    largest_term = np.abs(prices).sum() + 2 * (np.abs(losses) @ np.abs(model.downside)).max()
    size = model.count * max(model.max_weight, 1) * largest_term + np.abs(charges).sum() + losses @ losses
    return float(cheapest - charges.sum() - losses @ losses - ROUNDING_ALLOWANCE * size)


def proves_infeasible(model: Model, branch: Branch, prices: Floats) -> bool:
    """Farkas's test: with no objective at all, any feasible selection would cap the bound at zero."""
    return lower_bound(model, branch, np.zeros(len(model.downside)), prices) > 0
