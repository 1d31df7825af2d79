"""Which contract is active on a day (§3 and Appendix 1)."""

from datetime import date, timedelta
from functools import cache

from ...calendars import Calendar
from ...facts.kinds import LATEST
from .rules import FuturesRules

# A Roll Date is always within these of the nominal delivery day. Further away, no exchange calendar is needed.
_LONGEST_LEAD = timedelta(days=45)
_LONGEST_DELAY = timedelta(days=14)


def contract_name(product: str, year: int, month: int) -> str:
    return f"{product}-{year}-{month:02}"


@cache
def contract_names(product: str, months: tuple[int, ...], first_year: int) -> frozenset[str]:
    """Every contract that an index can come to hold."""
    return frozenset(contract_name(product, year, month) for year in range(first_year, LATEST.year) for month in months)


class Contracts:
    def __init__(self, rules: FuturesRules, exchange: Calendar) -> None:
        self._rules = rules
        self._exchange = exchange
        self._roll_dates: dict[tuple[int, int], date] = {}
        self._held: tuple[date, date, str] | None = None
        """The last answer of `active`, and the days from which and until which it is known to hold."""

    def last_trading_day(self, year: int, month: int) -> date:
        delivery = self._exchange.on_or_after(date(year, month, self._rules.delivery_day))
        return self._exchange.shift(delivery, -self._rules.last_trading_lead_days)

    def roll_date(self, year: int, month: int) -> date:
        if (year, month) not in self._roll_dates:
            last = self.last_trading_day(year, month)
            self._roll_dates[year, month] = self._exchange.shift(last, -self._rules.roll_lead_days)
        return self._roll_dates[year, month]

    def active(self, day: date) -> str:
        """Active Future(day). On a Roll Date it is the new contract."""
        if self._held and self._held[0] <= day < self._held[1]:
            return self._held[2]
        rules, recent = self._rules, day - _LONGEST_DELAY
        year, month = recent.year, recent.month
        while not (month in rules.delivery_months and self._rolls_after(day, year, month)):
            year, month = year + month // 12, month % 12 + 1
        name = contract_name(rules.underlying, year, month)
        nominal = date(year, month, rules.delivery_day)
        until = self._roll_dates.get((year, month)) or nominal - _LONGEST_LEAD
        self._held = day, min(until, nominal + _LONGEST_DELAY), name
        return name

    def _rolls_after(self, day: date, year: int, month: int) -> bool:
        ahead = date(year, month, self._rules.delivery_day) - day
        return ahead > _LONGEST_LEAD or (ahead > -_LONGEST_DELAY and day < self.roll_date(year, month))
