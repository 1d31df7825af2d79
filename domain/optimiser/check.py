"""The exact test of a selection's weights. It needs no returns and no solver, so replay can afford it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Context, Decimal, localcontext

from ..arithmetic import CONTEXT, ONE, ZERO, plain
from .problem import Limits

# Held weights and allocations arrive with 38 digits each. Their sums need more if nothing is to be rounded.
UNROUNDED: Context = CONTEXT.copy()
UNROUNDED.prec = 200


def breaches(
    weights: Mapping[str, Decimal],
    sectors: Mapping[str, str],
    countries: Mapping[str, str],
    sector_allocations: Mapping[str, Decimal],
    country_allocations: Mapping[str, Decimal],
    held: Mapping[str, Decimal],
    limits: Limits,
) -> list[str]:
    """A sentence for each constraint of section 2.1 that the weights break, by however little."""
    with localcontext(UNROUNDED):
        found = [
            *_weight_breaches(weights, limits),
            *_group_breaches("sector", weights, sectors, sector_allocations, limits.sector_band),
            *_group_breaches("country", weights, countries, country_allocations, limits.country_band),
        ]
    if held and limits.max_turnover is not None and (traded := turnover(weights, held)) > limits.max_turnover:
        found.append(f"the one-way turnover is {plain(traded)}, above {plain(limits.max_turnover)}")
    return found


def turnover(weights: Mapping[str, Decimal], held: Mapping[str, Decimal]) -> Decimal:
    """One-way turnover: half the sum of the absolute changes, members that leave included."""
    with localcontext(UNROUNDED):
        return sum((abs(weights.get(name, ZERO) - held.get(name, ZERO)) for name in {*weights, *held}), ZERO) / 2


def _weight_breaches(weights: Mapping[str, Decimal], limits: Limits) -> Iterator[str]:
    if len(weights) != limits.count:
        yield f"there are {len(weights)} names, not {limits.count}"
    if (total := sum(weights.values(), ZERO)) != ONE:
        yield f"the weights sum to {plain(total)}, not 1"
    for name, weight in weights.items():
        yield from _outside(name, weight, limits.min_weight, limits.max_weight)


def _group_breaches(
    kind: str,
    weights: Mapping[str, Decimal],
    groups: Mapping[str, str],
    allocations: Mapping[str, Decimal],
    band: Decimal,
) -> Iterator[str]:
    totals: defaultdict[str, Decimal] = defaultdict(Decimal)
    for name, weight in weights.items():
        if name in groups:
            totals[groups[name]] += weight
        else:
            yield f"{name} has no {kind}"
    for group in sorted({*totals, *allocations}):
        allocation = allocations.get(group, ZERO)
        yield from _outside(f"the {kind} {group}", totals[group], allocation - band, allocation + band)


def _outside(subject: str, weight: Decimal, least: Decimal, most: Decimal) -> Iterator[str]:
    if weight < least:
        yield f"{subject} weighs {plain(weight)}, below {plain(least)}"
    if weight > most:
        yield f"{subject} weighs {plain(weight)}, above {plain(most)}"
