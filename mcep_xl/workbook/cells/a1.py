"""A1-style references."""

import re

from mcep_xl.workbook.cells.source import Area

LAST_ROW = 1_048_576
LAST_COLUMN = 16_384

_SHEET = r"(?:'((?:[^']|'')+)'|([^'!\[\](),:+*/&=]+))!"
_CORNER = r"\$?([A-Za-z]{1,3})?\$?([1-9][0-9]{0,6})?"
_REFERENCE = re.compile(rf"{_SHEET}{_CORNER}(?:(:)(?:{_SHEET})?{_CORNER})?")


def column_letters(column: int) -> str:
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return letters


def column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number


def cell_name(row: int, column: int) -> str:
    return f"{column_letters(column)}{row}"


def parse_cell(name: str) -> tuple[int, int]:
    """The row and column of "B4"."""
    letters = name.rstrip("0123456789")
    return int(name[len(letters) :]), column_number(letters)


def parse_range(sheet: str, cells: str) -> Area:
    """The area of "B4:D9" or "B4"."""
    first, _, last = cells.replace("$", "").partition(":")
    return Area(sheet, *parse_cell(first), *parse_cell(last or first))


def parse_area(reference: str) -> Area | None:
    """The cells, whole columns or whole rows of one sheet, or None for any other formula."""
    match = _REFERENCE.fullmatch(reference.strip())
    if match is None:
        return None
    quoted, plain, left, top, colon, quoted_end, plain_end, right, bottom = match.groups()
    if not colon:
        right, bottom = left, top
    same_sheet = (quoted_end or plain_end) in (None, quoted or plain)
    complete = (left or top) if colon else (left and top)
    if not (same_sheet and complete) or bool(left) != bool(right) or bool(top) != bool(bottom):
        return None
    rows = sorted([int(top), int(bottom)]) if top else [1, LAST_ROW]
    columns = sorted([column_number(left), column_number(right)]) if left else [1, LAST_COLUMN]
    sheet = quoted.replace("''", "'") if quoted else plain
    return Area(sheet, rows[0], columns[0], rows[1], columns[1])
