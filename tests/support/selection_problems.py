"""Simulated selection problems, and an exhaustive search that shares no code with the optimiser."""

from decimal import Decimal
from itertools import combinations

import numpy as np
from scipy.optimize import linprog, minimize

from indexledger.domain.optimiser.check import breaches
from indexledger.domain.optimiser.problem import Ladder, Limits, Problem


def limits(count=4, least="0.1", most="0.4", sector="1", country="1", turnover=None):
    return Limits(count, *map(Decimal, (least, most, sector, country)), turnover and Decimal(turnover))


def ladder(*steps):
    return Ladder(*map(Decimal, steps))


GUIDELINE_LIMITS = limits(400, "0.0015", "0.015", "0.025", "0.025", "0.1")
GUIDELINE_LADDER = ladder("0.005", "0.0005", "0.025", "0.025", "0.05", "0.3")
NO_LADDER = ladder(0, 0, 0, 0, 0, 0)


def decimals(values):
    return {key: Decimal(value) for key, value in values.items()}


def simulated_returns(random, size, days):
    market = random.normal(0, 0.01, (days, 1)) * random.uniform(0.3, 1.5, size)
    return market + random.normal(0, 1, (days, size)) * random.uniform(0.005, 0.02, size)


def simulated(seed, size, bounds, days=30, groups=2, members=0, steps=NO_LADDER):
    """A pool with random groups and capitalisations. `members` of its names are held, at random weights."""
    random = np.random.default_rng(seed)
    names = [f"N{number:04}" for number in range(size)]
    caps = dict(zip(names, random.integers(1, 100, size).tolist(), strict=True))
    labels = [{name: f"{kind}{random.integers(groups)}" for name in names} for kind in "SC"]
    allocations = [
        {
            group: Decimal(sum(caps[name] for name in names if label[name] == group)) / sum(caps.values())
            for group in label.values()
        }
        for label in labels
    ]
    values = {names[index]: int(random.integers(50, 150)) for index in random.permutation(size)[:members]}
    held = {name: Decimal(value) / sum(values.values()) for name, value in values.items()}
    return Problem(names, simulated_returns(random, size, days), *labels, *allocations, held, bounds, steps)


def broken(problem, solution):
    groups = problem.sectors, problem.countries, problem.sector_allocations, problem.country_allocations
    return breaches(solution.weights, *groups, problem.held, solution.limits)


def semi_covariance(problem):
    downside = np.minimum(problem.returns, 0)
    return downside.T @ downside / len(downside)


def exhaustive(problem):
    """The least semi-variance over every set of names, or None if no set meets the limits."""
    matrix = semi_covariance(problem)
    subsets = map(list, combinations(range(len(problem.names)), problem.limits.count))
    values = [_best_for(problem, subset, matrix[np.ix_(subset, subset)]) for subset in subsets]
    return min((value for value in values if value is not None), default=None)


def _best_for(problem, subset, matrix):
    """The unknowns are the weights, then the absolute changes in them."""
    bounds, count = problem.limits, len(subset)
    rows, ceilings = _inequalities(problem, [problem.names[index] for index in subset])
    ranges = [(float(bounds.min_weight), float(bounds.max_weight))] * count + [(0, 1)] * count
    total = np.repeat([1.0, 0.0], count)
    start = linprog(0 * total, rows, ceilings, [total], [1], ranges)
    if not start.success:
        return None
    scaled = np.pad(matrix / matrix.mean(), (0, count))
    constraints = [
        {"type": "eq", "fun": lambda x: total @ x - 1, "jac": lambda x: total},
        {"type": "ineq", "fun": lambda x: ceilings - rows @ x, "jac": lambda x: -rows},
    ]
    best = minimize(
        lambda x: x @ scaled @ x,
        start.x,
        jac=lambda x: 2 * scaled @ x,
        bounds=ranges,
        constraints=constraints,
        method="SLSQP",
        tol=1e-12,
    )
    return best.fun * matrix.mean()


def _inequalities(problem, names):
    bounds, count = problem.limits, len(names)
    rows, ceilings = [], []
    for labels, allocations, band in (
        (problem.sectors, problem.sector_allocations, bounds.sector_band),
        (problem.countries, problem.country_allocations, bounds.country_band),
    ):
        for group, allocation in allocations.items():
            row = np.array([labels[name] == group for name in names] + [0] * count, dtype=float)
            rows += [row, -row]
            ceilings += [allocation + band, band - allocation]
    if problem.held and bounds.max_turnover is not None:
        for name, unit in zip(names, np.eye(count), strict=True):
            rows += [np.append(unit, -unit), np.append(-unit, -unit)]
            ceilings += [problem.held.get(name, 0), -problem.held.get(name, 0)]
        sold = sum(weight for name, weight in problem.held.items() if name not in names)
        rows.append(np.repeat([0.0, 1.0], count))
        ceilings.append(2 * bounds.max_turnover - sold)
    return np.array(rows), np.array(ceilings, dtype=float)
