"""Finding settings by their labels, in a workbook that has lost its names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mcep_xl.workbook.cells.labels import MISSPELT, Matcher, label_key
from mcep_xl.workbook.cells.numbers import is_blank, quoted
from mcep_xl.workbook.cells.source import Area, CellValue
from mcep_xl.workbook.schema.fields import Field
from mcep_xl.workbook.schema.settings import SETTINGS, VALUE_HEADER
from mcep_xl.workbook.schema.tables import LIMITS, TABLES

_CLOSE = 0.75
_BY_SPELLING = {
    spelling: field
    for field in SETTINGS.values()
    for spelling in (field.label, field.name, *field.aliases)
}
_SPELLINGS = Matcher(_BY_SPELLING)
_VALUE = Matcher([VALUE_HEADER])


@dataclass(frozen=True)
class Entry:
    """A label and the place of its value, counted from 0. ``field`` is None for a strange one."""

    label: str
    field: Field | None
    row: int
    column: int
    value: CellValue

    def cell(self, sheet: str) -> Area:
        return Area(sheet, self.row + 1, self.column + 1, self.row + 1, self.column + 1)


def setting_called(label: CellValue) -> Field | None:
    """The setting with this label, key or defined name."""
    position = _SPELLINGS.find(label)
    return None if position is None else _BY_SPELLING[_SPELLINGS.labels[position]]


def nearest_setting(label: CellValue, likeness: float) -> Field | None:
    return setting_called(_SPELLINGS.nearest(label, likeness))


def setting_hint(label: str, by_key: bool = False) -> str:
    """What may have been meant by a label that is no setting's; empty if nothing is close."""
    words = set(re.findall(r"[^\W_]+", label_key(label)))
    begun = (field for field in SETTINGS.values() if words == {field.key.partition("_")[0]})
    if meant := next(begun, None) or nearest_setting(label, _CLOSE):
        return f"Did you mean {meant.key if by_key else quoted(meant.label)}?"
    for table in TABLES.values():
        if words & {table.key, *(column.key for column in table.columns[:1])} or (
            table is LIMITS and "budget" in words
        ):
            return f"That belongs in the {table.sheet} table." + (
                "" if table.required else f" {table.how_to_add}"
            )
    return ""


def entries(rows: Sequence[Sequence[CellValue]]) -> Iterator[Entry]:
    """A value is under the header Value if there is one, and otherwise right of its label."""
    used = [
        at for at, column in enumerate(zip(*rows, strict=True)) if not all(map(is_blank, column))
    ]
    value_column = None
    for row, values in enumerate(rows):
        texts = [at for at in used if isinstance(values[at], str) and at != value_column]
        known = [at for at in texts if setting_called(values[at])]
        headers = [at for at in texts if _VALUE.find(values[at]) is not None]
        if headers and not known:
            value_column = headers[0]
        elif texts:
            likely = known or [at for at in texts if nearest_setting(values[at], MISSPELT)]
            at = likely[0] if likely else texts[0]
            beside = next((other for other in used if other > at), at + 1)
            column = beside if value_column is None else value_column
            value = values[column] if column < len(values) else None
            yield Entry(str(values[at]), setting_called(values[at]), row, column, value)
