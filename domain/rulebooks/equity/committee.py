"""What the committee can do to a member between two Adjustment Days (sections 2.3 and 4)."""

from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import date

from ...arithmetic import ZERO
from ...decisions import ExchangeMember, IndexDecision, RemoveMember, SpinOff
from ...errors import Refusal, Stopped, suggestion
from .closes import Closes
from .portfolio import Portfolio
from .prices import Prices
from .valuation import exact_value

Grant = ExchangeMember | SpinOff
MemberDecision = RemoveMember | Grant
LastClosed = Callable[[str], date]
"""Gives the date of an instrument's newest price."""


class Committee:
    def __init__(self, decisions: Iterable[IndexDecision], closes: Closes) -> None:
        self.decisions = [decision for decision in decisions if isinstance(decision, MemberDecision)]
        self._closes = closes

    def grant(self, state: Portfolio, day: date, last_closed: LastClosed) -> tuple[Portfolio, list[Grant]]:
        """Applies exchanges and spin-offs. Like an action, each waits for the first close that shows its terms."""
        applied = []
        for decision in self.decisions:
            if isinstance(decision, RemoveMember) or decision.effective > day:
                continue
            if decision.instrument not in state.members:
                continue
            priced = shown_by(decision)
            if priced not in state.members or state.is_frozen(priced):
                if decision.effective > state.day:
                    raise Stopped(
                        f"The {decision.type} decision on {decision.instrument} of {decision.effective} needs {priced}"
                        " to be a member whose price is not frozen. Revoke the decision, or remove the member instead."
                    )
                continue
            before = self._closes.last(priced, state.day)
            if (before is None or before.day < decision.effective) and decision.effective <= last_closed(priced):
                state = _granted(state, decision)
                applied.append(decision)
        return state, applied

    def removals(self, state: Portfolio, after: date, through: date) -> list[RemoveMember]:
        """Of two decisions to remove one member, the later counts."""
        due = (each for each in self.decisions if isinstance(each, RemoveMember) and after < each.effective <= through)
        return list({each.instrument: each for each in due if each.instrument in state.members}.values())

    def leavers(self, first: date, last: date) -> dict[str, str]:
        """The instruments removed or exchanged in a run of days, each with the reason."""
        return {
            decision.instrument: f"{decision.type} decision of {decision.effective}"
            for decision in self.decisions
            if not isinstance(decision, SpinOff) and first <= decision.effective <= last
        }


def shown_by(decision: Grant) -> str:
    """The member whose next price shows the terms."""
    return decision.acquirer if isinstance(decision, ExchangeMember) else decision.instrument


def _granted(state: Portfolio, decision: Grant) -> Portfolio:
    if isinstance(decision, SpinOff):
        return state.granted(decision.company, decision.ratio, decision.instrument)
    return state.granted(decision.acquirer, decision.ratio, decision.instrument).without(decision.instrument)


def removed(state: Portfolio, removals: Sequence[RemoveMember], prices: Prices) -> Portfolio:
    """Takes members out at the day's prices and spreads their value over the others, in proportion."""
    leaving, exact = [decision.instrument for decision in removals], prices.exact()
    staying = [ZERO if name in leaving else price for name, price in zip(state.members, exact, strict=True)]
    for variant, shares in enumerate(state.shares):
        rest = exact_value(shares, staying)
        if not rest:
            raise Stopped(
                f"Removing {', '.join(leaving)} on {prices.day} leaves no member with a value. Revoke the decision."
            )
        state = state.scaled(variant, exact_value(shares, exact) / rest)
    for name in leaving:
        state = state.without(name)
    return state


def check(decision: MemberDecision, members: Collection[str]) -> None:
    """Refuses a decision that cannot be carried out on these members."""
    named = [decision.instrument, *([decision.acquirer] if isinstance(decision, ExchangeMember) else [])]
    for name in named:
        if name not in members:
            raise Refusal(
                f"{name} is not a member of {decision.index} on {decision.effective}.{suggestion(name, members)}"
                " `composition` lists the members."
            )
    if isinstance(decision, RemoveMember):
        if decision.price is not None and not (decision.price.is_finite() and decision.price >= 0):
            raise Refusal(f"The price at which {decision.instrument} is removed must be 0 or more.")
        if len(members) == 1:
            raise Refusal(f"{decision.instrument} is the only member of {decision.index}. End the index instead.")
        return
    if not (decision.ratio.is_finite() and decision.ratio > 0):
        raise Refusal(f"The ratio for {decision.instrument} must be above 0.")
    if decision.instrument == (decision.company if isinstance(decision, SpinOff) else decision.acquirer):
        raise Refusal(f"{decision.instrument} cannot be on both sides of a {decision.type} decision.")


def check_not_frozen(decision: MemberDecision, state: Portfolio | None) -> None:
    if state and not isinstance(decision, RemoveMember) and state.is_frozen(name := shown_by(decision)):
        event = state.events[name]
        raise Refusal(f"The price of {name} is frozen since its {event.type} on {event.day}. Remove a member instead.")
