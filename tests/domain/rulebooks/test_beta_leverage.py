"""In January 2021, counted in weekdays, the beta window ends on the 15th, the review is on the 18th and the
rebalancing on the 19th. A benchmark that swings by 1.1 squared against an underlying's 1.1 gives a beta of a half."""

from decimal import Decimal

import pytest

from indexledger.domain.decisions import Amend, DeclareDisruption, NameSuccessor, Rebase, SetLevel
from indexledger.domain.errors import Refusal, Stopped
from support.formulas import Book, codes, day, gaps


def book(*closes, underlying=110, benchmark=121, **keys):
    """`closes` are the underlying's from the 18th. The index starts on the 15th, when the underlying is at 100."""
    keys = {"start": day("2021-01-15"), "initial_leverage": 1.5, "calendar": "weekdays"} | keys
    made = Book().define(extends="GESELECT", underlying="U", benchmark="B", **keys)
    made.zigzag("U", "2021-01-15", underlying).zigzag("B", "2021-01-15", benchmark)
    return made.prices("U", "2021-01-18", *closes).prices("B", "2021-01-18", *[100] * len(closes))


def test_a_rebalancing_day_uses_the_old_leverage_and_the_next_day_the_new():
    # 100 x (1 + 1.5 x 0.02 - 0.5 x 1% x 3/360), 100 x (1 + 1.5 x 0.04 - 0.5 x 1% x 4/360),
    # then 105.99 x (1 + 1.7 x 0.02 - 0.7 x 1% x 1/360).
    made = book(102, 104, 106.08)
    assert made.values("2021-01-20") == ["100.00", "103.00", "105.99", "109.59"]
    rebalancing, after = made.level("2021-01-19").working, made.level("2021-01-20").working
    assert (rebalancing.leverage, rebalancing.next_leverage) == (Decimal("1.5"), Decimal("1.7"))
    assert (after.leverage, after.beta, after.anchor) == (Decimal("1.7"), Decimal("0.5"), day("2021-01-19"))


@pytest.mark.parametrize(
    ("initial", "underlying", "benchmark", "expected"),
    [
        (1.9, 110, 133.1, "2"),  # 1 / 0.3333 is held to 2.1 by the step, and to 2 by the cap
        (1.5, 121, 121, "1.3"),
        (0.6, 133.1, 110, "0.5"),
        (1.5, 121, 133.1, "1.499925003750"),  # 1 / 0.6667: beta is rounded first
        (1.5, 100, 121, "1.7"),  # a beta of zero
        (1.5, 80, 125, "1.3"),  # a beta of -1
    ],
)
def test_leverage_is_the_inverse_of_beta_within_the_limits(initial, underlying, benchmark, expected):
    made = book(100, 100, 100, underlying=underlying, benchmark=benchmark, initial_leverage=initial)
    assert made.level("2021-01-20").working.leverage == Decimal(expected)


def test_the_review_days_own_return_is_outside_the_window():
    assert book(130, 100, 100).level("2021-01-20").working.beta == Decimal("0.5")


def test_returns_are_de_meaned():
    # In units of ln 1.1 the underlying returns 1 and 2 and the benchmark 0 and 2. Not de-meaned, beta would be 1.
    made = Book().define(
        extends="GESELECT", start=day("2021-01-15"), initial_leverage=1, calendar="weekdays", window_returns=2,
        underlying="U", benchmark="B",
    )  # fmt: skip
    made.prices("U", "2021-01-13", 100, 110, 133.1).prices("B", "2021-01-13", 100, 100, 121)
    assert made.level("2021-01-20").working.beta == Decimal("0.5")


def test_the_thirteenth_business_day_is_counted_in_xetra_days():
    levels = book(100, 100, 100, calendar="XETR").calculated("2021-01-20")
    assert [on for on, level in levels.items() if level.working.next_leverage] == ["2021-01-20"]


