"""The workbook that receives result sheets: its tabs and its defined names."""

import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from mcep_xl.workbook.cells.ownership import RESULT_PREFIX, mark
from mcep_xl.workbook.xlsx import markup
from mcep_xl.workbook.xlsx.package import RELATIONSHIPS, Package

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_ORDER = ("sheets", "functionGroups", "externalReferences", "definedNames", "calcPr")
# Other parts of a workbook refer to these, so it would break if they went with their sheet.
_REFERENCED_PARTS = {"table", "pivotTable", "slicer", "timeline", "queryTable", "tableSingleCells"}
_TABS_BEFORE = 3
"""So many of the user's tabs stay in sight to the left of ours."""


class TargetWorkbook:
    """Raises ``ValueError`` for a package that is not an ordinary Excel workbook."""

    def __init__(self, content: bytes) -> None:
        self.package = Package(content)
        self.part = self.package.workbook_part
        self._root = self.package.edit(self.part)
        if _MAIN not in self._root.attrib.values():
            raise ValueError("it is saved as Strict Open XML")
        self._sheets = markup.ensure(self._root, "sheets", _ORDER)

    @property
    def tabs(self) -> list[str]:
        return [sheet.attrib["name"] for sheet in self._sheets]

    @property
    def result_tabs(self) -> list[str]:
        return [tab for tab in self.tabs if self.mark_on(tab) == mark(tab)]

    @property
    def names(self) -> list[Element]:
        return markup.children(self._root, "definedNames")

    def sheet_part(self, tab: str) -> str:
        """The part that holds a sheet; empty for an old kind of macro sheet, which has none."""
        sheet = self._sheets[self.tabs.index(tab)]
        ids = [value for name, value in sheet.items() if name.endswith(":id")]
        return next((to for link, _, to in self.package.links(self.part) if link in ids), "")

    def mark_on(self, tab: str) -> str | None:
        """The text in A1, unless the sheet holds something that forbids replacing it."""
        part = self.sheet_part(tab)
        kinds = (kind for _, kind, _ in self.package.links(part))
        if part not in self.package or _REFERENCED_PARTS.intersection(kinds):
            return None
        cell = self._nth(part, "c", 0)
        if cell is None or cell.get("r", "A1") != "A1":
            return None
        if cell.get("t") == "s":
            number = int(cell.findtext("{*}v") or 0)
            cell = self._nth(self.package.targets(self.part, "sharedStrings")[0], "si", number)
        return None if cell is None else "".join(cell.itertext()).strip()

    def add_sheet(self, tab: str) -> str:
        """Add a last tab, which leaves the others their numbers, and give the part to fill."""
        part = self.package.free_name("xl/worksheets/sheet1.xml")
        number = 1 + max((int(sheet.attrib["sheetId"]) for sheet in self._sheets), default=0)
        link = self.package.link(self.part, "worksheet", part)
        attributes = {"name": tab, "sheetId": str(number), "r:id": link}
        if self._root.get("xmlns:r") != RELATIONSHIPS:
            attributes["xmlns:r"] = RELATIONSHIPS
        markup.append(self._sheets, "sheet", attributes)
        return part

    def clear(self, tab: str) -> None:
        """Drop all that belongs to a sheet whose part is about to be replaced."""
        self.package.unlink(self.sheet_part(tab))
        self._drop_names_on(tab)
        entry = f' i="{self._sheets[self.tabs.index(tab)].get("sheetId")}"'.encode()
        for chain in self.package.targets(self.part, "calcChain"):
            # It lists formulas that the user typed on the sheet. Excel rebuilds a missing chain.
            if chain in self.package and entry in self.package.read(chain):
                self.package.unlink(self.part, "calcChain")

    def define(self, name: str, formula: str, tab: str = "", *, hidden: bool = False) -> None:
        """Set a name of the workbook, or of one tab."""
        scope = {"localSheetId": str(self.tabs.index(tab))} if tab else {}
        self._drop_names(
            old
            for old in self.names
            if old.attrib["name"].lower() == name.lower()
            and old.get("localSheetId") == scope.get("localSheetId")
        )
        attributes = {"name": name} | scope | ({"hidden": "1"} if hidden else {})
        names = markup.ensure(self._root, "definedNames", _ORDER)
        markup.append(names, "definedName", attributes).text = formula

    def bring_into_view(self, tab: str) -> None:
        """Open on this tab if that is safe, or else scroll the row of tabs to it.

        A sheet's own part says that it is selected. Excel groups such a sheet with the active one,
        and typing would then change both.
        """
        position = self.tabs.index(tab)
        shown = [at for at, s in enumerate(self._sheets) if s.get("state", "visible") == "visible"]
        views = markup.children(self._root, "bookViews")
        if not views or position not in shown:
            return
        views[0].set("firstSheet", str(shown[max(0, shown.index(position) - _TABS_BEFORE)]))
        if not any(map(self._is_selected, self.tabs)):
            views[0].set("activeTab", str(position))

    def recalculate_on_opening(self) -> None:
        calculation = markup.ensure(self._root, "calcPr", _ORDER)
        if calculation.get("fullCalcOnLoad") not in markup.TRUE:
            # With Excel 2007's number, the flag would tell our reader that no formula has a value.
            calculation.attrib.pop("calcId", None)
            calculation.set("fullCalcOnLoad", "1")

    def _is_selected(self, tab: str) -> bool:
        part = self.sheet_part(tab)
        if part not in self.package:
            return False
        with self.package.open(part) as stream:
            for _, element in iterparse(stream, ["start"]):
                if element.get("tabSelected") in markup.TRUE:
                    return True
                if element.tag.endswith("}sheetData"):
                    break
        return False

    def _drop_names_on(self, tab: str) -> None:
        """Drop our names that point at a sheet, and Excel's own for it, such as its print area."""
        number = str(self.tabs.index(tab))
        target = re.compile(f"'?{re.escape(tab)}'?!")

        def is_obsolete(name: Element) -> bool:
            label = name.attrib["name"].lower()
            if label.startswith("_xlnm."):
                return name.get("localSheetId") == number
            is_in_scope = name.get("localSheetId", number) == number
            ours = label.startswith(RESULT_PREFIX) and is_in_scope
            return ours and bool(target.match(name.text or ""))

        self._drop_names(filter(is_obsolete, self.names))

    def _drop_names(self, names: Iterable[Element]) -> None:
        for name in list(names):
            markup.ensure(self._root, "definedNames", _ORDER).remove(name)

    def _nth(self, part: str, tag: str, number: int) -> Element | None:
        """One element of a part that may be huge, read no further than need be."""
        with self.package.open(part) as stream:
            for _, element in iterparse(stream):
                if element.tag.endswith(f"}}{tag}"):
                    if number == 0:
                        return element
                    number -= 1
                    element.clear()
        return None
