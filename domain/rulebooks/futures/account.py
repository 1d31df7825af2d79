"""A closing level written out: each formula with its numbers, the facts used and the readings that decided it."""

from decimal import Decimal

import numpy as np

from ...arithmetic import brief
from ...facts.kinds import QUOTES, TICKS, time_number
from ...facts.table import FactTable
from ...levels import Level
from .. import exposure
from ..base import Explanation, Input
from .inputs import Day, Quote, Sources
from .restrikes import Restrike, struck
from .rules import FuturesRules, State


def account(
    rules: FuturesRules, before: State, level: Level, sources: Sources, inputs: Day, ticks: FactTable | None
) -> Explanation:
    restrikes: tuple[Restrike, ...] = level.working.restrikes
    leverage, value, reference = brief(rules.leverage), before.level, inputs.reference
    steps = [
        f"{role}: Fut = ({brief(quote.fact.number('bid'))} + {brief(quote.fact.number('ask'))}) / 2 = "
        f"{brief(quote.mid)}, Spread = {brief(quote.spread)}"
        for role, quote in _quotes(sources).items()
    ]
    for number, restrike in enumerate(restrikes, start=1):
        after = struck(value, rules.leverage, reference, restrike.reference)
        steps.append(
            f"restrike {number}: {brief(restrike.price)} at {restrike.time.isoformat()} is more than "
            f"{brief(rules.restrike_threshold_percent)}% from {brief(reference)}, and the worst price until "
            f"{restrike.until.isoformat()} is {brief(restrike.reference)}, so I(t_{number}) = {brief(value)} x "
            f"max(0, 1 + {leverage} x ({brief(restrike.reference)} / {brief(reference)} - 1)) = {brief(after)} (§2.7.2)"
        )
        value, reference = after, restrike.reference
    performance, interest = (inputs.close - reference) / reference, sources.accrual.interest
    cost = inputs.cost(abs(rules.leverage), before)
    unrounded = value * exposure.floored(inputs.one_plus_financing + rules.leverage * performance - cost)
    steps += [
        f"Fin = {sources.accrual.formula} = {brief(interest)} (§2.3)",
        f"Perf = {brief(inputs.close)} / {brief(reference)} - 1 = {brief(performance)} (§2.4)",
        _cost_step(rules, before, sources, cost),
        f"level = {brief(value)} x max(0, 1 + {brief(interest)} + {leverage} x {brief(performance)} - {brief(cost)}) "
        f"= {exposure.result(unrounded, rules.decimals)} (§2.2)",
    ]
    facts = [Input(role, QUOTES.name, quote.fact) for role, quote in _quotes(sources).items()]
    facts += [sources.accrual.input, *(_restrike_ticks(restrikes, ticks) if ticks else ())]
    return exposure.explanation(steps, facts, _readings(level, inputs))


def _quotes(sources: Sources) -> dict[str, Quote]:
    quotes = filter(None, (sources.earlier, sources.sold, sources.previous, sources.now))
    return {f"{quote.fact.series} on {quote.day}": quote for quote in quotes}


def _cost_step(rules: FuturesRules, before: State, sources: Sources, cost: Decimal) -> str:
    previous, earlier, sold = sources.previous, sources.earlier, sources.sold
    if earlier is None:
        return "TC = 0 on the business day after the start (§2.5)"
    spread, mid = brief(previous.spread), brief(previous.mid)
    old = f"{brief(earlier.mid)} x {brief(before.earlier_level)} / {brief(before.level)}"
    traded = f"({spread} / {mid} + {brief(sold.spread)} / {old})" if sold else f"{spread} x |1 / {mid} - 1 / {old}|"
    return f"TC = {brief(abs(rules.leverage))} x {traded} = {brief(cost)}{', after a roll' if sold else ''} (§2.5)"


def _restrike_ticks(restrikes: tuple[Restrike, ...], ticks: FactTable) -> list[Input]:
    roles = [
        (f"restrike {number}: {role}", time)
        for number, restrike in enumerate(restrikes, start=1)
        for role, time in (("trigger", restrike.time), ("worst price in the window", restrike.observed))
    ]
    rows = np.searchsorted(ticks["when"], np.array([time_number(time) for _, time in roles], np.int64))
    return [Input(role, TICKS.name, fact) for (role, _), fact in zip(roles, ticks.take(rows).facts(), strict=True)]


def _readings(level: Level, inputs: Day) -> tuple[str, ...]:
    applies = {
        "The Roll Date is counted back from delivery in the exchange's own days (§3, Appendix 1).": inputs.rolled,
        "The observation window holds the triggering tick, no new trigger is tested inside it, and the level at a "
        "restrike is not rounded (§2.7.2).": level.working.restrikes,
        "A close beyond the threshold gives no restrike unless a tick shows it (§2.7.2).": any(
            flag.code == "close-beyond-threshold" for flag in level.flags
        ),
        exposure.ZERO_READING: not level.value,
    }
    return exposure.readings(applies, level.carried)
