from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcep_xl.model.settings import Labels, Settings
from mcep_xl.model.wording import objective_words
from mcep_xl.report.formats import SHARE, Money, show
from tests.problems import tiny_problem

PROBLEM = replace(tiny_problem(0), labels=Labels(currency="€"))


@pytest.mark.parametrize(
    ("amount", "cell", "sentence"),
    [
        (0.0, "0", "€ 0"),
        (0.0123, "0.01230", "€ 0.01230"),
        (50.0, "50.00", "€ 50.00"),
        (-12345.6, "-12,346", "minus € 12,346"),
        (123456.0, "123.5k", "€ 123.5 thousand"),
        (292.94e6, "292.9m", "€ 292.9 million"),
        (-1.5e9, "-1,500m", "minus € 1,500 million"),
        (5e12, "5,000bn", "€ 5,000 billion"),
    ],
)
def test_money_of_any_size_reads_well(amount, cell, sentence):
    money = Money.fitting(PROBLEM, amount)
    assert (show(amount, money.format), money.text(amount)) == (cell, sentence)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.floats(1e-5, 1e16))
def test_the_largest_amount_keeps_four_figures(amount):
    money = Money.fitting(PROBLEM, [amount / 7, -amount])
    shown = float(show(amount, money.format).rstrip("kmbnt").replace(",", ""))
    assert shown * 1000**money.groups == pytest.approx(amount, rel=5.1e-4)


def test_changes_carry_their_sign_and_text_stays_text():
    money = Money.fitting(PROBLEM, 2e8)
    shown = [show(value, money.signed_format) for value in (2.5e6, -2.5e6, 0, "=1+1", None)]
    assert shown == ["+2.5m", "-2.5m", "0.0m", "=1+1", ""]
    assert (show(0.125, SHARE), show(0.1)) == ("12.5%", "0.1")


@pytest.mark.parametrize(
    ("weight", "confidence", "words"),
    [
        (0.5, 0.95, "50% average NPV + 50% average of the worst 5%"),
        (1.0, 0.95, "100% average NPV"),
        (0.0, 0.975, "100% average of the worst 2.5%"),
    ],
)
def test_the_objective_is_spelt_out(weight, confidence, words):
    assert objective_words(Settings(mean_weight=weight, confidence=confidence)) == words


def test_a_real_amount_beside_a_huge_one_keeps_its_figures():
    money = Money.fitting(PROBLEM, 3e18)
    assert [money.text(amount) for amount in (1.4e8, -52.0, 0.0, 1e-9)] == [
        "€ 140 million",
        "minus € 52.0",
        "€ 0",
        "€ 0",
    ]
    assert show(1.4e8, money.showing([1.4e8, 0]).format) == "140m"


def test_small_amounts_keep_the_scale_of_their_neighbours():
    money = Money.fitting(PROBLEM, 2.9e8)
    assert money.text(4.5e5) + money.give_or_take(4.2e4) == (
        "€ 0.45 million (give or take € 0.042 million)"
    )
    assert [money.text(amount) for amount in (1000.0, -999.0)] == [
        "€ 0.0010 million",
        "minus € 999",
    ]
    assert show(4.5e5, money.showing([4.5e5, 0]).format) == "0.45m"
