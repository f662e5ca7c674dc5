"""One known history, laid out in random combinations of the forms that people and offices use.

``python -m tests.workbook.history.layouts 3000`` counts how many are read, refused and misread.
"""

import csv
import io
import random
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from mcep_xl.model.errors import InputError
from mcep_xl.studies.common.years import complete_years
from tests.input_books import Cells, read

YEARS = range(2019, 2025)
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
_draw = random.Random(0).randint
MONTHLY = [
    {
        (year, month): _draw(size, size + 40) + 5 * (year - 2019)
        for year in YEARS
        for month in range(12)
    }
    for size in (130, 50, 900, 20)
]
TRUTH = [{year: sum(one[year, month] for month in range(12)) for year in YEARS} for one in MONTHLY]
NAMES = [
    [("North",), ("South",), ("East",), ("Zürich",)],
    [("北区",), ("南区",), ("东区",), ("西区",)],
    [("101",), ("205",), ("310",), ("47",)],
    [("North", "Food"), ("North", "Paper"), ("South", "Food"), ("South", "Paper")],
]


@dataclass
class Layout:
    """``causes`` are words of which a refusal must have one. With none, it must be read."""

    rows: list = field(default_factory=list)
    names: list = field(default_factory=list)
    settings: dict = field(default_factory=dict)
    causes: list = field(default_factory=list)


