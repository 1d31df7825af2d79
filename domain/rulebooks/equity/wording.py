"""Says in words, with the numbers, why a number of shares changed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...arithmetic import brief, plain
from ...decisions import SpinOff
from .actions import Adjustment, Term
from .committee import Grant
from .day import Day
from .engine import Opening
from .rules import Variant
from .valuation import exact_value


def opening_changes(opening: Opening, variant: Variant) -> defaultdict[str, list[str]]:
    """By instrument, what changed its shares before the day's level."""
    changes: defaultdict[str, list[str]] = defaultdict(list)
    for adjustment in opening.adjustments:
        changes[adjustment.instrument] += _adjustment(adjustment, variant)
    for grant in opening.grants:
        changes[grant.company if isinstance(grant, SpinOff) else grant.acquirer].append(_grant(grant))
    return changes


def removal(done: Day, output: int) -> str:
    shares, prices = done.opening.state.shares[output], done.prices.exact()
    places = [done.prices.members.places[each.instrument] for each in done.removals]
    whole = exact_value(shares, prices)
    rest = whole - sum(shares[place] * prices[place] for place in places)
    leaving = (
        f"{each.instrument} at {plain(done.prices.close(done.prices.members.places[each.instrument]).value)}"
        for each in done.removals
    )
    return (
        f"the committee removed {', '.join(leaving)} at the close; the value is spread over the others in proportion:"
        f" shares x {brief(whole)} / {brief(rest)}"
    )


def _adjustment(adjustment: Adjustment, variant: Variant) -> Iterator[str]:
    for term in adjustment.terms:
        if not term.is_cash:
            yield f"{term.action.item}, ex-date {term.action.day}: {_capital(term)}"
    if payments := [term for term in adjustment.terms if term.is_cash]:
        cash, price = brief(adjustment.cash(variant)), brief(adjustment.price)
        effect = f"shares x {price} / ({price} - {cash})" if adjustment.cash(variant) else "no change"
        yield f"{_payments(payments, variant)}: {effect}"


def _capital(term: Term) -> str:
    action, price, ratio = term.action, brief(term.price), plain(term.action.number("ratio"))
    if action.item != "rights":
        return f"shares {'x' if action.item == 'split' else '/'} {ratio}"
    if not term.value:
        return f"the right is worth nothing at a price of {price}, so no change"
    costs = (_converted(term, action.strings.get(field, "0")) for field in ("price", "disadvantage"))
    value = brief(term.value)
    return f"rB = ({price} - {' - '.join(costs)}) / ({ratio} + 1) = {value}; shares x {price} / ({price} - {value})"


def _payments(terms: Sequence[Term], variant: Variant) -> str:
    parts = []
    for term in terms:
        note = ""
        if variant == "NTR" and term.tax:
            note = f" less {plain(term.tax.number('rate'))}% tax of {term.tax.series}"
        elif term.value and not term.reinvested(variant):
            note = ", which PR does not reinvest"
        amount = _converted(term, plain(term.action.number("amount")))
        parts.append(f"{term.action.item} of {amount}{note}, ex-date {term.action.day}")
    return " and ".join(parts)


def _converted(term: Term, amount: str) -> str:
    if term.rate is None or term.rate.value == 1:
        return amount
    return " ".join(filter(None, (amount, term.action.text("currency"), "x", brief(term.rate.value))))


def _grant(grant: Grant) -> str:
    how = "spun off" if isinstance(grant, SpinOff) else "exchanged"
    return f"{how} from {grant.effective} by decision: {plain(grant.ratio)} for each share of {grant.instrument}"
