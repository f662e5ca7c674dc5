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
    package = workbook.package
    styles_part = _styles_part(workbook)
    width_scale = max(1.0, 11 / default_font_size(package.edit(styles_part)))
    layouts = [lay_out(s, choose_tab(s.name, workbook.tabs, workbook.mark_on)) for s in sheets]
    rendered = Package(render([_with_scaled_widths(layout, width_scale) for layout in layouts]))
    numbers = merge_styles(package.edit(styles_part), rendered.tree(_STYLES))
    package.put(styles_part, package.read(styles_part), rendered.content_type(_STYLES))
    strings = re.findall(
        "<si>(.*?)</si>", rendered.read("xl/sharedStrings.xml").decode(), re.DOTALL
    )
    for layout, source in zip(
        layouts, rendered.targets(rendered.workbook_part, "worksheet"), strict=True
    ):
        content = _adapted(rendered.read(source).decode(), numbers, strings)
        if layout.tab in workbook.tabs:
            part = workbook.sheet_part(layout.tab)
            content = _with_code_name(content, package.read(part))
            workbook.clear(layout.tab)
        else:
            part = workbook.add_sheet(layout.tab)
        package.put(part, content.encode(), rendered.content_type(source))
        _copy_linked(rendered, source, package, part)
        workbook.define("_xlnm.Print_Area", reference(layout.print_area), layout.tab)
        for name, area in layout.names.items():
            workbook.define(name, reference(area))
    workbook.bring_into_view(layouts[0].tab)
    workbook.recalculate_on_opening()
    return [layout.tab for layout in layouts]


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
    sheet = re.sub(r'(?<= s=")\d+', lambda match: str(styles[int(match[0])]), sheet)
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
