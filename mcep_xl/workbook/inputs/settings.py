"""Reading the settings, with the overrides that ``--set`` gives."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from mcep_xl.model.errors import Fault, InputError
from mcep_xl.version import WORKBOOK_FORMAT
from mcep_xl.workbook.cells.labels import label_text
from mcep_xl.workbook.cells.numbers import Unreadable, decimal_mark_of, is_blank, require_value
from mcep_xl.workbook.cells.source import CellValue, NoWorkbook
from mcep_xl.workbook.locate.book import Block, Book
from mcep_xl.workbook.locate.setting_checks import check_label
from mcep_xl.workbook.locate.setting_labels import setting_called, setting_hint
from mcep_xl.workbook.schema.fields import PREFIX, Field
from mcep_xl.workbook.schema.settings import SETTINGS
from mcep_xl.workbook.schema.values import convert, doubt

Overrides = Mapping[str, Any] | None
_DISCOUNTS = ("discount_rate", "discount_factor")


@dataclass
class SettingValues:
    """The values by key, and where each came from. One that could not be read is left out."""

    values: dict[str, Any] = field(default_factory=dict)
    blocks: dict[str, Block] = field(default_factory=dict)
    overridden: frozenset[str] = frozenset()

    def locate(self, key: str, block: Block | None) -> None:
        if block is not None:
            self.blocks[key] = block

    def fault(self, key: str, message: str) -> Fault:
        if key in self.overridden:
            return Fault(message, f"--set {key}")
        block = self.blocks.get(key)
        if block is None or not block.area.sheet:
            return Fault(message, SETTINGS[key].name)
        return block.fault(0, 0, message, SETTINGS[key].label)


def read_settings(book: Book, overrides: Overrides, keys: Iterable[str]) -> dict[str, Any]:
    """Just these settings. Raises ``InputError``."""
    settings = gather_settings(book, overrides, keys)
    book.log.raise_faults()
    return {key: value for key, value in settings.values.items() if key != "format"}


def check_overrides(overrides: Overrides) -> None:
    """Raise ``InputError`` for overrides that would be wrong in any workbook."""
    book = Book(NoWorkbook())
    given = _parse_overrides(book, overrides or {})
    settings = SettingValues(overridden=frozenset(given))
    for key, cell in given.items():
        with book.log.collecting(SETTINGS[key].studies):
            _convert(book, SETTINGS[key], cell, None, settings)
    book.log.raise_faults()


def gather_settings(book: Book, overrides: Overrides, keys: Iterable[str]) -> SettingValues:
    """The settings that can be read. The faults of the others go to the book's fault log."""
    given = _parse_overrides(book, overrides or {})
    settings = SettingValues(overridden=frozenset(given))
    # The format decides how the rest is read.
    _gather(book, given, settings, ["format"])
    book.format = settings.values.get("format", WORKBOOK_FORMAT)
    if book.format > WORKBOOK_FORMAT:
        message = (
            f"this workbook has format {book.format}, which is newer than the format "
            f"{WORKBOOK_FORMAT} that this version reads. Upgrade mcep-xl."
        )
        raise InputError(settings.fault("format", message))
    _gather(book, given, settings, [key for key in keys if key != "format"])
    return settings


def _gather(
    book: Book, given: Mapping[str, CellValue], settings: SettingValues, keys: Iterable[str]
) -> None:
    cells: dict[str, CellValue] = {}
    for key in keys:
        with book.log.collecting(SETTINGS[key].studies):
            if key in given or _is_superseded(book, key, given):
                cells[key] = given.get(key)
                with suppress(InputError):  # What is overridden need not be sound.
                    settings.locate(key, book.setting(SETTINGS[key]))
            else:
                cells[key] = _cell(book, SETTINGS[key], settings)
    decimal_mark = decimal_mark_of(cells[key] for key in cells.keys() - given.keys())
    for key, cell in cells.items():
        with book.log.collecting(SETTINGS[key].studies):
            _convert(book, SETTINGS[key], cell, None if key in given else decimal_mark, settings)


