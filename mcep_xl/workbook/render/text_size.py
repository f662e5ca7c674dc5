"""How much room a text takes in a cell.

Widths are in Excel's unit, one digit of 11-point text, and heights are in points. No font is at
hand, so the widths are estimates that err on the wide side.
"""

import math
import unicodedata
from functools import cache

from mcep_xl.workbook.render.styles import Style

ROW_HEIGHT = 18.0
TALLEST_ROW = 409.0
_PADDING = 1.0


@cache
def _letter_width(letter: str) -> float:
    if letter in " .,:;'!|ijlI":
        return 0.52
    if letter in 'frt()-/"':
        return 0.72
    if letter in "mwMW%@&":
        return 1.7
    if unicodedata.east_asian_width(letter) in "WF":
        return 2.2
    return 1.25 if letter.isupper() or not letter.isascii() else 1.03


def _length(text: str, style: Style) -> float:
    return sum(map(_letter_width, text)) * style.size / 11 * (1.1 if style.bold else 1.05)


def width_of(text: str, style: Style) -> float:
    """The width of a column that shows the text on one line."""
    return _length(text, style) + _PADDING + 1.3 * style.indent


def height_of(text: str, style: Style, width: float) -> float:
    """The height of a row that shows all the text when it wraps at ``width``."""
    room = max(1.0, width - width_of("", style)) + 1e-6
    space, lines = _length(" ", style), 0
    for line in text.split("\n"):
        lines, used = lines + 1, -space
        for word in line.split(" "):
            length = _length(word, style)
            if used > 0 and used + space + length > room:
                lines, used = lines + 1, -space
            extra, used = divmod(used + space + length, room)
            lines += int(extra)
    return max(ROW_HEIGHT, math.ceil(lines * style.size * 1.36) + 3.0)


def halves(text: str) -> tuple[str, str]:
    """The text cut near its middle: between lines if possible, or else between words."""
    middle = len(text) // 2
    for gap in "\n ":
        cut = text.find(gap, middle, -1)
        if cut > 0:
            return text[:cut], text[cut + 1 :]
    return text[:middle], text[middle:]
