"""Years, quarters, months and dates, as people write them.

A history has at most one figure a month, which nearly always settles whether the day or the month
comes first. Where it does not, the dates are refused.
"""

import re
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import lru_cache, partial
from itertools import pairwise
from statistics import median_low

from mcep_xl.model.history import WHOLE_YEAR, When
from mcep_xl.workbook.cells.numbers import is_number
from mcep_xl.workbook.cells.source import CellValue
from mcep_xl.workbook.history.words import plain_words, split_flag

Day = tuple[int, int, int]
"""Year, month and day, with 0 for what is not given."""

_MONTHS = (
    "january januar janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_FILLERS = re.compile(
    r"fy|cy|y|yr|year|m|de|of|st|nd|rd|th|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
)
_TIME_OF_DAY = re.compile(r"[t ,]+\d{1,2}:\d\d.*$")
_QUARTER = re.compile(
    r"(?<![a-z])(?:q|qtr|quarter|quartal|t)\.? ?0?([1-4])(?!\d)"
    r"|第?(?<!\d)([1-4])(?:\.|st|nd|rd|th)? ?"
    r"(?:(?:q|qtr|quarter|quartal)(?![a-z])|季度?|四半期|분기)"
)
_ROMAN_QUARTERS = ("i", "ii", "iii", "iv")
_HALF = re.compile(r"(?<![a-z])(?:h|s|half) ?0?([12])(?!\d)")
_WHOLE_YEAR = re.compile(r"m?13|q0?5|[as]0[13]|annual( average)?|(full )?year|jahr")
"""In place of a month. The codes are those of the US Bureau of Labor Statistics."""
_ERA = re.compile(r"(昭和|平成|令和) ?(元|\d\d?)")
_ERA_STARTS = {"昭和": 1925, "平成": 1988, "令和": 2018}
_DAYS_APART = (*range(28, 32), *range(89, 93), 365, 366)
_MOST_YEARS_APART = 10
_YEARS = range(1800, 2200)
_SERIALS = range(10_000, 80_000)
_SERIAL_ZERO = date(1899, 12, 30)
_CENTURY_BREAK = 50


class DateError(ValueError):
    """``index`` is the place in the column of the value at fault."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


def read_dates(values: Sequence[CellValue]) -> list[When | None]:
    """One column's years, months or dates, all read the same way. None for what is none of them."""
    distinct = list(dict.fromkeys(values))
    readers: list[Callable[[CellValue], Day | None]] = [_fiscal_year]
    readers += [partial(_day, order=order) for order in ("dmy", "mdy", "ymd")]
    readings = [{value: read(value) for value in distinct} for read in readers]
    understood = [sum(day is not None for day in reading.values()) for reading in readings]
    if understood[0] == max(understood):
        readings, understood = readings[:1], understood[:1]
    best = [
        one for one, count in zip(readings, understood, strict=True) if count == max(understood)
    ]
    monthly = [reading for reading in best if _second_in_a_month(reading) is None]
    if not monthly:
        raise DateError(
            values.index(_second_in_a_month(best[0])),
            "this is a second date in one month. Give one figure for each month, quarter or year: "
            "total daily or weekly figures first.",
        )
    _refuse_ambiguity(values, monthly)
    days = monthly[0]
    if any(day and day[1] == WHOLE_YEAR for day in days.values()):
        # Among years, 20200 is a slip and not Excel's number for a day in 1955.
        days |= {value: None for value in distinct if re.fullmatch(r"\d{5}", plain_words(value))}
    return [When(*day[:2]) if (day := days[value]) else None for value in values]


@lru_cache(2**16, typed=True)
def is_date(value: CellValue) -> bool:
    """Whether a heading is a year, a month of a year or a date."""
    return any((_fiscal_year(value), _day(value, "dmy"), _day(value, "mdy")))


def is_timeline(dates: Sequence[CellValue], *, exactly: bool = False) -> bool:
    """Whether dates that could also be figures advance as dates do: ``exactly``, with few gaps."""
    texts = [text for text in map(_date_text, dates) if is_number(text)]
    numbers = sorted({int(re.sub(r"[.,]0$|\D", "", text)) for text in texts})
    steps = [after - before for before, after in pairwise(numbers)]
    if not numbers or (numbers[0] in _YEARS and len(texts) < len(dates) / 2):
        return True
    if len(str(numbers[0])) != len(str(numbers[-1])):
        return False
    if exactly:
        return steps.count(1) > max(1, len(steps) / 2)
    if numbers[-1] in _SERIALS:
        return bool(steps) and median_low(steps) in _DAYS_APART
    return median_low(steps or [0]) <= _MOST_YEARS_APART or numbers[0] > _SERIALS.stop


def is_part(value: CellValue) -> bool:
    """Whether this is the name of a month or a quarter."""
    if not isinstance(value, str) or is_number(value):
        return False
    return month_of(value) is not None or plain_words(value) == "m13"


def are_numbered_parts(labels: Sequence[CellValue]) -> str:
    """Q if the labels count the quarters of several years, M if the months, and otherwise empty."""
    numbers = {plain_words(label).lstrip("0") for label in labels}
    counts = {"Q": 4, "M": 13 if "13" in numbers else 12}
    fits = (mark for mark, n in counts.items() if numbers == set(map(str, range(1, n + 1))))
    return next(fits, "") if len(labels) > len(numbers) else ""


