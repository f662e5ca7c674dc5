"""Putting result sheets into a user's workbook, at the level of its zip entries.

XlsxWriter renders the sheets as a workbook of their own. Its sheets, drawings and charts are
copied across. Of the user's parts only the indexes and the styles change.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from html import escape

from mcep_xl.report.blocks import Sheet
from mcep_xl.workbook.cells.ownership import choose_tab
from mcep_xl.workbook.merge.styles import default_font_size, merge_styles
from mcep_xl.workbook.merge.target_workbook import TargetWorkbook
from mcep_xl.workbook.render.layout import lay_out
from mcep_xl.workbook.render.layout_types import Layout
from mcep_xl.workbook.render.rendering import reference, render
from mcep_xl.workbook.xlsx import markup
from mcep_xl.workbook.xlsx.package import Package

_STYLES = "xl/styles.xml"
_NO_STYLES = b'<styleSheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"/>'


def merge_sheets(workbook: TargetWorkbook, sheets: Sequence[Sheet]) -> list[str]:
    """Add the sheets, each in the place of an earlier one of ours, and give their tabs."""
    font_size = default_font_size(workbook.package.edit(_styles_part(workbook)))
    layouts = [lay_out(s, choose_tab(s.name, workbook.tabs, workbook.mark_on)) for s in sheets]
    scaled = [_with_scaled_widths(layout, max(1.0, 11 / font_size)) for layout in layouts]
    copier = SheetCopier(workbook, render(scaled))
    for position, layout in enumerate(layouts):
        copier.copy(position, layout.tab)
        workbook.define("_xlnm.Print_Area", reference(layout.print_area), layout.tab)
        for name, area in layout.names.items():
            workbook.define(name, reference(area))
    workbook.bring_into_view(layouts[0].tab)
    workbook.recalculate_on_opening()
    return [layout.tab for layout in layouts]


class SheetCopier:
    """Copies sheets from a workbook that XlsxWriter wrote, with their styles and linked parts."""

    def __init__(self, workbook: TargetWorkbook, content: bytes) -> None:
        self._workbook, self._rendered = workbook, Package(content)
        package, rendered, styles = workbook.package, self._rendered, _styles_part(workbook)
        self._numbers = merge_styles(package.edit(styles), rendered.tree(_STYLES))
        package.put(styles, package.read(styles), rendered.content_type(_STYLES))
        strings = rendered.read("xl/sharedStrings.xml").decode()
        self._strings = re.findall("<si>(.*?)</si>", strings, re.DOTALL)

    def copy(self, position: int, tab: str) -> None:
        """In the place of any sheet with that tab."""
        workbook, rendered, package = self._workbook, self._rendered, self._workbook.package
        source = rendered.targets(rendered.workbook_part, "worksheet")[position]
        content = _adapted(rendered.read(source).decode(), self._numbers, self._strings)
        if tab in workbook.tabs:
            part = workbook.sheet_part(tab)
            content = _with_code_name(content, package.read(part))
            workbook.clear(tab)
        else:
            part = workbook.add_sheet(tab)
        package.put(part, content.encode(), rendered.content_type(source))
        _copy_linked(rendered, source, package, part)
        for table in package.targets(part, "table"):
            self._adopt_table(table)

    def _adopt_table(self, part: str) -> None:
        """An Excel table needs a number of its own, and cannot keep the other book's formats."""
        package = self._workbook.package
        sheets = package.targets(self._workbook.part, "worksheet")
        parts = (other for sheet in sheets for other in package.targets(sheet, "table"))
        number = 1 + max(
            int(package.tree(other).get("id", 0)) for other in parts if other in package
        )
        package.edit(part).set("id", str(number))
        for element in package.edit(part).iter():
            element.attrib.pop("dataDxfId", None)


def _styles_part(workbook: TargetWorkbook) -> str:
    """The workbook's styles, which a script may have left out."""
    if parts := workbook.package.targets(workbook.part, "styles"):
        return parts[0]
    workbook.package.put(_STYLES, _NO_STYLES)
    workbook.package.link(workbook.part, "styles", _STYLES)
    return _STYLES


def _with_scaled_widths(layout: Layout, factor: float) -> Layout:
    return replace(layout, widths=tuple(width * factor for width in layout.widths))


def _adapted(sheet: str, styles: Sequence[int], strings: Sequence[str]) -> str:
    """A rendered sheet with the target's style numbers, and its text in the cells themselves."""
    # Were it selected along with the user's active sheet, typing would change them both.
    sheet = sheet.replace(' tabSelected="1"', "", 1)
    # Only inside a tag: a formula's stored value may be a user's text.
    sheet = re.sub(r'(?<= s=")\d+(?="[^<>]*>)', lambda match: str(styles[int(match[0])]), sheet)
    return re.sub(
        r' t="s"><v>(\d+)</v>',
        lambda match: f' t="inlineStr"><is>{strings[int(match[1])]}</is>',
        sheet,
    )


def _with_code_name(sheet: str, old: bytes) -> str:
    """Keep the name by which VBA knows the old sheet."""
    properties = markup.find(markup.parse(old), "sheetPr")
    name = None if properties is None else properties.get("codeName")
    return sheet.replace("<sheetPr", f'<sheetPr codeName="{escape(name)}"', 1) if name else sheet


def _copy_linked(rendered: Package, source: str, package: Package, part: str) -> None:
    for link_id, kind, target in rendered.links(source):
        copy = package.free_name(target)
        package.put(copy, rendered.read(target), rendered.content_type(target))
        package.link(part, kind, copy, link_id)
        _copy_linked(rendered, target, package, copy)
