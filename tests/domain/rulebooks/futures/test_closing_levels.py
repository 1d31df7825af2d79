from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indexledger.domain.decisions import NameSuccessor, Rebase
from indexledger.domain.errors import Stopped
from indexledger.domain.rulebooks.futures.contracts import Contracts
from indexledger.infra.presets import presets
from indexledger.replay.calculation import Calculation
from indexledger.replay.market import MarketAt
from support.formulas import Book, codes, day, gaps

MARCH, JUNE = "FGBL-2014-03", "FGBL-2014-06"


def book(*mids, preset="BUN3L", rate=3.6, half_spread="0.01", **keys):
    """`mids` follow 100 on the start date, a Wednesday. 3.6% a year is 0.0001 a day."""
    made = Book().define(extends=preset, **keys).rates("EONIA", "2014-02-05", *[rate] * max(1, len(mids)))
    return made.quotes(MARCH, "2014-02-05", 100, *mids, half_spread=half_spread)


def contracts(**keys):
    rulebook = Book().define(extends="BUN3L", **keys).rulebook("2014-02-05")
    return Contracts(rulebook.rules, rulebook.market.calendar("XEUR"))


def test_the_presets_are_those_of_appendix_1():
    found = {
        name: (keys["underlying"], keys["leverage"], str(keys["restrike_threshold_percent"]))
        for name, keys in presets().items()
        if keys["family"] == "leveraged-futures"
    }
    assert found == {
        f"{prefix}{size}{side}": (product, sign * size, threshold)
        for prefix, product in (("BUN", "FGBL"), ("BTP", "FBTP"), ("OAT", "FOAT"))
        for size, threshold in ((3, "16.66"), (5, "10"), (7, "10"), (10, "8"))
        for side, sign in (("L", 1), ("S", -1))
    }


def test_the_last_trading_days_are_the_guidelines_eight():
    schedule = contracts()
    assert [str(schedule.last_trading_day(year, month)) for year in (2014, 2015) for month in (3, 6, 9, 12)] == [
        *("2014-03-06", "2014-06-06", "2014-09-08", "2014-12-08"),
        *("2015-03-06", "2015-06-08", "2015-09-08", "2015-12-08"),
    ]


@pytest.mark.parametrize(
    ("on", "keys", "expected"),
    [
        ("2014-03-04", {}, MARCH),
        ("2014-03-05", {}, JUNE),
        ("2014-12-05", {}, "FGBL-2015-03"),
        ("2027-12-31", {}, "FGBL-2028-03"),  # in a year whose holidays are not recorded yet
        ("2014-02-25", {"delivery_day": 1}, MARCH),
        ("2014-02-26", {"delivery_day": 1}, JUNE),
    ],
)
def test_the_new_contract_is_active_from_the_roll_date(on, keys, expected):
    assert contracts(**keys).active(day(on)) == expected


def test_eurex_is_open_on_german_unity_day_while_xetra_is_shut():
    made = Book().define(extends="GESELECT", start=day("2019-01-02"), initial_leverage=1).define(extends="BUN3L")
    market, unity_day = made.rulebook("2019-10-03").market, day("2019-10-03")
    assert market.calendar(presets()["BUN3L"]["exchange_calendar"]).is_open(unity_day)
    assert not market.calendar(presets()["GESELECT"]["calendar"]).is_open(unity_day)


@pytest.mark.parametrize(
    ("preset", "expected"),
    [
        ("BUN3L", ["1030.1000", "1030.1970"]),  # TC = 3 x 0.01 x |1/101 - 1/100 x 1000/1030.1| = 0.0000057958
        ("BUN3S", ["970.1000", "970.1852"]),  # TC = 3 x 0.01 x |1/101 - 1/100 x 1000/970.1| = 0.0000122168
    ],
)
def test_the_first_day_has_no_cost_and_the_second_pays_for_the_daily_reset(preset, expected):
    assert book(101, 101, preset=preset).values("2014-02-07") == ["1000.0000", *expected]


def test_a_weekend_earns_three_days_of_fridays_rate():
    made = book(100, rate=0, half_spread="0").rates("EONIA", "2014-02-07", -3.6, 99)
    assert made.values("2014-02-10")[-1] == "999.7000"


def rolling():
    made = Book().define(extends="BUN3L", start=day("2014-03-04")).rates("EONIA", "2014-03-04", 0, 0)
    made.quotes(MARCH, "2014-03-04", 100, 100, 50, half_spread="0.01")
    return made.quotes(JUNE, "2014-03-05", 98, 98.98, half_spread="0.02")


def test_the_day_after_a_roll_follows_the_new_contract_and_pays_both_spreads():
    # 1000 x (1 + 3 x 0.01 - 3 x (0.02/98 + 0.01/100))
    level = rolling().level("2014-03-06")
    assert (str(level.value), level.working.contract, level.working.rolled) == ("1029.0878", JUNE, True)
    explanation = rolling().explain("2014-03-06")
    assert "TC = 3 x (0.02 / 98 + 0.01 / 100 x 1000 / 1000) = 0.000912244898, after a roll (§2.5)" in explanation.steps
    assert [each.fact.series for each in explanation.inputs] == [MARCH, MARCH, JUNE, JUNE, "EONIA"]


