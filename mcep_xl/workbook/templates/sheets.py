"""The sheets of settings and tables, in a form that explains itself."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count, zip_longest
from typing import Any, NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from mcep_xl.report.catalogue import STUDIES
from mcep_xl.workbook.cells.labels import Matcher
from mcep_xl.workbook.cells.source import Area
from mcep_xl.workbook.render.styles import HEADER, NAVY, Style
from mcep_xl.workbook.render.text_size import height_of
from mcep_xl.workbook.schema.fields import Field, TableField
from mcep_xl.workbook.schema.settings import VALUE_HEADER
from mcep_xl.workbook.templates.cells import TableContent, default_text, typed_value
from mcep_xl.workbook.templates.style import (
    OPTIONAL,
    STUDY,
    Formats,
    alignment,
    validate,
    write_value,
)

_PAGE_WIDTH = 100
_EMPTY_ROWS = 6
_SPARE_COLUMNS = 30
_COLUMN_WIDTH = 16
_HELP = Style(size=9)
_FOLDED = {"level": 1, "hidden": True}


class _Column(NamedTuple):
    field: Field
    header: str
    values: Sequence[Any]
    is_needed: bool

    @property
    def is_folded(self) -> bool:
        is_unused = all(value in (None, self.field.default) for value in self.values)
        return self.field.is_rare and is_unused and not self.is_needed

    @property
    def width(self) -> int:
        if self.field.is_key:
            least = 22 if self.field.kind == "text" else _COLUMN_WIDTH
            return max(least, *(len(str(value)) + 2 for value in self.values))
        if self.header.isdecimal() and self.field.words:
            return 7
        return max(_COLUMN_WIDTH, min(len(self.header) + 4, 26))


class SheetWriter:
    """Rows and columns count from 0 here, as XlsxWriter's do.

    ``names`` gathers the cells of each input, for the caller to define. ``taken`` are the names
    that no Excel table may have.
    """

    def __init__(
        self, workbook: Workbook, settings: Mapping[str, Any], taken: Iterable[str] = ()
    ) -> None:
        self.names: dict[str, Area] = {}
        self.formats = Formats(workbook)
        self._workbook, self._settings = workbook, settings
        self._taken = {name.casefold() for name in taken}

    def settings_sheet(
        self, tab: str, text: str, groups: Mapping[str, Sequence[Field]], folded: Sequence[str] = ()
    ) -> None:
        """``folded`` are the titles of the groups whose rows start out hidden."""
        widths = (24, 42, 14, 72)
        sheet, row = self.sheet(tab, tab, text, widths), 3
        sheet.set_portrait()
        sheet.outline_settings(True, False, True, False)
        for column, header in enumerate(("Setting", VALUE_HEADER, "Unit", "Meaning")):
            align = "right" if header == VALUE_HEADER else "left"
            sheet.write_string(2, column, header, self.formats("header", align=align))
        for title, group in groups.items():
            self.heading(sheet, row, title, widths)
            sheet.set_row(row, 20, None, {"collapsed": title in folded})
            for setting in group:
                row += 1
                self._setting(sheet, row, setting)
                sheet.write_string(row, 2, setting.unit, self.formats("remark", italic=True))
                sheet.write_string(row, 3, setting.help, self.formats("remark"))
                height = max(20, height_of(setting.help, _HELP, widths[3] - 2))
                sheet.set_row(row, height, None, _FOLDED if title in folded else {})
            sheet.set_row(row + 1, 8)
            row += 2

    def table_sheet(
        self, tab: str, table: TableField, content: TableContent, settings: Sequence[Field]
    ) -> None:
        columns = sorted(_columns(table, content), key=lambda column: column.is_folded)
        folded = [column.header for column in columns if column.is_folded]
        text = _purpose(table)
        if folded:
            text += f" Click the + above the column letters for more: {', '.join(folded)}."
        widths = [column.width for column in columns]
        sheet = self.sheet(tab, table.sheet, text, widths, _tab_colour(table), len(folded))
        for row, setting in enumerate(settings, 2):
            self._setting(sheet, row, setting)
            remark = self.formats("remark", text_wrap=False, bottom=0)
            sheet.write_string(row, 2, setting.help, remark)
        top = 2 + (len(settings) + 1 if settings else 0)
        self._column_help(sheet, top, columns)
        top, bottom = top + 2, top + 2 + len(columns[0].values)
        specs = [self._column_spec(table, column) for column in columns]
        options = {"name": self._table_name(table), "columns": specs, "autofilter": False}
        sheet.add_table(top, 0, bottom, len(columns) - 1, options | {"style": None})
        sheet.set_row(top, max(20, *(height_of(c.header, HEADER, c.width + 1) for c in columns)))
        for at, (field, _, values, _) in enumerate(columns):
            validate(sheet, field, top + 1, at, bottom, at)
            for row, value in enumerate(values, top + 1):
                write_value(sheet, row, at, typed_value(field, value), specs[at]["format"])
        if bottom - top > 20 and not settings:
            sheet.freeze_panes(top + 1, 0)
        self.names[table.name] = Area(tab, top + 1, 1, bottom + 1, len(columns))

    def sheet(
        self,
        tab: str,
        title: str,
        text: str,
        widths: Sequence[int],
        colour: str = NAVY,
        folded: int = 0,
    ) -> Worksheet:
        """A sheet with its title and a lead. The last ``folded`` columns start out hidden."""
        sheet = self._workbook.add_worksheet(tab)
        sheet.hide_gridlines(2)
        sheet.set_tab_color(colour)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        hidden = range(len(widths) - folded, len(widths))
        for column, width in enumerate([*widths, *[_COLUMN_WIDTH] * _SPARE_COLUMNS]):
            after_fold = {"collapsed": column - 1 in hidden}
            sheet.set_column(
                column, column, width, None, _FOLDED if column in hidden else after_fold
            )
        shown, last = sum(widths[: hidden.start]), len(widths) - 1
        while shown < _PAGE_WIDTH:
            shown, last = shown + _COLUMN_WIDTH, last + 1
        sheet.write_string(0, 0, title, self.formats("title"))
        sheet.set_row(0, 30)
        sheet.merge_range(1, 0, 1, last, text, self.formats("lead"))
        sheet.set_row(1, height_of(text, Style(), shown) + 6)
        return sheet

    def heading(self, sheet: Worksheet, row: int, title: str, widths: Sequence[int]) -> None:
        sheet.merge_range(row, 0, row, len(widths) - 1, title, self.formats("heading"))
        sheet.set_row(row, 20)

    def _table_name(self, table: TableField) -> str:
        stem = "".join(table.sheet.title().split()) + "Table"
        names = (f"{stem}{number or ''}" for number in count())
        return next(name for name in names if name.casefold() not in self._taken)

    def _column_spec(self, table: TableField, column: _Column) -> dict[str, Any]:
        is_optional = not column.field.required and column.field is not table.cells
        role = "optional header" if is_optional else "header"
        return {
            "header": column.header,
            "header_format": self.formats(role, align=alignment(column.field)),
            "format": self.formats.of_input(column.field, column.values),
        }

    def _column_help(self, sheet: Worksheet, row: int, columns: Sequence[_Column]) -> None:
        fields = [column.field for column in columns]
        for line, role in enumerate(("help", "unit"), row):
            heights = []
            for field in dict.fromkeys(fields):
                first = fields.index(field)
                last = first + fields.count(field) - 1
                text = field.help if role == "help" else _unit(field)
                style = self.formats(role, align=alignment(field) if first == last else "center")
                if first < last:
                    sheet.merge_range(line, first, line, last, "", style)
                sheet.write_string(line, first, text, style)
                width = sum(column.width for column in columns[first : last + 1])
                heights.append(height_of(text, _HELP, width))
            sheet.set_row(line, max(heights))

    def _setting(self, sheet: Worksheet, row: int, setting: Field) -> None:
        value = typed_value(setting, self._settings[setting.key])
        sheet.write_string(row, 0, setting.label, self.formats("label"))
        write_value(sheet, row, 1, value, self.formats.of_input(setting, [value]))
        validate(sheet, setting, row, 1, row, 1)
        self.names[setting.name] = Area(sheet.name, row + 1, 2, row + 1, 2)


def _columns(table: TableField, content: TableContent) -> list[_Column]:
    """An Excel table's headers must differ, so a fixed one gives way to a site of the same name."""
    taken = Matcher(content.across)
    heads = [(field, _free_header(field, taken)) for field in table.columns]
    heads += [(table.cells, label) for label in content.across if table.cells]
    heads += [(field, field.label) for field in content.more]
    rows = content.rows or [[]] * _EMPTY_ROWS
    return [
        _Column(field, header, values, content.needs_rare)
        for (field, header), *values in zip_longest(heads, *rows)
    ]


def _free_header(field: Field, taken: Matcher) -> str:
    return next((text for text in field.headers if taken.find(text) is None), f"{field.label}:")


def _purpose(table: TableField) -> str:
    if table.studies:
        return f"For {STUDIES[table.studies[0]].label}. {table.help}"
    return table.help if table.required else f"Optional. {table.help}"


def _tab_colour(table: TableField) -> str:
    if table.required:
        return NAVY
    return STUDY if table.studies else OPTIONAL


def _unit(field: Field) -> str:
    default = default_text(field)
    return "\n".join(filter(None, [default and f"blank is {default}", field.unit]))
