"""Four stocks, all of which must be held, so each outcome can be worked by hand."""

from dataclasses import replace
from decimal import Decimal

import pytest

from indexledger.domain.optimiser.solve import solve
from support.selection_problems import (
    GUIDELINE_LADDER,
    NO_LADDER,
    broken,
    decimals,
    exhaustive,
    ladder,
    limits,
    simulated,
)

TURNOVER = [f"one-way turnover up to {percent}%" for percent in (15, 20, 25, 30)]
WEIGHT = "stock weights from 9.95% to 40.5%"
SECTOR = "sectors within 5% of the pool"
COUNTRY = "countries within 5% of the pool"
INFEASIBILITY = [*zip([1] * 4, TURNOVER, strict=True), (2, WEIGHT), (3, SECTOR), (4, COUNTRY)]
REALLOCATION = [(1, WEIGHT), (2, SECTOR), (3, COUNTRY), *zip([4] * 4, TURNOVER, strict=True)]

# Far inside any solver's tolerance, so only the exact reallocation notices.
HAIR = Decimal("1e-14")


def four_stocks(departed="0", sector="0.25", country="0.25"):
    """A is alone in its sector and B in its country. `departed` must be sold, so it is the least possible turnover."""
    departed, sector, country = map(Decimal, (departed, sector, country))
    kept = {"A": min(sector, Decimal("0.35")), "B": min(country, Decimal("0.35"))}
    kept |= dict.fromkeys("CD", (1 - sum(kept.values()) - departed) / 2)
    return replace(
        simulated(0, 4, limits(4, "0.1", "0.4", "0.025", "0.025", "0.1"), steps=GUIDELINE_LADDER),
        names=list("ABCD"),
        sectors={"A": "Energy"} | dict.fromkeys("BCD", "IT"),
        countries={"B": "JP"} | dict.fromkeys("ACD", "US"),
        sector_allocations={"Energy": sector, "IT": 1 - sector},
        country_allocations={"JP": country, "US": 1 - country},
        held=kept | {"GONE": departed},
    )


def assert_climbs(problem, name, rungs, skipped=False):
    solution = solve(problem)
    failure = "infeasible" if name == "infeasibility" else "reallocation-failed"
    assert solution.relaxations == [text for _, text in rungs]
    assert [(each.ladder, each.rung) for each in solution.attempts] == [("none", 0), *((name, n) for n, _ in rungs)]
    assert [each.outcome for each in solution.attempts] == [failure] * len(rungs) + [failure if skipped else "solved"]
    assert solution.limits == solution.attempts[-1].limits
    assert solution.skipped if skipped else broken(problem, solution) == []
    return solution


@pytest.mark.parametrize(
    ("change", "steps"),
    [
        ({"departed": "0.1"}, 0),
        ({"departed": "0.11"}, 1),
        ({"departed": "0.2"}, 2),
        ({"departed": "0.21"}, 3),
        ({"departed": "0.3"}, 4),
        ({"sector": "0.428"}, 5),  # A needs 40.3%.
        ({"sector": "0.45"}, 6),  # A needs 42.5%, then 40%.
        ({"country": "0.45"}, 7),
    ],
)
def test_infeasibility_climbs_its_ladder_no_further_than_needed(change, steps):
    assert_climbs(four_stocks(**change), "infeasibility", INFEASIBILITY[:steps])


def test_the_rebalance_is_skipped_when_the_last_rung_is_infeasible():
    solution = assert_climbs(four_stocks(departed="0.31"), "infeasibility", INFEASIBILITY, skipped=True)
    assert solution.limits == limits(4, "0.0995", "0.405", "0.05", "0.05", "0.3")
    assert (solution.objective, solution.bound, solution.gap) == (None, None, None)
    assert "after every relaxation" in solution.reason


def test_a_weight_that_fits_only_between_two_recordable_ones_relaxes_the_weight_limits():
    bounds = limits(4, "0.1", Decimal("0.4") + 2 * HAIR, "0.025", "0.025", "0.1")
    problem = replace(four_stocks(sector=Decimal("0.425") + HAIR), limits=bounds)
    assert_climbs(problem, "reallocation", [(1, "stock weights from 9.95% to 40.500000000002%")])


