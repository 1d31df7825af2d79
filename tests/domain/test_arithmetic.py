import decimal
from decimal import Decimal

import pytest

from indexledger.domain.arithmetic import exact, plain, rounded
from support.small import LEVELS, set_up


@pytest.mark.parametrize(
    ("value", "decimals", "expected"),
    [
        ("0.125", 2, "0.13"),
        ("-0.125", 2, "-0.13"),
        ("0.1249999999999", 2, "0.12"),
        ("-0.001", 2, "0.00"),
        ("0", 8, "0.00000000"),
    ],
)
def test_rounding_is_half_up(value, decimals, expected):
    assert plain(rounded(Decimal(value), decimals)) == expected


def test_an_exact_tie_stays_a_tie_after_an_inexact_division():
    with exact():
        nearly = Decimal(1) / 3 * Decimal("0.375") - Decimal("1e-37")
    assert nearly < Decimal("0.125")
    assert rounded(nearly, 2) == Decimal("0.13")


def test_the_callers_decimal_context_changes_no_digit(sqlite_desk):
    with decimal.localcontext(prec=2, rounding=decimal.ROUND_DOWN):
        assert set_up(sqlite_desk).levels("TWICE") == LEVELS
        assert sqlite_desk.replays()
