"""Streaming the values out of a worksheet's XML."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from functools import cache
from xml.etree.ElementTree import Element

from mcep_xl.workbook.cells.a1 import LAST_COLUMN, column_number, parse_cell, parse_range
from mcep_xl.workbook.cells.source import Area, CellValue, ErrorValue, Uncalculated, merged
from mcep_xl.workbook.xlsx.markup import TRUE, new_parser

Rows = dict[int, dict[int, CellValue]]
"""The cells that hold something, by row and then column."""

_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}
_NOT_CODES = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|e[+-]', re.IGNORECASE)
_ESCAPE = re.compile(r"_x([0-9A-Ca-c][0-9A-Fa-f]{3})_")
_NUMBERED_ROW = b'<row r="'
_column = cache(column_number)


class _TextParser:
    """Collects the text of ``v`` and ``t`` elements, leaving out phonetic guides."""

    def __init__(self) -> None:
        self._text = ""
        self._collecting = self._phonetic = self._has_text = False
        self._parser = new_parser(self._start, self._end, self._characters)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2] if ":" in tag else tag
        if tag == "v" or tag == "t":
            self._collecting, self._has_text = not self._phonetic, True
        elif tag == "rPh":
            self._phonetic = True
        else:
            self._opened(tag, attributes)

    def _end(self, tag: str) -> None:
        self._collecting = False
        tag = tag.rpartition(":")[2] if ":" in tag else tag
        if tag == "c" or tag == "si":
            self._finished(self._text)
            self._text, self._has_text = "", False
        elif tag == "rPh":
            self._phonetic = False

    def _characters(self, text: str) -> None:
        if self._collecting:
            self._text += text

    def _opened(self, tag: str, attributes: dict[str, str]) -> None:
        """Called for every other element."""

    def _finished(self, text: str) -> None:
        """Called at the end of a cell or a shared string."""


class SharedStrings(_TextParser):
    """Read only as far as they are asked for, since most belong to the user's other sheets."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        super().__init__()
        self._chunks = chunks
        self._strings: list[str] = []

    def __getitem__(self, index: int) -> str:
        while index >= len(self._strings) and (chunk := next(self._chunks, b"")):
            self._parser.Parse(chunk)
        return self._strings[index]

    def _finished(self, text: str) -> None:
        self._strings.append(unescape(text))


class SheetParser(_TextParser):
    """``epoch`` gives day zero for a style that shows a date, and None for any other style."""

    def __init__(self, strings: SharedStrings, epoch: Callable[[str], datetime | None]) -> None:
        super().__init__()
        self._strings, self._epoch = strings, epoch
        self._rows: Rows = {}
        self._row = self._column = 0
        self._cell: dict[str, str] = {}
        self._in_formula = self._is_numbered = False
        self._formulas: list[tuple[int, int]] = []
        self._merged: list[Area] = []

    def read(self, chunks: Iterable[bytes], zero_is_placeholder: bool) -> Rows:
        """With ``zero_is_placeholder``, a formula that holds 0 counts as never calculated."""
        for chunk in chunks:
            self._parser.Parse(chunk)
        self._parser.Parse(b"", True)
        for row, column in self._formulas if zero_is_placeholder else ():
            value = self._rows.get(row, {}).get(column)
            if type(value) is float and value == 0:
                self._rows[row][column] = Uncalculated()
        for area in self._merged:
            fill_down(self._rows, area)
        return self._rows

    def _opened(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "c":
            name = attributes.get("r")
            self._column = _column(name.rstrip("0123456789")) if name else self._column + 1
            if name and not self._is_numbered:
                self._row = parse_cell(name)[0]
            self._cell, self._in_formula = attributes, False
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            self._is_numbered = "r" in attributes
        elif tag == "f":
            self._in_formula = True
        elif tag == "mergeCell":
            self._merged.append(parse_range("", attributes["ref"]))

    def _finished(self, text: str) -> None:
        kind = self._cell.get("t", "n")
        if self._in_formula:
            self._formulas.append((self._row, self._column))
        if text:
            value = self._value(kind, text)
        elif self._in_formula and not (kind == "str" and self._has_text):
            value = Uncalculated()
        else:
            return
        if value != "" and self._column <= LAST_COLUMN:
            self._rows.setdefault(self._row, {})[self._column] = value

    def _value(self, kind: str, text: str) -> CellValue:
        if kind == "s":
            return self._strings[int(text)]
        if kind == "e":
            return ErrorValue(text)
        if kind == "b":
            return text in TRUE
        try:
            if kind == "d":
                return datetime.fromisoformat(text).replace(tzinfo=None)
            if kind == "n":
                is_zero_result = self._in_formula and float(text) == 0
                epoch = None if is_zero_result else self._epoch(self._cell.get("s", "0"))
                return moment(epoch, float(text)) if epoch else float(text)
        except OverflowError:
            return float(text)  # Too large to be a date, whatever its format.
        except ValueError:
            pass  # Left as text, for a message that names the cell if it is an input.
        return unescape(text)


def moment(day_zero: datetime, days: float) -> datetime:
    """What a number in a date's format stands for, to the second."""
    return day_zero + timedelta(seconds=round(days * 86400))


def fill_down(rows: Rows, area: Area) -> None:
    """Repeat the value of some merged cells in each of their rows that holds anything."""
    value = rows.get(area.top, {}).get(area.left)
    for row in range(area.top, min(area.bottom, area.top + len(rows)) + 1):
        if value is not None and row in rows:
            rows[row][area.left] = merged(value, area.right - area.left + 1, row > area.top)


def extent_of(rows: Rows) -> tuple[int, int]:
    return max(rows, default=0), max(map(max, rows.values()), default=0)


def values_in(rows: Rows, area: Area) -> list[list[CellValue]]:
    columns = area.columns
    return [
        list(map(rows[row].get, columns)) if row in rows else [None] * len(columns)
        for row in area.rows
    ]


def date_styles(styles: Element) -> set[str]:
    """The numbers of the cell styles that show a date or a time."""
    is_date = dict.fromkeys(map(str, _DATE_FORMATS), True)
    for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
        codes = _NOT_CODES.sub("", custom.get("formatCode", "").split(";")[0]).lower()
        has_digits = re.search("[#?]|(?<![.0])0", codes)
        is_date[custom.get("numFmtId", "")] = bool(re.search("[dmyhs]", codes)) and not has_digits
    cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(number) for number, style in cell_styles if is_date.get(style.get("numFmtId", ""))}


def without_empty_rows(chunk: bytes) -> bytes:
    """Drop a run of rows that are only formatted. The row that follows carries its own number."""
    first, last = chunk.find(_NUMBERED_ROW), chunk.rfind(_NUMBERED_ROW)
    run = chunk[first:last]
    # One byte is ruled out many times faster than a sequence. Only a formula has an "f".
    if any(tag[:1] in run and tag in run for tag in (b"v>", b"is>", b"f")):
        return chunk
    return chunk[:first] + chunk[last:]


def unescape(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text