def discount_factor(book: Book, settings: SettingValues) -> float | None:
    """From whichever of the rate and the factor is given."""
    if not all(key in settings.values for key in _DISCOUNTS):
        return None
    rate, factor = (settings.values[key] for key in _DISCOUNTS)
    if (rate is None) == (factor is None):
        cause = "neither is given" if rate is None else "both are given"
        message = f"give exactly one of mcep_discount_rate and mcep_discount_factor: {cause}."
        book.log.add(settings.fault("discount_rate", message))
        return None
    key = "discount_factor"
    if rate is not None:
        key, factor = "discount_rate", 1 / (1 + rate)
    if factor < 0.6:
        remark = f"money loses {1 - factor:.0%} of its worth each period. Is that meant?"
        book.log.note(settings.fault(key, remark))
    return factor


def check_tax(book: Book, settings: SettingValues) -> None:
    key = "depreciation_periods"
    if settings.values.get("tax_rate") and settings.values.get(key, 0) is None:
        block = settings.blocks.get(key)
        has_cell = block is not None and bool(block.area.sheet)
        message = (
            "tax needs the number of periods over which an order is written off. Give "
            f"Depreciation periods ({PREFIX}{key}), or clear the Tax rate."
        )
        book.log.add(settings.fault(key if has_cell else "tax_rate", message))


def _parse_overrides(book: Book, overrides: Mapping[str, Any]) -> dict[str, CellValue]:
    given: dict[str, CellValue] = {}
    for name, value in overrides.items():
        bare = name.strip().lower().removeprefix(PREFIX)
        if setting := setting_called(bare):
            is_list = isinstance(value, list | tuple)
            given[setting.key] = "; ".join(map(str, value)) if is_list else value
        else:
            hint = setting_hint(bare, by_key=True) or f"Use one of {', '.join(SETTINGS)}."
            book.log.add(Fault(f"there is no such setting. {hint}", f"--set {name}"))
    return given


def _is_superseded(book: Book, key: str, given: Mapping[str, CellValue]) -> bool:
    """One discount setting displaces the other if it is overridden, or alone has a name."""
    if key not in _DISCOUNTS:
        return False
    other = "discount_factor" if key == "discount_rate" else "discount_rate"
    only_other_named = PREFIX + other in book.names and PREFIX + key not in book.names
    return only_other_named or not is_blank(given.get(other))


def _cell(book: Book, setting: Field, settings: SettingValues) -> CellValue:
    block = book.setting(setting)
    if block is None:
        if setting.required:
            message = f"this setting is missing. Type it in a cell, and name it {setting.name}."
            raise InputError(settings.fault(setting.key, message))
        return None
    settings.blocks[setting.key] = block
    check_label(book, setting, block)
    filled = [value for row in block.rows for value in row if not is_blank(value)]
    if len(filled) <= 1:
        return next(iter(filled), None)
    if setting.kind not in ("shares", "choices"):
        message = f"{setting.name} covers {len(filled)} values. Point the name at just one cell."
        raise InputError(settings.fault(setting.key, message))
    try:
        for value in filled:
            require_value(value)
    except Unreadable as error:
        raise InputError(settings.fault(setting.key, str(error))) from None
    return "; ".join(map(label_text, filled))


def _convert(
    book: Book, setting: Field, cell: CellValue, decimal_mark: str | None, settings: SettingValues
) -> None:
    try:
        value = settings.values[setting.key] = convert(setting, cell, decimal_mark)
    except Unreadable as error:
        raise InputError(settings.fault(setting.key, str(error))) from None
    if setting.key not in settings.overridden and (
        remark := doubt(setting, cell, value, decimal_mark)
    ):
        book.log.note(settings.fault(setting.key, remark))
