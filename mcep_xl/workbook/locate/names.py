"""What a defined name stands for: cells, a constant, or something that cannot be followed."""

import re
from collections import defaultdict
from dataclasses import replace

from mcep_xl.model.errors import Fault, InputError
from mcep_xl.workbook.cells.a1 import cell_name, parse_area
from mcep_xl.workbook.cells.labels import Matcher
from mcep_xl.workbook.cells.ownership import RESULT_PREFIX
from mcep_xl.workbook.cells.source import Area, CellSource, CellValue, DefinedName
from mcep_xl.workbook.locate.fault_log import FaultLog
from mcep_xl.workbook.schema.fields import PREFIX
from mcep_xl.workbook.schema.settings import SETTINGS
from mcep_xl.workbook.schema.tables import TABLES

Constant = tuple[CellValue, ...]
NAME_MANAGER = "Formulas > Name Manager"

_KNOWN = (*(field.name for field in SETTINGS.values()), *TABLES)
_LITERAL = r'"(?:[^"]|"")*"|[+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?%?|TRUE|FALSE'
_CONSTANT = re.compile(rf"{_LITERAL}|\{{(?:{_LITERAL})(?: ?[,;] ?(?:{_LITERAL}))*\}}", re.I)
_STRUCTURED = re.compile(r"([\w.\\]+)(\[.*\])?")
_MOST_INDIRECTIONS = 10
_PREFIX = Matcher([PREFIX])


