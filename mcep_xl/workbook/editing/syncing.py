"""Bringing every table's labels into line with the Facilities and Customers tables."""

from collections.abc import Iterator, Mapping

from mcep_xl.model.errors import InputError
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import counted
from mcep_xl.workbook.cells.changes import Changes
from mcep_xl.workbook.cells.labels import (
    Matcher,
    distinct,
    is_total,
    label_key,
    label_text,
)
from mcep_xl.workbook.cells.numbers import is_blank, is_number, quoted
from mcep_xl.workbook.cells.source import CellSource
from mcep_xl.workbook.editing.model_labels import skeleton
from mcep_xl.workbook.editing.renames import Renames
from mcep_xl.workbook.editing.table_editor import TableEditor, filled
from mcep_xl.workbook.inputs.arrays import lists_routes
from mcep_xl.workbook.inputs.lists import split_names
from mcep_xl.workbook.inputs.paths import with_path_columns
from mcep_xl.workbook.locate.book import Book
from mcep_xl.workbook.locate.grids import listing
from mcep_xl.workbook.locate.headers import owner_of
from mcep_xl.workbook.locate.table_bounds import UNITS_LABELS, is_footnote
from mcep_xl.workbook.schema import tables
from mcep_xl.workbook.schema.fields import TableField

Axes = Mapping[str, Renames]
"""By "facility" and "customer"."""

_ROW_FOR_EACH = (tables.MARGINS, tables.WEIGHTS, tables.CORRELATION)


def label_changes(source: CellSource, stated: Mapping[str, str] | None = None) -> Changes:
    """``stated`` maps old names to new ones, where position and spelling would not tell."""
    book, changes, stated = Book(source), Changes(), stated or {}
    model = skeleton(book)
    everyone = Matcher(distinct([*model.facility_names, *model.customer_names]))
    for new in stated.values():
        if everyone.find(new) is None:
            raise InputError(
                f"{quoted(new)} is in neither Facilities nor Customers. Type it there first."
            )
    axes = {
        "facility": Renames(model.facility_names, stated),
        "customer": Renames(model.customer_names, stated),
    }
    syncs = [_Sync(editor, axes, changes) for editor in _editors(book, model, axes, changes)]
    for sync in syncs:
        sync.learn()
    for sync in syncs:
        sync.run(model)
    if changes.is_empty:
        changes.said.append("Every table's labels already match the facilities and the customers.")
    return changes


def _editors(book: Book, model: Problem, axes: Axes, changes: Changes) -> Iterator[TableEditor]:
    """The margins come first."""
    for table in tables.TABLES.values():
        if table in (tables.FACILITIES, tables.CUSTOMERS) or book.is_one_cell(table):
            continue
        if table is tables.MARGINS and lists_routes(book, axes["facility"].matcher):
            table = tables.ROUTES
        elif table in (tables.TRAINING_PATHS, tables.TEST_PATHS):
            table = with_path_columns(table, model.price_names, model.facility_names)
        names = axes[table.across].names if table.across and table.across in axes else ()
        if editor := TableEditor.of(book, table, changes, names):
            yield editor


