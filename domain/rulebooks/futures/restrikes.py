"""§2.1 and §2.7: intraday levels and restrikes. This one state machine serves the live session and the close."""

from collections.abc import Collection, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal

from msgspec import Struct

from ...arithmetic import exact, rounded
from ..base import Intraday
from ..exposure import floored
from .rules import FuturesRules


class Restrike(Struct, frozen=True, gc=False):
    """Triggered at `time` by `price`. The worst price up to `until`, seen at `observed`, is the new `reference`."""

    time: datetime
    price: Decimal
    until: datetime
    observed: datetime
    reference: Decimal


def struck(level: Decimal, leverage: Decimal, reference: Decimal, price: Decimal) -> Decimal:
    """The level at a price, from the level at a reference price. It is not rounded."""
    return level * floored(1 + leverage * (price - reference) / reference)


class TradingDay:
    """`level` and `reference` are I(t_i) and RestrikeFut(t-1, t_i). `window` is the restrike still being observed."""

    def __init__(self, rules: FuturesRules, day: date, contract: str, level: Decimal, reference: Decimal) -> None:
        self._rules = rules
        self._contract = contract
        self._opens, self._closes = rules.hours(day)
        self.is_long = rules.leverage > 0
        self.level = level
        self.reference = reference
        self.window: Restrike | None = None
        self.restrikes: tuple[Restrike, ...] = ()
        with exact():
            threshold = rules.restrike_threshold_percent / 100
            self._trigger_ratio = 1 - threshold if self.is_long else 1 + threshold
            self.trigger = reference * self._trigger_ratio

    @property
    def series(self) -> Collection[str]:
        return (self._contract,)

    def is_beyond(self, price: Decimal, limit: Decimal) -> bool:
        """Whether a price is strictly worse for the index than a limit."""
        return price < limit if self.is_long else price > limit

    def tick(self, series: str, time: datetime, price: Decimal) -> Sequence[Intraday]:
        if series != self._contract or not self._opens <= time <= self._closes:
            return ()
        window = self.window
        if window and time <= window.until:
            if self.is_beyond(price, window.reference):
                self.window = Restrike(window.time, window.price, window.until, time, price)
            return ()
        ended = self.pass_time(time)
        if self.level and self.is_beyond(price, self.trigger):
            until = min(time + timedelta(minutes=self._rules.observation_minutes), self._closes)
            self.window = Restrike(time, price, until, time, price)
            return (*ended, Intraday(0, time, None, "restrike-began"))
        with exact():
            level = struck(self.level, self._rules.leverage, self.reference, price)
        return (*ended, Intraday(0, time, rounded(level, self._rules.decimals)))

    def pass_time(self, time: datetime) -> Sequence[Intraday]:
        window = self.window
        if window is None or time < window.until:
            return ()
        with exact():
            self.level = struck(self.level, self._rules.leverage, self.reference, window.reference)
            self.trigger = window.reference * self._trigger_ratio
        self.reference, self.window, self.restrikes = window.reference, None, (*self.restrikes, window)
        return (Intraday(0, window.until, rounded(self.level, self._rules.decimals), "restrike-ended"),)