def test_no_review_is_applied_on_the_start_date():
    assert book(100, 100, 100, start=day("2021-01-19")).level("2021-01-20").working.leverage == Decimal("1.5")


def test_a_leverage_below_one_earns_nothing_from_the_cost():
    assert book(100, initial_leverage=0.5, leverage_cost_percent=36).values("2021-01-18")[-1] == "100.00"


def test_a_benchmark_without_variance_once_rounded_stops_the_index():
    with pytest.raises(Stopped, match=r"B has no variance .* 2021-01-15"):
        book(100, 100, benchmark=100.004).values("2021-01-19")


def test_too_short_a_history_stops_the_index_naming_the_series_and_date():
    with pytest.raises(Stopped, match="U has no prices on or before 2020-04-10"):
        book(100, 100, window_returns=200).values("2021-01-19")


def test_a_split_and_a_distribution_of_the_underlying_leave_the_level_alone():
    made = book(48, leverage_cost_percent=0).actions("2021-01-18,U,dividend,2,,,", "2021-01-18,U,split,,,2,")
    assert made.values("2021-01-18")[-1] == "100.00"
    assert made.live("2021-01-18", "U", "52.8") == "115.00"


def test_the_benchmark_is_adjusted_for_a_split_and_not_for_a_dividend():
    made = book(100, 100, 100).prices("C", "2021-01-13", 100, 121, 50)
    made.actions("2021-01-15,C,split,,,2,", "2021-01-15,C,dividend,5,,,")
    made.decide(Amend(index="GESELECT", effective=day("2021-01-18"), changes={"benchmark": "C", "window_returns": 2}))
    assert made.level("2021-01-20").working.beta == Decimal("0.5")


def test_a_missing_close_is_carried_and_the_level_says_so():
    level = book(None, leverage_cost_percent=0).level("2021-01-18")
    assert (level.value, gaps(level)) == (100, [("U", "2021-01-15")])


def test_a_declared_disruption_is_calculated_on_the_last_prices():
    made = book(130, leverage_cost_percent=0).decide(DeclareDisruption(index="GESELECT", effective=day("2021-01-18")))
    level = made.level("2021-01-18")
    assert (level.value, gaps(level)) == (100, [("U", "2021-01-15"), ("B", "2021-01-15")])


def test_a_jump_in_the_benchmark_is_flagged_on_its_day():
    made = book(100).prices("U", "2021-01-19", 100).prices("B", "2021-01-19", 10000)
    assert codes(made.level("2021-01-19")) == [("hundredfold-jump", "B")]


def quiet(*closes, **keys):
    """No rebalancing in January, and no cost unless one is given."""
    return book(*closes, **{"rebalancing_months": [6], "leverage_cost_percent": 0} | keys)


def test_a_successor_underlying_links_to_the_anchor_without_a_jump():
    made = quiet(110, 1, 1).prices("V", "2021-01-18", 5000, 5000, 5500)
    made.decide(NameSuccessor(index="GESELECT", effective=day("2021-01-19"), role="underlying", successor="V"))
    assert made.values("2021-01-20") == ["100.00", "115.00", "115.00", "131.50"]  # 1 + 1.5 x (1.1 x 1.1 - 1)
    assert [each.fact.series for each in made.explain("2021-01-20").inputs] == ["U", "U", "V", "V"]


def test_an_amended_cost_does_not_reach_back_to_the_anchor():
    made = quiet(100, 100)
    made.decide(Amend(index="GESELECT", effective=day("2021-01-19"), changes={"leverage_cost_percent": 72}))
    assert made.values("2021-01-19")[-1] == "99.90"  # 0.5 x 72% x 1/360


@pytest.mark.parametrize(("decision", "expected"), [(SetLevel, "130.00"), (Rebase, "260.00")])
def test_a_level_set_by_judgement_stands_alone_and_a_rebase_carries_on(decision, expected):
    made = quiet(110, 120).decide(decision(index="GESELECT", effective=day("2021-01-18"), value=Decimal(230)))
    assert made.values("2021-01-19")[1:] == ["230.00", expected]


