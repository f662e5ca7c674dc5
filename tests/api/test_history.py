"""``fit`` from what a program holds."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from mcep_xl import InputError, fit

FRAME = pd.DataFrame(
    {"City": [100, 108, 111, 125, 131, 140], "Coast": [50, 49, 55, np.nan, 60, 66]},
    index=range(2015, 2021),
)
NAMED = FRAME.rename_axis("Year")


def estimates(history, **options):
    return fit(history, demand_model="lognormal", **options).to_dict()["estimates"]


def test_every_form_of_a_history_gives_the_estimates_of_its_file(tmp_path):
    NAMED.to_csv(tmp_path / "past.csv")
    NAMED.to_excel(tmp_path / "past.xlsx")
    expected = estimates(tmp_path / "past.csv")
    assert expected["City"]["log_mean"] == pytest.approx(np.log(1.4) / 5)
    long = NAMED.reset_index().melt("Year", var_name="Customer", value_name="Demand")
    for form in (
        str(tmp_path / "past.xlsx"),
        openpyxl.load_workbook(tmp_path / "past.xlsx"),
        FRAME,
        FRAME[::-1],
        FRAME.T,
        FRAME.astype("Int64"),
        NAMED.reset_index(),
        FRAME.set_axis(pd.period_range("2015", periods=6, freq="Y")),
        FRAME.set_axis(pd.date_range("2015", periods=6, freq="YE")),
        long,
        long.set_index(["Customer", "Year"])["Demand"],
        FRAME.to_dict(),
        dict(FRAME.items()),
        NAMED.reset_index().to_dict("list"),
    ):
        assert estimates(form) == expected
    for form in (FRAME.reset_index(drop=True), FRAME.to_dict("list")):
        assert estimates(form, first_year=2015) == expected
    for form in (FRAME.to_numpy(), pd.DataFrame(FRAME.to_numpy())):
        assert estimates(form, first_year=2015, customers=FRAME.columns) == expected
    assert estimates(FRAME["City"]) == {"City": expected["City"]}
    assert estimates(FRAME["City"].to_dict()) == {"Demand": expected["City"]}


def test_months_are_added_up_into_years():
    months = pd.Series(np.repeat([1.0, 2, 4], 12), pd.period_range("2018-01", periods=36, freq="M"))
    estimate = fit(months).estimates["Demand"]
    assert (estimate.demand, estimate.growth, estimate.last_year) == (48, 1, 2020)


@pytest.mark.parametrize(
    ("history", "options", "error", "said"),
    [
        (7, {}, TypeError, "history must be a file's path"),
        (FRAME, {"seed": 1}, TypeError, "no setting seed"),
        (FRAME, {"first_year": 2000}, InputError, "its own labels"),
        (FRAME.iloc[[0, 1, 2, 2]], {}, InputError, "2017"),
        (FRAME.iloc[:0], {}, InputError, "history"),
        ([1, -2, 3], {}, InputError, "0 or more"),
        ([[1, 2]] * 4, {"customers": ["A"]}, InputError, "one column for each customer"),
        ([[2020, 5], [2021, 6], [2022, 8]], {}, InputError, "looks like years"),
        ([1, 2], {}, InputError, "too short"),
        ([], {}, InputError, "no figures"),
        (pd.DataFrame(), {}, InputError, "no figures"),
        ([1, 2, 3], {"customers": 1}, TypeError, "a list of names"),
        ([1, 2, 3], {"demand_model": "odd"}, InputError, '^demand_model: "odd"'),
    ],
)
def test_a_history_that_cannot_be_used_is_refused(history, options, error, said):
    with pytest.raises(error, match=said):
        fit(history, **options)
