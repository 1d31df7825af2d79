"""Where independent work runs: in this process, in local processes, or on a Dask cluster.

A task only reads the ledger at a fixed position, so running it again after a worker dies gives the same result.
"""

import os
import signal
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import accumulate, pairwise
from threading import Thread
from typing import Any, TypeVar

from ..domain.errors import Refusal, Unavailable

T = TypeVar("T")
Work = Callable[[list[Any]], T]
Done = Callable[[int], None]

ATTEMPTS = 3
SCHEDULER_WAIT_SECONDS = 15
MAX_WORKERS = 256
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

_LOOK_EVERY_SECONDS = 0.25


@dataclass(frozen=True)
class Executor:
    workers: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.workers, int) or not 1 <= self.workers <= MAX_WORKERS:
            raise Refusal(f"The number of workers must be a whole number between 1 and {MAX_WORKERS}.")
        if self.scheduler and self.workers > 1:
            raise Refusal("Give either a number of workers or a scheduler, not both.")

    @property
    def in_process(self) -> bool:
        return self.workers == 1 and not self.scheduler

    def map(self, work: Work[T], items: Sequence[Any], done: Done) -> list[T]:
        """Deals the items into one share for each worker. `done` hears how many items are finished so far."""
        if self.scheduler:
            return _on_cluster(self.scheduler, work, items, done)
        return _on_processes(work, _shares(items, self.workers), done)


SERIAL = Executor()


def _shares(items: Sequence[Any], count: int) -> list[list[Any]]:
    """Neighbours stay together, because they tend to read the same market data."""
    edges = [len(items) * share // count for share in range(count + 1)]
    return [list(items[start:end]) for start, end in pairwise(edges) if start < end]


def _on_processes(work: Work[T], shares: list[list[Any]], done: Done) -> list[T]:
    """Each share has a pool of its own, because a worker that dies takes its whole pool's work with it."""
    # Unlike the standard library's pool, loky's does not run the caller's script again in each worker.
    from loky import ProcessPoolExecutor

    # Without the safe path, a stray `random.py` in the current folder would kill each worker as it starts.
    environment = dict.fromkeys(THREAD_LIMITS, "1") | {"PYTHONSAFEPATH": "1"}
    running: dict[Future[T], int] = {}
    results: dict[int, T] = {}
    attempts: Counter[int] = Counter()
    with ExitStack() as pools:

        def start(number: int) -> None:
            attempts[number] += 1
            if attempts[number] > ATTEMPTS:
                raise Unavailable(
                    f"A worker died {ATTEMPTS} times in a row, perhaps for lack of memory. Nothing was recorded. "
                    "Try fewer workers."
                )
            pool = ProcessPoolExecutor(1, initializer=_serve_parent, initargs=(os.getpid(),), env=environment)
            pools.callback(pool.shutdown, kill_workers=True)
            running[pool.submit(work, shares[number])] = number

        for number in range(len(shares)):
            start(number)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    start(number)
                else:
                    results[number] = future.result()
                    done(sum(len(shares[number]) for number in results))
    return [results[number] for number in range(len(shares))]


def _serve_parent(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_LOOK_EVERY_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # On Windows, a virtual environment's launcher stands between the two.
    if os.name == "posix":
        Thread(target=watch, daemon=True).start()


def _on_cluster(address: str, work: Work[T], items: Sequence[Any], done: Done) -> list[T]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise Refusal("A scheduler needs Dask. Install indexledger with its `dask` extra.") from None
    try:
        client = Client(address, timeout=SCHEDULER_WAIT_SECONDS, set_as_default=False)
    except (ValueError, TypeError):
        raise Refusal(f"{address!r} is not a scheduler's address. Write it as tcp://HOST:PORT.") from None
    except OSError:
        raise Unavailable(f"No scheduler answers at {address}. Nothing was recorded.") from None
    try:
        shares, release = _shares(items, _workers_of(client, address)), _release()
        futures = [client.submit(_on_same_release, release, work, share, pure=False) for share in shares]
        return _gathered(client, address, dict(zip(futures, map(len, shares), strict=True)), done)
    except (OSError, CancelledError, KilledWorker) as error:
        cause = "its workers kept dying" if isinstance(error, KilledWorker) else str(error).partition("\n")[0]
        raise Unavailable(f"The cluster at {address} did not finish the work: {cause}. Nothing was recorded.") from None
    finally:
        client.close()


def _workers_of(client: Any, address: str) -> int:
    """Dask itself would wait for ever on a cluster that has none."""
    deadline = time.monotonic() + SCHEDULER_WAIT_SECONDS
    while time.monotonic() < deadline:
        if client.status == "running" and (count := len(client.nthreads())):
            return count
        time.sleep(_LOOK_EVERY_SECONDS)
    raise Unavailable(
        f"The cluster at {address} has had no workers for {SCHEDULER_WAIT_SECONDS} seconds. Nothing was recorded."
    )


def _gathered(client: Any, address: str, sizes: dict[Any, int], done: Done) -> list[Any]:
    """Another thread fetches the results, so that this one can notice that the last worker has gone."""
    results = []
    fetching = ThreadPoolExecutor(1)
    try:
        for future, count in zip(sizes, accumulate(sizes.values()), strict=True):
            fetched = fetching.submit(future.result)
            while not wait([fetched], _LOOK_EVERY_SECONDS).done:
                _workers_of(client, address)
            results.append(fetched.result())
            done(count)
    finally:
        fetching.shutdown(wait=False)
    return results


def _release() -> str:
    from importlib.metadata import version

    return version("indexledger")


def _on_same_release(release: str, work: Work[T], share: list[Any]) -> T:
    if release != _release():
        raise Refusal(f"A worker runs indexledger {_release()}, not {release}. Install one release on every machine.")
    return work(share)