class Names:
    """The workbook's defined names and Excel tables. Like Excel, it ignores their case."""

    def __init__(self, source: CellSource, log: FaultLog) -> None:
        self._source, self._log = source, log
        self._sheets = {sheet.casefold(): sheet for sheet in source.sheet_names()}
        # Each kind of source lists tables and names in an order of its own.
        tables = sorted(source.tables(), key=lambda table: table.name.casefold())
        self.tables = {table.name.casefold(): table.area for table in tables}
        self._defined: dict[str, list[DefinedName]] = defaultdict(list)
        places = {sheet: at for at, sheet in enumerate(self._sheets.values(), 1)}
        for name in sorted(source.defined_names(), key=lambda n: places.get(n.scope or "", 0)):
            self._defined[name.name.rpartition("!")[2].casefold()].append(name)

    def __contains__(self, name: str) -> bool:
        return name in self._defined or name in self.tables

    def resolve(self, name: str, template_sheet: str = "") -> Area | Constant | None:
        """None if there is no such name. ``template_sheet`` is where the template keeps it."""
        if name not in self._defined:
            return self.tables.get(name)
        return self._follow(self._choose(name, template_sheet))

    def scope_of(self, name: str, template_sheet: str) -> str | None:
        """The sheet of the name in use, or "" for the workbook. None unless it is plain cells."""
        entry = self._choose(name, template_sheet) if name in self._defined else None
        return (entry.scope or "") if entry and parse_area(entry.refers_to) else None

    def target_of(self, name: str) -> str | None:
        """What a name refers to, as text. None if its cells were deleted."""
        if name in self.tables:
            return f"the Excel table {name}"
        targets = (entry.refers_to for entry in self._defined.get(name, ()))
        return next((to.replace("$", "") for to in targets if self._is_live(to)), None)

    def _is_live(self, target: str) -> bool:
        return bool(self._cells(target)) if parse_area(target) else "#REF!" not in target.upper()

    def _cells(self, reference: str) -> Area | None:
        """With the sheet spelt as its tab is. None unless it is plain cells that still exist."""
        area = parse_area(reference)
        sheet = area and self._sheets.get(area.sheet.casefold())
        return replace(area, sheet=sheet) if area and sheet else None

    def input_areas(self) -> list[Area]:
        """The cells that plainly belong to some input or result."""
        ours = (entries for name, entries in self._defined.items() if name.startswith(PREFIX))
        areas = (self._cells(entry.refers_to) for entries in ours for entry in entries)
        return [area for area in areas if area is not None]

    def check_spelling(self) -> None:
        """A name that was meant as an input would otherwise leave that input at its default."""
        aliases = {PREFIX + a: field.name for field in SETTINGS.values() for a in field.aliases}
        spellings = aliases | {name: name for name in _KNOWN}
        endings = Matcher(spelling.removeprefix(PREFIX) for spelling in spellings)
        for name in (*self._defined, *self.tables):
            if name in _KNOWN or name.startswith(RESULT_PREFIX):
                continue
            if not _PREFIX.nearest(name[:4], 0.75):
                continue
            prefixed = name.startswith(PREFIX)
            nearest = endings.nearest(name[4:].lstrip("._"), 0.7 if prefixed else 0.85)
            meant = spellings[PREFIX + nearest] if nearest else None
            if meant and (name in self._defined or meant not in self):
                remedy = f"Did you mean {meant}? Rename or delete it in {NAME_MANAGER}."
                self._log.add(self._fault(name, f"this is not the name of an input. {remedy}"))
            elif prefixed and self._area(name) and not meant:
                self._log.note(f"The name {name} is not an input, so it was ignored.")

    def _area(self, name: str) -> Area | None:
        entries = self._defined.get(name)
        return parse_area(entries[0].refers_to) if entries else self.tables[name]

    def _fault(self, name: str, message: str) -> Fault:
        area = self._area(name)
        return fault_at(area, message, name) if area else Fault(message, name)

    def _choose(self, name: str, template_sheet: str) -> DefinedName:
        """Copying a sheet copies its names, scoped to the copy. The original's win."""
        entries = self._defined[name]
        live = [entry for entry in entries if self._is_live(entry.refers_to)] or entries
        # A name of the user's own takes over from a template's table that was left empty.
        if len(live) > 1 and any(entry.scope is None for entry in live):
            live = [
                entry for entry in live if entry.scope != template_sheet or self._has_figures(entry)
            ]
        if len({entry.refers_to.replace("$", "").replace("'", "") for entry in live}) == 1:
            return live[0]
        places = " and ".join(entry.refers_to for entry in live)
        for scope in (None, template_sheet):
            for entry in live:
                if entry.scope == scope:
                    self._log.note(f"{name} stands for {places}. {entry.refers_to} was used.")
                    return entry
        message = f"this name stands for {places}. Delete all but one in {NAME_MANAGER}."
        raise InputError(Fault(message, name))

    def _has_figures(self, entry: DefinedName) -> bool:
        area = self._cells(entry.refers_to)
        if area is None:
            return True
        rows, columns = self._source.extent(area.sheet)
        bottom, right = (
            min(area.bottom, max(rows, area.top)),
            min(area.right, max(columns, area.left)),
        )
        values = self._source.values(replace(area, bottom=bottom, right=right))
        body = [row[1:] for row in values[1:]] if len(values) > 1 else values
        return any(value is not None for row in body for value in row)

    def _follow(self, entry: DefinedName) -> Area | Constant:
        formula = entry.refers_to.strip().removeprefix("=")
        for _ in range(_MOST_INDIRECTIONS):
            if formula.casefold() in self._defined:
                formula = self._choose(formula.casefold(), entry.scope or "").refers_to
        if _CONSTANT.fullmatch(formula):
            return tuple(map(_literal, re.findall(_LITERAL, formula, re.I)))
        area = parse_area(formula) or parse_area(
            f"'{entry.scope}'!{formula}" if entry.scope else ""
        )
        if area and area.sheet.casefold() in self._sheets:
            return replace(area, sheet=self._sheets[area.sheet.casefold()])
        structured = _STRUCTURED.fullmatch(formula)
        if structured and structured[1].casefold() in self.tables:
            return self._table_part(self.tables[structured[1].casefold()], structured[2] or "")
        if re.match(r"'?[^!(]*\[.+\].*!", formula):
            cause = f"points into another workbook ({formula}). Copy the cells here, and point it"
        elif area or "#REF!" in formula.upper():
            cause = f"points to cells that were deleted ({formula}). Delete it, or point it"
        else:
            cause = f"is a formula ({formula}), which only Excel can work out. Point it straight"
        message = f"this name {cause} at the right cells in {NAME_MANAGER}."
        raise InputError(Fault(message, entry.name))

    def _table_part(self, table: Area, selector: str) -> Area:
        """The header and body of the columns that a structured reference picks."""
        picked = [part for part in re.findall(r"\[([^\[\]]+)\]", selector) if part[0] != "#"]
        if not picked:
            return table
        header = Matcher(map(str, self._source.values(replace(table, bottom=table.top))[0]))
        columns = [table.left + at for at in map(header.find, picked) if at is not None]
        return replace(table, left=min(columns), right=max(columns)) if columns else table


def fault_at(area: Area, message: str, subject: str = "") -> Fault:
    return Fault(message, subject, area.sheet, cell_name(area.top, area.left))


def _literal(text: str) -> CellValue:
    if text.startswith('"'):
        return text[1:-1].replace('""', '"')
    if text.upper() in ("TRUE", "FALSE"):
        return text.upper() == "TRUE"
    return text if text.endswith("%") else float(text)
