"""The rows of a text file, whatever its encoding and separator."""

import codecs
import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from mcep_xl.model.errors import Fault, InputError

_MOST_BYTES = 50_000_000
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORDS_FOR_YEAR = (
    ("gb18030", "年", "Simplified Chinese (GBK)"),
    ("cp932", "年", "Japanese (Shift JIS)"),
    ("cp950", "年", "Traditional Chinese (Big5)"),
    ("cp949", "년|연도", "Korean (Windows-949)"),
    ("cp1251", "[Гг]од|Дата", "Cyrillic (Windows-1251)"),
)
"""A history nearly always has its script's word for a year, which shows the encoding."""
_WORKBOOK_SIGNATURES = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
_SEPARATORS = "\t;|,"
"""Commas come last, since they also turn up inside numbers."""
_SAMPLE_ROWS = 200
_SAVE_AGAIN = 'Save it from Excel as "CSV UTF-8".'


@dataclass(frozen=True)
class TextTable:
    """``lines`` gives the line on which each row starts. ``doubts`` are in sentences."""

    rows: list[list[str]]
    lines: list[int]
    separator: str
    doubts: tuple[str, ...]


def read_text_table(path: Path) -> TextTable:
    text, doubts = _decode(_content(path), path.name)
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda mark: _score(text, mark))
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    rows, lines = [], [1]
    try:
        for row in reader:
            rows.append(row)
            lines.append(reader.line_num + 1)
    except csv.Error:
        message = "a quotation mark is never closed, or this is not a table. " + _SAVE_AGAIN
        raise InputError(Fault(message, f"{path.name}, line {lines[-1]}")) from None
    return TextTable(rows, lines, separator, doubts)


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(Fault(f"cannot be opened ({error.strerror}).", str(path))) from None
    if content.startswith(_WORKBOOK_SIGNATURES):
        raise InputError(Fault(f"this is a workbook, not text. {_SAVE_AGAIN}", path.name))
    if len(content) > _MOST_BYTES:
        message = f"a history may be {_MOST_BYTES // 10**6} MB at most. Total it by month first."
        raise InputError(Fault(message, path.name))
    return content


def _decode(content: bytes, name: str) -> tuple[str, tuple[str, ...]]:
    """Only Unicode can be recognised. Any other encoding is assumed, and the user is told."""
    encoding = next(
        (encoding for mark, encoding in _BYTE_ORDER_MARKS if content.startswith(mark)), ""
    )
    if not encoding and content.count(0) > len(content) / 4:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    doubts: tuple[str, ...] = ()
    try:
        text = content.decode(encoding or "utf-8", "replace" if encoding else "strict")
    except UnicodeDecodeError:
        found = (
            (text, script)
            for encoding, word, script in _WORDS_FOR_YEAR
            if re.search(word, text := content.decode(encoding, "replace")) and "\ufffd" not in text
        )
        text, script = next(found, (content.decode("cp1252", "replace"), "Western European"))
        doubts = (
            f"{name} does not say how its letters are encoded, so it was read as {script}. "
            'If a name looks wrong, save it as "CSV UTF-8".',
        )
    return text.lstrip("\ufeff").rstrip("\x1a"), doubts


def _score(text: str, separator: str) -> int:
    """How many of the first rows this separator splits into one and the same number of fields."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        widths = Counter(len(row) for row in islice(reader, _SAMPLE_ROWS) if len(row) > 1)
    except csv.Error:
        return 0
    return max(widths.values(), default=0)
