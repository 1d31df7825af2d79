"""What a split, a capital reduction or a rights issue does to the price before it and to the number of shares."""

from decimal import Decimal

from ..arithmetic import ONE, ZERO
from ..facts.fact import Fact

CAPITAL_CHANGES = ("split", "capital-reduction", "rights")
DISTRIBUTIONS = ("dividend", "special-dividend")

ORDER = {"split": 0, "capital-reduction": 0, "rights": 1, "dividend": 2, "special-dividend": 2}
"""Actions that meet on one close apply in this order, whatever order they came in."""


def right_value(action: Fact, price: Decimal, fx: Decimal = ONE) -> Decimal:
    """rB = (p - B - N) / (BV + 1), and never below zero. `fx` converts the terms into the currency of the price."""
    cost = (action.number("price") + (action.optional("disadvantage") or ZERO)) * fx
    return max((price - cost) / (action.number("ratio") + 1), ZERO)


def after_capital_change(action: Fact, price: Decimal, shares: Decimal, fx: Decimal = ONE) -> tuple[Decimal, Decimal]:
    """The price and the number of shares after an action. Their product stays the same."""
    ratio = action.number("ratio")
    if action.item == "split":
        return price / ratio, shares * ratio
    if action.item == "capital-reduction":
        return price * ratio, shares / ratio
    value = right_value(action, price, fx)
    return (price - value, shares * price / (price - value)) if value else (price, shares)
