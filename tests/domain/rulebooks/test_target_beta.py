"""The Selection Days of early 2021 are 29 January, 26 February, 31 March and 30 April. Each Adjustment Day is three
weekdays later. The window is cut to two returns, so one bump on the eve of a Selection Day sets that month's beta."""

from decimal import Decimal

import pytest

from indexledger.domain.arithmetic import exact
from indexledger.domain.decisions import DeclareDisruption, NameSuccessor, Rebase
from indexledger.domain.errors import Refusal
from support.formulas import Book, codes, day, gaps, weekdays

EVES = ("2021-01-28", "2021-02-25", "2021-03-30", "2021-04-29")
DAYS = [str(each) for each in weekdays("2021-01-27", 80)]


def book(bumps=(110, 110, 110, 110), closes=None, rates=None, days=DAYS, **keys):
    """Against the benchmark's 121, a bump to 110 is a beta of a half and one to 121 a beta of 1."""
    keys = {"start": day("2021-02-03"), "window_returns": 2} | keys
    made = Book().define(extends="SOLELVTB", underlying="U", benchmark="B", **keys)
    underlying = dict(zip(EVES, bumps, strict=True)) | (closes or {})
    made.prices("U", days[0], *[underlying.get(on, 100) for on in days])
    made.prices("B", days[0], *[121 if on in EVES else 100 for on in days])
    return made.rates("EURIBOR1M", days[0], *[(rates or {}).get(on, 0) for on in days])


def missing(first, count):
    return {str(each): None for each in weekdays(first, count)}


def test_the_level_pays_the_previous_days_rate_on_the_borrowed_part():
    # 100 x (1 + 2 x 0.01 - 36.5% x 1/365), then 101.90 x (1 - 0), then 101.90 x (1 + 73% x 3/365).
    closes = dict.fromkeys(("2021-02-04", "2021-02-05", "2021-02-08"), 101)
    made = book(closes=closes, rates={"2021-02-03": 36.5, "2021-02-05": -73, "2021-02-08": 99})
    assert made.values("2021-02-08") == ["100.00", "101.90", "101.90", "102.51"]
    assert made.live("2021-02-04", "U", "101") == "101.90"


def test_the_limit_is_against_the_previous_target_and_applies_after_the_adjustment_day():
    # The targets are 1, 2, 2 and 1.
    levels = book(bumps=(121, 110, 110, 121)).calculated("2021-05-06")
    days = ("2021-03-03", "2021-03-04", "2021-04-05", "2021-04-06", "2021-05-05", "2021-05-06")
    assert [float(levels[on].working.leverage) for on in days] == [1, 1.2, 1.2, 2, 2, 1.6]


@pytest.mark.parametrize(("bump", "expected"), [(100, 2), (90, 1), (133.1, 1), (105, 2)])
def test_the_target_stays_between_one_and_two_for_any_beta(bump, expected):
    assert book(bumps=(bump,) * 4).level("2021-02-04").working.leverage == expected


def test_beta_includes_the_selection_day_and_is_not_de_meaned():
    # In units of ln 1.1 the underlying returns 1 and 0 and the benchmark 2 and -2: (2 + 0) / (4 + 4).
    assert book(closes={"2021-01-29": 110}).level("2021-02-03").working.beta == Decimal("0.25")
    # Here it returns 1 and 1 against 1 and 1, which de-meaned would have no variance.
    made = Book().define(extends="SOLELVTB", underlying="U", benchmark="U", window_returns=2, start=day("2021-02-03"))
    assert made.prices("U", "2021-01-27", 100, 110, 121).level("2021-02-03").working.beta == 1


@pytest.mark.parametrize(("start", "expected"), [("2021-03-02", 1), ("2021-03-03", 2)])
def test_the_first_leverage_is_the_unlimited_target_of_the_last_adjustment_day(start, expected):
    assert book(bumps=(121, 110, 110, 110), start=day(start)).level(start).working.leverage == expected


def test_a_day_without_the_underlying_has_no_level_and_the_next_spans_the_gap():
    made = book(closes={"2021-02-04": None, "2021-02-05": 101}, rates={"2021-02-03": 99, "2021-02-04": 36.5})
    levels = made.calculated("2021-02-05")
    assert list(levels) == ["2021-02-03", "2021-02-05"]
    assert levels["2021-02-05"].value == Decimal("101.80")  # 1 + 2 x 0.01 - 36.5% x 2/365
    assert made.explain("2021-02-04").steps[0].startswith("no level: U has had no close since 2021-02-03")


def test_levels_resume_on_the_last_price_from_the_ninth_day():
    levels = book(closes=missing("2021-02-04", 10)).calculated("2021-02-18")
    assert list(levels) == ["2021-02-03", "2021-02-16", "2021-02-17", "2021-02-18"]
    assert gaps(levels["2021-02-16"]) == [("U", "2021-02-03")]
    assert ("market-disruption", "U") in codes(levels["2021-02-16"])


