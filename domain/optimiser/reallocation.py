"""Turns a solver's weights into decimals that meet every limit exactly (section 2.1, "reallocated").

Weights become whole numbers of the last recorded decimal, and limits are rounded inwards to the same grid. What is left
is an integer programme in small corrections, whose data a float holds exactly.
"""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from math import ceil, floor

import cvxpy as cp
import numpy as np

from ..arithmetic import ZERO
from .backends import solve_integer
from .model import Floats, Indices, groups, max_purchases
from .problem import WEIGHT_DECIMALS, Limits, Problem

UNITS = 10**WEIGHT_DECIMALS

# In units. No weight moves further than REACH; one within SNAP of a limit is taken to be at that limit.
REACH = 10**7
SNAP = 10**3

# Moving a weight off its limit costs more, so that slack goes to the others and 0.15% is recorded as 0.15%.
COST_AT_LIMIT = 10


def reallocate(problem: Problem, limits: Limits, names: Indices, weights: Floats) -> dict[str, Decimal] | None:
    """Nearby weights for the same names, or None if there are none."""
    least, most = max(ceil(limits.min_weight * UNITS), 1), floor(limits.max_weight * UNITS)
    start = np.rint(weights * UNITS)
    start = np.where(start < least + SNAP, least, np.where(start > most - SNAP, most, start))
    moves = cp.Variable(len(names), integer=True)
    grouped = groups(problem, limits)
    members = grouped.members[:, names]
    furthest = REACH * len(names) + 1
    constraints = [
        moves >= np.maximum(least - start, -REACH),
        moves <= np.minimum(most - start, REACH),
        members @ moves >= np.maximum(-_floors(-total for total in grouped.least) - members @ start, -furthest),
        members @ moves <= np.minimum(_floors(grouped.most) - members @ start, furthest),
    ]
    costs = np.where((start == least) | (start == most), COST_AT_LIMIT, 1)
    for purchases in _purchase_limits(problem, limits, names, start, moves):
        programme = cp.Problem(cp.Minimize(costs @ cp.abs(moves)), constraints + purchases)
        if solve_integer(programme, "reallocating weights", gap=0.1):
            final = start + np.rint(np.asarray(moves.value))
            return {
                problem.names[int(name)]: Decimal(int(units)).scaleb(-WEIGHT_DECIMALS)
                for name, units in zip(names, final, strict=True)
            }
    return None


def _purchase_limits(
    problem: Problem, limits: Limits, names: Indices, start: Floats, moves: cp.Variable
) -> Iterator[list[cp.Constraint]]:
    """Ways to keep within the turnover limit, to be tried in turn.

    Held weights lie between units, and rounding one down overstates a purchase by a part of a unit. That matters only
    when turnover is forced to its very limit. The second way takes those parts back, from names that promise to end at
    or above their held weight.
    """
    if limits.max_turnover is None:
        yield []
        return
    held = [problem.held.get(problem.names[int(name)], ZERO) for name in names]
    parts = np.array([weight * UNITS % 1 for weight in held])
    bought = start - _floors(held)
    near = np.clip(bought, -REACH - 1, REACH + 1)
    for promised in (np.zeros(len(names), dtype=bool), (bought > -SNAP) & (parts > 0)):
        allowed = floor(max_purchases(problem, limits) * UNITS + sum(parts[promised], ZERO))
        room = min(allowed - np.maximum(bought - near, 0).sum(), 3 * REACH * len(names))
        yield [cp.sum(cp.pos(near + moves)) <= room, moves >= np.where(promised, 1 - near, -REACH)]


def _floors(fractions: Iterable[Decimal]) -> Floats:
    return np.array([floor(fraction * UNITS) for fraction in fractions], dtype=np.float64)
