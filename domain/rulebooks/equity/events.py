"""Extraordinary Events (section 4) of any age, looked up by instrument."""

from collections.abc import Collection
from datetime import date

import numpy as np

from ...facts.fact import Fact
from ...facts.kinds import ACTIONS, EXTRAORDINARY_EVENTS, Kind
from ...market import Market


class Events:
    """They are few, so those of each page that was read are kept."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._pages: dict[int, list[Fact]] = market.memo("equity events", dict)

    def of(self, names: Collection[str], day: date) -> list[Fact]:
        """Those on or before a day. Each instrument's come oldest first."""
        if not names:
            return []
        facts = (fact for page in pages_up_to(self._market, ACTIONS, names, day) for fact in self._page(page))
        wanted = set(names)
        return [fact for fact in facts if fact.day <= day and fact.series in wanted]

    def reasons(self, names: Collection[str], day: date, after: date = date.min) -> dict[str, str]:
        """In words, the first event of each name that has one later than `after`."""
        return {fact.series: f"{fact.item} on {fact.day}" for fact in reversed(self.of(names, day)) if fact.day > after}

    def _page(self, page: int) -> list[Fact]:
        if page not in self._pages:
            table = self._market.page(ACTIONS, page)
            wanted = np.array([item in EXTRAORDINARY_EVENTS for item in table["item"]], bool)
            self._pages[page] = table.take(wanted).facts()
        return self._pages[page]


def pages_up_to(market: Market, kind: Kind, names: Collection[str], day: date) -> range:
    """From the first page in which any of the names has a fact."""
    last = kind.page_of(day)
    starts = (pages.start for name in names if (pages := market.pages(kind, name)))
    return range(min(starts, default=last + 1), last + 1)