def test_turnover_missed_by_a_hair_is_relaxed_last():
    assert_climbs(four_stocks(departed=Decimal("0.1") + HAIR), "reallocation", REALLOCATION[:4])


def test_turnover_forced_exactly_to_its_limit_relaxes_nothing():
    held = decimals({"A": Decimal("0.25") + HAIR, "B": "0.25", "C": Decimal("0.2") - HAIR, "D": "0.2", "GONE": "0.1"})
    assert_climbs(replace(four_stocks(), held=held), "reallocation", [])


def test_an_integer_search_proves_what_prices_cannot():
    problem = simulated(104, 7, limits(2, "0", "0.6", "0.3", "0.2"), days=3, groups=3)
    assert exhaustive(problem) is None
    assert "integer search" in assert_climbs(problem, "infeasibility", [], skipped=True).reason


@pytest.mark.parametrize(("kind", "steps"), [("sector", 2), ("country", 3)])
def test_a_band_that_holds_no_recordable_weight_is_widened_in_its_turn(kind, steps):
    bands = {"sector": "0.025", "country": "0.025", kind: "0"}
    problem = replace(four_stocks(**{kind: Decimal("0.25") + HAIR}), limits=limits(turnover="0.1", **bands))
    rungs = [*REALLOCATION[: steps - 1], (steps, REALLOCATION[steps - 1][1].replace("5%", "2.5%"))]
    assert_climbs(problem, "reallocation", rungs)


def test_the_rebalance_is_skipped_when_no_rung_lets_the_weights_be_reallocated():
    problem = four_stocks(sector=Decimal("0.25") + HAIR)
    problem = replace(
        problem,
        limits=limits(4, "0.1", "0.4", "0", "0.025", "0.1"),
        ladder=ladder("0.005", "0.0005", 0, "0.025", "0.05", "0.3"),
    )
    rungs = [rung for rung in REALLOCATION if rung[1] != SECTOR]
    assert "cannot be reallocated" in assert_climbs(problem, "reallocation", rungs, skipped=True).reason


def test_each_failure_takes_its_own_ladder_and_keeps_what_the_other_relaxed():
    solution = solve(four_stocks(departed=Decimal("0.15") + HAIR))
    assert solution.relaxations == [TURNOVER[0], WEIGHT, SECTOR, COUNTRY, TURNOVER[1]]
    assert [each.ladder for each in solution.attempts] == ["none", "infeasibility", *["reallocation"] * 4]


def test_a_first_selection_has_no_turnover_limit_to_relax():
    solution = assert_climbs(replace(four_stocks(sector="0.428"), held={}), "infeasibility", [(2, WEIGHT)])
    assert solution.limits.max_turnover is None


def test_turnover_stops_at_a_ceiling_between_two_steps():
    problem = replace(four_stocks(departed="0.17"), ladder=ladder(0, 0, 0, 0, "0.05", "0.18"))
    assert solve(problem).relaxations == [TURNOVER[0], "one-way turnover up to 18%"]


def test_limits_that_only_fractions_of_names_could_meet_are_infeasible():
    # Each sector needs at least a third of a name, so the three need three whole names, and there are two.
    problem = simulated(0, 4, limits(2, "0.1", "0.6", sector="0.1"))
    sectors = dict(zip(problem.names, "XYZZ", strict=True))
    problem = replace(problem, sectors=sectors, sector_allocations=decimals({"X": "0.3", "Y": "0.3", "Z": "0.4"}))
    assert_climbs(problem, "infeasibility", [], skipped=True)


def test_a_country_with_a_floor_and_no_stocks_is_infeasible():
    problem = replace(four_stocks(), country_allocations=decimals({"JP": "0.25", "US": "0.7", "FR": "0.05"}))
    assert_climbs(replace(problem, ladder=NO_LADDER), "infeasibility", [], skipped=True)


@pytest.mark.parametrize("size", [0, 3])
def test_a_pool_smaller_than_the_count_is_skipped_without_an_attempt(size):
    solution = solve(simulated(0, size, limits(4), steps=GUIDELINE_LADDER))
    assert solution.skipped
    assert solution.attempts == solution.relaxations == []
    assert solution.reason == f"The pool has {size} names, fewer than the 4 that the index holds."
