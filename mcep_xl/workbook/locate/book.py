"""Finding each input's cells: by its name, or else by the template's sheet names and labels."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property

from mcep_xl.model.errors import Fault, InputError
from mcep_xl.workbook.cells.a1 import LAST_ROW, cell_name
from mcep_xl.workbook.cells.labels import Matcher, compact_key
from mcep_xl.workbook.cells.limits import CELLS, CUSTOMERS
from mcep_xl.workbook.cells.numbers import Unreadable, is_blank, is_number, quoted
from mcep_xl.workbook.cells.ownership import mark
from mcep_xl.workbook.cells.source import Area, CellSource, CellValue
from mcep_xl.workbook.locate.fault_log import FaultLog
from mcep_xl.workbook.locate.names import Names
from mcep_xl.workbook.locate.setting_labels import Entry, entries
from mcep_xl.workbook.schema.fields import Field, TableField
from mcep_xl.workbook.schema.settings import SETTINGS_SHEET
from mcep_xl.workbook.schema.tables import CORRELATION, TABLES
from mcep_xl.workbook.schema.values import convert

HEADER_SEARCH_ROWS = 50
_CORNER = (300, 30)
"""The rows and columns that are fetched from a sheet at once, and searched for labels."""

_SETTING_SHEETS = {setting: table.sheet for table in TABLES.values() for setting in table.settings}


@dataclass(frozen=True, eq=False)
class Block:
    """The values of an area, cut off where the sheet's values end. A constant has no sheet."""

    area: Area
    rows: list[list[CellValue]]

    def cell(self, row: int, column: int) -> str:
        """The A1 name of a place in ``rows``."""
        return cell_name(self.area.top + row, self.area.left + column) if self.area.sheet else ""

    def fault(self, row: int, column: int, message: str, subject: str = "") -> Fault:
        return Fault(message, subject, self.area.sheet, self.cell(row, column))


def newly_read(what: str, remedy: str) -> str:
    """The remark on something that the release which wrote an older workbook passed over."""
    return (
        f"{what} is an input since format 2, and was used. If it is only a record of your own, "
        f"{remedy}. Otherwise set Format (mcep_format) to 2."
    )


