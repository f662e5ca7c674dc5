"""Whether the labels beside the settings say what the names do, and rows that nothing reads."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from mcep_xl.model.errors import InputError
from mcep_xl.workbook.cells.labels import MISSPELT, label_key
from mcep_xl.workbook.cells.numbers import is_blank, is_number, quoted
from mcep_xl.workbook.cells.source import Area, CellValue
from mcep_xl.workbook.locate.book import Block, Book
from mcep_xl.workbook.locate.names import NAME_MANAGER, fault_at
from mcep_xl.workbook.locate.setting_labels import nearest_setting, setting_called, setting_hint
from mcep_xl.workbook.schema.fields import Field
from mcep_xl.workbook.schema.settings import SETTINGS_SHEET

_REACH = 3
"""How many cells away from its value a label may stand."""


def check_label(book: Book, setting: Field, block: Block) -> None:
    """Raise ``InputError`` if a name has come apart from its label, as sorting the rows does."""
    area = block.area
    if not area.sheet or area.top != area.bottom or setting.name not in book.names:
        return
    labels = _labels(book, area.sheet, area.top, area.left)
    beside = (_value(book, area, -1, 0), _value(book, area, 0, 1))
    if setting in map(setting_called, (*labels, *beside)):
        return
    cause = None
    for label in labels:
        other = setting_called(label)
        if other and (other.since <= book.format or other.name in book.names):
            cause = f"is labelled {quoted(label)}"
    if cause is None and is_blank(block.rows[0][0]):
        for down in (-1, 1):
            row = area.top + down
            is_own = setting in map(setting_called, _labels(book, area.sheet, row, area.left))
            if is_own and not is_blank(_value(book, area, down, 0)):
                cause = f"is blank, while its label and a value are in row {row}"
    if cause:
        message = (
            f"the cell named {setting.name} {cause}. Names stay put when rows are sorted or "
            f"retyped. Put the rows back, or point the name at the right cell in {NAME_MANAGER}."
        )
        raise InputError(block.fault(0, 0, message, setting.label))


def check_strays(book: Book, settings: Mapping[str, Block]) -> None:
    """A row that was meant as a setting would leave that setting at its default."""
    found = dict(_rows_below(book, settings.values()))
    for sheet, entry in book.labelled(SETTINGS_SHEET):
        cell = entry.cell(sheet)
        if is_blank(entry.value):
            continue
        if entry.field is None and (meant := _misspelt(book, entry.label)):
            message = f"{quoted(entry.label)} is not a setting. Did you mean {quoted(meant.label)}?"
            book.log.add(fault_at(cell, message))
        elif entry.field or _has_digit(entry.value):
            found[cell] = entry.label
    used = {block.area for block in settings.values()}
    for cell, label in found.items():
        if cell not in used and (remark := _why_ignored(book, label, settings)):
            book.log.note(fault_at(cell, remark, label))


def _misspelt(book: Book, label: str) -> Field | None:
    """The setting whose label this is, but for a slip. A shorter label may be the user's own."""
    meant = nearest_setting(label, MISSPELT)
    if meant is None or meant.since > book.format:
        return None
    return None if label_key(meant.label).startswith(f"{label_key(label)} ") else meant


def _why_ignored(book: Book, label: str, settings: Mapping[str, Block]) -> str | None:
    setting = setting_called(label)
    if setting is None:
        return f"this is not a setting, so it was ignored. {setting_hint(label)}".strip()
    if setting.name not in book.names:
        return (
            None
            if setting.studies
            else f"this was ignored. To use it, name the cell {setting.name}."
        )
    block = settings.get(setting.key)
    if block is None or not block.area.sheet:
        return None
    return f"this was ignored, as {setting.name} is {block.area.sheet}!{block.cell(0, 0)}."


def _rows_below(book: Book, settings: Iterable[Block]) -> Iterator[tuple[Area, str]]:
    """The labelled figures that follow a setting with no gap, and belong to no input."""
    for block in settings:
        area = block.area
        while area.sheet:
            area = replace(area, top=area.bottom + 1, bottom=area.bottom + 1, right=area.left)
            if book.is_in_input_area(area.sheet, area.top, area.left):
                break
            labels, value = _labels(book, area.sheet, area.top, area.left), _value(book, area, 0, 0)
            if not labels or not (is_number(value) or (setting_called(labels[-1]) and value)):
                break
            yield area, labels[-1]


def _has_digit(value: CellValue) -> bool:
    return is_number(value) or (isinstance(value, str) and any(map(str.isdigit, value[:5])))


def _value(book: Book, area: Area, down: int, across: int) -> CellValue:
    """A cell near an area's first one."""
    row, column = area.top + down, area.left + across
    if min(row, column) < 1:
        return None
    return book.read(Area(area.sheet, row, column, row, column)).rows[0][0]


def _labels(book: Book, sheet: str, row: int, column: int) -> list[str]:
    """The texts left of a cell, nearest first, as far as the next figure or input."""
    labels = []
    for across in range(1, _REACH + 1):
        value = _value(book, Area(sheet, row, column, row, column), 0, -across)
        if is_blank(value):
            continue
        is_input = book.is_in_input_area(sheet, row, column - across)
        if is_input or not isinstance(value, str) or is_number(value):
            break
        labels.append(value)
    return labels
