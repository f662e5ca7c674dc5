"""From a cell to the value of a field, within its bounds."""

import re
from dataclasses import dataclass
from typing import Any

from mcep_xl.workbook.cells.labels import Matcher, compact_key, label_key, label_text
from mcep_xl.workbook.cells.limits import LARGEST_NUMBER, PERIODS
from mcep_xl.workbook.cells.numbers import (
    Unreadable,
    ambiguous_mark,
    is_blank,
    is_number,
    parse_number,
    plain_text,
    quoted,
    require_value,
)
from mcep_xl.workbook.cells.source import CellValue, Merged
from mcep_xl.workbook.schema.fields import Field

MERGED = (
    "this figure is merged over several cells, so it may be their total or the figure of each. "
    "Unmerge them, and type a figure in each."
)
_FLAGS = {"yes": True, "no": False, "true": True, "false": False, "1": True, "0": False}
_LARGEST_RATE = 10.0
_SMALLEST_POSITIVE = 1e-12


@dataclass(frozen=True)
class Calendar:
    """What a period may be. ``periods`` is None when that setting could not be read."""

    periods: int | None = None
    first_year: int | None = None

    def time(self, value: CellValue) -> int:
        """0 for now, or a period given by its number or its year."""
        if isinstance(value, str):
            text = label_key(value)
            value = 0 if text == "now" else re.sub(r"^(period|year|t) ?(?=\d)", "", text)
        number = _whole(parse_number(value))
        if number <= PERIODS.most:
            return number
        if self.first_year is None:
            raise Unreadable(
                f"{number} is not a period. Count periods from 1, or give the First year setting."
            )
        return number - self.first_year + 1


def convert(field: Field, value: CellValue, decimal_mark: str | None = None) -> Any:
    """The field's value, or its default for a blank. Raises ``Unreadable``."""
    require_value(value)
    if isinstance(value, Merged) and value.is_copy and field.is_numeric and not field.may_repeat:
        raise Unreadable(MERGED)
    if is_blank(value):
        if field.required:
            raise Unreadable(f"this is blank. {_what_to_type(field)}")
        return field.default
    if isinstance(value, str) and field.words and compact_key(value) in field.words:
        return field.words[compact_key(value)]
    match field.kind:
        case "text":
            return label_text(value)
        case "period":
            return value  # Only a calendar can read it.
        case "choice":
            return _choice(field.choices, value)
        case "choices":
            return _choices(field.choices, value)
        case "flag":
            return _flag(value)
        case "shares":
            return tuple(_number(field, item, ".") for item in _items(value))
    return _number(field, value, decimal_mark)


def convert_period(field: Field, value: CellValue, calendar: Calendar, bounded: bool = True) -> int:
    """The time that a cell stands for. Unless ``bounded``, it may lie beyond the last period."""
    time = calendar.time(value)
    last = calendar.periods if bounded else None
    if time < field.first_period or (last is not None and time > last):
        span = f"from {field.first_period} to {calendar.periods or 'the last period'}"
        raise Unreadable(f"{label_text(value)} is outside the plan. Type a period {span}.")
    return time


def doubt(field: Field, value: CellValue, number: Any, decimal_mark: str | None) -> str | None:
    """A remark on a value that was accepted, but may not be what was meant."""
    may_have_decimals = field.kind == "number" and not field.is_whole
    if may_have_decimals and decimal_mark != "." and ambiguous_mark(value) == ".":
        return f"the text {quoted(str(value))} was read as {number:.15g}."
    if field.kind == "rate" and not isinstance(value, str) and number in (1, -1):
        return f"{number:g} was read as {number:.0%}. For one percent, type {number:g}%."
    return None


def bounds(field: Field) -> str:
    """The allowed numbers in words, such as "above 0 and at most 1"."""
    show = "{:.0%}" if field.is_percentage else "{:.0f}"
    least, most, exclusive = field.allowed.least, field.most, field.allowed.exclusive
    if not exclusive and least > -LARGEST_NUMBER and most < LARGEST_NUMBER:
        return f"from {show.format(least)} to {show.format(most)}"
    parts = []
    if least > -LARGEST_NUMBER:
        word = "above" if least in exclusive else "at least"
        parts.append(f"{word} {show.format(least)}")
    if most < LARGEST_NUMBER:
        parts.append(f"{'below' if most in exclusive else 'at most'} {show.format(most)}")
    return " and ".join(parts)