class _Sync:
    """One table."""

    def __init__(self, editor: TableEditor, axes: Axes, changes: Changes) -> None:
        self._editor, self._axes, self._changes = editor, axes, changes
        self._table: TableField = editor.table
        self._across = axes.get(self._table.across or "")
        self._renamed: dict[str, str] = {}
        self._removed: dict[str, int] = {}

    def learn(self) -> None:
        """Only a list of every name shows, by position, which were typed over."""
        lists = [
            (self._axes[key], list(dict.fromkeys(self._labels(key).values()))) for key in self._axes
        ]
        if self._across and self._table is not tables.HISTORY:
            lists.append((self._across, list(self._headers().values())))
        for axis, labels in lists:
            if self._table.required or len(labels) == len(axis.names):
                axis.learn(labels)

    def run(self, model: Problem) -> None:
        columns = self._sync_columns(self._across) if self._across else []
        self._sync_availability()
        for key, axis in self._axes.items():
            self._sync_rows(key, axis)
        self._sync_lists()
        if self._table is tables.TODAY:
            rows = self._sync_today(model)
        elif self._table in _ROW_FOR_EACH:
            rows = self._axes["customer"].matcher.unmatched(self._labels("customer").values())
        else:
            rows = []
        for label in rows:
            self._editor.add_row(label)
        self._editor.finish()
        self._report(columns, rows)

    def _headers(self) -> dict[int, str]:
        """The columns that are, or were, those of a facility or a customer."""
        editor, columns = self._editor, self._editor.outline.columns
        found = {}
        for column in sorted([*columns.across.values(), *columns.unknown]):
            text = label_text(editor.get(editor.header, column))
            cells = [v for row in editor.rows if not is_blank(v := editor.get(row, column))]
            holds_words = cells and not any(
                is_number(v) or label_key(label_text(v)) == "x" for v in cells
            )
            is_other = holds_words or column in editor.outline.misspelt or owner_of(text)[0]
            if column in columns.across.values() or (text and not is_other):
                found[column] = text
        return found

    def _labels(self, key: str) -> dict[int, str]:
        """The name in each row of one of the table's own columns."""
        editor, column = self._editor, self._editor.fixed.get(key)
        texts = {row: label_text(editor.get(row, column)) for row in editor.rows if column}
        return {
            row: text for row, text in texts.items() if text and not self._is_no_name(row, text)
        }

    def _is_no_name(self, row: int, text: str) -> bool:
        if any(axis.is_current(text) for axis in self._axes.values()):
            return False
        is_remark = is_footnote(text) and not self._figures(row)
        return is_remark or is_total(text) or label_key(text).strip("()") in {"all", *UNITS_LABELS}

    def _figures(self, row: int) -> int:
        editor = self._editor
        keys = {at for key, at in editor.fixed.items() if self._table.column(key).is_key}
        return filled(editor.get(row, column) for column in editor.columns if column not in keys)

    def _sync_columns(self, axis: Renames) -> list[str]:
        """Gives the names that were added. A history keeps whatever it has."""
        editor, headers = self._editor, self._headers()
        keeps_all = self._table is tables.HISTORY and bool(editor.rows)
        absent = axis.matcher.unmatched(headers.values())
        for column, label in headers.items():
            if axis.is_current(label):
                continue
            if (name := axis.now(label)) in absent:
                absent.remove(name)
                self._free_header(name)
                self._rename(editor.header, column, label, name)
            elif not keeps_all:
                self._remove_column(column, label)
        added = [] if keeps_all else absent
        for name in added:
            self._free_header(name)
            editor.add_column(name)
        return added

    def _free_header(self, name: str) -> None:
        """An Excel table's headers must differ, even if a site is called Customer."""
        editor = self._editor
        for key, column in editor.fixed.items():
            if label_key(label_text(editor.get(editor.header, column))) == label_key(name):
                aliases = self._table.column(key).aliases
                editor.set(editor.header, column, aliases[0] if aliases else f"{name}:")

    def _sync_availability(self) -> None:
        editor, sites = self._editor, self._axes["facility"]
        is_paths = any(column.key == "probability" for column in self._table.columns)
        for column in editor.outline.columns.unknown if is_paths else ():
            owner, label = owner_of(label_text(editor.get(editor.header, column)))
            if owner is tables.FACILITIES:
                if name := sites.now(label):
                    editor.set(editor.header, column, tables.PATH_AVAILABILITY.of(name).label)
                    self._renamed[label] = name
                else:
                    self._remove_column(column, label)

    def _sync_rows(self, key: str, axis: Renames) -> None:
        labels = self._labels(key)
        has_one_each = self._table in _ROW_FOR_EACH
        absent = axis.matcher.unmatched(labels.values()) if has_one_each else axis.names
        for row, label in labels.items():
            if not axis.is_current(label):
                name = axis.now(label)
                self._update_row(row, key, label, name if name in absent else None)

    def _sync_lists(self) -> None:
        """A limit whose sites have all gone must go too: with none listed it would count all."""
        sites = self._axes["facility"]
        for row, text in self._labels("facilities").items():
            labels = split_names(text, sites.matcher)
            if not all(map(sites.is_current, labels)):
                names = "; ".join(filter(None, map(sites.now, labels)))
                self._update_row(row, "facilities", text, names or None)

    def _sync_today(self, model: Problem) -> list[str]:
        """Gives the names that have no row."""
        everyone = Matcher(
            distinct([*model.facility_names, *model.customer_names, *model.price_names])
        )
        for row, label in self._labels("name").items():
            if everyone.find(label) is None:
                names = (axis.now(label) for axis in self._axes.values())
                self._update_row(row, "name", label, next(filter(None, names), None))
        return everyone.unmatched(self._labels("name").values())

    def _update_row(self, row: int, key: str, label: str, name: str | None) -> None:
        if name is None:
            self._removed[label] = self._removed.get(label, 0) + self._figures(row)
            self._editor.clear_row(row)
        else:
            self._rename(row, self._editor.fixed[key], label, name)

    def _rename(self, row: int, column: int, label: str, name: str) -> None:
        self._editor.set(row, column, name)
        self._renamed[label] = name

    def _remove_column(self, column: int, label: str) -> None:
        figures = filled(self._editor.get(row, column) for row in self._editor.rows)
        self._removed[label] = self._removed.get(label, 0) + figures
        self._editor.clear_column(column)

    def _report(self, columns: list[str], rows: list[str]) -> None:
        title, said = self._table.sheet, self._changes.said
        if self._renamed:
            pairs = [f"{quoted(old)} is now {quoted(new)}" for old, new in self._renamed.items()]
            said.append(f"{title}: {', '.join(pairs)}, with the same figures.")
        if self._removed:
            said.append(f"{title}: removed {listing(list(self._removed))}.")
        if lost := [label for label, figures in self._removed.items() if figures]:
            count = counted(sum(self._removed.values()), "figure")
            self._changes.lost.append(
                f"{title}: {count} of {listing(lost)}, no longer in the model."
            )
        for what, labels in (("a column", columns), ("a row", rows)):
            if labels:
                said.append(f"{title}: added {what} for {listing(labels)}, to fill in.")
