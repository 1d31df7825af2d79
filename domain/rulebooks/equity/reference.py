"""Dated reference data: an instrument's currency, country and sector (section 4)."""

from collections import defaultdict
from datetime import date

from ...errors import Stopped
from ...facts.fact import Fact
from ...facts.kinds import EARLIEST, INSTRUMENTS, RBICS_LEVELS
from ...market import Market
from .rules import EquityRules


class Directory:
    """`since` gives the date of each instrument's first entry, and `steady` the currency of those with only one."""

    def __init__(self, market: Market) -> None:
        entries: defaultdict[str, list[Fact]] = defaultdict(list)
        for fact in market.page(INSTRUMENTS, INSTRUMENTS.page_of(EARLIEST)).facts():
            entries[fact.series].append(fact)
        self._entries = dict(entries)
        self.since = {name: own[0].day for name, own in entries.items()}
        currencies = ((name, {fact.text("currency") for fact in own}) for name, own in entries.items())
        self.steady = {name: own.pop() for name, own in currencies if len(own) == 1}

    @classmethod
    def of(cls, market: Market) -> "Directory":
        return market.memo("equity directory", lambda: cls(market))

    def find(self, name: str, day: date) -> Fact | None:
        return next((fact for fact in reversed(self._entries.get(name, ())) if fact.day <= day), None)

    def entry(self, name: str, day: date) -> Fact:
        fact = self.find(name, day)
        if fact is None:
            raise Stopped(f"{name} has no reference data on or before {day}. Add it with `ingest instruments`.")
        return fact

    def nearest(self, name: str, day: date) -> Fact:
        """The entry for an earlier fact of an instrument that is listed by now. The first covers all before it."""
        return self.entry(name, max(day, self.since.get(name, day)))

    def currency(self, name: str, day: date) -> str:
        """The currency of an amount dated `day`, which stays the same however long that amount is carried."""
        return self.steady.get(name) or self.nearest(name, day).text("currency")


class Sectors:
    """The definition's table of RBICS classes."""

    def __init__(self, rules: EquityRules) -> None:
        self._sectors = {sector.casefold(): sector for sector in rules.sector_additions}
        self._added = {name.casefold(): sector for sector, names in rules.sector_additions.items() for name in names}
        self._deleted = {
            (sector, name.casefold()) for sector, names in rules.sector_deletions.items() for name in names
        }

    def of(self, entry: Fact) -> str:
        """A sector of the table that is given directly; else that of the most specific class; else what is given."""
        given = entry.text("sector")
        if given.casefold() in self._sectors:
            return self._sectors[given.casefold()]
        classes = [entry.text(level).casefold() for level in reversed(RBICS_LEVELS)]
        for depth, name in enumerate(classes):
            sector = self._added.get(name)
            if sector and not any((sector, narrower) in self._deleted for narrower in classes[:depth]):
                return sector
        return given
