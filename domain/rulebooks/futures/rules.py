"""The keys of a leveraged futures index, and the state that passes from day to day."""

from datetime import date
from decimal import Decimal
from typing import Annotated

from msgspec import Meta, Struct

from ...arithmetic import ZERO
from ...rules import Name, Rules, require, require_foreseeable
from ..exposure import Months
from ..financing import Age, Basis

LeadDays = Annotated[int, Meta(ge=0, le=10)]


class FuturesRules(Rules, frozen=True, kw_only=True):
    """`underlying` is the exchange's product code, such as FGBL, whose contracts are named like FGBL-2014-03."""

    underlying: Name
    leverage: Decimal
    restrike_threshold_percent: Decimal
    observation_minutes: Annotated[int, Meta(ge=0, le=1_440)] = 15

    rate: Name
    rate_spread: Decimal = ZERO
    basis: Basis = 360
    rate_expires_after_days: Age | None = 10

    exchange_calendar: Name = "XEUR"
    delivery_months: Months = (3, 6, 9, 12)
    delivery_day: Annotated[int, Meta(ge=1, le=28)] = 10
    last_trading_lead_days: LeadDays = 2
    roll_lead_days: LeadDays = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        require_foreseeable("exchange_calendar", self.exchange_calendar)
        require(self.leverage != 0, "`leverage` cannot be 0")
        require(0 < self.restrike_threshold_percent < 100, "`restrike_threshold_percent` must be between 0 and 100")


class Period(Struct, frozen=True, gc=False):
    """The step that led to a close: the day from which it ran, and the contract that it held."""

    since: date
    contract: str


class State(Struct, frozen=True, gc=False):
    """For the step to t, `level` is I(t-1) and `earlier_level` I(t-2). There is no `period` on the start date."""

    day: date
    level: Decimal
    earlier_level: Decimal
    period: Period | None
