"""The closes of one instrument or index, with its corporate actions taken out of their returns."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby

from msgspec import Struct

from ..arithmetic import ONE, brief, rounded
from ..calendars import DAY
from ..controls import price_flags, stale_flags
from ..errors import Stopped
from ..facts.fact import Fact
from ..facts.kinds import ACTIONS, PRICES, Kind
from ..levels import Carried, Flag
from ..market import Market, required
from ..rules import Rules
from .base import Input
from .capital import CAPITAL_CHANGES, DISTRIBUTIONS, ORDER, after_capital_change

_MONEY_TERMS = {"rights": ("price", "disadvantage"), **dict.fromkeys(DISTRIBUTIONS, ("amount",))}


def carried(kind: Kind, fact: Fact, wanted: date) -> tuple[Carried, ...]:
    """The record of a fact that stood in for a later day's, or nothing."""
    return (Carried(kind.name, fact.series, fact.day),) if fact.day < wanted else ()


def distinct(*groups: tuple[Carried, ...]) -> tuple[Carried, ...]:
    return tuple(dict.fromkeys(each for group in groups for each in group)) if any(groups) else ()


class Close(Struct, frozen=True, gc=False):
    """The price that counts for `day`. Its fact is older when the price is carried."""

    day: date
    price: Decimal
    fact: Fact

    @property
    def carried(self) -> tuple[Carried, ...]:
        return carried(PRICES, self.fact, self.day)

    def input(self, role: str) -> Input:
        return Input(f"{role} on {self.day}", PRICES.name, self.fact)


class Move(Struct, frozen=True, gc=False):
    """From one close to a later one. The `actions` between them multiply the number of shares by `adjustment`."""

    before: Close
    now: Close
    adjustment: Decimal
    actions: tuple[Fact, ...]

    @property
    def growth(self) -> Decimal:
        return self.now.price * self.adjustment / self.before.price

    @property
    def carried(self) -> tuple[Carried, ...]:
        return self.before.carried + self.now.carried

    @property
    def formula(self) -> str:
        adjustment = f" x {brief(self.adjustment)}" if self.actions else ""
        return f"{brief(self.now.price)}{adjustment} / {brief(self.before.price)}"

    def flags(self, rules: Rules) -> tuple[Flag, ...]:
        now = self.now
        jumps = price_flags(rules, now.fact.series, self.before.price, now.price, self.adjustment)
        return stale_flags(rules, now.day, now.carried) + jumps

    def inputs(self, role: str) -> tuple[Input, ...]:
        return (self.before.input(role), self.now.input(role), *self.action_inputs(role))

    def action_inputs(self, role: str) -> tuple[Input, ...]:
        return tuple(Input(f"adjustment of the {role}", ACTIONS.name, action) for action in self.actions)


class Series(Struct, frozen=True, gc=False, omit_defaults=True):
    """How a series is read: its closes rounded to `decimals`, and its distributions reinvested or not."""

    name: str
    currency: str
    decimals: int | None = None
    reinvests: bool = False

    def close(self, market: Market, day: date) -> Close:
        fact = required(market, PRICES, self.name, day)
        price = fact.number("close")
        return Close(day, price if self.decimals is None else rounded(price, self.decimals), fact)

    def move(self, market: Market, first: date, last: date) -> Move:
        """An action counts from the first close on or after its ex-date, so a carried price is never adjusted."""
        before, now = self._base(market, first), self.close(market, last)
        actions = self._actions(market, before.fact.day, now.fact.day)
        return Move(before, now, self._adjustment(market, actions), actions)

    def live_base(self, market: Market, first: date, day: date) -> Decimal:
        """The close of `first` in the terms in which the series trades on `day`."""
        before = self._base(market, first)
        return before.price / self._adjustment(market, self._actions(market, before.fact.day, day))

    def marked(self, market: Market, opens_from: date | None, day: date) -> Decimal:
        """The price in a composition: the day's close, or at the opening the adjusted close of `opens_from`."""
        return self.live_base(market, opens_from, day) if opens_from else self.close(market, day).price

    def _base(self, market: Market, day: date) -> Close:
        close = self.close(market, day)
        if not close.price:
            raise Stopped(f"{self.name} stands at zero on {day}, so it has no return. Correct it or name a successor.")
        return close

    def _actions(self, market: Market, after: date, through: date) -> tuple[Fact, ...]:
        types = CAPITAL_CHANGES + DISTRIBUTIONS if self.reinvests else CAPITAL_CHANGES
        return tuple([fact for fact in market.between(ACTIONS, self.name, after + DAY, through) if fact.item in types])

    def _adjustment(self, market: Market, actions: Sequence[Fact]) -> Decimal:
        shares = ONE
        for close, together in groupby(actions, lambda action: required(market, PRICES, self.name, action.day - DAY)):
            price = close.number("close")
            for action in sorted(together, key=lambda action: ORDER[action.item]):
                self._check_currency(action)
                change = _after_distribution if action.item in DISTRIBUTIONS else after_capital_change
                price, shares = change(action, price, shares)
        return shares

    def _check_currency(self, action: Fact) -> None:
        """Nothing is converted here. An action in which no money changes hands needs no conversion."""
        currency, money = action.text("currency"), map(action.optional, _MONEY_TERMS.get(action.item, ()))
        if currency not in ("", self.currency) and any(money):
            raise Stopped(f"{action.label} is in {currency}. Use `correct` to give its terms in {self.currency}.")


def _after_distribution(action: Fact, price: Decimal, shares: Decimal) -> tuple[Decimal, Decimal]:
    amount = action.number("amount")
    if amount >= price:
        raise Stopped(f"{action.label} pays {brief(amount)}, at or above the price of {brief(price)}. Correct it.")
    return price - amount, shares * price / (price - amount)
