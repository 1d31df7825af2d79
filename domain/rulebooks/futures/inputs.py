"""What one day's formula takes from the market. It is the same for every leverage, so indices share it."""

from datetime import date
from decimal import Decimal
from functools import lru_cache, partial

from msgspec import Struct
from msgspec.structs import asdict

from ...arithmetic import ZERO
from ...controls import price_flags, stale_flags
from ...facts.fact import Fact
from ...facts.kinds import QUOTES
from ...levels import Carried, Flag
from ...market import Market, required
from ..exposure import kept
from ..financing import Accrual, accrue
from ..series import carried, distinct
from .contracts import Contracts
from .rules import FuturesRules, Period, State
from .ticks import ticks_in_hours

_OWN_KEYS = ("id", "name", "start", "base", "decimals", "leverage", "restrike_threshold_percent")
"""The keys that no input depends on. Indices that agree on all the others share their inputs."""


class Quote(Struct, frozen=True, gc=False):
    """Fut(s, day) and Spread(s, day). The fact is older than the day when the quote is carried."""

    day: date
    mid: Decimal
    spread: Decimal
    fact: Fact

    @property
    def carried(self) -> tuple[Carried, ...]:
        return carried(QUOTES, self.fact, self.day)


class Sources(Struct, frozen=True, gc=False):
    """The facts behind a day. `earlier` is the last period's contract at t-2, and `sold` the same at t-1 on a roll."""

    now: Quote
    previous: Quote
    earlier: Quote | None
    sold: Quote | None
    accrual: Accrual


class Day(Struct, frozen=True, gc=False):
    """`last` is the period before. `tick_range` is the performance at the lowest and at the highest tick.

    `kept_*` are for a level's working.
    """

    period: Period
    last: Period | None
    rolled: bool
    reference: Decimal
    close: Decimal
    performance: Decimal
    one_plus_financing: Decimal
    cost_now: Decimal
    cost_earlier: Decimal
    tick_range: tuple[float, float] | None
    kept_performance: Decimal
    kept_financing: Decimal
    carried: tuple[Carried, ...]
    flags: tuple[Flag, ...]

    def cost(self, leverage_size: Decimal, state: State) -> Decimal:
        """§2.5, in both its forms: they differ only in `cost_earlier`. It is never negative."""
        return leverage_size * abs(self.cost_now + self.cost_earlier * state.earlier_level / state.level)


class Inputs:
    def __init__(self, rules: FuturesRules, market: Market) -> None:
        self._rules = rules
        self._market = market
        self._calendar = market.calendar(rules.calendar)
        self._terms = repr([value for key, value in asdict(rules).items() if key not in _OWN_KEYS])
        self._year: dict[date, Day] = {}
        self.contracts = Contracts(rules, market.calendar(rules.exchange_calendar))
        # Each quote serves three days in a row.
        self.quote = lru_cache(maxsize=8)(partial(_quote, market))

    def of(self, state: State, day: date) -> Day:
        found = self._year.get(day)
        if found is None or found.period.since != state.day or found.last != state.period:
            self._year = self._market.memo(("futures days", self._terms, day.year), dict)
            found = self._year.get(day)
            if found is None or found.period.since != state.day or found.last != state.period:
                found = self._year[day] = self._work_out(state, day)
        return found

    def sources(self, state: State, day: date) -> Sources:
        contract, last = self.contracts.active(state.day), state.period
        return Sources(
            previous=self.quote(contract, state.day),
            now=self.quote(contract, day),
            earlier=self.quote(last.contract, last.since) if last else None,
            sold=self.quote(last.contract, state.day) if last and last.contract != contract else None,
            accrual=accrue(self._market, self._calendar, self._rules, state.day, day, state.day),
        )

    def _work_out(self, state: State, day: date) -> Day:
        sources = self.sources(state, day)
        now, previous, interest = sources.now, sources.previous, sources.accrual.interest
        performance = (now.mid - previous.mid) / previous.mid
        quotes = filter(None, (now, previous, sources.earlier, sources.sold))
        return Day(
            Period(state.day, now.fact.series),
            state.period,
            sources.sold is not None,
            previous.mid,
            now.mid,
            performance,
            1 + interest,
            *_cost_terms(sources),
            self._tick_range(previous, day),
            kept(performance),
            kept(interest),
            distinct(*[quote.carried for quote in quotes], sources.accrual.carried),
            self._flags(sources, day),
        )

    def _tick_range(self, previous: Quote, day: date) -> tuple[float, float] | None:
        ticks = ticks_in_hours(self._market, self._rules, previous.fact.series, day)
        if ticks is None:
            return None
        prices, reference = ticks.floats("price"), float(previous.mid)
        return float(prices.min()) / reference - 1, float(prices.max()) / reference - 1

    def _flags(self, sources: Sources, day: date) -> tuple[Flag, ...]:
        rules, now, previous = self._rules, sources.now, sources.previous
        # Any other earlier quote was checked on its own day, but a contract just rolled into was not.
        unchecked = distinct(now.carried, previous.carried if sources.sold else (), sources.accrual.carried)
        return stale_flags(rules, day, unchecked) + price_flags(rules, now.fact.series, previous.mid, now.mid)


def _quote(market: Market, contract: str, day: date) -> Quote:
    fact = required(market, QUOTES, contract, day)
    bid, ask = fact.number("bid"), fact.number("ask")
    return Quote(day, (ask + bid) / 2, abs(ask - bid) / 2, fact)


def _cost_terms(sources: Sources) -> tuple[Decimal, Decimal]:
    previous, earlier, sold = sources.previous, sources.earlier, sources.sold
    if earlier is None:
        return ZERO, ZERO
    return previous.spread / previous.mid, (sold.spread if sold else -previous.spread) / earlier.mid
