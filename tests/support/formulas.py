"""Small markets for the formula rulebooks, and ways to look inside a calculation."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from indexledger.domain.arithmetic import exact
from indexledger.domain.calendars import DAY
from support.memory import MemoryLedger

day = date.fromisoformat


def weekdays(first, count, step=1):
    days = (day(first) + timedelta(days=step * offset) for offset in range(2 * count + 7))
    return [each for each in days if each.weekday() < 5][:count]


def rows(name, first, values):
    """One row for each weekday from `first`. None leaves a gap."""
    dated = zip(weekdays(first, len(values)), values, strict=True)
    return "".join(f"{each},{name},{value}\n" for each, value in dated if value is not None)


class Book(MemoryLedger):
    """A ledger with one index under test, the last one defined."""

    def define(self, **keys):
        self.name = keys.get("id") or keys["extends"]
        return super().define(**keys)

    def prices(self, name, first, *closes):
        return self.add("prices", "date,instrument,close\n" + rows(name, first, closes))

    def zigzag(self, name, last, other, count=131):
        """Closes that alternate between 100 and `other`, and end on 100."""
        first = weekdays(last, count, -1)[-1]
        return self.prices(name, str(first), *[other if (count - number) % 2 == 0 else 100 for number in range(count)])

    def rates(self, name, first, *rates):
        return self.add("rates", "date,series,rate\n" + rows(name, first, rates))

    def quotes(self, contract, first, *mids, half_spread="0"):
        half = Decimal(half_spread)
        pairs = [mid and f"{Decimal(str(mid)) - half},{Decimal(str(mid)) + half}" for mid in mids]
        return self.add("quotes", "date,contract,bid,ask\n" + rows(contract, first, pairs))

    def ticks(self, contract, on, *ticks):
        """Each tick is a time in UTC and a price."""
        return self.add("ticks", "time,contract,price\n" + "".join(f"{on}T{t}Z,{contract},{p}\n" for t, p in ticks))

    def actions(self, *lines):
        return self.add("actions", "\n".join(("ex_date,instrument,type,amount,currency,ratio,price", *lines)))

    def calculated(self, through):
        """The levels by ISO date. Raises if the index stops."""
        run = self.calculation(self.name).run(None, day(through))
        if run.stop:
            raise run.stop
        return {str(level.day): level for level in run.levels[0]}

    def values(self, through):
        return [format(level.value, "f") for level in self.calculated(through).values()]

    def level(self, on):
        return self.calculated(on)[on]

    def rulebook(self, on):
        return self.calculation(self.name).rulebook(day(on))

    def state_before(self, on):
        point = self.calculation(self.name).run(None, day(on) - DAY).point
        return point and point.state

    def arrived(self):
        return self.rulebook("2100-01-01").arrived(None)

    def explain(self, on):
        with exact():
            return self.rulebook(on).explain(self.state_before(on), day(on), 0)

    def holdings(self, on, view):
        after = self.state_before(str(day(on) + DAY))
        with exact():
            return self.rulebook(on).composition(self.state_before(on), after, day(on), 0, view)

    def session(self, on):
        with exact():
            return self.rulebook(on).session(self.state_before(on), day(on))

    def live(self, on, series, price):
        (level,) = self.session(on).tick(series, datetime.fromisoformat(f"{on}T12:00Z"), Decimal(price))
        return format(level.value, "f")


def codes(level):
    return [(flag.code, flag.series) for flag in level.flags]


def gaps(level):
    return [(each.series, str(each.dated)) for each in level.carried]
