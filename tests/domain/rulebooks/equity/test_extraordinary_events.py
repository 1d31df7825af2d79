"""Section 4, and the committee's decisions. The index starts with 5 shares of A at 100 and 10 of B at 50."""

from decimal import Decimal

import pytest

from indexledger.domain.decisions import ExchangeMember, OverrideSelection, RemoveMember, SpinOff
from indexledger.domain.errors import Refusal
from indexledger.domain.levels import Carried
from support.equities import day, decimals, one_stock, two_stocks


@pytest.mark.parametrize("event", ["merger", "takeover", "delisting", "nationalisation"])
def test_a_price_is_frozen_until_the_next_adjustment(event):
    story = two_stocks("100 110 130 140 140", "50 50 50 50 55").action(1, "A", event).weights(3, B=1).basket()
    assert story.action(2, "A", "split", ratio=2).values(4) == "1000.00 1050.00 1050.00 1050.00 1155.00"


def test_a_frozen_price_still_moves_with_its_currency():
    story = one_stock("100 100", currency="EUR").fx("EUR/USD", "1 1 1.1").action(1, "A", "delisting").basket()
    assert story.values(2) == "1000.00 1000.00 1100.00"


def test_missing_insolvent_and_delisted_are_three_different_things():
    def level(*event):
        story = two_stocks("100 100", "50 " * 15).basket()
        return (story.action(1, "A", *event) if event else story).level(14)

    missing, insolvent, delisted = level(), level("insolvency"), level("delisting")
    assert (missing.value, insolvent.value, delisted.value) == (1000, 500, 1000)
    assert missing.carried == (Carried("prices", "A", day(1)),)
    assert [flag.code for flag in missing.flags] == ["stale-input"]
    assert insolvent.carried == delisted.carried == delisted.flags == ()


def test_an_insolvent_member_counts_on_the_days_it_trades_even_after_a_delisting():
    story = two_stocks("100 10 - 4 -", "50 50 50 50 50").action(1, "A", "insolvency").action(3, "A", "delisting")
    assert story.basket().values(4) == "1000.00 550.00 500.00 520.00 500.00"


def test_an_insolvent_member_with_no_close_cannot_be_bought():
    story = two_stocks("100", "50 50 50").action(1, "A", "insolvency").weights(2, A="0.5", B="0.5").basket()
    assert story.stop(2).startswith("A has a weight on 2020-01-08 and a price of zero")


@pytest.mark.parametrize(
    ("price", "levels"), [(None, "1050.00 1155.00"), (Decimal(20), "600.00 660.00"), (Decimal(0), "500.00 550.00")]
)
def test_a_removed_members_value_is_spread_over_the_others(price, levels):
    story = two_stocks("100 110 500", "50 50 55").basket().rule(RemoveMember, 1, instrument="A", price=price)
    assert story.values(2) == f"1000.00 {levels}"
    assert list(story.composition(1)) == ["B"]


def test_an_exchange_gives_shares_of_the_acquirer_from_its_first_close():
    story = two_stocks("100 100 100", "50 - 30").action(1, "B", "split", ratio=2).basket()
    story.rule(ExchangeMember, 1, instrument="A", acquirer="B", ratio=Decimal(4))
    assert story.values(2) == "1000.00 1000.00 1200.00"  # (20 + 5 x 4) x 30


def test_a_spun_off_company_joins_when_its_parent_first_trades_without_it():
    story = two_stocks("100 - 60 60", "50 50 50 50").stock("C", "- 20 20 22").basket()
    story.rule(SpinOff, 1, instrument="A", company="C", ratio=Decimal(2))
    assert story.values(3) == "1000.00 1000.00 1000.00 1020.00"
    assert story.level(2).flags == ()
    assert sum(line.shares * line.price for line in story.composition(2, "opening").values()) == 1000


def test_an_exchange_into_a_company_that_has_left_stops_the_index():
    story = two_stocks("100 100 100", "50 50 50").weights(1, A=1).basket()
    story.rule(ExchangeMember, 2, instrument="A", acquirer="B", ratio=Decimal(2))
    assert "decision on A of 2020-01-08 needs B to be a member" in story.stop(2)


@pytest.mark.parametrize(
    ("decision", "terms", "message"),
    [
        (RemoveMember, {"instrument": "C"}, "C is not a member of X on 2020-01-07"),
        (RemoveMember, {"instrument": "A", "price": Decimal(-1)}, "0 or more"),
        (ExchangeMember, {"instrument": "A", "acquirer": "C", "ratio": Decimal(1)}, "C is not a member"),
        (ExchangeMember, {"instrument": "A", "acquirer": "A", "ratio": Decimal(1)}, "both sides"),
        (SpinOff, {"instrument": "A", "company": "C", "ratio": Decimal(0)}, "above 0"),
        (SpinOff, {"instrument": "A", "company": "D", "ratio": Decimal(1)}, "D has no reference data"),
        (OverrideSelection, {"weights": decimals(A=1)}, "takes its weights from a file"),
    ],
)
def test_a_decision_that_cannot_be_carried_out_is_refused(decision, terms, message):
    story = two_stocks("100", "50").stock("C", "1").basket()
    with pytest.raises(Refusal, match=message):
        story.rulebook().check_decision(story.state(0), decision(index="X", effective=day(1), **terms))


def test_an_acquirer_must_be_a_member_already_and_not_frozen():
    story = two_stocks("100 100", "50 50").stock("C", "1").weights(2, C=1).action(1, "B", "merger").basket()
    for acquirer, message in [("C", "C is not a member"), ("B", "B is frozen since its merger on 2020-01-07")]:
        decision = ExchangeMember(index="X", effective=day(2), instrument="A", acquirer=acquirer, ratio=Decimal(1))
        with pytest.raises(Refusal, match=message):
            story.rulebook().check_decision(story.state(1), decision)
