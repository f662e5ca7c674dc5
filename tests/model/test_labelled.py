"""Frames, series and dicts are put in order by their labels, or refused."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from mcep_xl import (
    Customer,
    Facility,
    FixedPolicy,
    InputError,
    Labels,
    Price,
    Problem,
    Questions,
    Season,
    Situation,
    StressCase,
    ThresholdPolicy,
)

LABELS = {
    "customer": ["A", "B", "C"],
    "facility": ["X", "Y", "Z"],
    "period": [1, 2, 3],
    "future": ["low", "base", "high"],
}
"""All of one length, so that no check of a shape can stand in for one of the labels."""
RANDOM = np.random.default_rng(0)
MARGINS, PATHS = RANDOM.random((3, 3)), RANDOM.random((3, 3, 3))
BASE = Problem(
    facilities=[Facility(name, 1, 9, 1) for name in LABELS["facility"]],
    customers=[Customer(name, 1) for name in LABELS["customer"]],
    margins=MARGINS,
    periods=3,
    discount_factor=0.9,
    prices=[Price("Gas", -1), Price("Fee", 1)],
)
FRAME = pd.DataFrame(MARGINS, LABELS["customer"], LABELS["facility"])
CORRELATION = np.array([[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]])


def long(values, *axes):
    return pd.Series(np.ravel(values), pd.MultiIndex.from_product([LABELS[a] for a in axes]))


def nested(series):
    if series.index.nlevels == 1:
        return series.to_dict()
    return {key: nested(series[key]) for key in series.index.unique(0)}


@pytest.mark.parametrize(
    ("name", "values", "axes"),
    [
        ("margins", MARGINS, "customer facility"),
        ("margins", PATHS, "period customer facility"),
        ("weights", MARGINS, "customer facility"),
        ("penalties", MARGINS, "period customer"),
        ("forecast", MARGINS, "period customer"),
        ("correlation", CORRELATION, "customer customer"),
    ],
)
def test_every_order_of_labels_and_axes_gives_the_same_array(name, values, axes):
    series = long(values, *axes.split()).sample(frac=1, random_state=1)
    for order in permutations(range(values.ndim)):
        turned = series.reorder_levels(order)
        frame = turned.unstack().iloc[::-1, [1, 2, 0]]
        for form in (turned, frame, frame.T, turned.to_dict(), nested(turned)):
            np.testing.assert_array_equal(getattr(replace(BASE, **{name: form}), name), values)


def test_what_has_no_labels_goes_by_position():
    rows = [row[::-1] for _, row in FRAME.iterrows()]
    for form in (
        pd.DataFrame(MARGINS),
        FRAME.reset_index(drop=True).iloc[:, ::-1],
        FRAME.T.reset_index(drop=True).iloc[:, ::-1],
        rows,
        dict(zip("CBA", MARGINS[::-1].tolist(), strict=True)),
        {site: MARGINS[:, at] for at, site in enumerate("XYZ")},
    ):
        np.testing.assert_array_equal(replace(BASE, margins=form).margins, MARGINS)


class Foreign:
    columns = ("X", "Y", "Z")


@pytest.mark.parametrize(
    ("margins", "said"),
    [
        (FRAME.rename(index={"B": "b"}), 'no customer "b", and nothing is given for customer "B"'),
        (FRAME.T.drop(index="Y"), 'nothing is given for facility "Y"'),
        (FRAME.assign(W=1.0), 'there is no facility "W"'),
        (FRAME.iloc[[0, 1, 2, 1]], '"B" is given more than once'),
        (pd.DataFrame(MARGINS).iloc[::-1], "to_numpy"),
        (FRAME.stack().iloc[1:], "one value for each combination"),
        (FRAME["X"], "must run over customer x facility"),
        (FRAME.astype(object).assign(X="closed"), "give numbers"),
        ({"A": {"X": 1}, "B": {"X": 1}, "C": {"X": 1}}, 'nothing is given for facility "Y", "Z"'),
        (Foreign(), "labels of a Foreign cannot be read"),
        (None, "the shape is"),
    ],
)
def test_labels_that_do_not_fit_are_refused(margins, said):
    with pytest.raises(InputError, match=f"^margins: .*{said}"):
        replace(BASE, margins=margins)


def test_where_sites_and_customers_share_names_rows_are_customers_unless_named_otherwise():
    towns = replace(BASE, facilities=[Facility(name, 1, 9, 1) for name in "ABC"])
    frame = FRAME.set_axis(list("ABC"), axis=1)
    for form in (frame, frame.T.rename_axis("Facility")):
        np.testing.assert_array_equal(replace(towns, margins=form).margins, MARGINS)


def test_periods_are_labelled_from_one_or_by_year():
    dated = replace(BASE, labels=Labels(first_year=2030))
    frame = pd.DataFrame(MARGINS[::-1], [2032, 2031, 2030], LABELS["customer"])
    np.testing.assert_array_equal(replace(dated, forecast=frame).forecast, MARGINS)
    today = Questions(situation=Situation(2031, [0] * 3, [1] * 3))
    assert replace(dated, questions=today).questions.situation.period == 2
    for index in ([2031, 2032, 2033], [0, 1, 2]):
        with pytest.raises(InputError, match="there is no period"):
            replace(dated, forecast=frame.set_axis(index))


@pytest.mark.parametrize("use", ["training", "test"])
def test_what_goes_with_own_futures_follows_their_labels(use):
    paths = long(PATHS, "future", "period", "customer").unstack().loc[LABELS["future"]]
    column = long(MARGINS, "future", "period")[::-1]
    given = {
        "paths": paths.iloc[:, ::-1],
        "probabilities": pd.Series({"high": 0.5, "low": 0.2, "base": 0.3}),
        "prices": column.to_frame("Gas"),
        "availability": {"Y": column.unstack().T},
    }
    plain = (PATHS, [0.2, 0.3, 0.5], {"Gas": MARGINS}, {"Y": MARGINS})
    names = [f"{use}_{key}" for key in given]
    labelled, expected = (
        replace(BASE, **dict(zip(names, values, strict=True))) for values in (given.values(), plain)
    )
    assert labelled.fingerprint() == expected.fingerprint()
    by_customer = {name: paths[name].unstack().loc[LABELS["future"]] for name in "CAB"}
    for form in (by_customer, {name: paths.loc[name] for name in LABELS["future"]}):
        np.testing.assert_array_equal(getattr(replace(BASE, **{names[0]: form}), names[0]), PATHS)
    with pytest.raises(InputError, match="no future labels to match"):
        replace(expected, **{names[1]: given["probabilities"]})


def test_seasons_cases_and_situations_take_names():
    past = pd.DataFrame({"Z": [0, 3], "X": [1, 0], "Y": [0, 0]}, index=[1, 0])
    seen = pd.Series({"C": 3, "A": 1, "B": 2})
    today = Situation(2, {"Z": 3, "X": 1, "Y": 0}, seen, {"Fee": 2, "Gas": 1}, past)
    problem = replace(
        BASE,
        seasons=[Season("All", 1, {"C": 2})],
        questions=Questions(stress_cases=[StressCase("Low", {"B": 0}, 0.2)], situation=today),
    )
    assert problem.seasons[0].multipliers == (1, 1, 2)
    assert problem.questions.stress_cases == (StressCase("Low", (None, 0, None), (0.2,) * 3),)
    orders = ((0, 0, 3), (1, 0, 0))
    assert problem.questions.situation == Situation(2, (1, 0, 3), (1, 2, 3), (1, 2), orders)
    with pytest.raises(InputError, match='no customer "D"'):
        replace(BASE, seasons=[Season("All", 1, {"D": 2})])


def test_a_table_of_rows_may_be_a_frame():
    sites = pd.DataFrame(
        {"Module size": 1, "max_modules": 9, "Module cost": 1, "Life": [None, 2, None]}, list("XYZ")
    )
    expected = [Facility(n, 1, 9, 1, life=2 if n == "Y" else None) for n in "XYZ"]
    named = sites.rename_axis("Facility")
    for form in (sites, named, named.reset_index(), sites.rename_axis("Town")):
        assert list(replace(BASE, facilities=form).facilities) == expected
    for form, said in (
        (sites.assign(Colour=1), 'no column "Colour"'),
        (sites.reset_index(drop=True), "every row its name"),
        (["X", "Y", "Z"], "a list of Facility"),
    ):
        with pytest.raises(InputError, match=said):
            replace(BASE, facilities=form)


def test_a_policy_takes_labels_only_with_a_problem():
    plan = pd.DataFrame({"Z": 3, "X": 1, "Y": [0, 0, 2, 2]})
    policy = FixedPolicy.from_parameters({"plan": plan}, BASE)
    assert policy.plan.tolist() == [[1, 0, 3], [1, 0, 3], [1, 2, 3], [1, 2, 3]]
    for make in (FixedPolicy, lambda labelled: ThresholdPolicy([0] * 3, [0] * 3, labelled.T)):
        with pytest.raises(InputError, match="from_parameters"):
            make(plan)
    assert policy.decide(BASE, 2, {"Z": 1, "Y": 2, "X": 0}, FRAME["X"]).order == (1, 0, 2)
    paths = long(PATHS, "future", "period", "customer").unstack().loc[LABELS["future"]]
    np.testing.assert_array_equal(policy.npv(BASE, paths.iloc[:, ::-1]), policy.npv(BASE, PATHS))
