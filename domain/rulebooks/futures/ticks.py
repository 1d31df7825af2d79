"""A day's recorded ticks, as columns. Floats only find the few that can matter, and decimals decide."""

from datetime import date

import numpy as np

from ...facts.fact import to_decimal
from ...facts.kinds import TICKS, numbered_time, time_number
from ...facts.table import FactTable, scale_of
from ...market import Market
from .restrikes import TradingDay
from .rules import FuturesRules

FLOAT_MARGIN = 1e-12
"""Relative, and far above the few roundings that separate a float from its decimal."""


def ticks_in_hours(market: Market, rules: FuturesRules, contract: str, day: date) -> FactTable | None:
    """A contract's ticks from the Opening Time to the Closing Time, inclusive, oldest first."""
    pages, page = market.pages(TICKS, contract), TICKS.page_of(day)
    if not pages or not pages.start - 1 <= page <= pages.stop:
        return None
    first, last = map(time_number, rules.hours(day))
    parts = []
    for page in range(max(pages.start, TICKS.page_at(first)), min(pages.stop, TICKS.page_at(last) + 1)):
        table = market.page(TICKS, page)
        own = table.take(table.rows_of(contract))
        within = slice(np.searchsorted(own["when"], first), np.searchsorted(own["when"], last, "right"))
        if within.start < within.stop:
            parts.append(own.take(within))
    return FactTable.joined(TICKS, parts) if parts else None


def play(trading: TradingDay, ticks: FactTable) -> None:
    """Leaves `trading` as if it had been fed every tick, by feeding it those that may trigger or set a restrike."""
    (contract,), when = trading.series, ticks["when"]
    sign = 1 if trading.is_long else -1
    prices = sign * ticks.floats("price")

    def feed(row: int) -> None:
        price = to_decimal(int(ticks["price"][row]), int(ticks[scale_of("price")][row]))
        trading.tick(contract, numbered_time(int(when[row])), price)

    def at_or_beyond(limit: float, first: int, stop: int) -> list[int]:
        return (first + np.flatnonzero(prices[first:stop] <= limit + abs(limit) * FLOAT_MARGIN)).tolist()

    first = 0
    while trading.level:
        for row in at_or_beyond(sign * float(trading.trigger), first, len(prices)):
            feed(row)
            if trading.window:
                break
        else:
            return
        until = trading.window.until
        first = int(np.searchsorted(when, time_number(until), "right"))
        for worst in at_or_beyond(prices[row:first].min(), row, first):
            feed(worst)
        trading.pass_time(until)