def test_a_level_set_on_a_rebalancing_day_is_the_new_anchor():
    made = book(100, 100, 110, leverage_cost_percent=0)
    made.decide(SetLevel(index="GESELECT", effective=day("2021-01-19"), value=Decimal(200)))
    assert made.values("2021-01-20")[-1] == "234.00"


def test_the_index_ends_at_zero():
    assert quiet(30, 100).values("2021-01-19") == ["100.00", "0.00"]


def test_the_explanation_has_the_numbers_and_every_close_of_the_window():
    explanation = book(102, 104, 106.08).explain("2021-01-20")
    assert "min(1.5 + 0.2, max(1.5 - 0.2, 1 / 0.5)))) = 1.7" in explanation.steps[1]
    assert explanation.steps[-1].startswith("level = 105.99 x (1 + 1.7 x 0.02 - 0.000019444444) = 109.591599")
    assert len(explanation.inputs) == 2 + 2 * 121
    assert max(each.fact.day for each in explanation.inputs if each.fact.series == "B") == day("2021-01-15")


def test_the_exposure_drifts_until_the_rebalancing_resets_it():
    made = book(120, 120, leverage_cost_percent=0)
    (old,), (new,) = made.holdings("2021-01-19", "opening"), made.holdings("2021-01-19", "closing")
    assert (round(old.shares, 9), round(old.weight, 4)) == (Decimal("1.5"), Decimal("1.3846"))  # 180 / 130
    assert (new.instrument, new.price, new.weight) == ("U", 120, Decimal("1.7"))
    assert made.holdings("2021-01-18", "pro-forma")[0].weight == Decimal("1.7")


def test_publication_waits_for_the_later_of_the_two_series():
    assert book(100).prices("U", "2021-01-19", 100).arrived() == day("2021-01-18")


def test_the_preset_needs_a_start_and_a_first_leverage():
    with pytest.raises(Refusal, match=r"(?s)`start` must be given.*`initial_leverage` must be given"):
        Book().define(extends="GESELECT")


@pytest.mark.parametrize("initial", [135, 0.49])
def test_a_first_leverage_outside_the_bounds_gives_no_level(initial):
    with pytest.raises(Stopped, match=f"`initial_leverage` is {initial}, outside the bounds of 0.5 to 2"):
        book(initial_leverage=initial).values("2021-01-15")


def test_a_start_on_the_review_day_rebalances_on_the_next():
    assert book(100, 100, start=day("2021-01-18")).level("2021-01-19").working.next_leverage == Decimal("1.7")


@pytest.mark.parametrize(("effective", "expected"), [("2021-01-19", ["2021-01-19"]), ("2021-01-20", [])])
def test_a_month_added_after_its_rebalancing_day_has_none(effective, expected):
    made = book(100, 100, 100, 100, rebalancing_months=[4])
    made.decide(Amend(index="GESELECT", effective=day(effective), changes={"rebalancing_months": [1]}))
    assert [on for on, level in made.calculated("2021-01-21").items() if level.working.next_leverage] == expected


@pytest.mark.parametrize(
    ("action", "close", "expected"),
    [("dividend,0,USD,,", 102, "103.00"), ("rights,,USD,1,0", 51, "103.00")],  # 1 + 1.5 x 0.02 - 0.5 x 1% x 3/360
)
def test_an_action_with_no_money_in_it_needs_no_conversion(action, close, expected):
    assert book(close).actions(f"2021-01-18,U,{action}").values("2021-01-18")[-1] == expected


def test_the_explanation_shows_the_floor_where_it_decides_the_level():
    steps = book(20, leverage_cost_percent=0).explain("2021-01-18").steps
    assert "level = max(0, 100 x (1 + 1.5 x (-0.8) - 0)) = 0, rounded half up to 0.00 (§3.1)" in steps