class Maker:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick, self.layout = self.random.choice, Layout()
        self.shape = self.pick(["long", "long", "wide", "across", "parts across"])
        self.size = self.pick([3, 1] if self.shape == "parts across" else [12, 3, 1])
        self.keys = self.pick(NAMES)
        self.layout.names = [" / ".join(key) for key in self.keys]
        self.split = self.size < 12 and (self.shape == "parts across" or self.chance(0.6))
        self.year_form = self.pick(["{}", "{}", "{}", "FY{}", "{}A", "{}年", "{0} [YR{0}]"])
        self.year_flag = self.pick(["", "", " (p)", "*", " 1)"]) * (self.year_form == "{}")
        self.flag = self.pick(["", "", " p", " e", "*", " [r]", " (1)"])
        self.style, self.outline = self.random.randrange(3), self.chance(0.25)
        self.series, self.periods = self._series(), self._periods()

    def chance(self, share):
        return self.random.random() < share

    def _series(self):
        series = [(key, [at]) for at, key in enumerate(self.keys)]
        width = len(self.keys[0])
        if self.chance(0.25):
            name = self.pick(["Total", "Both"]) if width == 2 else self.pick(["Coast", "Sub total"])
            members = [0, 1] if width == 2 else self.pick([[0, 1], [0, 2], [1, 2, 3]])
            series.insert(self.pick([0, 2, 4]), (("North", name)[-width:], members))
        if self.chance(0.4):
            name = self.pick(["Total", "Overall", "EU27", "Insgesamt", "All sites", "全国"])
            series.insert(self.pick([0, 1, len(series)]), ((name,) * width, [0, 1, 2, 3]))
        return series

    def _periods(self):
        """Each is a year, its first month from 0, and a length in months."""
        years = list(YEARS)
        if self.chance(0.15):
            self.layout.settings["history_from"] = "2019"
            years.insert(0, 2015)
        sizes = [self.size]
        if self.size < 12 and self.chance(0.35):
            sizes += self.pick([[12], [12, 3]]) if self.size == 1 and self.style else [12]
        periods = [
            (y, m, n)
            for y in years[:: self.pick([1, 1, -1])]
            for n in sizes
            for m in range(0, 12, n)
        ]
        return periods

    def figure(self, members, period):
        year, first, size = period
        if year not in YEARS:
            return self.pick(["-5", "7", ":"])
        total = sum(
            MONTHLY[at][year, month] for at in members for month in range(first, first + size)
        )
        return f"{total}{self.flag if self.chance(0.2) else ''}"

    def year(self, period):
        return self.year_form.format(period[0]) + self.year_flag * (period[0] == YEARS[-1])

    def part(self, period):
        _, first, size = period
        if size == 12:
            return ["M13" if self.size == 1 else "Q05", "Annual", "Total"][self.style]
        if size == 3:
            return ["Q0{}", "Q{}", "Qtr{}"][self.style].format(first // 3 + 1)
        return [f"M{first + 1:02}", MONTHS[first], MONTHS[first].upper()][self.style]

    def date(self, period):
        year, first, size = period
        if size == 12:
            return self.year(period)
        if size == 3:
            return ["{}-Q{}", "{} Q{}", "{}年第{}季度"][self.style].format(year, first // 3 + 1)
        forms = [f"{year}M{first + 1:02}", f"{year} {MONTHS[first]}", f"{year}-{first + 1:02}-01"]
        return forms[self.style]

    def time(self, period):
        return [self.year(period), self.part(period)] if self.split else [self.date(period)]

    def time_headings(self):
        if self.split:
            return [self.pick(["Year", "Jahr", "年份"]), self.pick(["Period", "Teil"])]
        return [self.pick(["Date", "TIME_PERIOD", "ds", "Vuosi", ""])]

    def key_headings(self):
        if len(self.keys[0]) == 2:
            return ["Region", "Stream"]
        return [self.pick(["Customer", "unique_id", "Depot", "地区"])]

    def once(self, rows, columns=1):
        """With a label written only where it changes."""
        if not self.outline:
            return rows
        pairs = zip([[None] * columns, *rows], rows, strict=False)
        return [
            ["" if row[: at + 1] == above[: at + 1] else row[at] for at in range(columns)]
            + row[columns:]
            for above, row in pairs
        ]

    def upper(self, labels):
        return [row[0] for row in self.once([[label] for label in labels])]

    def long(self, periods):
        cells = [(one, period) for one in self.series for period in periods]
        if not self.outline and self.chance(0.5):
            cells.sort(key=lambda cell: periods.index(cell[1]))
        rows = [[*key, *self.time(p), self.figure(members, p)] for (key, members), p in cells]
        header = [
            *self.key_headings(),
            *self.time_headings(),
            self.pick(["Value", "Quantity", "y"]),
        ]
        rows = self.once(rows, len(self.keys[0]))
        for heading, make in self.random.sample(self._extras(), self.pick([0, 1, 2])):
            header.append(heading)
            for row, (_, period) in zip(rows, cells, strict=True):
                row.append(make(period))
            self.layout.causes += {
                "Total": ["could be the demand"],
                "Date": ["disagree", "second date"],
            }.get(heading, [])
        return [header, *rows]

    def _extras(self):
        extras = [
            ("Value Footnotes", lambda _: self.pick(["1", "2", ""])),
            ("OBS_FLAG", lambda _: self.pick(["p", "", ""])),
            ("Unit", lambda _: "t"),
            ("UNIT_MULT", lambda _: "3"),
            ("Total", lambda _: str(self.random.randint(20000, 90000))),
        ]
        posted = ("Date", lambda p: f"{p[0] + (p[1] + p[2]) // 12}-{(p[1] + p[2]) % 12 + 1:02}-05")
        return [*extras, posted] if self.split else extras

    def wide(self, periods, series=None):
        series = series or self.series
        levels = [list(level) for level in zip(*(key for key, _ in series), strict=True)]
        times = self.time_headings()
        header = [[*[""] * len(times), *self.upper(level)] for level in levels[:-1]]
        rows = [
            [*self.time(p), *(self.figure(members, p) for _, members in series)] for p in periods
        ]
        return [*header, [*times, *levels[-1]], *(self.once(rows) if self.split else rows)]

    def across(self, periods):
        keys = self.key_headings()
        levels = [list(level) for level in zip(*map(self.time, periods), strict=True)]
        header = [[*keys, *levels[-1]]]
        if self.split:
            header.insert(0, [*[""] * len(keys), *self.upper(levels[0])])
            if self.chance(0.3):
                header[0][: len(keys)], header[1][: len(keys)] = keys, [""] * len(keys)
        rows = [[*key, *(self.figure(members, p) for p in periods)] for key, members in self.series]
        return [*header, *self.once(rows)] if keys[1:] else [*header, *rows]

    def parts_across(self, periods):
        years = list(dict.fromkeys(period[0] for period in periods))
        parts = [period[1:] for period in periods if period[0] == years[0]]
        header = [*self.key_headings(), "Year", *(self.part((0, *part)) for part in parts)]
        rows = [
            [*key, self.year((year,)), *(self.figure(members, (year, *part)) for part in parts)]
            for key, members in self.series
            for year in years
        ]
        return [header, *self.once(rows, len(self.keys[0]))]

    def make(self):
        table = getattr(self, self.shape.replace(" ", "_"))
        early = [period for period in self.periods if period[0] < 2022]
        late = [period for period in self.periods if period[0] >= 2022]
        blocks = self.pick(["one", "one", "one", "stacked", "beside"])
        state = self.random.getstate()
        if blocks == "one" or (blocks == "beside" and self.shape == "across"):
            rows = table(self.periods)
        else:
            first = table(early)
            self.random.setstate(state)
            if self.shape == "wide" and len(self.keys[0]) == 1 and self.chance(0.5):
                first = self.wide(self.periods, self.series[:2])
                second = self.wide(self.periods[::-1], self.series[2:])
            else:
                second = table(late)
            if blocks == "stacked" and self.keys[0][0].isdecimal():
                self.layout.causes += ["above the header"]
            rows = [*first, [], *second] if blocks == "stacked" else self.beside(first, second)
        title = self.pick(
            [[], [], [["Table 3: deliveries"], []], [["Extracted", "2025-01-31"], []]]
        )
        footer = self.pick([[], [], [[], ["Source: own records, 2025"]], [["1", "Provisional"]]])
        self.layout.rows = [*title, *rows, *footer]
        return self.layout

    def beside(self, left, right):
        gap, width = [""] * self.pick([0, 1]), len(left[0])
        left = left + [[""] * width] * (len(right) - len(left))
        right = right + [[]] * (len(left) - len(right))
        if not gap:
            self.layout.causes += ["already has a figure", "could be the demand", "disagree"]
        return [[*one, *gap, *two] for one, two in zip(left, right, strict=True)]


def outcome(seed, folder):
    """The verdict, and what there is to say about it."""
    layout = Maker(seed).make()
    medium = random.Random(seed).choice(["sheet", ",", ";", "\t"])
    if medium == "sheet":
        width = max(map(len, layout.rows))
        rows = [[*row, *[""] * (width - len(row))] for row in layout.rows]
        origin = Cells(
            history=[[float(v) if v.isdecimal() else v or None for v in r] for r in rows]
        )
    else:
        origin, text = folder / "past.csv", io.StringIO()
        csv.writer(text, delimiter=medium).writerows(layout.rows)
        is_chinese = "年" in text.getvalue() and seed % 2
        origin.write_bytes(text.getvalue().encode("gb18030" if is_chinese else "utf-8"))
    try:
        history = read(origin, "fit", **layout.settings)
    except InputError as error:
        is_named = any(cause in str(error) for cause in layout.causes)
        return "refused" if is_named else "refused for no good cause", str(error)
    found = {name: complete_years(one, False).demand for name, one in history.figures.items()}
    is_right = found == dict(zip(layout.names, TRUTH, strict=True))
    return "read" if is_right else "misread", f"{found} {history.reading}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        verdicts = Counter(outcome(seed, Path(scratch))[0] for seed in range(int(sys.argv[1])))
    sys.stdout.write(f"{dict(verdicts)}\n")
