"""Histories as statistical offices, ERP systems and pivot tables write them. All are invented."""

import random

import openpyxl
import pytest

from mcep_xl.model.errors import InputError
from mcep_xl.model.history import History, When
from mcep_xl.model.validation import correlation_fault
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.studies.common.years import complete_years
from mcep_xl.studies.fit import fit
from tests.input_books import faults, read
from tests.workbook.history.layouts import MONTHS, outcome

YEARS = range(2019, 2025)
NORTH = dict(zip(YEARS, (1200, 1260, 1380, 1440, 1560, 1680), strict=True))
SOUTH = dict(zip(YEARS, (600, 648, 660, 720, 744, 840), strict=True))
BOTH = {"North": NORTH, "South": SOUTH}
ONE = {"North": NORTH}
ALL_MONTHS = range(1, 13)


def each(form, parts=(0,), years=YEARS, joint="\n"):
    """``form`` for each year and part: n and s are the year's figures, pn and ps the part's."""
    return joint.join(
        form.format(
            y=y, n=NORTH[y], s=SOUTH[y], t=NORTH[y] + SOUTH[y], p=p, mon=MONTHS[p - 1],
            pn=NORTH[y] // len(parts), ps=SOUTH[y] // len(parts), price=y - 2009, era=y - 2018,
            money=NORTH[y] * (y - 2009), odd=y % 2 + 1, next=p % 12 + 1, late=y + p // 12,
            avg=NORTH[y] // 12, qn=NORTH[y] // 4,
        )
        for y in years
        for p in parts
    )  # fmt: skip


def row(form, parts=(0,), joint=","):
    return each(form, parts, joint=joint)


def lines(*rows):
    return "\n".join(rows) + "\n"


