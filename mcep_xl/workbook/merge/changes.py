"""Making ``Changes`` in a workbook file. Every cell that they do not name keeps its XML."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import replace
from html import escape
from xml.etree.ElementTree import Element

from mcep_xl.workbook.cells.a1 import cell_name, parse_cell, parse_range
from mcep_xl.workbook.cells.changes import Cell, Changes
from mcep_xl.workbook.cells.source import Area
from mcep_xl.workbook.merge.sheets import SheetCopier
from mcep_xl.workbook.merge.target_workbook import TargetWorkbook
from mcep_xl.workbook.render.rendering import reference
from mcep_xl.workbook.xlsx import markup

_BY_HAND = "Make this change in Excel"


def make_changes(workbook: TargetWorkbook, changes: Changes) -> None:
    """Raises ``ValueError`` for a change that only Excel could make safely."""
    if changes.new_tabs:
        copier = SheetCopier(workbook, changes.new_sheets)
        for position, tab in enumerate(changes.new_tabs):
            copier.copy(position, tab)
        workbook.bring_into_view(changes.new_tabs[0])
    for tab in dict.fromkeys(cell.sheet for cell in changes.values):
        sheet = _Sheet(workbook, tab)
        for cell, model in changes.looks.items():
            if cell.sheet == tab and (style := sheet.cell(model).get("s")):
                sheet.cell(cell).set("s", style)
        for cell, value in changes.values.items():
            if cell.sheet == tab:
                sheet.write(cell, value)
        for table in _tables(workbook, tab, changes):
            _reshape(workbook, table, changes.tables[_name_of(table)], changes.values)
    for name, area, scope in changes.names:
        workbook.define(name, reference(area), scope)
    if changes.values:
        # It may list a formula that is gone. Excel rebuilds a missing chain.
        workbook.package.unlink(workbook.part, "calcChain")
        workbook.recalculate_on_opening()


class _Sheet:
    def __init__(self, workbook: TargetWorkbook, tab: str) -> None:
        root = workbook.package.edit(workbook.sheet_part(tab))
        protection = markup.find(root, "sheetProtection")
        if protection is not None and protection.get("sheet") in markup.TRUE:
            raise ValueError(f"the sheet {tab} is protected. See Review > Unprotect Sheet")
        if (dimension := markup.find(root, "dimension")) is not None:
            root.remove(dimension)
        self._merged = [
            parse_range(tab, e.attrib["ref"]) for e in markup.children(root, "mergeCells")
        ]
        self._data = markup.ensure(root, "sheetData", ["sheetData"])
        self._number_cells()

    def cell(self, cell: Cell) -> Element:
        """Made if need be, in its place."""
        at = bisect_left(self._data, cell.row, key=lambda row: int(row.attrib["r"]))
        row = _child(self._data, at, "row", str(cell.row))
        row.attrib.pop("spans", None)
        at = bisect_left(row, cell.column, key=lambda other: parse_cell(other.attrib["r"])[1])
        return _child(row, at, "c", cell_name(cell.row, cell.column))

    def write(self, cell: Cell, value: str | float | None) -> None:
        element, place = self.cell(cell), f"{cell.sheet}!{cell_name(cell.row, cell.column)}"
        formula = markup.find(element, "f")
        if formula is not None and ":" in formula.get("ref", ""):
            raise ValueError(f"other cells share the formula in {place}. {_BY_HAND}")
        if value is not None and any(
            a.holds(*cell) and (a.top, a.left) != cell[1:] for a in self._merged
        ):
            raise ValueError(f"{place} is merged with another cell. Unmerge them")
        element[:] = []
        element.attrib = {key: text for key, text in element.items() if key in ("r", "s")}
        if isinstance(value, str):
            element.set("t", "inlineStr")
            markup.append(markup.append(element, "is", {}), "t", {}).text = value
        elif value is not None:
            markup.append(element, "v", {}).text = repr(value)

    def _number_cells(self) -> None:
        """A writer may leave the addresses out."""
        number = 0
        for row in self._data:
            number, column = int(row.attrib.setdefault("r", str(number + 1))), 0
            for cell in row:
                column = parse_cell(cell.attrib.setdefault("r", cell_name(number, column + 1)))[1]


def _child(parent: Element, position: int, tag: str, address: str) -> Element:
    if position == len(parent) or parent[position].get("r") != address:
        parent.insert(position, Element(markup.tag_for(parent, tag), r=address))
    return parent[position]


def _name_of(table: Element) -> str:
    return (table.get("displayName") or table.attrib["name"]).casefold()


def _tables(workbook: TargetWorkbook, tab: str, changes: Changes) -> Iterator[Element]:
    for part in workbook.package.targets(workbook.sheet_part(tab), "table"):
        if _name_of(workbook.package.tree(part)) in changes.tables:
            yield workbook.package.edit(part)


def _reshape(
    workbook: TargetWorkbook, table: Element, area: Area, values: Mapping[Cell, object]
) -> None:
    """An Excel table states its own extent and headers, which must be those of the cells."""
    table.set("ref", _span(replace(area, bottom=area.bottom + int(table.get("totalsRowCount", 0)))))
    width = area.right - area.left + 1
    if (sorting := markup.find(table, "sortState")) is not None:
        table.remove(sorting)
    if (filtering := markup.find(table, "autoFilter")) is not None:
        filtering.set("ref", _span(area))
        filtering[:] = [entry for entry in filtering if int(entry.get("colId", width)) < width]
    columns = markup.ensure(table, "tableColumns", ["tableColumns"])
    for position in range(max(width, len(columns))):
        header = Cell(area.sheet, area.top, area.left + position)
        if position == len(columns):
            number = 1 + max(int(column.attrib["id"]) for column in columns)
            markup.append(columns, "tableColumn", {"id": str(number), "name": str(values[header])})
        elif header in values:
            _require_unreferenced(workbook, columns[position].attrib["name"])
            columns[position].set("name", str(values[header]))
            columns[position][:] = []
    del columns[width:]
    columns.set("count", str(width))


def _require_unreferenced(workbook: TargetWorkbook, header: str) -> None:
    wanted = f"[{escape(header, quote=False)}]".encode()
    parts = [workbook.part, *filter(None, map(workbook.sheet_part, workbook.tabs))]
    if any(wanted in workbook.package.read(part) for part in parts):
        raise ValueError(f"a formula refers to the column [{header}]. {_BY_HAND}")


def _span(area: Area) -> str:
    return f"{cell_name(area.top, area.left)}:{cell_name(area.bottom, area.right)}"
