from threadpoolctl import threadpool_info, threadpool_limits

from indexledger.domain.optimiser import solve as solving
from support.selection_problems import limits, simulated


def test_a_selection_is_solved_on_one_thread_whatever_the_process_has(monkeypatch):
    search, threads = solving.search, set()

    def watched(model):
        threads.update(pool["num_threads"] for pool in threadpool_info())
        return search(model)

    monkeypatch.setattr(solving, "search", watched)
    with threadpool_limits(2):
        assert solving.solve(simulated(1, 8, limits())).weights
    assert threads == {1}