QUARTERS = (1, 2, 3, 4)
TWO_ROWS = lines(
    "," + row("{y},,,"), "Region," + row("Q{p}", QUARTERS),
    "North," + row("{pn}", QUARTERS), "South," + row("{ps}", QUARTERS),
)  # fmt: skip
# Each is the file, its customers' years, and words that the reading must have.
# fmt: off
READ = {
    "two-row header": (TWO_ROWS, BOTH, ""),
    "months numbered under years": (
        lines("Year," + row("{y}", ALL_MONTHS), "Month," + row("{p}", ALL_MONTHS),
              "North," + row("{pn}", ALL_MONTHS)), ONE, ""),
    "customers over years": (
        lines(",North,,,,,,South,,,,,", "Item," + row("{y}") + "," + row("{y}"),
              ",".join(["", row("{n}"), row("{s}")])), BOTH, ""),
    "measures under years": (
        lines("Region," + row("{y},"), "," + row("Quantity,Revenue"), "North," + row("{n},{money}"),
              "South," + row("{s},{money}")), BOTH, 'Not used: "Revenue"'),
    "measures under customers": (
        lines("Year,North,,South,", ",Tonnes,EUR,Tonnes,EUR", each("{y},{n},{money},{s},{money}")),
        BOTH, "Not used"),
    "numeric id": (
        lines("unique_id,ds,y", each("1,{y}-{p:02}-01,{pn}", ALL_MONTHS)), {"1": NORTH}, "unique"),
    "numbers under any heading": (
        lines("Meter,Year,Kg", each("17,{y},{n}\n23,{y},{s}")), {"17": NORTH, "23": SOUTH}, ""),
    "overall": (
        lines("Region,Year,Demand", each("North,{y},{n}\nSouth,{y},{s}\nOverall,{y},{t}")),
        BOTH, '"Overall" is the sum of "North" and "South"'),
    "money total": (
        lines("Customer,Year,Quantity,Unit price,Total", each("North,{y},{n},{price},{money}")),
        ONE, 'those of "Quantity"'),
    "footnote column": (
        lines("Country or Area,Year,Value,Value Footnotes",
              each("North,{y},{n},{odd}\nSouth,{y},{s},{odd}")), BOTH, "Value Footnotes"),
    "actuals and a forecast": (
        lines(f"Region,{row('{y}A')},2025E", "Big,12000,12400,12750,13100,13480,13850,14000",
              f"North,{row('{n}')},1800"),
        {"Big": dict(zip(YEARS, (12000, 12400, 12750, 13100, 13480, 13850), strict=True)), **ONE},
        "forecasts"),
    "Eurostat": (
        lines("unit,geo\\time\t2018 \t" + row("{y} ", joint="\t"),
              "T,North\t: c\t" + row("{n} p", joint="\t"),
              "T,South\t: \t" + row("{s} ", joint="\t"),
              "T,EU27\t: \t" + row("{t} be", joint="\t")), BOTH, 'flagged "p"'),
    "SDMX": (
        lines("DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
              each("ESTAT:X(1.0),12/03/25 23:00:00,A,T,North,{y},{n},p\n"
                   "ESTAT:X(1.0),12/03/25 23:00:00,A,T,South,{y},{s},")), BOTH, ""),
    "BLS flat file": (
        lines("series_id\tyear\tperiod\tvalue\tfootnote_codes",
              each("North  \t{y}\tM{p:02}\t  {pn}\t", ALL_MONTHS),
              each("North  \t{y}\tM13\t{avg}\t")),
        ONE, "averages of a year"),
    "BLS table": (
        lines("Series Id:,CUUR0000", "Years:,2019 to 2024", "",
              f"Year,{','.join(MONTHS)},Annual,HALF1,HALF2", each("{y}" + ",{avg}" * 15)),
        {"Demand": NORTH}, "Annual"),
    "thirteenth month": (
        lines("Year,Month,North", each("{y},{p},{pn}", ALL_MONTHS), each("{y},13,{n}")), ONE,
        "Totals"),
    "ONS": (
        lines("Title,North", "CDID,AB12", "PreUnit,", "Unit,t", "Release date,14-02-2025",
              "Important notes,", each("{y},{n}"), each("{y} Q{p},{pn}", QUARTERS),
              each("{y} {mon},{pn}", ALL_MONTHS)), ONE, "Totals"),
    "Destatis": (
        lines("GENESIS-Tabelle: 32121-0001", "Abfall (t);;;", ";;North;South;Insgesamt",
              *(each(("{y}" if p == 1 else "") + f";{MONTHS[p - 1]};{NORTH[y] // 12};"
                     f"{SOUTH[y] // 12};...", years=[y]) for y in YEARS for p in ALL_MONTHS),
              "__________", "Stand: 01.02.2025 / 10:00:00"), BOTH, ""),
    "e-Stat": (
        lines("表章項目,地域 コード,地域,時間軸 コード,時間軸(年次),unit,value",
              each("量,00000,全国,{y}000000,令和{era}年,t,{t}\n"
                   "量,01000,North,{y}000000,令和{era}年,t,{n}\n"
                   "量,02000,South,{y}000000,令和{era}年,t,{s}")).replace("令和1", "令和元"),
        BOTH, "全国"),
    "other script": (
        lines("地区,年份,数量", each("北区,{y},{n}\n南区,{y},{s}")),
        {"北区": NORTH, "南区": SOUTH}, ""),
    "years under any heading": (
        lines("Alue,Vuosi,Määrä", each("North,{y},{n}\nSouth,{y},{s}")), BOTH, ""),
    "World Bank": (
        lines("Data Source,Indicators,", "", "Last Updated Date,2025-01-28,", "",
              f"Country Name,Country Code,Indicator Name,Indicator Code,2018,{row('{y}')},",
              f"North,NOR,Waste,W.T,,{row('{n}')},", f"South,SOU,Waste,W.T,,{row('{s}')},",
              f"World,WLD,Waste,W.T,,{row('{t}')},"), BOTH, '"World" is the sum'),
    "FRED": (lines("observation_date,North", "2018-01-01,.", each("{y}-01-01,{n}")), ONE, ""),
    "two keys": (
        lines("Region,Stream,Year,Tonnes",
              each("North,Food,{y},{n}\nNorth,Paper,{y},{n}\n"
                   "South,Food,{y},{s}\nSouth,Paper,{y},{n}")),
        {"North / Food": NORTH, "North / Paper": NORTH, "South / Food": SOUTH,
         "South / Paper": NORTH}, '"Region" and "Stream"'),
    "pivot table, compact": (
        lines("Sum of Qty,Column Labels", "Row Labels,North",
              each("{y},{n}\nQtr1,{qn}\nQtr2,{qn}\nQtr3,{qn}\nQtr4,{qn}"), "Grand Total,8520"),
        ONE, ""),
    "pivot table, tabular": (
        lines("Region,Year,Sum of Qty", "North" + each(",{y},{n}"), "North Total,,8520",
              "South" + each(",{y},{s}"), "South Total,,4212", "Grand Total,,12732"),
        BOTH, "totals"),
    "pivot table, years across": (
        lines("," + row("{y},,,,{y} Total") + ",Grand Total",
              "Row Labels," + row("Qtr1,Qtr2,Qtr3,Qtr4,") + ",",
              "North," + row("{qn},{qn},{qn},{qn},{n}") + ",8520"), ONE, "Not used"),
    "side by side": (
        lines("Year,North,,Year,South", *(f"{y},{NORTH[y]},,{z},{SOUTH[z]}" for y, z in
                                          zip(YEARS, reversed(YEARS), strict=True))), BOTH, ""),
    "side by side under titles": (
        lines("North,,,South,", "Year,Tonnes,,Year,Tonnes", each("{y},{n},,{y},{s}")), BOTH, ""),
    "stacked with columns swapped": (
        lines("Year,North,South", each("{y},{n},{s}", years=YEARS[:3]), "Year,South,North",
              each("{y},{s},{n}", years=YEARS[3:])), BOTH, ""),
    "first and last day": (lines("Start,End,North", each("{y}-01-01,{y}-12-31,{n}")), ONE, "End"),
    "figures near 2,000 under a caption": (
        lines("Region," + row("{y}"), "Coast", "Big,2001,2002,2004,2010,2011,2015"),
        {"Big": dict(zip(YEARS, (2001, 2002, 2004, 2010, 2011, 2015), strict=True))}, ""),
    "customers called as keys are": (
        lines("Year,Store,100% Juice", each("{y},{n},{s}")), {"Store": NORTH, "100% Juice": SOUTH},
        ""),
    "months down and years across": (
        lines("Month," + row("{y}"), *(f"{month},{row('{avg}')}" for month in MONTHS)),
        {"Demand": NORTH}, ""),
    "a row of growth rates": (
        lines("Region," + row("{y}"), "North," + row("{n}"), "Growth," + row("{price}%")), ONE,
        '"Growth"'),
    "row numbers": (lines("Line,Year,North", each("{era},{y},{n}")), ONE, '"Line"'),
    "a number beside the table": (
        lines("Year,North,,", each("{y},{n},,")).replace("1260,,", "1260,,0.07"), ONE, "beside"),
}
REFUSED = {
    "posting date": (
        lines("Year,Month,North,Date", each("{y},{p},{pn},{late}-{next:02}-05", ALL_MONTHS)),
        "dates disagree"),
    "a second block with no gap and other headings": (
        lines("Depot,Vuosi,Value,Site,Anno2,Quantity",
              *(f"North,{y},{NORTH[y]},North,{y + 3},{NORTH[y + 3]}" for y in YEARS[:3])),
        "dates disagree"),
    "a second block of later years": (
        lines("Depot,Year,Quantity,Site,ds,y",
              *(f"North,{y},{NORTH[y]},North,{y + 3},{NORTH[y + 3]}" for y in YEARS[:3])),
        "dates disagree"),
    "a thirteenth period of its own": (
        lines("Year,Period,North", each("{y},{p},{pn}", range(1, 13)), each("{y},13,7")),
        "not their sum"),
    "years over the middle of their quarters": (
        TWO_ROWS.replace(",2019", ",,2019").replace("2024,,,", "2024,,"), "no year heads"),
    "a total that may be money": (
        lines("Customer,Year,Boxes,Total", each("North,{y},{n},{money}")), 'column="Boxes"'),
    "months under an unknown heading": (
        lines("Year,Kk,Kg", each("{y},{p},{pn}", ALL_MONTHS)), "Head a column of months"),
    "two units": (
        lines("Region,Unit,Year,Value", each("North,t,{y},{n}\nNorth,EUR,{y},{money}")), '"Unit"'),
    "thousands in words": (lines("Year,North", each("{y},{n}"), "2025,2 k"), "not a number"),
    "a column with no heading": (lines("Year,North,,", each("{y},{n},,{s}")), "no heading"),
    "figures above the header": (
        lines("2018,1100", "Year,North", each("{y},{n}")), "above the header"),
    "closed in winter": (lines("Date,North", each("{y}-{p:02},{pn}", range(3, 13))), "type 0"),
}
# fmt: on


