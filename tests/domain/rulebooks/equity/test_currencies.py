import pytest

from indexledger.domain.levels import Carried
from support.equities import Story, day, one_stock


@pytest.mark.parametrize(
    "rates",
    [
        {"GBP/USD": "1.25 1.6"},
        {"USD/GBP": "0.8 0.625"},
        {"EUR/USD": "1 1.2", "EUR/GBP": "0.8 0.75"},
        {"GBP/USD": "1.25 1.6", "EUR/USD": "1 1", "EUR/GBP": "1 1"},
    ],
    ids=["direct", "inverted", "crossed", "a quoted pair comes before a cross"],
)
def test_pence_are_converted_through_whatever_rates_there_are(rates):
    story = one_stock("200 200", currency="GBX")
    for pair, values in rates.items():
        story.fx(pair, values)
    story.basket()
    assert story.values(1) == "1000.00 1280.00"
    assert story.composition(0)["A"].shares == 400


def test_a_price_is_rounded_in_its_own_currency_before_it_is_converted():
    story = one_stock("0.0001 0.00025 0.000249999", currency="EUR").fx("EUR/USD", "1000").basket()
    assert story.values(2) == "1000.00 3000.00 2000.00"


def test_a_missing_rate_is_carried_and_the_level_says_so():
    story = one_stock("100 101", currency="EUR").fx("EUR/USD", "1.1").basket()
    assert story.level(1).carried == (Carried("fx", "EUR/USD", day(0)),)


def test_a_change_of_currency_moves_neither_the_level_nor_a_carried_close():
    story = one_stock("750 - 100 90", currency="HRK").fx("EUR/USD", "1.2").fx("EUR/HRK", "7.5").basket()
    story.add("instruments", f"date,instrument,name,currency,country\n{day(1)},A,A,EUR,HR")
    assert story.values(3) == "1000.00 1000.00 1000.00 900.00"
    assert story.level(2).flags == ()


def test_a_dividend_in_the_new_currency_is_set_against_the_last_close_in_the_old():
    story = one_stock("8000 60", currency="GBX").fx("GBP/USD", "1.25").action(1, "A", "dividend", amount=20).basket()
    story.add("instruments", f"date,instrument,name,currency,country\n{day(1)},A,A,GBP,GB")
    assert story.values(1) == "1000.00 1000.00"


def test_an_unknown_currency_stops_the_index():
    stop = one_stock("100", currency="XXY").fx("EUR/USD", "1.1").basket().stop(0)
    assert "A needs a rate from XXY to USD on or before 2020-01-06" in stop
    assert "No rate on record names XXY" in stop


def test_a_rate_that_begins_later_is_not_used():
    assert "from EUR to USD on or before 2020-01-06" in one_stock("9", currency="EUR").fx(
        "EUR/USD", "- 1"
    ).basket().stop(0)


def test_a_member_needs_reference_data_by_the_day_it_joins():
    story = Story().add("prices", f"date,instrument,close\n{day(0)},A,1").weights(0, A=1).basket()
    assert story.stop(0).startswith("A has no reference data on or before 2020-01-06")
    story.add("instruments", f"date,instrument,name,currency,country\n{day(1)},A,A,USD,US")
    assert story.stop(1).startswith("A has no reference data on or before 2020-01-06")
