"""A basket's selection: rank the pool, take the first names, weight them and cap the weights."""

from collections.abc import Mapping
from decimal import ROUND_DOWN, Decimal
from math import ceil

from ...arithmetic import HUNDRED, ONE, ZERO, rounded
from ...optimiser.problem import WEIGHT_DECIMALS
from ...selections import Selection
from .pool import Pool
from .rules import BasketRules

_UNIT = Decimal(f"1e-{WEIGHT_DECIMALS}")


def select_by_rules(pool: Pool, rules: BasketRules) -> Selection:
    caps = pool.capitalisations() if "capitalisation" in (rules.rank_by, rules.weighting) else {}
    needs_volatility = rules.rank_by == "volatility" or rules.weighting == "inverse-volatility"
    volatilities = _volatilities(pool) if needs_volatility else {}
    cap = rules.max_weight_percent / HUNDRED
    needed = rules.count or ceil(1 / cap)
    if len(pool.names) < needed:
        return pool.too_small(needed)
    # The pool is in order of name and the sort is stable, so that is how ties are broken.
    ranks = volatilities if rules.rank_by == "volatility" else {name: -caps.get(name, ZERO) for name in pool.names}
    chosen = sorted(pool.names, key=ranks.__getitem__)[: rules.count]
    if rules.weighting == "inverse-volatility":
        scores = {name: 1 / volatilities[name] for name in chosen}
    else:
        scores = {name: caps[name] if rules.weighting == "capitalisation" else ONE for name in chosen}
    return pool.selection(summing_to_one(capped(scores, cap)))


def _volatilities(pool: Pool) -> dict[str, Decimal]:
    """The sample standard deviation of daily returns. A price that never moves is not a low volatility."""
    returns = pool.returns()
    volatilities = {name: Decimal(float(returns[name].std(ddof=1))) for name in pool.names}
    pool.exclude({name: "no volatility" for name, volatility in volatilities.items() if not volatility})
    return volatilities


def capped(scores: Mapping[str, Decimal], cap: Decimal) -> dict[str, Decimal]:
    """Weights in proportion to the scores, with whatever is above the cap spread over the others in proportion."""
    weights, left, total = {}, ONE, sum(scores.values(), ZERO)
    for name in sorted(scores, key=scores.__getitem__, reverse=True):
        weights[name] = min(cap, left * scores[name] / total)
        left, total = left - weights[name], total - scores[name]
    return weights


def summing_to_one(weights: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """Rounds down to 12 decimals, and gives the units left over to the largest remainders, which are below the cap."""
    guarded = {name: rounded(weight, 20) for name, weight in sorted(weights.items())}
    floors = {name: weight.quantize(_UNIT, ROUND_DOWN) for name, weight in guarded.items()}
    spare = int((1 - sum(floors.values(), ZERO)) / _UNIT)
    for name in sorted(floors, key=lambda name: floors[name] - guarded[name])[:spare]:
        floors[name] += _UNIT
    return {name: weight.normalize() for name, weight in floors.items() if weight}
