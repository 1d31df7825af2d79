import subprocess
import sys
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

from indexledger.domain.errors import Refusal
from indexledger.domain.optimiser.check import breaches, turnover
from indexledger.domain.optimiser.solve import solve
from support.selection_problems import decimals, ladder, limits, simulated

# Every limit is met with nothing to spare.
TIGHT = {
    "weights": decimals({"A": "0.5", "B": "0.3", "C": "0.2"}),
    "sectors": {"A": "IT", "B": "IT", "C": "Energy"},
    "countries": {"A": "US", "B": "JP", "C": "JP"},
    "sector_allocations": decimals({"IT": "0.7", "Energy": "0.3"}),
    "country_allocations": decimals({"US": "0.45", "JP": "0.5", "FR": "0.05"}),
    "held": decimals({"A": "0.6", "B": "0.3", "GONE": "0.1"}),
    "limits": limits(3, "0.2", "0.5", "0.1", "0.05", "0.2"),
}


def test_weights_exactly_on_every_limit_pass():
    assert breaches(**TIGHT) == []
    assert turnover(TIGHT["weights"], TIGHT["held"]) == Decimal("0.2")


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"limits": limits(4, "0.2", "0.5")}, ["there are 3 names, not 4"]),
        ({"limits": limits(3, "0.21", "0.49")}, ["A weighs 0.5, above 0.49", "C weighs 0.2, below 0.21"]),
        (
            {"limits": limits(3, "0", "1", sector="0.09")},
            ["the sector Energy weighs 0.2, below 0.21", "the sector IT weighs 0.8, above 0.79"],
        ),
        (
            {"limits": limits(3, "0", "1", country="0.04")},
            ["the country FR weighs 0, below 0.01", "the country US weighs 0.5, above 0.49"],
        ),
        ({"limits": limits(3, "0", "1", turnover="0.19")}, ["the one-way turnover is 0.2, above 0.19"]),
        ({"limits": limits(3, "0", "1", turnover="0"), "held": {}}, []),
        ({"limits": limits(3, "0", "1"), "countries": {"A": "US", "B": "JP"}}, ["C has no country"]),
    ],
)
def test_each_breach_is_named(change, expected):
    assert breaches(**TIGHT | change) == expected


def test_a_breach_in_the_fiftieth_decimal_is_found():
    weights = TIGHT["weights"] | decimals({"B": "0.3" + "0" * 48 + "1"})
    found = breaches(**TIGHT | {"weights": weights, "limits": limits(3, "0", "1")})
    assert found == [f"the weights sum to 1.{'0' * 49}1, not 1"]


def test_checking_a_record_loads_no_solver():
    code = "import sys, indexledger.domain.optimiser.check; print({'cvxpy', 'scipy', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"returns": np.array([[0, np.nan, 0, 0]])}, "N0001 has a return that is missing or infinite"),
        ({"returns": np.zeros((0, 4))}, "at least one day for each of 4 names"),
        ({"returns": np.zeros((9, 3))}, "at least one day for each of 4 names"),
        ({"names": ["N0000", "N0000", "N0001", "N0002"]}, "N0000 is in the pool 2 times"),
        ({"sectors": {}}, "N0003 has no sector"),
        ({"held": decimals({"N0000": "NaN"})}, "the held weight of N0000 is NaN"),
        ({"limits": limits(0)}, "count is 0"),
        ({"limits": limits(4, "0.3", "0.2")}, "min_weight 0.3 is above max_weight 0.2"),
        ({"limits": limits(4, "0.15", "1.5")}, "max_weight is 1.5, but must be a fraction from 0 to 1"),
        ({"ladder": ladder(0, 0, "-0.1", 0, 0, 0)}, "sector_step is -0.1"),
        ({"limits": limits(turnover="0.1"), "ladder": ladder(0, 0, 0, 0, "0.0001", 1)}, "over 100 steps"),
    ],
)
def test_a_malformed_problem_is_refused_with_its_cause(change, message):
    with pytest.raises(Refusal, match=message):
        solve(replace(simulated(0, 4, limits()), **change))