@pytest.fixture
def write(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "past.csv").write_bytes(text.encode(encoding))
        return tmp_path / "past.csv"

    return save


def yearly(history):
    return {name: complete_years(one, False).demand for name, one in history.figures.items()}


@pytest.mark.parametrize("form", READ)
def test_a_published_form_gives_the_true_figures(write, form):
    text, expected, words = READ[form]
    history = read(write(text), "fit")
    assert yearly(history) == expected
    assert words in " ".join(history.reading)


@pytest.mark.parametrize("form", REFUSED)
def test_a_refusal_names_the_cause_in_a_few_lines(write, form):
    text, words = REFUSED[form]
    with pytest.raises(InputError, match=words) as caught:
        fit(read(write(text), "fit"))
    assert len(str(caught.value).splitlines()) <= 2


@pytest.mark.parametrize(
    ("encoding", "header", "name", "script"),
    [
        ("gbk", "地区," + row("{y}年"), "北区", "GBK"),
        ("cp932", "地域," + row("{y}年度"), "東京都", "Shift JIS"),
        ("cp949", "지역," + row("{y}년"), "서울", "Korean"),
        ("cp1251", "Регион," + row("{y} год"), "Север", "Cyrillic"),
    ],
)
def test_an_encoding_is_known_by_its_word_for_a_year(write, encoding, header, name, script):
    history = read(write(lines(header, f"{name},{row('{n}')}"), encoding), "fit")
    assert yearly(history) == {name: NORTH}
    assert script in history.doubts[0]


