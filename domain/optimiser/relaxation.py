"""The continuous relaxation, in which a name may be partly chosen, solved on a small working set.

At the optimum nearly every name is out or at a corner. Those are held still while the solver moves the rest. The
prices that it returns then show which of them should move next, and bound the whole pool.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from .backends import solve_quadratic
from .bound import Branch, corner_costs, lower_bound, proves_infeasible
from .model import Flags, Floats, Indices, Model

ROUND_LIMIT = 200
CONVERGED_GAP = 5e-6
AT_CORNER = 1e-6
FEASIBLE_EXCESS = 1e-7
BINDING_PRICE = 1e-6

# A name rests at one of its three corners, or at this fourth place.
OUT = 3

# A working set may be unable to meet the constraints, so breaking one is allowed at a price, raised until none breaks.
PENALTIES = (30.0, 3e3, 3e5)

# How many resting names join the working set in a round: from a rough guess, and from a neighbouring optimum.
COLD_INTAKE = 120
WARM_INTAKE = 40


@dataclass(frozen=True)
class Point:
    """Weights, how far each name is chosen, and the prices of the linear constraints there."""

    weights: Floats
    chosen: Floats
    prices: Floats


@dataclass(frozen=True)
class Relaxed:
    """`bound` is infinite when the branch is proven to hold no feasible selection."""

    point: Point
    bound: float
    feasible: bool


def first_guess(model: Model) -> Point:
    """The present members, made up to the count with the names that fall least when the pool falls."""
    exposure = model.downside.sum(axis=1) @ model.downside
    chosen = np.zeros(model.size)
    chosen[np.lexsort((exposure, model.held == 0))[: model.count]] = 1
    weights = model.corners[:, 1] * chosen
    marginal = 2 * (model.downside @ weights) @ model.downside
    prices = np.zeros(len(model.least))
    prices[0] = -np.sort(marginal)[model.count - 1]
    return Point(weights, chosen, prices)


def relax(model: Model, branch: Branch, start: Point, intake: int = WARM_INTAKE, cutoff: float = np.inf) -> Relaxed:
    """Solves the branch's relaxation, stopping early once its bound reaches `cutoff`."""
    if proves_infeasible(model, branch, start.prices):
        return Relaxed(start, np.inf, feasible=False)
    point, bound, last_value = start, 0.0, np.inf
    working = np.zeros(model.size, dtype=bool)
    penalties = list(PENALTIES)
    stalled = False
    for _ in range(ROUND_LIMIT):
        point, entering = _working_set(model, branch, point, intake, kept=working & stalled)
        exhausted = stalled and not (entering & ~working).any()
        working = entering
        point = _solve_working_set(model, branch, point, working, penalties[0])
        if proves_infeasible(model, branch, point.prices):
            return Relaxed(point, np.inf, feasible=False)
        proven = lower_bound(model, branch, model.downside @ point.weights, point.prices)
        bound = max(bound, proven)
        value = model.objective(point.weights) + penalties[0] * _excess(model, branch, point)
        # Dropping names from the working set could cycle when a round gains nothing, so from then on it only grows.
        stalled, last_value = value > last_value - model.negligible, value
        if bound >= cutoff:
            break
        if exhausted or value - proven <= CONVERGED_GAP * value + model.negligible:
            if _excess(model, branch, point) <= FEASIBLE_EXCESS or len(penalties) == 1:
                break
            penalties, stalled, last_value = penalties[1:], False, np.inf
    return Relaxed(point, bound, _excess(model, branch, point) <= FEASIBLE_EXCESS)


def _excess(model: Model, branch: Branch, point: Point) -> float:
    totals = model.totals(point.weights, point.chosen)
    return float(np.maximum(np.maximum(branch.least - totals, totals - branch.most), 0).sum())


def _working_set(model: Model, branch: Branch, point: Point, intake: int, kept: Flags) -> tuple[Point, Flags]:
    """The names between corners, with the resting names that gain most, or lose least, by moving."""
    rows = np.arange(model.size)
    places = np.column_stack([model.corners, np.zeros(model.size)])
    choices = np.array([1.0, 1.0, 1.0, 0.0])
    possible = np.column_stack([branch.allowed] * 3 + [~branch.required])
    distances = np.abs(places - point.weights[:, None]) + np.abs(choices - point.chosen[:, None])
    nearest = np.where(possible, distances, np.inf).argmin(axis=1)
    working = (kept | (distances[rows, nearest] > AT_CORNER)) & branch.allowed

    costs = np.column_stack([corner_costs(model, model.downside @ point.weights, point.prices), np.zeros(model.size)])
    moves = np.abs(places - places[rows, nearest, None]) + np.abs(choices - choices[nearest, None])
    slopes = (costs - costs[rows, nearest, None]) / np.maximum(moves, AT_CORNER)
    steepest = np.where(possible & (moves > 0), slopes, np.inf).min(axis=1)
    resting = np.flatnonzero(branch.allowed & ~working)
    resting = resting[np.argsort(steepest[resting], kind="stable")]
    working[resting[:intake]] = True
    working[_anchors(model, point.prices, resting, nearest[resting])] = True
    return Point(places[rows, nearest], choices[nearest], point.prices), working


def _anchors(model: Model, prices: Floats, resting: Indices, places: Indices) -> list[int]:
    """For each group with a binding limit, its first resting name that is in and its first that is out.

    Without them nothing in the working set may pin the group's price, and a stray price costs a round.
    """
    binding = (np.abs(prices[:-1]).reshape(2, -1) > BINDING_PRICE).any(axis=0)
    groups = model.members[binding][:, resting] > 0
    return [name for group in groups for side in (places == OUT, places != OUT) for name in resting[group & side][:1]]


def _solve_working_set(model: Model, branch: Branch, point: Point, working: Flags, penalty: float) -> Point:
    names = np.flatnonzero(working)
    all_weights, all_chosen = np.where(working, 0, point.weights), np.where(working, 0, point.chosen)
    weights = cp.Variable(len(names))
    chosen = cp.Variable(len(names), bounds=[branch.required[names].astype(float), np.ones(len(names))])
    excess = cp.Variable(len(model.least), nonneg=True)
    totals, constraints = model.formulate(names, weights, chosen)
    resting = model.totals(all_weights, all_chosen)
    floors, ceilings = totals + excess >= branch.least - resting, totals - excess <= branch.most - resting
    moving = model.downside[:, names]
    # The matrix is semidefinite by construction. cvxpy's own test of that fails on singular matrices.
    risk = cp.quad_form(weights, moving.T @ moving, assume_PSD=True)
    cross_risk = (2 * (model.downside @ all_weights) @ moving) @ weights
    cost = risk + cross_risk + penalty * cp.sum(excess)
    solve_quadratic(cp.Problem(cp.Minimize(cost), [*constraints, floors, ceilings]))
    all_weights[names], all_chosen[names] = np.asarray(weights.value), np.asarray(chosen.value)
    prices = np.asarray(ceilings.dual_value) - np.asarray(floors.dual_value)
    prices[-1] = max(prices[-1], 0)
    return Point(all_weights, all_chosen, prices)
