"""Amendments in mid-life, and events that fall before a stock is bought."""

import pytest

from indexledger.domain.arithmetic import exact
from indexledger.domain.decisions import Amend, RemoveMember, SetLevel, SpinOff
from indexledger.domain.events.indices import SelectionRecorded
from indexledger.domain.rulebooks.equity.history import total_returns
from indexledger.domain.selections import Selection
from support.equities import Story, day, decimals, one_stock, two_stocks


def with_newcomers(notice):
    """The Adjustment Day is day 30. B first trades on day 10 and C on day 24, and each gains 30% on day 31."""
    story = Story().stock("A", "100 " * 80, first=-20)
    story.stock("B", "50 " * 21 + "65", first=10).stock("C", "10 " * 7 + "13", first=24)
    return story.basket(weighting="equal", adjustment_months=[2, 3], selection_weekdays_before=notice)


def test_longer_notice_does_not_lose_the_rebalance_whose_selection_day_it_puts_in_the_past():
    story = with_newcomers(2).rule(Amend, 23, changes={"selection_weekdays_before": 10})
    assert story.values(31).endswith(" 1000.00 1150.00")
    assert story.source.selection_days("X")[1:] == [day(23)]


def test_longer_notice_does_not_repeat_a_selection_that_is_made():
    story = with_newcomers(7).rule(Amend, 25, changes={"selection_weekdays_before": 10})
    assert story.values(31).endswith(" 1000.00 1150.00")
    assert story.source.selection_days("X")[1:] == [day(21)]


def test_after_shorter_notice_the_pro_forma_shows_the_selection_that_will_be_bought():
    story = with_newcomers(10).rule(Amend, 23, changes={"selection_weekdays_before": 2})
    assert [list(story.composition(offset, "pro-forma")) for offset in (25, 28)] == [["A", "B"], ["A", "B", "C"]]
    assert story.values(31).endswith(" 1000.00 1200.00")


def test_an_adjustment_day_that_is_brought_forward_does_not_wait_for_an_older_selection():
    story = with_newcomers(10).rule(Amend, 24, changes={"adjustment_weekday": "monday", "selection_weekdays_before": 1})
    assert list(story.composition(28)) == list(story.composition(30)) == ["A", "B", "C"]


def test_a_change_to_weights_from_a_file_drops_the_coming_selection():
    story = with_newcomers(10).rule(Amend, 23, changes={"weighting": "file", "adjustment_months": [5, 11]})
    assert story.values(31).endswith(" 1000.00 1000.00")
    assert not any("skipped" in step for step in story.explain(31).steps)


@pytest.mark.parametrize(("overridden", "level"), [(False, 1000), (True, 1150)])
def test_an_event_recorded_too_late_for_the_pool_keeps_a_stock_out_unless_an_override_names_it(overridden, level):
    story = with_newcomers(10)
    assert list(story.selection(16).weights) == ["A", "B"]
    story.action(15, "B", "delisting")
    if overridden:
        override = Selection(day=day(16), adjustment_day=day(30), weights=decimals(A=0.5, B=0.5), window_start=day(16))
        story.source.add([SelectionRecorded(definition="X", selection=override)])
    assert story.level(31).value == level


@pytest.mark.parametrize("insolvent_on", [-1, 0])
def test_an_insolvency_on_or_before_the_start_counts(insolvent_on):
    story = Story().stock("A", "100 100 100").stock("B", "50 50 - 40", first=-1).weights(0, A="0.5", B="0.5")
    assert story.action(insolvent_on, "B", "insolvency").basket().values(2) == "1000.00 500.00 900.00"


def test_an_insolvency_counts_for_a_stock_that_joins_after_it():
    story = one_stock("100 100 100 100").stock("B", "50 50 50 -").action(1, "B", "insolvency")
    assert story.weights(2, A="0.8", B="0.2").basket().values(3) == "1000.00 1000.00 1000.00 800.00"


def test_a_spin_off_is_part_of_its_parents_return():
    story = one_stock("100 - 72 72").stock("S", "30", "EUR", first=2).fx("EUR/USD", "2").basket()
    story.rule(SpinOff, 1, instrument="A", company="S", **decimals(ratio=0.5))
    with exact():
        returns = total_returns(story.rulebook().engine, ["A"], [day(n) for n in range(4)])
    assert returns.ravel().tolist() == pytest.approx([0, (72 + 0.5 * 30 * 2) / 100 - 1, 0])


def test_the_pro_forma_lists_a_name_that_has_no_price_yet():
    story = one_stock("100 125 125").stock("B", "50", first=2).weights(2, A="0.6", B="0.4").basket()
    lines = story.composition(1, "pro-forma")
    assert [(line.shares, line.price, float(line.weight)) for line in lines.values()] == [(6, 125, 0.6), (0, 0, 0.4)]
    assert "no price on 2020-01-07" in lines["B"].changes[0]


def test_a_removal_gives_the_factor_by_which_the_other_shares_grew():
    story = two_stocks("100 120", "50 30").basket().rule(RemoveMember, 1, instrument="B")
    line = story.composition(1)["A"]
    assert (float(line.shares), line.changes[0].endswith("shares x 900 / 600")) == (7.5, True)


def test_new_shares_are_explained_from_the_level_that_the_committee_set():
    story = one_stock("100 110").weights(1, A=1).basket().rule(SetLevel, 1, **decimals(value=990))
    steps = story.explain(1).steps
    assert "rounded to 1100.00" in steps[0]
    assert steps[-1] == "A: 1 x 990.00 / (110.0000 USD) = 9 shares"
    assert story.composition(1)["A"].changes[-1].endswith("shares x 0.9")
