"""Branch and bound over which names are in the index."""

import heapq
from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np

from .backends import solve_integer
from .bound import Branch
from .model import Flags, Floats, Model
from .relaxation import AT_CORNER, COLD_INTAKE, Point, Relaxed, first_guess, relax

# (gap, nodes): the search aims at each gap until it has used so many nodes, then settles for the next.
EFFORT = ((8e-5, 30), (5e-4, 400))
SMALL_POOL_EFFORT = ((1e-7, 2_000),)
SMALL_POOL = 25

# A number of names this near to a whole number is not worth branching on.
WHOLE_COUNT = 1e-4


@dataclass(frozen=True)
class Found:
    """The best selection seen, in the model's scale, and a bound on every selection."""

    chosen: Flags
    weights: Floats
    bound: float
    nodes: int


@dataclass(frozen=True)
class Infeasible:
    proof: str


@dataclass(frozen=True, order=True)
class _Node:
    bound: float
    number: int
    branch: Branch = field(compare=False)
    point: Point = field(compare=False)


def search(model: Model) -> Found | Infeasible:
    everything = Branch.everything(model)
    root = relax(model, everything, first_guess(model), COLD_INTAKE)
    if root.bound == np.inf:
        return Infeasible("prices on the constraints prove that no weights meet them")
    tree = _Tree(model)
    tree.add(everything, root)
    if tree.best is None and not tree.find_any(root.point):
        return Infeasible("a complete integer search found no names that meet the constraints")
    for gap, node_limit in SMALL_POOL_EFFORT if model.size <= SMALL_POOL else EFFORT:
        while tree.nodes < node_limit and tree.queue and tree.queue[0].bound < tree.cutoff(gap):
            tree.branch(gap)
    assert tree.best is not None
    return Found(tree.best.chosen > 0.5, tree.best.weights, tree.bound, tree.nodes)


class _Tree:
    """Every selection lies in a queued branch or a closed one, so the least of their bounds holds for all."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.best: Point | None = None
        self.objective = np.inf
        self.queue: list[_Node] = []
        self.closed_bound = np.inf
        self.nodes = 0
        self.tried: set[bytes] = set()

    @property
    def bound(self) -> float:
        return min([self.closed_bound, *(node.bound for node in self.queue[:1])])

    def cutoff(self, gap: float) -> float:
        return self.objective * (1 - gap) - self.model.negligible

    def add(self, branch: Branch, relaxed: Relaxed, inherited_bound: float = 0, gap: float = 0) -> None:
        self.nodes += 1
        bound, point = max(relaxed.bound, inherited_bound), relaxed.point
        if bound < self.cutoff(gap):
            self._try(_largest(point.chosen, self.model.count), point)
        if bound < self.objective and _indecision(branch, point).max() > AT_CORNER:
            heapq.heappush(self.queue, _Node(bound, self.nodes, branch, point))
        else:
            self.closed_bound = min(self.closed_bound, bound)

    def branch(self, gap: float) -> None:
        node = heapq.heappop(self.queue)
        for child in _split(self.model, node.branch, node.point):
            self.add(child, relax(self.model, child, node.point, cutoff=self.cutoff(gap)), node.bound, gap)

    def find_any(self, near: Point) -> bool:
        """Settles feasibility on the whole pool when rounding has failed, steered by the objective's slope."""
        model = self.model
        weights, chosen = cp.Variable(model.size), cp.Variable(model.size, boolean=True)
        totals, constraints = model.formulate(np.arange(model.size), weights, chosen)
        slope = (model.downside @ near.weights) @ model.downside
        programme = cp.Problem(
            cp.Minimize(slope @ weights), [*constraints, totals >= model.least, totals <= model.most]
        )
        if not solve_integer(programme, "looking for names that meet the limits", gap=0.01):
            return False
        names = _largest(np.asarray(chosen.value), model.count)
        # Kept even if it is feasible only within the solver's tolerance: the reallocation has the last word on that.
        self._keep(relax(model, Branch.only(model, names), near, COLD_INTAKE).point)
        return True

    def _try(self, names: Flags, near: Point) -> None:
        if names.tobytes() not in self.tried:
            self.tried.add(names.tobytes())
            relaxed = relax(self.model, Branch.only(self.model, names), near, cutoff=self.objective)
            if relaxed.feasible:
                self._keep(relaxed.point)

    def _keep(self, point: Point) -> None:
        if (objective := self.model.objective(point.weights)) < self.objective:
            self.best, self.objective = point, objective


def _largest(values: Floats, count: int) -> Flags:
    flags = np.zeros(len(values), dtype=bool)
    flags[np.argsort(-values, kind="stable")[:count]] = True
    return flags


def _indecision(branch: Branch, point: Point) -> Floats:
    return np.where(branch.open, np.minimum(point.chosen, 1 - point.chosen), 0)


def _split(model: Model, branch: Branch, point: Point) -> tuple[Branch, Branch]:
    """Prefers the number of names in a small group to a single name.

    A country that needs a fifth of a name must have a whole one. Ruling out one candidate only passes the fifth to the
    next, whereas settling the count moves the bound at once.
    """
    counts = model.members @ point.chosen
    within = (branch.least[model.count_rows] < counts) & (counts < branch.most[model.count_rows])
    fractions = np.abs(counts - np.rint(counts))
    scores = np.where(within & (fractions > WHOLE_COUNT), fractions / (1 + counts), 0)
    if scores.any():
        group = int(scores.argmax())
        return branch.split_on_count(model.count_rows.start + group, counts[group])
    return branch.split_on_name(int(_indecision(branch, point).argmax()))