class Book:
    """A workbook's inputs as blocks of cells, and the log of their faults so far."""

    def __init__(self, source: CellSource, study: str = "solve") -> None:
        self.source = source
        self.log = FaultLog(study)
        self.names = Names(source, self.log)
        self.format = 1
        """What the workbook says, once its settings are read."""
        self.headers: dict[str, tuple[str, str]] = {}
        """The sheet and first header cell of each table that has been read, by its name."""
        # Each call to a live workbook is slow, and most inputs lie in a sheet's top left corner.
        self._extent, self._corner = cache(source.extent), cache(self._read_corner)
        self.labelled = cache(self._find_labelled)
        self._tabs = {compact_key(tab): tab for tab in reversed(source.sheet_names())}

    def area(self, table: TableField) -> Area | None:
        """A table's cells, with any title rows that its name or its sheet takes in."""
        target = self.names.resolve(table.name, table.sheet)
        if isinstance(target, Area):
            return self._extended_to_table(target)
        if target is not None:
            message = "this name is a constant. Point it at the table, header row included."
            raise InputError(Fault(message, table.name))
        sheet = self.sheet_called(table.sheet)
        if sheet is None or (table.since > self.format and not self._has_headers(table, sheet)):
            return None
        if table.required or table.studies or self._lacks_required_names:
            if table.since > self.format:
                self.log.note(Fault(newly_read("this sheet", "rename it"), sheet=sheet))
            return self._whole_sheet(sheet)
        self._note_if_unnamed(table, sheet)
        return None

    def block(self, table: TableField) -> Block | None:
        area = self.area(table)
        return None if area is None else self.read(area)

    def named(self, name: str, template_sheet: str = "") -> Block | None:
        """The values that any name stands for."""
        target = self.names.resolve(name, template_sheet)
        if isinstance(target, tuple):
            return Block(Area("", 1, 1, 1, len(target)), [list(target)])
        return None if target is None else self.read(target)

    def setting(self, field: Field) -> Block | None:
        template_sheet = _SETTING_SHEETS.get(field, SETTINGS_SHEET)
        if field.key == "common_correlation" and self.is_one_cell(CORRELATION):
            other = self.named(field.name, template_sheet)
            if other is not None and not is_blank(other.rows[0][0]):
                message = f"{CORRELATION.name} gives this too. Clear one of the two."
                raise InputError(other.fault(0, 0, message, field.label))
            return self.named(CORRELATION.name, CORRELATION.sheet)
        if field.name in self.names:
            return self.named(field.name, template_sheet)
        found = [
            Block(entry.cell(sheet), [[entry.value]])
            for title in dict.fromkeys([template_sheet, SETTINGS_SHEET])
            for sheet, entry in self.labelled(title)
            if entry.field is field and self._may_go_by_label(entry)
        ]
        filled = [block for block in found if not is_blank(block.rows[0][0])]
        if len({block.rows[0][0] for block in filled}) > 1:
            message = f"this setting is also in {filled[0].cell(0, 0)}. Delete one of the two."
            raise InputError(filled[-1].fault(0, 0, message, field.label))
        if filled and field.since > self.format:
            self.log.note(
                filled[0].fault(0, 0, newly_read("this row", "change its label"), field.label)
            )
        return next(iter(filled or found), None)

    def is_one_cell(self, table: TableField) -> bool:
        """Whether the table's name stands for a single value."""
        target = self.names.resolve(table.name, table.sheet)
        if isinstance(target, Area):
            return (target.top, target.left) == (target.bottom, target.right)
        return target is not None

    def sheet_called(self, name: str) -> str | None:
        """The tab with this name, in any case or spacing. "Margins (2)" is another sheet."""
        tab = self._tabs.get(compact_key(name))
        if tab is None or self._corner(tab)[0][0] == mark(tab):
            return None
        return tab

    def read(self, area: Area) -> Block:
        last_row, last_column = self._extent(area.sheet)
        bottom = max(area.top, min(area.bottom, last_row))
        right = max(area.left, min(area.right, last_column))
        if violation := CELLS.violation((bottom - area.top + 1) * (right - area.left + 1)):
            raise InputError(Fault(violation, "", area.sheet, cell_name(bottom, right)))
        corner = self._corner(area.sheet)
        if bottom <= len(corner) and right <= len(corner[0]):
            return Block(
                area, [row[area.left - 1 : right] for row in corner[area.top - 1 : bottom]]
            )
        return Block(area, self.source.values(replace(area, bottom=bottom, right=right)))

    def is_in_input_area(self, sheet: str, row: int, column: int) -> bool:
        """Whether some input's name, or some Excel table, covers the cell."""
        return any(area.holds(sheet, row, column) for area in self._input_areas)

    @cached_property
    def _input_areas(self) -> list[Area]:
        return [*self.names.input_areas(), *self.names.tables.values()]

    @cached_property
    def _lacks_required_names(self) -> bool:
        return any(table.required and name not in self.names for name, table in TABLES.items())

    def _may_go_by_label(self, entry: Entry) -> bool:
        """In an older workbook, a row with a newer setting's label may be the user's own."""
        assert entry.field is not None
        if entry.field.since <= self.format:
            return True
        try:
            convert(entry.field, entry.value)
        except Unreadable:
            return False
        return "mcep_periods" not in self.names

    def _has_headers(self, table: TableField, sheet: str) -> bool:
        """Whether some row has every header that the table needs."""
        needed = [Matcher(column.headers) for column in table.columns if column.required]
        return any(
            all(any(header.find(value) is not None for value in row) for header in needed)
            for row in self._corner(sheet)[:HEADER_SEARCH_ROWS]
        )

    def _extended_to_table(self, area: Area) -> Area:
        """A name that starts where an Excel table does follows that table as it grows."""
        for table in self.names.tables.values():
            aligned = table.sheet == area.sheet and table.left == area.left
            if aligned and area.top - table.top in (0, 1):
                bottom, right = max(area.bottom, table.bottom), max(area.right, table.right)
                return replace(table, bottom=bottom, right=right)
        return area

    def _whole_sheet(self, sheet: str) -> Area:
        top = self.read(Area(sheet, 1, 1, HEADER_SEARCH_ROWS, 2 * CUSTOMERS.most)).rows
        used = (at for row in top for at, value in enumerate(row, 1) if value is not None)
        return Area(sheet, 1, 1, LAST_ROW, max(used, default=1))

    def _note_if_unnamed(self, table: TableField, sheet: str) -> None:
        """Among named inputs, an unnamed sheet may be the user's own, or switched off."""
        with suppress(InputError):
            header = Matcher(column.label for column in table.columns)
            rows = self.read(Area(sheet, 1, 1, HEADER_SEARCH_ROWS, _CORNER[1])).rows
            cells = [value for row in rows for value in row if value is not None]
            if any(header.find(v) is not None for v in cells) and any(map(is_number, cells)):
                self.log.note(
                    f"The sheet {quoted(sheet)} was not used, since no cells are named "
                    f"{table.name}. To use it, give its table that name."
                )

    def _read_corner(self, sheet: str) -> list[list[CellValue]]:
        rows, columns = (
            max(1, min(ends)) for ends in zip(self._extent(sheet), _CORNER, strict=True)
        )
        return self.source.values(Area(sheet, 1, 1, rows, columns))

    def _find_labelled(self, template_sheet: str) -> list[tuple[str, Entry]]:
        """The entries in unnamed rows, unless the names show that the sheet is the user's own."""
        sheet = self.sheet_called(template_sheet)
        named = [area for area in self.names.input_areas() if area.sheet == sheet]
        if sheet is None or not (
            named or self._lacks_required_names or "mcep_periods" not in self.names
        ):
            return []
        return [
            (sheet, entry)
            for entry in entries(self._corner(sheet))
            if not any(area.top <= entry.row + 1 <= area.bottom for area in named)
        ]
