"""SOLMDAC's rules on four simulated stocks, of which it holds two. The optimiser has tests of its own."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from indexledger.domain.events.indices import SelectionRecorded
from support.equities import START, Story, day, decimals

KEYS = {
    "extends": "SOLMDAC",
    "id": "X",
    "start": START,
    "count": 2,
    "return_days": 2,
    "min_weight_percent": 10,
    "max_weight_percent": 90,
    "sector_band_percent": 100,
    "min_daily_value_traded": 0,
    "adjustment_months": [2],
    "selection_weekdays_before": 2,
}


def market(**keys):
    """The first Selection Day is day -4. A falls 1% on day -5, B 2% on day -4, and C and D 10% on both."""
    story = Story()
    for name, closes, sector, cap in [
        ("A", "100 99 99", "IT", 10),
        ("B", "100 100 98", "Energy", 20),
        ("C", "100 90 81", "IT", 30),
        ("D", "100 90 81", "Energy", 40),
    ]:
        story.stock(name, closes, sector=sector, first=-6).cap(name, cap)
    return story.define(**KEYS | keys)


def test_the_first_selection_minimises_the_semi_variance_with_no_turnover_limit():
    selection = market().selection(-4)
    # (0.01 a)^2 + (0.02 b)^2 is least at a = 0.8, where the mean over two days is 0.00004.
    assert {name: float(w) for name, w in selection.weights.items()} == pytest.approx({"A": 0.8, "B": 0.2}, abs=1e-4)
    assert selection.objective == pytest.approx(0.00004)
    assert selection.bound <= selection.objective
    assert selection.limits.max_turnover is None
    assert selection.sector_allocations == decimals(Energy=0.6, IT=0.4)
    assert "cvxpy" in selection.solver


def test_sectors_stay_within_their_band_of_the_pools_capitalisation():
    weights = market(sector_band_percent=Decimal("2.5")).selection(-4).weights
    assert {name: float(w) for name, w in weights.items()} == pytest.approx({"A": 0.425, "B": 0.575}, abs=1e-6)


def test_turnover_is_against_gross_return_weights_even_when_only_the_price_index_is_published():
    story = market(variants=["PR"], min_weight_percent=50, max_weight_percent=50)
    story.action(3, "A", "dividend", amount="19.8").add("prices", f"date,instrument,close\n{day(3)},A,79.2")
    assert story.selection(28).held == pytest.approx(decimals(A=0.5, B=0.5))
    assert story.values(28, "PR").endswith(" 900.00")


def test_a_member_that_left_the_pool_counts_towards_turnover_and_the_ladder_is_climbed():
    selection = market().action(3, "B", "takeover").selection(28)
    assert "B" in selection.held and "B" not in selection.pool
    assert selection.limits.max_turnover >= selection.held["B"] > Decimal("0.15")
    assert selection.relaxations[:2] == ("one-way turnover up to 15%", "one-way turnover up to 20%")


def test_when_the_last_rung_fails_the_old_shares_stay():
    story = market().action(3, "A", "takeover")
    selection = story.selection(28)
    assert (selection.weights, len(selection.attempts)) == ({}, 8)
    assert story.state(31).shares == story.state(0).shares
    assert story.state(31).is_frozen("A")


def test_a_stock_with_no_sector_is_left_out():
    story = market().stock("E", "1 1 1", sector="", first=-6).cap("E", 1)
    assert story.selection(-4).exclusions == {"E": "no sector"}


def test_replay_stops_at_a_recorded_selection_that_breaks_its_limits():
    story = market()
    broken = replace(story.selection(-4), weights=decimals(A=0.95, B=0.05))
    story.source.add([SelectionRecorded(definition="X", selection=broken)])
    assert "selection of X on 2020-01-02 breaks a limit: A weighs 0.95, above 0.9" in story.stop(0)
