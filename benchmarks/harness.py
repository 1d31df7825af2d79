"""What every benchmark shares. Each target is a ratio of two things measured in the same run."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    """`figure` meets its target when it is at most `target`, or at least that with `at_least`. No target: a report."""

    work: str
    figure: float
    target: float | None
    at_least: bool = False
    unit: str = "x"
    detail: str = ""

    @property
    def met(self) -> bool:
        return self.target is None or (self.figure >= self.target if self.at_least else self.figure <= self.target)


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def best_of(times: int, work: Callable[[], object]) -> float:
    """The shortest of several runs, which is the one least disturbed by the rest of the machine."""
    return min(seconds(work) for _ in range(times))