def months_in(value: CellValue) -> int:
    """The length of the part of a year that a date or a label names."""
    text = _date_text(value)
    if _WHOLE_YEAR.fullmatch(text) or re.fullmatch(r"\d{4}[ -]?m13", text):
        return 12
    return 3 if _QUARTER.search(text) else 6 if _HALF.search(text) else 1


def month_of(value: CellValue, *, quarters: bool = False) -> int | None:
    """A month or a quarter without its year, by name or number. A quarter gives its last month."""
    if isinstance(value, date):
        return value.month
    text = _date_text(value)
    if quarters and text in _ROMAN_QUARTERS:
        return 3 * _ROMAN_QUARTERS.index(text) + 3
    if quarter := _QUARTER.fullmatch(f"q{text}" if quarters and text.isdecimal() else text):
        return 3 * int(quarter[1] or quarter[2])
    if number := re.fullmatch(r"(?:m(?=\d\d))?(0?[1-9]|1[0-2]) ?月?", text):
        return None if quarters else int(number[1])
    return _month_named(text.rstrip("."))


@lru_cache(2**16, typed=True)
def _date_text(value: CellValue) -> str:
    """Without any flag, and with a year of a Japanese era as a calendar year."""
    text = plain_words(split_flag(value)[0])
    if era := _ERA.search(text):
        year = _ERA_STARTS[era[1]] + int(era[2].replace("元", "1"))
        return f"{year}{text[era.end() :].replace(str(year), '')}"
    return text


def _month_named(word: str) -> int | None:
    months = [
        month
        for month, names in enumerate(_MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 else None


def _fiscal_year(value: CellValue) -> Day | None:
    """2019/20, counted as 2019."""
    match = re.fullmatch(r"(?:fy ?)?(\d{4}) ?[-/\u2013] ?(\d\d|\d{4})", _date_text(value))
    if match and str(int(match[1]) + 1).endswith(match[2]):
        return int(match[1]), WHOLE_YEAR, 0
    return None


def _day(value: CellValue, order: str) -> Day | None:
    """``order`` settles only what the text leaves open."""
    if isinstance(value, date):
        return value.year, value.month, value.day
    text = re.sub(r"(?<=\d{4})[ -]?m13$", "", _TIME_OF_DAY.sub("", _date_text(value)))
    if plain := re.fullmatch(r"(\d+)(?:[.,]0)?|(\d)[,. '](\d{3})", text):
        return _from_number(plain[1] or plain[2] + plain[3])
    if is_part(text):
        return None
    if is_number(text) and not re.fullmatch(r"\d{4}\.\d\d|\d\d?\.\d{4}", text):
        return None
    month = None
    if quarter := _QUARTER.search(text):
        month, text = 3 * int(quarter[1] or quarter[2]), _QUARTER.sub(" ", text, count=1)
    elif (half := _HALF.search(text)) and re.search(r"\d{4}", text):
        month, text = 6 * int(half[1]), _HALF.sub(" ", text, count=1)
    if (
        not text.isascii()
        and not re.search(r"\d{4}|\d\D+\d", text)
        and not month
        and not re.search("[a-z]", text)
    ):
        return None  # A name in another script, with a number.
    for word in re.findall(r"[a-z]+", text):
        if not _FILLERS.fullmatch(word):
            if month or not _month_named(word):
                return None
            month = _month_named(word)
    return _from_parts(re.findall(r"\d+", text), month, order)


def _from_number(digits: str) -> Day | None:
    """2024, 202401, 20240131, or the number that Excel keeps for a date."""
    if len(digits) in (4, 6, 8):
        return _from_parts([part for part in (digits[:4], digits[4:6], digits[6:]) if part])
    if len(digits) == 5 and int(digits) in _SERIALS:
        return _day(_SERIAL_ZERO + timedelta(int(digits)), "")
    return None


def _from_parts(numbers: list[str], month: int | None = None, order: str = "ymd") -> Day | None:
    if not numbers or max(map(len, numbers)) > 4:
        return None
    if len(numbers[0]) == 4:
        order = "ymd"
    roles = order.replace("m", "") if month else order
    if len(numbers) < len(roles):
        roles = roles.replace("d", "")[: len(numbers)] if len(numbers) > 1 else "y"
    parts = dict(zip(roles, numbers, strict=False))
    if len(numbers) > len(roles) or len(parts["y"]) not in (2, 4):
        return None
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < _CENTURY_BREAK else 1900
    month = int(parts["m"]) if "m" in parts else month
    try:
        date(year, 1 if month is None else month, int(parts.get("d", 1)))
    except ValueError:
        return None
    return (year, month or WHOLE_YEAR, int(parts.get("d", 0))) if year in _YEARS else None


def _second_in_a_month(reading: dict[CellValue, Day | None]) -> CellValue:
    days: dict[tuple[int, int], int] = {}
    for value, day in reading.items():
        if day and day[2] and days.setdefault(day[:2], day[2]) != day[2]:
            return value
    return None


def _refuse_ambiguity(
    values: Sequence[CellValue], readings: Sequence[dict[CellValue, Day | None]]
) -> None:
    """Readings may differ only in which month stands for a whole year, as in 01/04/2024."""
    first = readings[0]
    annual = all(len({day[1] for day in one.values() if day}) <= 1 for one in readings)
    compared = 1 if annual else 2  # The year, or the year and the month.
    for value, day in first.items():
        meanings = {(reading[value] or ())[:compared] for reading in readings}
        if day and len(meanings) > 1:
            raise DateError(
                values.index(value),
                f'"{value}" can be read with the day, the month or the year first. Write the dates '
                "as 2024-01-31.",
            )