def _what_to_type(field: Field) -> str:
    if field.kind == "text":
        return "Type a name, or clear the row."
    if field.kind == "period":
        return "Type the period."
    if field.choices:
        return f"Type one of {', '.join(field.choices)}."
    if "x" in field.words:
        return "Type the margin, or x to close the route."
    if field.is_numeric and (field.allowed.least > 0 or field.allowed.exclusive):
        return "Type a number."
    return "Type a number, even if it is 0."


def _number(field: Field, value: CellValue, decimal_mark: str | None) -> float:
    if field.is_whole and decimal_mark is None and (mark := ambiguous_mark(value)):
        if mark == ".":
            raise Unreadable(f"the dot in {quoted(str(value))} is unclear. Type just the digits.")
        decimal_mark = "."
    try:
        number = parse_number(value, decimal_mark)
    except Unreadable as error:
        if field.words and isinstance(value, str) and not is_number(value):
            word = next(iter(field.words))
            raise Unreadable(
                f"{quoted(value)} is neither a number nor {word}. Type one."
            ) from error
        raise
    _check_percent(field, number, isinstance(value, str) and "%" in plain_text(value))
    if field.is_whole:
        number = _whole(number, field.unit)
    if field.limit and (violation := field.limit.violation(int(number))):
        raise Unreadable(violation)
    if abs(number) > (_LARGEST_RATE if field.kind == "rate" else LARGEST_NUMBER):
        raise Unreadable(f"{label_text(value)} is too large to compute with. Check its unit.")
    # A formula may miss a bound by a rounding error.
    allowed = field.allowed
    for bound in (allowed.least, allowed.most):
        is_tiny_but_allowed = bound == 0 and number > 0 and not allowed.exclusive
        if 0 < abs(number - bound) < _SMALLEST_POSITIVE and not is_tiny_but_allowed:
            number = float(bound)
    if number not in allowed:
        raise Unreadable(f"{label_text(value)} is out of range. It must be {bounds(field)}.")
    return number


def _check_percent(field: Field, number: float, has_sign: bool) -> None:
    most = 1.0 if field.kind == "rate" else field.allowed.most + _SMALLEST_POSITIVE
    if not field.is_percentage or has_sign or abs(number) <= most:
        return
    if field.allowed.least <= number / 100 <= most:
        message = (
            f"{number:g} means {number * 100:g}%. For {number:g} percent, type {number:g}% or "
            f"{number / 100:g}."
        )
        if field.kind == "rate" and number <= _LARGEST_RATE and number > 0:
            message += f" If you do mean {number * 100:g}%, type '{number * 100:g}% as text."
        raise Unreadable(message)


def _whole(number: float, unit: str = "") -> int:
    if abs(number - round(number)) > 1e-9:
        cause = "a fraction of a module" if unit == "modules" else "a fraction"
        raise Unreadable(f"{number:.12g} has {cause}. Type a whole number.")
    return round(number)


def _choice(choices: tuple[str, ...], value: CellValue) -> str:
    matcher = Matcher(choices)
    position = matcher.find(value)
    if position is None:
        nearest = matcher.nearest(value)
        hint = f" Did you mean {nearest}?" if nearest else ""
        raise Unreadable(f"{quoted(label_text(value))} is not one of {', '.join(choices)}.{hint}")
    return choices[position]


def _choices(choices: tuple[str, ...], value: CellValue) -> tuple[str, ...]:
    words = [word for word in re.split(r"[\s,;+&]+", label_key(label_text(value))) if word]
    if words == ["all"]:
        return choices
    # With no word left, the whole text is refused in the usual way.
    words = [word for word in words if word != "and"] or [str(value)]
    chosen = {_choice(choices, word) for word in words}
    return tuple(choice for choice in choices if choice in chosen)


def _flag(value: CellValue) -> bool:
    if compact_key(label_text(value)) not in _FLAGS:
        raise Unreadable(f"{quoted(label_text(value))} is neither yes nor no. Type one of them.")
    return _FLAGS[compact_key(label_text(value))]


def _items(value: CellValue) -> list[CellValue]:
    """The numbers of a list. A comma between digits separates only where it cannot be a mark."""
    if not isinstance(value, str):
        return [value]
    text = plain_text(value).replace(" %", "%")
    commas_are_marks = re.search(r"[; ]", text) and "." not in text
    if commas_are_marks or re.fullmatch(r"0,\d{2,}|0,[2-9]", text):
        items = re.split(r"[; ]+|,(?!\d)|(?<=%),", text)
    else:
        items = re.split(r"[;, ]+", text)
    return [item for item in items if item] or [value]
