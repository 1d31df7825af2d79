"""Where independent work runs: in this process, in local processes, or on a Dask cluster.

A task only reads the ledger at a fixed position, so running it again after a worker dies gives the same result.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, TypeVar

from ..domain.errors import Refusal, Unavailable

T = TypeVar("T")

ROUNDS = 3
SCHEDULER_WAIT_SECONDS = 15
MAX_WORKERS = 256


@dataclass(frozen=True)
class Executor:
    workers: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.workers <= MAX_WORKERS:
            raise Refusal(f"The number of workers must be between 1 and {MAX_WORKERS}.")
        if self.scheduler and self.workers > 1:
            raise Refusal("Give either a number of workers or a scheduler, not both.")

    @property
    def in_process(self) -> bool:
        return self.workers == 1 and not self.scheduler

    def map(self, work: Callable[[list[Any]], T], items: Sequence[Any], done: Callable[[int], None]) -> list[T]:
        """Deals the items into one share for each worker. `done` hears how many items are finished so far."""
        if self.scheduler:
            return _on_cluster(self.scheduler, work, items, done)
        return _on_processes(work, _shares(items, self.workers), done)


SERIAL = Executor()


def _shares(items: Sequence[Any], count: int) -> list[list[Any]]:
    """Neighbours stay together, because they tend to read the same market data."""
    edges = [len(items) * share // count for share in range(count + 1)]
    return [list(items[start:end]) for start, end in pairwise(edges) if start < end]


def _on_processes(work: Callable[[list[Any]], T], shares: list[list[Any]], done: Callable[[int], None]) -> list[T]:
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
    from multiprocessing import get_context

    results: dict[int, T] = {}
    for _ in range(ROUNDS):
        if waiting := [number for number in range(len(shares)) if number not in results]:
            with ProcessPoolExecutor(len(waiting), get_context("spawn"), _end_with_parent) as pool:
                try:
                    futures = {pool.submit(work, shares[number]): number for number in waiting}
                    for future in as_completed(futures):
                        results[futures[future]] = future.result()
                        done(sum(len(shares[number]) for number in results))
                except BrokenExecutor:
                    continue
    if len(results) < len(shares):
        raise Unavailable(f"Workers died {ROUNDS} times in a row, perhaps for lack of memory. Nothing was recorded.")
    return [results[number] for number in range(len(shares))]


def _end_with_parent() -> None:
    import os
    from multiprocessing import parent_process
    from threading import Thread

    if parent := parent_process():
        Thread(target=lambda: (parent.join(), os._exit(1)), daemon=True).start()


def _on_cluster(
    address: str, work: Callable[[list[Any]], T], items: Sequence[Any], done: Callable[[int], None]
) -> list[T]:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise Refusal("A scheduler needs Dask. Install indexledger with its `dask` extra.") from None
    try:
        with Client(address, timeout=SCHEDULER_WAIT_SECONDS, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=SCHEDULER_WAIT_SECONDS)
            threads: Any = client.nthreads()
            shares = _shares(items, len(threads))
            sizes = {client.submit(work, share, pure=False): len(share) for share in shares}
            finished: Any = as_completed(sizes, loop=client.loop)
            for count in accumulate(sizes[future] for future in finished):
                done(count)
            return [future.result() for future in sizes]
    except (OSError, KilledWorker) as error:
        raise Unavailable(f"The cluster at {address} did not finish the work: {error}. Nothing was recorded.") from None