def test_a_declared_disruption_has_no_levels_either():
    made = book().decide(DeclareDisruption(index="SOLELVTB", effective=day("2021-02-05")))
    assert list(made.calculated("2021-02-16")) == ["2021-02-03", "2021-02-04"]


def test_a_disrupted_adjustment_day_still_changes_the_leverage():
    made = book(bumps=(121, 110, 110, 110), closes={"2021-03-03": None})
    assert made.level("2021-03-04").working.leverage == Decimal("1.2")


def successor(on, role="underlying"):
    return NameSuccessor(index="SOLELVTB", effective=day(on), role=role, successor="V")


def check(made, decision):
    with exact():
        made.rulebook(str(decision.effective)).check_decision(made.state_before("2021-02-04"), decision)


@pytest.mark.parametrize("role", ["underlying", "benchmark"])
def test_a_successor_can_be_named_from_the_tenth_disrupted_day(role):
    made = book(closes=missing("2021-02-04", 12))
    check(made, successor("2021-02-17", role))
    for too_soon_or_over in ("2021-02-16", "2021-02-23"):
        with pytest.raises(Refusal, match="only from business day 10 of a disruption"):
            check(made, successor(too_soon_or_over, role))


def test_days_that_have_not_come_yet_are_not_a_disruption():
    made = book(days=DAYS[:8])
    with pytest.raises(Refusal, match="the record reaches 2021-02-05"):
        check(made, successor("2021-03-15"))
    check(made, successor("2021-03-15", "rate"))


def test_a_successors_first_return_is_its_own():
    made = book(closes=missing("2021-02-04", 12)).prices("V", "2021-02-16", 5000, 5050).decide(successor("2021-02-17"))
    assert made.values("2021-02-17") == ["100.00", "100.00", "102.00"]


def test_a_carried_rate_is_recorded_but_a_weekend_is_no_gap():
    levels = book(rates={"2021-02-04": None}).calculated("2021-02-08")
    assert [gaps(level) for level in levels.values()] == [[], [], [("EURIBOR1M", "2021-02-03")], []]


def test_the_explanation_shows_both_targets_behind_a_limited_leverage():
    explanation = book(bumps=(121, 110, 110, 110)).explain("2021-03-04")
    assert "leverage = 1.2 x 1 = 1.2, at the limit" in explanation.steps
    assert any("previous target" in reading for reading in explanation.readings)
    benchmark = [str(each.fact.day) for each in explanation.inputs if each.fact.series == "B"]
    assert benchmark == ["2021-01-27", "2021-01-28", "2021-01-29", "2021-02-24", "2021-02-25", "2021-02-26"]


def test_the_holding_after_an_adjustment_day_has_the_new_leverage():
    made = book(bumps=(121, 110, 110, 110))
    assert [made.holdings("2021-03-03", view)[0].weight for view in ("opening", "closing")] == [1, Decimal("1.2")]
    assert [made.holdings(on, "pro-forma")[0].weight for on in ("2021-02-25", "2021-02-26")] == [1, Decimal("1.2")]


def test_a_series_that_has_a_successor_is_not_waited_for_until_the_handover():
    made = book(days=DAYS[:6]).prices("B", "2021-02-04", *[100] * 12).prices("V", "2021-02-16", 5000, 5050)
    assert made.rulebook("2021-02-04").arrived(None) == day("2021-02-03")
    assert made.decide(successor("2021-02-17")).rulebook("2021-02-04").arrived(None) == day("2021-02-16")


def test_a_successor_underlying_does_not_excuse_a_late_benchmark():
    made = book(days=DAYS[:6]).prices("V", "2021-02-16", 5000, 5050).decide(successor("2021-02-17"))
    assert made.rulebook("2021-02-04").arrived(None) == day("2021-02-03")


def test_later_levels_go_on_from_a_rebase_on_a_disrupted_day():
    made = book(closes={"2021-02-04": None, "2021-02-05": 101}, rates={"2021-02-04": 36.5})
    made.decide(Rebase(index="SOLELVTB", effective=day("2021-02-04"), value=Decimal(1000)))
    assert made.values("2021-02-05") == ["100.00", "1000.00", "1019.00"]  # 1 + 2 x 0.01 - 36.5% x 1/365


def test_the_explanation_shows_the_floor_where_it_decides_the_level():
    formula = "max(0, 100 x (1 + 2 x (40 / 100 - 1) + (1 - 2) x 0% x 1 / 365))"
    steps = book(closes={"2021-02-04": 40}).explain("2021-02-04").steps
    assert f"level = {formula} = 0, rounded half up to 0.00 (§3.1)" in steps
