"""Writing a problem as a workbook that explains itself."""

from datetime import datetime
from itertools import zip_longest
from os import PathLike
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import quote_sheetname, xl_range_abs
from xlsxwriter.worksheet import Worksheet

from mcep_xl.model.problem import Problem
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.workbook.cells.labels import Matcher
from mcep_xl.workbook.render.styles import HEADER, NAVY, Style
from mcep_xl.workbook.render.text_size import height_of
from mcep_xl.workbook.schema.fields import Field, TableField
from mcep_xl.workbook.schema.settings import GROUPS, SETTINGS_SHEET, VALUE_HEADER
from mcep_xl.workbook.schema.tables import TABLES
from mcep_xl.workbook.templates.cells import (
    TableContent,
    setting_values,
    table_contents,
    typed_value,
)
from mcep_xl.workbook.templates.style import (
    OPTIONAL,
    STUDY,
    Formats,
    alignment,
    validate,
    write_value,
)
from mcep_xl.workbook.xlsx.package import Package

_STEPS = (
    "Type your own figures over the yellow cells of the four dark blue sheets. The other sheets "
    "are optional: an empty table is not used.",
    "To add a facility or a customer, type in the row just under its table, and the table grows. "
    "Give it a column or a row on the Margins sheet too.",
    "On the MCEP tab press Check inputs, then Solve. Without the add-in, save the workbook and "
    "run: mcep-xl solve FILE",
    "Read the Summary sheet for the recommendation, and the Policy sheet for what to build when.",
)
_SETTINGS_HELP = "The horizon, the cost of capital and your appetite for risk."
_PAGE_WIDTH = 100
_EMPTY_ROWS = 6
_HELP = Style(size=9)


def write_template(
    problem: Problem,
    path: str | PathLike[str],
    about: str = "",
    history: TableContent | None = None,
) -> None:
    """``about`` says on the first sheet what the model is."""
    with Workbook(path) as workbook:
        # A fixed date makes the same problem give the same bytes.
        workbook.set_properties({"title": problem.labels.title, "created": datetime(2026, 1, 1)})
        writer = _Writer(workbook, setting_values(problem))
        contents = table_contents(problem, history)
        writer.start_sheet(about, {table for table in contents if _in_use(table, contents[table])})
        writer.settings_sheet()
        for table in TABLES.values():
            writer.table_sheet(table, contents[table])
    _deselect_start_sheet(Path(path))


def _deselect_start_sheet(path: Path) -> None:
    """The book still opens there, and a copy with results is free to open on those."""
    package = Package(path.read_bytes())
    start = package.targets(package.workbook_part, "worksheet")[0]
    package.put(start, package.read(start).replace(b' tabSelected="1"', b"", 1))
    path.write_bytes(package.to_bytes())


def _in_use(table: TableField, content: TableContent) -> bool:
    keys = {at for at, column in enumerate(table.columns) if column.is_key}
    return any(v is not None for row in content.rows for at, v in enumerate(row) if at not in keys)


def _purpose(table: TableField) -> str:
    if table.studies:
        return f"For {STUDIES[table.studies[0]].label}. {table.help}"
    return table.help if table.required else f"Optional. {table.help}"


def _tab_colour(table: TableField) -> str:
    if table.required:
        return NAVY
    return STUDY if table.studies else OPTIONAL


def _contents_list(in_use: set[TableField]) -> dict[str, list[tuple[str, str, str]]]:
    """Under each heading: a sheet's name, whether the example fills it, and what it is for."""
    core = [(SETTINGS_SHEET, "", _SETTINGS_HELP)]
    optional: list[tuple[str, str, str]] = []
    studies = []
    for table in TABLES.values():
        state = "filled in" if table in in_use and not table.required else ""
        text = table.help.partition(". ")[0].removesuffix(".") + "."
        if table.studies:
            studies.append((table.sheet, state, f"{STUDIES[table.studies[0]].label}: {text}"))
        elif table.required:
            core.append((table.sheet, state, text))
        else:
            optional.append((table.sheet, state, text))
    return {
        "Every model needs these (dark blue tabs)": core,
        "Optional detail (grey tabs)": optional,
        "For further studies (green tabs)": studies,
    }


