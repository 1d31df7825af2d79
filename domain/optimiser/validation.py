"""Refuses a problem that makes no sense. Limits that make sense but cannot be met are for the ladder."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

import numpy as np
from msgspec.structs import asdict

from ..errors import Fault, Refusal
from .problem import Problem

# Each step of turnover is another solve and another recorded attempt.
TURNOVER_STEP_LIMIT = 100


def validate(problem: Problem) -> None:
    if faults := [Fault(text) for text in (*_pool_faults(problem), *_share_faults(problem), *_limit_faults(problem))]:
        raise Refusal("The selection cannot be solved as it is stated. Correct its data or its definition.", faults)


def _pool_faults(problem: Problem) -> Iterator[str]:
    names, returns = problem.names, problem.returns
    yield from (f"{name} is in the pool {times} times" for name, times in Counter(names).items() if times > 1)
    for kind, labels in (("sector", problem.sectors), ("country", problem.countries)):
        yield from (f"{name} has no {kind}" for name in names if name not in labels)
    if not names:
        return
    if returns.ndim != 2 or returns.shape[1] != len(names) or not len(returns):
        yield f"the returns have shape {returns.shape}, but need at least one day for each of {len(names)} names"
        return
    for column in np.flatnonzero(~np.isfinite(returns).all(axis=0)).tolist():
        yield f"{names[column]} has a return that is missing or infinite"


def _share_faults(problem: Problem) -> Iterator[str]:
    for kind, shares in (
        ("the held weight of", problem.held),
        ("the allocation of the sector", problem.sector_allocations),
        ("the allocation of the country", problem.country_allocations),
    ):
        for name, share in shares.items():
            if not share.is_finite() or share < 0:
                yield f"{kind} {name} is {share}, but must be zero or more"


def _limit_faults(problem: Problem) -> Iterator[str]:
    limits, ladder = problem.limits, problem.ladder
    unusable = [
        f"{label} is {value}, but must be a fraction from 0 to 1"
        for label, value in (asdict(limits) | asdict(ladder)).items()
        if isinstance(value, Decimal) and not (value.is_finite() and 0 <= value <= 1)
    ]
    yield from unusable
    if unusable:
        return
    if limits.count < 1:
        yield f"count is {limits.count}, but must be at least 1"
    if limits.min_weight > limits.max_weight:
        yield f"min_weight {limits.min_weight} is above max_weight {limits.max_weight}"
    rise = 0 if limits.max_turnover is None else ladder.turnover_ceiling - limits.max_turnover
    if 0 < ladder.turnover_step * TURNOVER_STEP_LIMIT < rise:
        yield f"turnover_step {ladder.turnover_step} takes over {TURNOVER_STEP_LIMIT} steps to reach turnover_ceiling"
