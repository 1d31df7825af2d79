"""What a correction or a decision would do to published history, and whether that history is restated."""

from datetime import date
from decimal import Decimal
from hashlib import sha256
from typing import Literal

import msgspec
from msgspec import Struct

from .arithmetic import ZERO, exact, rounded
from .rules import Rules

Treatment = Literal["policy", "restate", "stand"]


class LevelChange(Struct, frozen=True, array_like=True):
    """`old` is None for a level that is added, and `new` for one that is withdrawn."""

    day: date
    old: Decimal | None
    new: Decimal | None

    @property
    def move_bp(self) -> Decimal | None:
        if self.old is None or self.new is None or not self.old:
            return None
        with exact():
            return (self.new / self.old - 1) * 10_000

    @property
    def rounded_bp(self) -> Decimal | None:
        move = self.move_bp
        return None if move is None else rounded(move, 4)


class WorkingChange(Struct, frozen=True):
    """A changed leverage, or changed restrikes, from `day`."""

    day: date
    what: str
    old: str
    new: str


class IndexImpact(Struct, frozen=True, kw_only=True):
    index: str
    definition: str
    changes: tuple[LevelChange, ...]
    working: tuple[WorkingChange, ...] = ()
    restated: bool = True
    reason: str = ""

    @property
    def outcome(self) -> str:
        return f"{'restated' if self.restated else 'stands'}: {self.reason}"

    @property
    def largest_move_bp(self) -> Decimal:
        """Signed, to four decimals."""
        return rounded(max((change.move_bp or ZERO for change in self.changes), key=Decimal.copy_abs, default=ZERO), 4)


class SelectionImpact(Struct, frozen=True):
    """A recorded selection that is replaced, or that used an old fact or old rules and stays until it is re-run."""

    definition: str
    day: date
    effect: Literal["used-old-fact", "used-old-rules", "replaced"]

    @property
    def outcome(self) -> str:
        used = "the old fact" if self.effect == "used-old-fact" else "the old rules"
        return "is replaced" if self.effect == "replaced" else f"used {used}, and stays unless the committee re-runs it"


class Impact(Struct, frozen=True):
    indices: tuple[IndexImpact, ...] = ()
    selections: tuple[SelectionImpact, ...] = ()

    @property
    def fingerprint(self) -> str:
        """Names exactly this impact, so that an approval can say what its author saw."""
        return sha256(msgspec.json.encode(self)).hexdigest()[:16]


def weigh(rules: Rules, changes: list[LevelChange], treatment: Treatment, today: date) -> tuple[bool, str]:
    """Whether changes to a definition's levels are restated, and why. `today` is the day of the proposal."""
    moves = [change.move_bp for change in changes]
    if None in moves or any(change.new == 0 for change in changes):
        return True, "a level is added, withdrawn or zero, which is always restated"
    if any(change.old and change.new and not change.old.same_quantum(change.new) for change in changes):
        return True, "the number of decimals changes, which is always restated"
    if treatment != "policy":
        return treatment == "restate", "the proposal sets the correction policy aside"
    threshold, window = rules.restate_above_bp, rules.restate_within_days
    if threshold is None and window is None:
        return True, "the policy is to restate every change"
    reasons = []
    if threshold is not None:
        largest = max(move.copy_abs() for move in moves if move is not None)
        finding = f"the largest move, {rounded(largest, 4)} bp, is {{}}above the threshold of {threshold} bp"
        if largest > threshold:
            return True, finding.format("")
        reasons.append(finding.format("not "))
    if window is not None:
        first = min(change.day for change in changes)
        finding = f"the first change, on {first}, is {{}} the window of {window} days"
        if (today - first).days <= window:
            return True, finding.format("within")
        reasons.append(finding.format("outside"))
    return False, " and ".join(reasons)