def test_the_holding_moves_to_the_new_contract_at_the_close_of_the_roll_date():
    (old,), (new,) = (rolling().holdings("2014-03-05", view) for view in ("opening", "closing"))
    assert (old.instrument, old.shares, new.instrument, new.price, new.weight) == (MARCH, 30, JUNE, 98, 3)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.integers(97, 103), min_size=3, max_size=3), st.sampled_from(["BUN10L", "BUN10S", "BUN3S"]))
def test_a_cost_never_raises_a_level_long_or_short(mids, preset):
    def last(half_spread):
        made = Book().define(extends=preset, start=day("2014-03-03")).rates("EONIA", "2014-03-03", 1)
        for contract in (MARCH, JUNE):
            made.quotes(contract, "2014-03-03", 100, *mids, half_spread=half_spread)
        return [level.value for level in made.calculated("2014-03-06").values()]

    free = last("0")
    for crossed_or_not in ("0.05", "-0.05"):
        paid = last(crossed_or_not)
        assert all(with_cost <= without for with_cost, without in zip(paid, free, strict=True))
        assert paid[-1] < free[-1]


def test_christmas_day_has_no_level_and_other_holidays_carry_the_quote():
    made = Book().define(extends="BUN3L", start=day("2014-12-23")).rates("EONIA", "2014-12-23", 0, 0)
    levels = made.quotes("FGBL-2015-03", "2014-12-23", 100).calculated("2014-12-26")
    assert list(levels) == ["2014-12-23", "2014-12-24", "2014-12-26"]
    assert gaps(levels["2014-12-26"]) == [("FGBL-2015-03", "2014-12-23")]


def test_a_contract_that_was_never_quoted_stops_the_index():
    with pytest.raises(Stopped, match=f"{JUNE} has no quotes on or before 2014-03-05"):
        book(*[100] * 25).values("2014-03-06")


def test_a_rate_more_than_ten_business_days_old_stops_the_index_until_it_has_a_successor():
    made = book(rate=0, half_spread="0").rates("ESTR", "2014-02-19", 3.515)
    assert ("stale-input", "EONIA") in codes(made.level("2014-02-19"))
    with pytest.raises(Stopped, match=r"last EONIA is of 2014-02-05.*successor"):
        made.level("2014-02-20")
    spread = Decimal("0.085")
    made.decide(NameSuccessor(index="BUN3L", effective=day("2014-02-20"), role="rate", successor="ESTR", spread=spread))
    assert made.values("2014-02-20")[-1] == "1000.1000"


def test_a_successor_product_is_entered_like_a_roll():
    made = book(100, 100, rate=0).quotes("FOAT-2014-03", "2014-02-06", 50, 50.5, half_spread="0.01")
    made.decide(NameSuccessor(index="BUN3L", effective=day("2014-02-07"), role="underlying", successor="FOAT"))
    assert made.values("2014-02-07")[-1] == "1029.1000"  # 1 + 3 x 0.01 - 3 x (0.01/50 + 0.01/100)


def test_a_rebase_is_not_charged_as_a_trade():
    made = book(100, 100, rate=0).decide(Rebase(index="BUN3L", effective=day("2014-02-06"), value=Decimal(10)))
    assert made.values("2014-02-07") == ["1000.0000", "10.0000", "10.0000"]


def test_indices_on_one_market_share_inputs_only_where_their_terms_agree():
    made = book(101, 101).define(extends="BUN3L", id="LATE", start=day("2014-02-06"))
    made.define(extends="BUN3L", id="SPREAD", rate_spread=3.6)
    market, index = MarketAt(made.source), made.source.catalogue.index
    runs = [Calculation(index(name), market).run(None, day("2014-02-07")) for name in ("BUN3L", "LATE", "SPREAD")]
    assert [str(run.levels[0][1].value) for run in runs] == ["1030.1000", "1000.1000", "1030.2000"]


def test_only_the_products_own_quotes_count_as_arrived():
    assert book(100).quotes("FOAT-2014-03", "2014-02-10", 100).arrived() == day("2014-02-06")
    assert Book().define(extends="BUN3L").arrived() is None


@pytest.mark.parametrize(
    ("march_days", "june_days", "expected"),
    [
        (4, 3, "2014-03-05"),  # March trades for a day after the roll of the 5th, when June is held
        (1, 3, "2014-03-03"),  # June is quoted before it is held
        (2, 4, "2014-03-06"),  # a gap with a later quote behind it is carried
        (4, 0, "2014-03-06"),  # the step then stops, and names June
    ],
)
def test_a_day_has_arrived_when_the_contract_held_into_it_is_quoted(march_days, june_days, expected):
    made = Book().define(extends="BUN3L", start=day("2014-03-03")).quotes(MARCH, "2014-03-03", *[100] * march_days)
    if june_days:
        made.quotes(JUNE, "2014-03-03", *[98] * june_days)
    assert made.arrived() == day(expected)
