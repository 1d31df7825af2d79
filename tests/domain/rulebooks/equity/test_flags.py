import pytest

from indexledger.domain.levels import Carried
from support.equities import Story, day, one_stock


def flags(story, offset, **keys):
    return [(flag.code, flag.series) for flag in story.basket(outsized_move_percent=10**6, **keys).level(offset).flags]


@pytest.mark.parametrize(
    ("close", "split", "code"),
    [
        ("1.01", None, "hundredfold-jump"),
        ("9950", None, "hundredfold-jump"),
        ("50", None, "jump-without-split"),
        ("140.0001", None, "jump-without-split"),
        ("140", None, None),
        ("101", 2, "split-not-in-prices"),
        ("25", 2, "jump-without-split"),
        ("51", 2, None),
    ],
)
def test_a_close_that_recorded_actions_do_not_explain_is_flagged(close, split, code):
    story = one_stock(f"100 {close}")
    if split:
        story.action(1, "A", "split", ratio=split)
    assert flags(story, 1) == ([(code, "A")] if code else [])


def test_a_hundredfold_jump_is_flagged_however_loose_the_jump_limit():
    assert flags(one_stock("100 1"), 1, jump_percent=10**6) == [("hundredfold-jump", "A")]


@pytest.mark.parametrize("gap", [1, 128, 301])
def test_a_jump_is_measured_from_the_last_close_however_old(gap):
    assert flags(one_stock("100" + " -" * (gap - 1) + " 200"), gap) == [("jump-without-split", "A")]


def test_a_frozen_member_is_not_flagged():
    assert flags(one_stock("100 100 1").action(1, "A", "delisting"), 2) == []


def test_a_holiday_counts_its_carried_prices_and_explain_names_them():
    story, names = Story(), [f"S{number}" for number in range(24)]
    for name in names:
        story.stock(name, "10 10")
    story.stock("OLD", "10").weights(0, **dict.fromkeys([*names, "OLD"], "0.04")).basket()
    assert story.level(2).carried == (Carried("prices", "OLD", day(0)), Carried("prices", "24 members", day(1)))
    assert sum(each.role == "carried close" for each in story.explain(2).inputs) == 25
