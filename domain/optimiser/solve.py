"""One selection from start to finish: optimise, reallocate, relax the limits if need be, or skip (section 2.1)."""

from decimal import Decimal, localcontext

import numpy as np
from msgspec.structs import replace
from threadpoolctl import threadpool_limits

from ..errors import Stopped
from .backends import versions
from .check import UNROUNDED, breaches
from .ladder import Rung, next_rung
from .model import build_model
from .problem import WEIGHT_DECIMALS, Attempt, Limits, Problem, Solution
from .reallocation import reallocate
from .search import Infeasible, search
from .validation import validate


def solve(problem: Problem) -> Solution:
    """The weights of least downside volatility, or a skip.

    Raises `Refusal` for a malformed problem, and `Stopped` if solvers can neither meet the limits nor rule that out.
    """
    with localcontext(UNROUNDED):
        validate(problem)
        limits = problem.limits if problem.held else replace(problem.limits, max_turnover=None)
        if len(problem.names) < limits.count:
            reason = f"The pool has {len(problem.names)} names, fewer than the {limits.count} that the index holds."
            return Solution({}, None, None, limits, [], [], {}, reason)
        # Threads change the order of sums, so a worker and a serial run would record different last digits.
        with threadpool_limits(1):
            return _climb(problem, limits)


def _climb(problem: Problem, limits: Limits) -> Solution:
    climbed: list[Rung] = []
    attempt, weights = _attempt(problem, limits)
    attempts = [attempt]
    while not weights:
        ladder = "infeasibility" if attempt.outcome == "infeasible" else "reallocation"
        if (rung := next_rung(ladder, problem.ladder, attempt.limits, climbed)) is None:
            reason = f"No weights meet the limits after every relaxation: {attempt.note}."
            return Solution({}, None, None, attempt.limits, list(map(str, climbed)), attempts, versions(), reason)
        climbed.append(rung)
        attempt, weights = _attempt(problem, rung.limits)
        attempts.append(replace(attempt, ladder=rung.ladder, rung=rung.number))
    relaxations = list(map(str, climbed))
    return Solution(weights, attempt.objective, attempt.bound, attempt.limits, relaxations, attempts, versions())


def _attempt(problem: Problem, limits: Limits) -> tuple[Attempt, dict[str, Decimal]]:
    model = build_model(problem, limits)
    found = search(model)
    if isinstance(found, Infeasible):
        return Attempt("none", 0, limits, "infeasible", note=found.proof), {}
    names = np.flatnonzero(found.chosen)
    weights = reallocate(problem, limits, names, found.weights[names] / model.count)
    if weights is None:
        note = f"the optimiser's weights cannot be reallocated to meet every limit at {WEIGHT_DECIMALS} decimals"
        return Attempt("none", 0, limits, "reallocation-failed", note=note), {}
    _confirm(problem, limits, weights)
    recorded = np.array([float(weights.get(name, 0)) for name in problem.names])
    objective = model.objective(recorded * model.count) * model.objective_unit
    bound = found.bound * model.objective_unit
    note = f"branch-and-bound nodes: {found.nodes}"
    return Attempt("none", 0, limits, "solved", objective, bound, note), dict(sorted(weights.items()))


def _confirm(problem: Problem, limits: Limits, weights: dict[str, Decimal]) -> None:
    allocations = problem.sector_allocations, problem.country_allocations
    if broken := breaches(weights, problem.sectors, problem.countries, *allocations, problem.held, limits):
        raise Stopped(f"The solver's weights failed the exact check and were not used: {broken[0]}. Report this fault.")
