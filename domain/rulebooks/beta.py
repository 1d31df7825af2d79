"""The beta of an underlying against a benchmark, from daily log returns."""

from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated

from msgspec import Meta, Struct

from ..arithmetic import ZERO, brief
from ..errors import Stopped
from ..facts.kinds import PRICES
from ..levels import Carried, Flag
from ..market import Market
from ..rules import Decimals, Name, Rules, require
from .base import Input
from .series import Series

_NO_VARIANCE = Decimal("1e-60")
"""De-meaning equal returns leaves at most this much, from the last of 38 digits."""


class BetaRules(Rules, frozen=True, kw_only=True):
    """The keys shared by the families whose leverage aims at a beta."""

    underlying: Name
    benchmark: Name
    window_returns: Annotated[int, Meta(ge=2, le=500)] = 120
    benchmark_decimals: Decimals = 2
    beta_target: Decimal = Decimal(1)
    min_leverage: Decimal
    max_leverage: Decimal

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.beta_target > 0, "`beta_target` must be above 0")
        require(0 < self.min_leverage <= self.max_leverage, "`min_leverage` must be above 0 and at most `max_leverage`")

    @property
    def benchmark_series(self) -> Series:
        return Series(self.benchmark, self.currency, self.benchmark_decimals)


def wanted_leverage(beta_target: Decimal, beta: Decimal) -> Decimal:
    """The leverage that would give the target beta, before any limit."""
    return beta_target / beta if beta else Decimal("Infinity")


def clamped(value: Decimal, lowest: Decimal, highest: Decimal) -> Decimal:
    return min(highest, max(lowest, value))


def watch_benchmark(
    market: Market, rules: BetaRules, since: date, day: date
) -> tuple[tuple[Carried, ...], tuple[Flag, ...]]:
    """A benchmark's close feeds a later beta, so a gap or a jump in it is shown on the day on which it happens."""
    if market.latest(PRICES, rules.benchmark, since) is None:
        return (), ()
    move = rules.benchmark_series.move(market, since, day)
    return move.now.carried, move.flags(rules)


class Window(Struct, frozen=True):
    """One regression. It holds its own terms, so that it can be explained after the definition is amended."""

    underlying: Series
    benchmark: Series
    calendar: str
    last: date
    returns: int
    demeaned: bool

    def beta(self, market: Market) -> Decimal:
        products, squares = market.memo(("beta", self), lambda: self._sums(market))
        if squares < _NO_VARIANCE:
            raise Stopped(
                f"{self.benchmark.name} has no variance over the {self.returns} returns to {self.last}, so there is no "
                "beta. Correct its prices, or have the committee change the benchmark with `decide`."
            )
        return products / squares

    def account(self, market: Market) -> str:
        (products, squares), days = self._sums(market), self._days(market)
        gaps = sum(
            len(series.close(market, day).carried) for series in (self.underlying, self.benchmark) for day in days
        )
        return (
            f"beta = sum(u x b) / sum(b x b) = {brief(products, 16)} / {brief(squares, 16)} = "
            f"{brief(products / squares)}, where u and b are the {self.returns} {'de-meaned ' * self.demeaned}log "
            f"returns of {self.underlying.name} and {self.benchmark.name} from {days[0]} to {self.last}"
            + (f" (carried prices: {gaps})" if gaps else "")
        )

    def inputs(self, market: Market) -> tuple[Input, ...]:
        days = self._days(market)
        found: list[Input] = []
        for role, series in (("underlying", self.underlying), ("benchmark", self.benchmark)):
            closes = {close.fact.day: close.fact for close in (series.close(market, day) for day in days)}
            place = f"{role} in the beta window to {self.last}"
            found += [Input(place, PRICES.name, fact) for fact in closes.values()]
            found += series.move(market, days[0], days[-1]).action_inputs(place)
        return tuple(found)

    def _days(self, market: Market) -> list[date]:
        calendar = market.calendar(self.calendar)
        return list(calendar.days(calendar.shift(self.last, -self.returns), self.last))

    def _sums(self, market: Market) -> tuple[Decimal, Decimal]:
        days = self._days(market)
        own, others = (self._returns(market, series, days) for series in (self.underlying, self.benchmark))
        return sum((u * b for u, b in zip(own, others, strict=True)), ZERO), sum((b * b for b in others), ZERO)

    def _returns(self, market: Market, series: Series, days: list[date]) -> list[Decimal]:
        returns = [_log_return(market, series, first, last) for first, last in pairwise(days)]
        if not self.demeaned:
            return returns
        mean = sum(returns, ZERO) / len(returns)
        return [each - mean for each in returns]


def _log_return(market: Market, series: Series, first: date, last: date) -> Decimal:
    """Windows overlap and indices share benchmarks, and a decimal logarithm is slow."""

    def work_out() -> Decimal:
        growth = series.move(market, first, last).growth
        if not growth:
            raise Stopped(f"{series.name} stands at zero on {last}, so there is no beta. Correct it or replace it.")
        return growth.ln()

    return market.memo(("log return", series, first, last), work_out)
