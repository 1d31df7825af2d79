"""Ingest and full replay of 2.1 million prices, and of 21 million: 400 stocks over two centuries, in ten files."""

import time
from datetime import date
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import markets
import pandas as pd
from cold_replay import DAYS, STOCKS, cold_replay
from harness import Measure, in_child

from indexledger.app import Ledger

TIMES = 10
LAST_DAY = date(2150, 12, 31)
MEMORY_ALLOWANCE = 1.5


def ingest_file(location: Path, file: Path) -> float:
    with Ledger(location) as ledger:
        ledger.ingest("prices", file.with_name("tiny.csv"))  # Loads the libraries.
        began = time.perf_counter()
        ledger.ingest("prices", file)
    return time.perf_counter() - began


def _run(location: Path, files: list[Path], days: pd.DatetimeIndex) -> tuple[float, float, float, float]:
    """Seconds and peak megabytes of ingest, and then of replay. Each file is ingested by a process of its own."""
    with Ledger(location) as ledger:
        markets.quarterly_basket(ledger, pd.DataFrame(index=days, columns=markets.names(STOCKS)))
        ingests = [in_child(ingest_file, location, file) for file in files]
        ledger.publish(through=days[-1])
    replayed, _, peak = min(in_child(cold_replay, location) for _ in range(3))
    return sum(each[0] for each in ingests), max(each[2] for each in ingests), replayed, peak


def measure() -> list[Measure]:
    days = pd.bdate_range(end=LAST_DAY, periods=DAYS * TIMES)
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "tiny.csv").write_text("date,instrument,close\n1901-01-02,TINY,1\n")
        files = [folder / f"{part}.csv" for part in range(TIMES)]
        for part, file in enumerate(files):
            last = days[(part + 1) * DAYS - 1].date()
            markets.long(markets.closes(STOCKS, DAYS, last, part)).to_csv(file, index=False)
        # One file is a single sample beside ten, so the small size is run three times and its medians taken.
        small = [_run(folder / f"small-{attempt}.db", files[:1], days[:DAYS]) for attempt in range(3)]
        runs = [list(map(median, zip(*small, strict=True))), _run(folder / "large.db", files, days)]
    kinds = (("Ingest time", "s", 12), ("Ingest memory", "MB", MEMORY_ALLOWANCE))
    kinds += (("Replay time", "s", 12), ("Replay memory", "MB", MEMORY_ALLOWANCE))
    return [
        Measure(f"{work} at 10 times the size", large / small, target, detail=f"{large:.3g} against {small:.3g} {unit}")
        for (work, unit, target), small, large in zip(kinds, *runs, strict=True)
    ]