def _unit(field: Field) -> str:
    if field.required or (default := typed_value(field, field.default)) is None:
        return field.unit
    if field.is_numeric:
        default = f"{default:.0%}" if field.kind in ("rate", "share") else f"{default:g}"
    return "\n".join(filter(None, [f"blank is {default}", field.unit]))


def _header(column: Field, content: TableContent) -> str:
    """An Excel table's headers must differ, so a column gives way to a site of the same name."""
    taken = Matcher(content.across)
    free = (name for name in (column.label, *column.aliases) if taken.find(name) is None)
    return next(free, column.label)


class _Writer:
    """Rows and columns count from 0 here, as XlsxWriter's do."""

    def __init__(self, workbook: Workbook, settings: dict[str, Any]) -> None:
        self._workbook, self._settings, self._formats = workbook, settings, Formats(workbook)

    def start_sheet(self, about: str, in_use: set[TableField]) -> None:
        widths = (20, 9, 105)
        sheet = self._sheet("Start", "Capacity planning with mcep-xl", about, widths)
        self._heading(sheet, 2, "What to do", widths)
        for row, step in enumerate(_STEPS, 3):
            sheet.merge_range(row, 0, row, 2, f"{row - 2}.  {step}", self._formats("text"))
            sheet.set_row(row, height_of(step, Style(), sum(widths)))
        row = 3 + len(_STEPS)
        for title, group in _contents_list(in_use).items():
            self._heading(sheet, row + 1, title, widths)
            row += 2
            for name, state, text in group:
                sheet.write_url(row, 0, f"internal:'{name}'!A1", self._formats("link"), name)
                sheet.write_string(row, 1, state, self._formats("remark", bold=True, indent=0))
                sheet.write_string(row, 2, text, self._formats("remark", font_size=10))
                sheet.set_row(row, 18)
                row += 1

    def settings_sheet(self) -> None:
        widths = (24, 42, 14, 72)
        text = f"{_SETTINGS_HELP} Most models need only the first three groups."
        sheet, row = self._sheet(SETTINGS_SHEET, SETTINGS_SHEET, text, widths), 3
        sheet.set_portrait()
        for column, header in enumerate(("Setting", VALUE_HEADER, "Unit", "Meaning")):
            cell_format = self._formats(
                "header", align="right" if header == VALUE_HEADER else "left"
            )
            sheet.write_string(2, column, header, cell_format)
        for title, group in GROUPS.items():
            self._heading(sheet, row, title, widths)
            for setting in group:
                row += 1
                self._setting(sheet, row, setting, scoped=False)
                sheet.write_string(row, 2, setting.unit, self._formats("remark", italic=True))
                sheet.write_string(row, 3, setting.help, self._formats("remark"))
                sheet.set_row(row, max(20, height_of(setting.help, _HELP, widths[3] - 2)))
            sheet.set_row(row + 1, 8)
            row += 2

    def table_sheet(self, table: TableField, content: TableContent) -> None:
        fields = [*table.columns, *([table.cells] * len(content.across) if table.cells else [])]
        fields += content.more
        headers = [*(_header(column, content) for column in table.columns), *content.across]
        headers += [column.label for column in content.more]
        rows = content.rows or [[]] * _EMPTY_ROWS
        columns = [column[1:] for column in zip_longest(headers, *rows)]
        widths = [_width(*column) for column in zip(fields, headers, columns, strict=True)]
        sheet = self._sheet(table.sheet, table.sheet, _purpose(table), widths, _tab_colour(table))
        top = 2
        for setting in table.settings:
            self._setting(sheet, top, setting, scoped=True)
            sheet.write_string(
                top, 2, setting.help, self._formats("remark", text_wrap=False, bottom=0)
            )
            top += 1
        if table.settings:
            top += 1
        self._column_help(sheet, top, fields, widths)
        top, bottom = top + 2, top + 2 + len(rows)
        specs = [self._column_spec(table, *c) for c in zip(fields, headers, columns, strict=True)]
        name = "".join(table.sheet.title().split()) + "Table"
        options = {"name": name, "columns": specs, "style": None, "autofilter": False}
        sheet.add_table(top, 0, bottom, len(fields) - 1, options)
        needs = (height_of(h, HEADER, w + 1) for h, w in zip(headers, widths, strict=True))
        sheet.set_row(top, max(20, *needs))
        for at, (field, values) in enumerate(zip(fields, columns, strict=True)):
            validate(sheet, field, top + 1, at, bottom, at)
            for row, value in enumerate(values, top + 1):
                write_value(sheet, row, at, typed_value(field, value), specs[at]["format"])
        if len(rows) > 20 and not table.settings:
            sheet.freeze_panes(top + 1, 0)
        # A name scoped to its sheet goes with it, so deleting a spare sheet leaves no #REF!.
        is_deletable = bool(table.studies) or not (table.required or _in_use(table, content))
        self._define(sheet, table.name, (top, 0, bottom, len(fields) - 1), is_deletable)

    def _column_spec(
        self, table: TableField, field: Field, header: str, values: Any
    ) -> dict[str, Any]:
        is_optional = not field.required and field is not table.cells
        role = "optional header" if is_optional else "header"
        return {
            "header": header,
            "header_format": self._formats(role, align=alignment(field)),
            "format": self._formats.of_input(field, values),
        }

    def _column_help(
        self, sheet: Worksheet, row: int, fields: list[Field], widths: list[int]
    ) -> None:
        starts = {field: fields.index(field) for field in dict.fromkeys(fields)}
        spans = [(field, at, at + fields.count(field) - 1) for field, at in starts.items()]
        for line, role in enumerate(("help", "unit"), row):
            heights = []
            for field, first, last in spans:
                text = field.help if role == "help" else _unit(field)
                cell_format = self._formats(
                    role, align=alignment(field) if first == last else "center"
                )
                if first < last:
                    sheet.merge_range(line, first, line, last, "", cell_format)
                sheet.write_string(line, first, text, cell_format)
                heights.append(height_of(text, _HELP, sum(widths[first : last + 1])))
            sheet.set_row(line, max(heights))

    def _sheet(
        self, name: str, title: str, text: str, widths: Any, colour: str = NAVY
    ) -> Worksheet:
        sheet = self._workbook.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.set_tab_color(colour)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 1 if name == "Start" else 0)
        spanned = list(widths)
        while sum(spanned) < _PAGE_WIDTH:
            spanned.append(14)
        for column, width in enumerate(spanned):
            sheet.set_column(column, column, width)
        sheet.write_string(0, 0, title, self._formats("title"))
        sheet.set_row(0, 30)
        sheet.merge_range(1, 0, 1, len(spanned) - 1, text, self._formats("lead"))
        sheet.set_row(1, height_of(text, Style(), sum(spanned)) + 6)
        return sheet

    def _heading(self, sheet: Worksheet, row: int, title: str, widths: tuple[int, ...]) -> None:
        sheet.merge_range(row, 0, row, len(widths) - 1, title, self._formats("heading"))
        sheet.set_row(row, 20)

    def _setting(self, sheet: Worksheet, row: int, setting: Field, scoped: bool) -> None:
        value = typed_value(setting, self._settings[setting.key])
        sheet.write_string(row, 0, setting.label, self._formats("label"))
        write_value(sheet, row, 1, value, self._formats.of_input(setting, [value]))
        validate(sheet, setting, row, 1, row, 1)
        self._define(sheet, setting.name, (row, 1, row, 1), scoped)

    def _define(self, sheet: Worksheet, name: str, cells: tuple[int, ...], scoped: bool) -> None:
        tab = quote_sheetname(sheet.name)
        self._workbook.define_name(
            f"{tab}!{name}" if scoped else name, f"={tab}!{xl_range_abs(*cells)}"
        )


def _width(field: Field, header: str, values: Any) -> int:
    if field.is_key:
        return max(22 if field.kind == "text" else 16, *(len(str(value)) + 2 for value in values))
    return 7 if header.isdecimal() and field.words else max(16, min(len(header) + 4, 26))
