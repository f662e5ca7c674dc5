"""Adding optional tables, settings and columns to a model, labelled with its own names."""

import io
from collections.abc import Mapping, Sequence
from contextlib import suppress

from xlsxwriter import Workbook

from mcep_xl.model.errors import InputError
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import listed
from mcep_xl.workbook.cells.changes import Changes, Name
from mcep_xl.workbook.cells.labels import Matcher
from mcep_xl.workbook.cells.numbers import quoted
from mcep_xl.workbook.cells.ownership import choose_tab
from mcep_xl.workbook.cells.source import CellSource
from mcep_xl.workbook.editing.model_labels import skeleton
from mcep_xl.workbook.editing.table_editor import TableEditor
from mcep_xl.workbook.locate.book import Book
from mcep_xl.workbook.locate.table_bounds import read_outline
from mcep_xl.workbook.schema.fields import Field, TableField
from mcep_xl.workbook.schema.settings import GROUPS, SETTINGS
from mcep_xl.workbook.schema.tables import ADDITIONS, CUSTOMERS, FACILITIES, LIMITS, TABLES
from mcep_xl.workbook.templates.cells import TableContent, table_contents
from mcep_xl.workbook.templates.sheets import SheetWriter

_MORE_SETTINGS = "The settings that this model had no cell for. A blank means the default."
_SPELLINGS = (
    {text: table.key for table in TABLES.values() for text in (table.name, table.key, table.sheet)}
    | {text: key for key, title in ADDITIONS.items() for text in (key, title)}
    | {"budget": LIMITS.key}
)


def additions(source: CellSource, wanted: Sequence[str], other_tabs: Sequence[str] = ()) -> Changes:
    """``wanted`` are keys of ``ADDITIONS``, or titles. ``other_tabs`` are such as chart sheets."""
    keys = list(dict.fromkeys(map(_key_of, wanted)))
    book, changes = Book(source), Changes()
    labels = skeleton(book)
    contents, sheets = table_contents(labels, None), {}
    for table in (table for key in keys for table in TABLES.values() if table.key == key):
        if place := _place_of(book, labels, table):
            changes.said.append(f"The model already has {table.sheet}, at {place}.")
        else:
            sheets[table] = contents[table]
    groups = _absent_settings(book) if "settings" in keys else {}
    if "settings" in keys and not groups:
        changes.said.append("The model has every setting. Click a + in the left margin for more.")
    add_sheets(book, changes, sheets, other_tabs, groups)
    for table in (FACILITIES, CUSTOMERS) if "columns" in keys else ():
        _add_columns(book, table, changes)
    return changes


def add_sheets(
    book: Book,
    changes: Changes,
    sheets: Mapping[TableField, TableContent],
    other_tabs: Sequence[str],
    groups: Mapping[str, Sequence[Field]] | None = None,
) -> None:
    """A sheet for each table, and one for any groups of settings."""
    if not (sheets or groups):
        return

    def new_tab(title: str) -> str:
        tab = choose_tab(title, [*book.source.sheet_names(), *other_tabs], lambda _: None)
        changes.new_tabs.append(tab)
        changes.said.append(f"Added the sheet {quoted(tab)}.")
        return tab

    content = io.BytesIO()
    taken = [*book.names.tables, *(name.name for name in book.source.defined_names())]
    with Workbook(content, {"in_memory": True}) as workbook:
        writer = SheetWriter(workbook, dict.fromkeys(SETTINGS), taken)
        for table, rows in sheets.items():
            settings = [setting for setting in table.settings if not _has_cell(book, setting)]
            writer.table_sheet(new_tab(table.sheet), table, rows, settings)
        if groups:
            writer.settings_sheet(new_tab(ADDITIONS["settings"]), _MORE_SETTINGS, groups)
    changes.new_sheets = content.getvalue()
    # Scoped to their sheets, so that deleting one leaves no #REF!.
    changes.names += [Name(name, area, area.sheet) for name, area in writer.names.items()]


def _key_of(text: str) -> str:
    keys = {spelling.replace("_", " ").lower(): key for spelling, key in _SPELLINGS.items()}
    spellings = Matcher(keys)
    if (position := spellings.find(text)) is not None:
        return keys[spellings.labels[position]]
    hint = f" Did you mean {keys[nearest]}?" if (nearest := spellings.nearest(text)) else ""
    raise InputError(f"There is no table {quoted(text)}.{hint} Choose from {', '.join(ADDITIONS)}.")


def _place_of(book: Book, labels: Problem, table: TableField) -> str | None:
    """Where the model has a table. A name whose cells were deleted does not count."""
    if table.name in book.names:
        return book.names.target_of(table.name)
    with suppress(InputError):
        if outline := read_outline(book, table, labels.customer_names):
            return f"the sheet {quoted(outline.area.sheet)}"
    return None


def _has_cell(book: Book, setting: Field) -> bool:
    if setting.name in book.names:
        return book.names.target_of(setting.name) is not None
    with suppress(InputError):
        return book.setting(setting) is not None
    return True


def _absent_settings(book: Book) -> dict[str, list[Field]]:
    """But for the discounts: a name for one would displace the other, if that goes by its label."""
    groups = {
        title: [s for s in group if not (s.key.startswith("discount_") or _has_cell(book, s))]
        for title, group in GROUPS.items()
    }
    return {title: group for title, group in groups.items() if group}


def _add_columns(book: Book, table: TableField, changes: Changes) -> None:
    editor = TableEditor.of(book, table, changes)
    assert editor is not None
    headers = Matcher(str(editor.get(editor.header, column)) for column in editor.columns)
    absent = [
        c.label
        for c in table.columns
        if c.key not in editor.fixed and headers.find(c.label) is None
    ]
    for label in absent:
        editor.add_column(label)
    editor.finish()
    if absent:
        changes.said.append(f"{table.sheet}: added the columns {listed(absent)}.")
    else:
        changes.said.append(
            f"{table.sheet} has every column. Click the + above the column letters."
        )
