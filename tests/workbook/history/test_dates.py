import re
from datetime import date, datetime

import pytest

from mcep_xl.model.history import When
from mcep_xl.workbook.history.dates import DateError, month_of, read_dates

MONTHS = [(year, month) for year in (1999, 2000, 2001) for month in range(1, 13)]


@pytest.mark.parametrize("day", [1, 28])
@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y-%m", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d/%m/%y"),
        *("%m/%d/%y", "%m/%Y", "%Y%m", "%Y%m%d", "%YM%m", "%b-%y", "%b %Y", "%B %d, %Y"),
        *("%d-%b-%y", "%d %B %Y", "%Y-%b", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00 AM"),
        *("%A, %B %d, %Y", "%Y年%m月"),
    ],
)
def test_every_spelling_of_monthly_dates_gives_the_same_months(spelling, day):
    # Code by code, since on Windows strftime takes only text in the system's code page.
    days = [date(year, month, day) for year, month in MONTHS]
    texts = [re.sub("%.", lambda code, on=on: on.strftime(code[0]), spelling) for on in days]
    assert read_dates(texts) == MONTHS


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([2019, 2020.0, " 2021 ", "FY2022", "2,023"], [When(year) for year in range(2019, 2024)]),
        (["2010-11", "2011-12", "2012/13"], [When(2010), When(2011), When(2012)]),
        (["2010-11", "2010-12", "2011-01"], [When(2010, 11), When(2010, 12), When(2011, 1)]),
        (["2020Q1", "Q2 2020", "2020-Q3", "4Q20"], [When(2020, month) for month in (3, 6, 9, 12)]),
        (["März 2020", "févr. 2020", "1 de julio de 2020"], [When(2020, m) for m in (3, 2, 7)]),
        ([datetime(2020, 5, 31), date(2020, 6, 30), 44043], [When(2020, m) for m in (5, 6, 7)]),
        (["2020-13", "31/02/2020", "soon 2020", None, True, 12.5], [None] * 6),
    ],
)
def test_other_forms(values, expected):
    assert read_dates(values) == expected


def test_annual_dates_need_no_order_of_day_and_month():
    assert [when.year for when in read_dates(["01/04/2020", "01/04/2021"])] == [2020, 2021]


def test_dates_that_read_two_ways_are_refused():
    with pytest.raises(DateError, match="2024-01-31") as caught:
        read_dates(["03/03/2020", "01/02/2021", "04/05/2022"])
    assert caught.value.index == 1


def test_daily_figures_are_refused():
    with pytest.raises(DateError, match="second date in one month"):
        read_dates([f"2020-01-{day:02}" for day in range(1, 20)])


def test_months_and_quarters_on_their_own():
    assert [month_of(value) for value in ("Sept.", "OKT", 3, "04", "M05", "Q2")] == [
        9,
        10,
        3,
        4,
        5,
        6,
    ]
    assert month_of(2, quarters=True) == 6
    assert [month_of(value) for value in (13, 0, "Ju", "Margin", None)] == [None] * 5