def test_rows_outside_the_chosen_years_are_not_checked(write):
    path = write(
        lines("Entity,Year,Demand", "North,1700,5", "North,2001,?!", each("North,{y},{n}"))
    )
    assert yearly(read(path, "fit", history_from="2019")) == ONE
    assert "not a date" in str(faults(path, "fit"))


def test_merged_years_head_their_quarters_and_a_merged_figure_is_refused(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "past.xlsx"
    for line in TWO_ROWS.splitlines():
        book.active.append([int(v) if v.isdecimal() else v or None for v in line.split(",")])
    for start in range(2, 26, 4):
        book.active.merge_cells(None, 1, start, 1, start + 3)
    book.save(path)
    assert yearly(read(path, "fit")) == BOTH
    book.active.merge_cells("B3:C3")
    book.active.merge_cells("F3:F4")
    book.save(path)
    found = faults(path, "fit")
    assert set(found) == {"Sheet!B3", "Sheet!F4"}
    assert all("merged" in message for message in found.values())


def test_a_name_like_a_total_that_is_no_sum_is_kept_with_a_warning(write):
    history = read(write(lines("Year,Total Energies,South", each("{y},{n},{s}"))), "fit")
    assert yearly(history) == {"Total Energies": NORTH, "South": SOUTH}
    assert "counted twice" in history.doubts[0]


def test_unrelated_customers_are_not_taken_for_sums(write):
    draw = random.Random(1)
    for count in (3, 6, 12, 40) * 5:
        sizes = [10 ** draw.uniform(1, 3.5) for _ in range(count)]
        rows = [
            f"C{at}," + ",".join(f"{size * draw.gauss(1, 0.03):.0f}" for _ in YEARS)
            for at, size in enumerate(sizes)
        ]
        assert len(read(write(lines("Customer," + row("{y}"), *rows)), "fit").figures) == count


def test_many_customers_give_a_valid_matrix_and_a_screenful():
    draw = random.Random(2)
    figures = {
        f"C{at}": {When(year): draw.gauss(1000, 50) for year in range(2005 + at % 9, 2025)}
        for at in range(80)
    }
    report = STUDIES["fit"].answer(History(figures=figures))
    assert correlation_fault(fit(History(figures=figures)).correlation.matrix) is None
    assert sum(len(getattr(block, "rows", "-")) for block in report.brief) < 20
    assert len(report.document["customers"]) == 80


def test_random_layouts_give_the_true_figures_or_a_refusal_that_names_the_cause(tmp_path):
    outcomes = {seed: outcome(seed, tmp_path) for seed in range(150)}
    assert not {seed: one for seed, one in outcomes.items() if one[0] not in ("read", "refused")}
    assert sum(verdict == "read" for verdict, _ in outcomes.values()) > 120
