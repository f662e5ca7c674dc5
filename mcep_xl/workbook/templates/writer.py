"""Writing a problem as a workbook: a first sheet, the settings, and the tables that it fills."""

from collections.abc import Collection, Mapping
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import quote_sheetname

from mcep_xl.model.problem import Problem
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.workbook.render.rendering import reference
from mcep_xl.workbook.render.styles import Style
from mcep_xl.workbook.render.text_size import height_of
from mcep_xl.workbook.schema.fields import TableField
from mcep_xl.workbook.schema.settings import GROUPS, RARE_GROUPS, SETTINGS_SHEET
from mcep_xl.workbook.schema.tables import TABLES
from mcep_xl.workbook.templates.cells import TableContent, setting_values, table_contents
from mcep_xl.workbook.templates.sheets import SheetWriter
from mcep_xl.workbook.xlsx.package import Package

_STEPS = (
    "Type your own figures over the yellow cells. For another facility or customer, type in the "
    "row just under its table, and the table grows.",
    "After you add, rename or remove a facility or a customer, press Update labels on the MCEP "
    "tab, and fill in the new margins. Without the add-in, save, close and run: mcep-xl sync FILE",
    "For a budget, or anything else in the last list below, press Add table. Without the add-in, "
    "run for example: mcep-xl add FILE limits",
    "Press Check inputs, then Solve. Without the add-in, run: mcep-xl solve FILE",
    "Read the Summary sheet for the recommendation, and the Policy sheet for what to build when.",
)
_SETTINGS_HELP = "The horizon, the cost of capital and your appetite for risk."


def write_template(
    problem: Problem,
    path: str | PathLike[str],
    about: str = "",
    history: TableContent | None = None,
) -> None:
    """``about`` says on the first sheet what the model is."""
    contents, values = table_contents(problem, history), setting_values(problem)
    tables = [t for t in TABLES.values() if t.required or _is_filled(t, contents[t])]
    with Workbook(path) as workbook:
        # A fixed date makes the same problem give the same bytes.
        workbook.set_properties({"title": problem.labels.title, "created": datetime(2026, 1, 1)})
        writer = SheetWriter(workbook, values)
        _start_sheet(writer, about, tables)
        text = f"{_SETTINGS_HELP} Click a + in the left margin to open a group of rarer settings."
        folded = [title for title in RARE_GROUPS if _is_untouched(title, values)]
        writer.settings_sheet(SETTINGS_SHEET, text, GROUPS, folded)
        for table in tables:
            writer.table_sheet(table.sheet, table, contents[table], table.settings)
        # A name scoped to its sheet goes with it, so deleting a study's sheet leaves no #REF!.
        spare = {table.sheet for table in tables if table.studies}
        for name, area in writer.names.items():
            scope = f"{quote_sheetname(area.sheet)}!" if area.sheet in spare else ""
            workbook.define_name(scope + name, f"={reference(area)}")
    _deselect_start_sheet(Path(path))


def _deselect_start_sheet(path: Path) -> None:
    """The book still opens there, and a copy with results is free to open on those."""
    package = Package(path.read_bytes())
    start = package.targets(package.workbook_part, "worksheet")[0]
    package.put(start, package.read(start).replace(b' tabSelected="1"', b"", 1))
    path.write_bytes(package.to_bytes())


def _is_filled(table: TableField, content: TableContent) -> bool:
    keys = {at for at, column in enumerate(table.columns) if column.is_key}
    return any(v is not None for row in content.rows for at, v in enumerate(row) if at not in keys)


def _is_untouched(group: str, values: Mapping[str, Any]) -> bool:
    return all(values[item.key] == item.default for item in GROUPS[group] if item.key != "format")


def _summary(table: TableField) -> str:
    text = table.help.partition(". ")[0].removesuffix(".") + "."
    return f"For {STUDIES[table.studies[0]].label}: {text}" if table.studies else text


def _start_sheet(writer: SheetWriter, about: str, tables: Collection[TableField]) -> None:
    widths, formats = (22, 110), writer.formats
    sheet = writer.sheet("Start", "Capacity planning with mcep-xl", about, widths)
    sheet.fit_to_pages(1, 1)
    writer.heading(sheet, 2, "What to do", widths)
    for row, step in enumerate(_STEPS, 3):
        sheet.merge_range(row, 0, row, 1, f"{row - 2}.  {step}", formats("text"))
        sheet.set_row(row, height_of(step, Style(), sum(widths)) + 2)
    here = {SETTINGS_SHEET: _SETTINGS_HELP} | {table.sheet: _summary(table) for table in tables}
    others = {table.sheet: _summary(table) for table in TABLES.values() if table not in tables}
    row = 3 + len(_STEPS)
    for title, group in (("The sheets of this model", here), ("Tables that you can add", others)):
        writer.heading(sheet, row + 1, title, widths)
        row += 2
        for name, text in group.items():
            if group is here:
                sheet.write_url(row, 0, f"internal:'{name}'!A1", formats("link"), name)
            else:
                sheet.write_string(row, 0, name, formats("label"))
            sheet.write_string(row, 1, text, formats("remark", font_size=10))
            sheet.set_row(row, 18)
            row += 1
