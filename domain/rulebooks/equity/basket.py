"""The basket family: weights from a file, or from simple rules on a schedule."""

from collections.abc import Mapping
from decimal import Decimal

from ...selections import Selection
from .portfolio import Coming
from .rulebook import EquityRulebook
from .rules import BasketRules


class Basket(EquityRulebook[BasketRules]):
    family = "basket"
    rules_type = BasketRules

    @classmethod
    def selects(cls, rules: BasketRules) -> bool:
        return rules.weighting != "file"

    def select(self, coming: Coming, held: Mapping[str, Decimal]) -> Selection:
        from .ranking import select_by_rules

        return select_by_rules(self.engine, self.calendar, self.rules, coming)
