"""Simulated markets and baskets of any size, which stay in a sane range over centuries."""

from datetime import date

import numpy as np
import pandas as pd

from indexledger.app import Ledger

LAST_DAY = date(2025, 12, 31)
QUARTER_DAYS = 65


def names(count: int) -> list[str]:
    return [f"SIM{number:04}" for number in range(count)]


def closes(stocks: int, days: int, last: date = LAST_DAY, seed: int = 0) -> pd.DataFrame:
    """A column for each stock and a row for each weekday. Each walks at random and returns to its first price."""
    steps = np.random.default_rng(seed).normal(0, 0.012, (days, stocks))
    walk = (steps - steps.mean(axis=0)).cumsum(axis=0)
    first = np.random.default_rng(0).uniform(40, 400, stocks)
    return pd.DataFrame((first * np.exp(walk)).round(2), pd.bdate_range(end=last, periods=days), names(stocks))


def long(wide: pd.DataFrame) -> pd.DataFrame:
    return wide.rename_axis(index="date", columns="instrument").stack().rename("close").reset_index()


def list_stocks(ledger: Ledger, count: int) -> None:
    listed = {"instrument": names(count), "name": "Simulated", "currency": "USD", "country": "US"}
    ledger.ingest("instruments", pd.DataFrame(listed))


def basket(identity: str, start: pd.Timestamp) -> dict[str, object]:
    keys = {"family": "basket", "currency": "USD", "base": 1000, "variants": ["PR"]}
    return {"id": identity, "start": start.date(), **keys}


def equal_weights(identity: str, members: list[str], days: pd.DatetimeIndex) -> pd.DataFrame:
    rows = pd.MultiIndex.from_product([days, [identity], members], names=["date", "index", "instrument"])
    return rows.to_frame(index=False).assign(weight=1 / len(members))


def quarterly_basket(ledger: Ledger, wide: pd.DataFrame) -> None:
    """BASKET-PR holds every stock, and goes back to equal weights each quarter."""
    list_stocks(ledger, wide.shape[1])
    ledger.define(basket("BASKET", wide.index[0]))
    ledger.ingest("weights", equal_weights("BASKET", list(wide.columns), wide.index[::QUARTER_DAYS]))
