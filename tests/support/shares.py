"""Work for testing executors. A worker imports it, so it lives in a module of its own."""

import os
import signal
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from indexledger.domain.errors import Conflict, Fault
from indexledger.infra.executors import Executor


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def dying_once(marker, work, share):
    """The first worker to finish its share is killed before it can answer."""
    result = work(share)
    try:
        Path(marker).touch(exist_ok=False)
    except FileExistsError:
        return result
    die()


@dataclass(frozen=True)
class Unlucky(Executor):
    marker: str = ""

    def map(self, work, items, done):
        return super().map(partial(dying_once, self.marker, work), items, done)


def always_dying(share):
    die()


def refusing(share):
    """Any other share would take ten minutes."""
    if share != ["bad"]:
        time.sleep(600)
    raise Conflict("prices.csv contradicts the record.", [Fault("U has 99", 4, "close")], 31)


def lingering(folder, share):
    """Until its file is removed."""
    file = Path(folder, str(os.getpid()))
    file.touch()
    while file.exists():
        time.sleep(0.05)


def blas_threads(share):
    import numpy  # noqa: F401
    from threadpoolctl import threadpool_info

    return {pool["num_threads"] for pool in threadpool_info()}
