"""Numbers as people type them. What could mean two things is refused, never guessed."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, time, timedelta

from mcep_xl.workbook.cells.source import CellValue, ErrorValue, Uncalculated

_PLAIN = {
    **dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-"),
    **dict.fromkeys([0x2018, 0x2019, 0x02BC], "'"),
    **dict.fromkeys([0x201C, 0x201D], '"'),
    **dict.fromkeys([0, 0xAD, *range(0x200B, 0x2010), *range(0x202A, 0x202F), 0x2060, 0xFEFF]),
}
_CODES = "AUD BRL CAD CHF CNY CZK DKK EUR GBP HKD IDR INR JPY KRW MXN MYR NOK NZD PLN SEK SGD USD"
_CURRENCY = re.compile(
    r"(?:US|AU|CA|NZ|HK|SG|MX|NT|[ACRS])?\$|[£¥€₹₩₽₺₪฿₫₱]|RM|Rs\.?|kr\.?|zł|"
    + "|".join(_CODES.split())
)
_DIGITS = re.compile(r"([+-]?) ?([0-9.,][0-9.,' ]*?)([eE][+-]?[0-9]+)?(-?)")
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_POINT_CURRENCY = re.compile(r"(?<!R)[$£¥] ?[0-9]")


class Unreadable(ValueError):
    """A value cannot be used. The text gives the cause and the remedy, but not the place."""


def plain_text(text: str) -> str:
    """Without the typography: full-width forms, odd spaces and dashes, invisible marks."""
    return " ".join(unicodedata.normalize("NFKC", text).translate(_PLAIN).split())


def quoted(text: str) -> str:
    """A user's text, short enough for a message."""
    text = "".join(letter for letter in " ".join(text.split()) if letter.isprintable())
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def is_blank(value: CellValue) -> bool:
    return value is None or (isinstance(value, str) and not plain_text(value))


def require_value(value: CellValue) -> None:
    """Refuse an error cell, and a formula that was never calculated."""
    if isinstance(value, ErrorValue):
        raise Unreadable(f"the cell shows {value.code}. Mend its formula, or type the value.")
    if isinstance(value, Uncalculated):
        raise Unreadable(value.reason)


def parse_number(value: CellValue, decimal_mark: str | None = None) -> float:
    """A finite number. ``decimal_mark`` settles text such as "1,234", where it is known.

    Without it "1,234" is refused and "1.234" has a decimal point.
    """
    require_value(value)
    if is_blank(value):
        raise Unreadable("this is blank. Type a number.")
    if isinstance(value, date | time | timedelta):
        raise Unreadable(
            f"this is a date or a time ({str(value).removesuffix(' 00:00:00')}) where a number "
            "belongs. Set the cell's format to General, and type the number again."
        )
    if isinstance(value, bool):
        raise Unreadable(f"{str(value).upper()} is not a number. Type a number.")
    number = (
        float(value) if isinstance(value, int | float) else _from_text(str(value), decimal_mark)
    )
    if not math.isfinite(number):
        raise Unreadable(f"{quoted(str(value))} is not a finite number. Type a number.")
    return number + 0.0  # Only some readers keep the sign of a zero.


def is_number(value: CellValue) -> bool:
    """Whether the value is a number, or text that is one under either decimal mark."""
    if isinstance(value, str):
        parts = _split(value)
        return parts is not None and bool(_readings(parts[1]))
    return isinstance(value, int | float) and not isinstance(value, bool)


def ambiguous_mark(value: CellValue) -> str | None:
    """The mark in text such as "1,234", which may set off either thousands or decimals."""
    parts = _split(value) if isinstance(value, str) else None
    match = _AMBIGUOUS.fullmatch(parts[1]) if parts and not parts[2] else None
    return match[1] if match else None


def decimal_mark_of(values: Iterable[CellValue]) -> str | None:
    """The decimal mark that the numbers kept as text agree on, if they show one."""
    marks: set[str] = set()
    for text in {value for value in values if isinstance(value, str)}:
        parts = _split(text)
        if parts and len(readings := _readings(parts[1])) == 1:
            marks.update(readings)
    return marks.pop() if len(marks) == 1 else None


def _from_text(text: str, decimal_mark: str | None) -> float:
    parts = _split(text)
    readings = _readings(parts[1]) if parts else {}
    if parts is None or not readings:
        raise Unreadable(f"{quoted(text)} is not a number. Type just the number, with no words.")
    sign, _, exponent = parts
    mark = ambiguous_mark(text)
    if mark == "," and decimal_mark is None and not _POINT_CURRENCY.search(plain_text(text)):
        raise Unreadable(
            f"{quoted(text)} could mean {readings['.']} or {readings[',']}. Type it as a number, "
            "with no thousands separator."
        )
    # Without a doubtful mark there is one reading, or two that are the same.
    digits = readings[decimal_mark or "."] if mark else min(readings.values(), key=float)
    return float(f"{sign}{digits}e{exponent}")


def _split(text: str) -> tuple[str, str, int] | None:
    """The sign, the digits with their marks, and the power of ten."""
    if len(text) > 80 or any(unicodedata.category(letter) == "No" for letter in text):
        return None  # Normalising would turn a raised 6 in "10^6" into a third digit.
    text = "".join(str(unicodedata.decimal(letter, letter)) for letter in plain_text(text))
    text = _CURRENCY.sub("", text.removeprefix("'"), count=1).strip()
    percent = text.count("%") == 1 and text.rstrip(")").endswith("%")
    text = text.replace("%", "").strip() if percent else text
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    match = _DIGITS.fullmatch(text)
    if match is None:
        return None
    sign, digits, exponent, trailing_minus = match.groups()
    if sign and trailing_minus:
        return None
    power = int(exponent[1:]) if exponent else 0
    if percent:
        power -= 2
    return sign or trailing_minus, digits, power


def _readings(digits: str) -> dict[str, str]:
    """For each decimal mark under which the digits make sense, the number in Python's form."""
    readings = {}
    for mark, other in ((".", ","), (",", ".")):
        whole, _, fraction = digits.partition(mark)
        grouped = rf"[1-9][0-9]{{0,2}}([{other}' ])(?:[0-9]{{3}}\1)*[0-9]{{3}}"
        lakhs = r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
        is_valid = re.fullmatch(f"[0-9]*|{grouped}|{lakhs}", whole)
        if is_valid and re.fullmatch("[0-9]*", fraction) and (whole or fraction):
            readings[mark] = re.sub("[^0-9]", "", whole) + (f".{fraction}" if fraction else "")
    return readings
