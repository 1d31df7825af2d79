"""Sections 3.4 and 3.5, worked by hand. The index starts with 10 shares at 100."""

from itertools import permutations

import pytest

from support.equities import day, one_stock, two_stocks


@pytest.mark.parametrize(
    ("kind", "terms", "close", "level"),
    [
        ("split", {"ratio": 4}, 26, "1040.00"),  # 40 shares
        ("split", {"ratio": "0.1"}, 990, "990.00"),  # 1 share
        ("capital-reduction", {"ratio": 5}, 510, "1020.00"),  # 2 shares
        ("rights", {"ratio": 4, "price": 45, "disadvantage": 5}, 99, "1100.00"),  # rB = 50 / 5; 10 x 100 / 90 shares
        ("rights", {"ratio": 3, "price": 0}, 78, "1040.00"),  # a bonus issue: rB = 25; 10 x 100 / 75 shares
        ("rights", {"ratio": 4, "price": 120}, 101, "1010.00"),  # worth nothing
        ("dividend", {"amount": 20}, 84, "1050.00"),  # 12.5 shares
        ("dividend", {"amount": 0}, 101, "1010.00"),
    ],
)
def test_an_action_changes_the_shares_as_the_guideline_says(kind, terms, close, level):
    assert one_stock(f"100 {close}").action(1, "A", kind, **terms).basket().values(1) == f"1000.00 {level}"


@pytest.mark.parametrize(
    ("kind", "levels"),
    [("dividend", ["800.00", "941.18", "1000.00"]), ("special-dividend", ["1000.00", "941.18", "1000.00"])],
)
def test_each_variant_reinvests_its_own_part_of_the_cash(kind, levels):
    story = one_stock("100 80").action(1, "A", kind, amount=20).tax("US", 25).basket(variants=["PR", "NTR", "GTR"])
    # NTR: 10 x 100 / (100 - 15) x 80
    assert [story.values(1, variant).split()[1] for variant in ("PR", "NTR", "GTR")] == levels


def test_tax_is_that_of_the_country_and_the_rate_on_the_ex_date():
    story = one_stock("100 80 64 32").tax("US", 25).tax("US", 50, offset=2).tax("IE", 0).basket(variants=["NTR"])
    story.add("instruments", f"date,instrument,name,currency,country\n{day(3)},A,A,USD,IE")
    story.action(1, "A", "dividend", amount=20).action(2, "A", "dividend", amount=16).action(
        3, "A", "dividend", amount=32
    )
    # Shares: 10 x 100/85, then x 80/72, then x 64/32.
    assert story.values(3, "NTR") == "1000.00 941.18 836.60 836.60"


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_actions_on_one_close_apply_in_one_order_however_they_arrive(order):
    actions = [("split", {"ratio": 2}), ("rights", {"ratio": 4, "price": 25}), ("dividend", {"amount": 5})]
    story = one_stock("100 42")
    for number in order:
        story.action(1, "A", actions[number][0], **actions[number][1])
    # 100 becomes 50, then 50 - 25/5, then 45 - 5, so there are 25 shares.
    assert story.basket().values(1) == "1000.00 1050.00"


def test_an_action_delivered_twice_applies_once():
    story = one_stock("100 50").action(1, "A", "split", ratio=2).action(1, "A", "split", ratio=2)
    assert story.basket().values(1) == "1000.00 1000.00"


def test_an_action_whose_ex_date_has_no_close_applies_once_at_the_next():
    story = one_stock("100 - - 51 52").action(1, "A", "split", ratio=2).basket()
    assert story.values(4) == "1000.00 1000.00 1000.00 1020.00 1040.00"


def test_payments_with_two_ex_dates_that_meet_on_one_close_are_summed():
    story = one_stock("100 - 80").action(1, "A", "dividend", amount=12).action(2, "A", "dividend", amount=8)
    assert story.basket().values(2).endswith(" 1000.00")


def test_a_sunday_close_is_the_price_before_a_monday_ex_date():
    story = (
        one_stock("100 100 100 100 100 - 50 40").action(6, "A", "split", ratio=2).action(7, "A", "dividend", amount=10)
    )
    assert story.basket().values(7).endswith(" 1000.00")


def test_a_split_on_a_rebalancing_day_counts_before_the_new_weights():
    story = two_stocks("100 55 60", "50 50 50").action(1, "A", "split", ratio=2).weights(1, A="0.2", B="0.8")
    # 10 x 55 + 10 x 50, and then 210/55 x 60 + 840.
    assert story.basket().values(2) == "1000.00 1050.00 1069.09"


def test_a_stock_bought_at_a_carried_price_gets_the_action_that_the_price_does_not_show():
    story = one_stock("100 100 100 100").stock("B", "80 - - 40").action(1, "B", "split", ratio=2).weights(2, B=1)
    assert story.basket().values(3).endswith(" 1000.00")


def test_an_action_that_the_first_price_already_shows_is_not_applied():
    assert one_stock("100 100").action(0, "A", "split", ratio=2).basket().values(1) == "1000.00 1000.00"


def test_an_action_waits_for_a_close_across_many_months():
    story = one_stock("100" + " -" * 399 + " 55").action(3, "A", "split", ratio=2).basket()
    assert story.values(400).endswith(" 1000.00 1100.00")


def test_cash_in_another_currency_is_converted_at_the_last_rate_before_the_ex_date():
    story = one_stock("100 80").fx("EUR/USD", "1.25 2").action(1, "A", "dividend", amount=16, currency="EUR")
    assert story.basket().values(1) == "1000.00 1000.00"


@pytest.mark.parametrize("amount", [100, 101])
@pytest.mark.parametrize("variant", ["PR", "GTR"])
def test_cash_at_or_above_the_price_stops_the_index(amount, variant):
    stop = one_stock("100 1").action(1, "A", "dividend", amount=amount).basket(variants=[variant]).stop(1)
    assert stop.startswith(f"A pays {amount} a share with ex-date 2020-01-07, which is not below its price of 100")


def test_only_a_net_return_index_needs_tax():
    story = one_stock("100 99").action(1, "A", "dividend", amount=1).basket(variants=["NTR"])
    assert "A pays cash with ex-date 2020-01-07, and the withholding tax of US is not on record" in story.stop(1)
    assert "above 100%" in story.tax("US", 150).stop(1)
