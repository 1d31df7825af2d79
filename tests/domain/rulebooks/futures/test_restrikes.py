"""On 6 February 2014 the hours are 07:00 to 16:40 UTC, and the previous close is 100. There are no costs."""

from datetime import datetime
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.formulas import Book, codes, day

MARCH, ON = "FGBL-2014-03", "2014-02-06"
TWICE = (("09:00", 89), ("09:05", 88), ("09:20", 79.2), ("09:21", 77))


def book(preset, close, *ticks):
    made = Book().define(extends=preset).rates("EONIA", "2014-02-05", 0).quotes(MARCH, "2014-02-05", 100, close, close)
    return made.ticks(MARCH, ON, *ticks) if ticks else made


def at(time):
    return datetime.fromisoformat(f"{ON}T{time}Z")


def references(level):
    return [float(restrike.reference) for restrike in level.working.restrikes]


def test_the_worst_price_of_fifteen_minutes_inclusive_is_the_new_reference():
    level = book("BUN10L", 91.91, ("09:00", 91.9), ("09:15", 91), ("09:15:01", 90.5)).level(ON)
    assert (str(level.value), references(level)) == ("110.0000", [91])  # 1000 x (1 - 0.9) x (1 + 0.1)


def test_a_short_index_restrikes_upwards_and_the_trigger_may_be_the_worst_price():
    level = book("BUN10S", 107.91, ("09:00", 109), ("09:01", 100)).level(ON)
    assert (str(level.value), references(level)) == ("110.0000", [109])


@pytest.mark.parametrize(
    ("preset", "price", "count"),
    [
        ("BUN3L", "83.34", 0),
        ("BUN3L", "83.3399999999999999", 1),  # the same float as 83.34
        ("BUN3S", "116.66", 0),
        ("BUN3S", "116.660000000000001", 1),
    ],
)
def test_the_trigger_is_strict_and_exact(preset, price, count):
    assert len(references(book(preset, 100, ("09:00", price)).level(ON))) == count


@pytest.mark.parametrize(("time", "count"), [("06:59:59", 0), ("07:00", 1), ("16:40", 1), ("16:40:01", 0)])
def test_only_ticks_within_the_hours_count(time, count):
    assert len(references(book("BUN10L", 100, (time, 91)).level(ON))) == count


def test_the_hours_follow_frankfurt_into_summer_time():
    made = Book().define(extends="BUN10L", start=day("2014-03-28")).rates("EONIA", "2014-03-28", 0)
    made.quotes("FGBL-2014-06", "2014-03-28", 100, 100).ticks("FGBL-2014-06", "2014-03-31", ("06:00", 91), ("15:41", 1))
    assert references(made.level("2014-03-31")) == [91]


def test_hours_that_span_two_utc_dates_are_one_day():
    made = Book().define(extends="BUN5L", time_zone="Asia/Tokyo").rates("EONIA", "2014-02-05", 0)
    made.quotes(MARCH, "2014-02-05", 100, 88).ticks(MARCH, "2014-02-05", ("23:55", 89)).ticks(MARCH, ON, ("00:05", 88))
    assert references(made.level(ON)) == [88]


def test_the_window_is_cut_at_the_closing_time():
    (restrike,) = book("BUN10L", 91, ("16:35", 91), ("16:41", 90.5)).level(ON).working.restrikes
    assert (restrike.reference, restrike.until) == (91, at("16:40"))


def test_ticks_of_another_contract_do_not_count():
    assert references(book("BUN10L", 100).ticks("FGBL-2014-06", ON, ("09:00", 50)).level(ON)) == []


def test_a_second_restrike_is_measured_from_the_first():
    level = book("BUN5L", 77, *TWICE).level(ON)
    assert (str(level.value), references(level)) == ("150.0000", [88, 77])  # 1000 x (1 - 0.6) x (1 - 0.625)


def test_the_explanation_names_the_ticks_that_began_and_set_each_restrike():
    explanation = book("BUN5L", 77, *TWICE).explain(ON)
    assert [each.fact.time for each in explanation.inputs if each.kind == "ticks"] == [
        at(time) for time in ("09:00", "09:05", "09:21", "09:21")
    ]
    assert any("I(t_2) = 400 x max(0, 1 + 5 x (77 / 88 - 1)) = 150" in step for step in explanation.steps)
    assert explanation.steps[-1].endswith("rounded half up to 150.0000 (§2.2)")


def test_a_level_of_zero_is_the_last_even_if_the_price_recovers():
    assert book("BUN10L", 100, ("09:00", 89)).values("2014-02-07") == ["1000.0000", "0.0000"]


@pytest.mark.parametrize(
    ("preset", "close", "ticks", "warned"),
    [
        ("BUN10L", 91, (), True),
        ("BUN10L", 92, (), False),
        ("BUN10S", 109, (), True),
        ("BUN10S", 91, (), False),
        ("BUN10L", 91, [("09:00", 91)], False),
        ("BUN5L", 78, [("09:00", 89)], True),
    ],
)
def test_a_close_beyond_the_threshold_that_no_tick_shows_is_a_warning(preset, close, ticks, warned):
    level = book(preset, close, *ticks).level(ON)
    assert (("close-beyond-threshold", MARCH) in codes(level)) == warned
    assert len(references(level)) == len(ticks)


def test_a_live_session_gives_no_level_inside_a_window():
    session = book("BUN5L", 77).session(ON)
    events = [
        each for time, price in (("08:00", 101), *TWICE) for each in session.tick(MARCH, at(time), Decimal(str(price)))
    ]
    assert not session.pass_time(at("09:35:59"))
    events += session.pass_time(at("09:36"))
    assert [(each.type, each.time, each.value) for each in events] == [
        ("level", at("08:00"), 1050),
        ("restrike-began", at("09:00"), None),
        ("restrike-ended", at("09:15"), 400),
        ("level", at("09:20"), 200),
        ("restrike-began", at("09:21"), None),
        ("restrike-ended", at("09:36"), 150),
    ]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.lists(st.tuples(st.sampled_from([1, 5, 15, 16]), st.integers(-4, 4)), min_size=5, max_size=40),
    st.sampled_from([3, -3, 20]),
)
def test_the_close_finds_the_restrikes_of_a_session_fed_every_tick(moves, leverage):
    minute, price, ticks = 6 * 60 + 50, 100, []
    for wait, move in moves:
        minute, price = minute + wait, max(1, price + move)
        ticks.append((f"{minute // 60:02}:{minute % 60:02}", price))
    made = book("BUN3L", 100, *ticks).define(extends="BUN3L", id="X", leverage=leverage, restrike_threshold_percent=2)
    session = made.session(ON)
    for time, price in ticks:
        session.tick(MARCH, at(time), Decimal(price))
    session.pass_time(at("16:40"))
    assert made.level(ON).working.restrikes == session.restrikes
