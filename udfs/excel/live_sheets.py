"""Putting result sheets into an open workbook.

They are written to a scratch file exactly as for a headless run, and Excel copies them from there.
A sheet that is already in the workbook is refilled, since deleting it would turn every formula
that points at it into #REF!.
"""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import xlwings as xw

from mcep_xl.report.blocks import Sheet
from mcep_xl.workbook.cells.a1 import LAST_COLUMN, LAST_ROW
from mcep_xl.workbook.cells.ownership import RESULT_PREFIX, choose_tab
from mcep_xl.workbook.cells.source import Area
from mcep_xl.workbook.render.layout import lay_out
from mcep_xl.workbook.render.layout_types import Layout
from mcep_xl.workbook.render.rendering import reference, render

from ..common import places
from . import application
from .live_source import LiveSource


def place_sheets(book: xw.Book, sheets: Sequence[Sheet]) -> list[Layout]:
    """Add or refill the sheets, define their names, and show the first."""
    tabs, worksheets = application.tab_names(book), {sheet.name for sheet in book.sheets}

    def first_cell(tab: str) -> object:
        return application.first_cell(book.sheets[tab]) if tab in worksheets else None

    layouts = [lay_out(sheet, choose_tab(sheet.name, tabs, first_cell)) for sheet in sheets]
    for layout in layouts:
        require_writable(book, layout.tab, is_new=layout.tab not in worksheets)
    content = render_for_excel(layouts)
    with application.suspending_updates(book.app):
        with scratch_book(book.app, content) as scratch:
            for layout in layouts:
                source = scratch.sheets[layout.tab]
                if layout.tab in worksheets:
                    _refill(book.sheets[layout.tab], source, layout)
                else:
                    source.copy(after=book.sheets[-1])
                _set_print_area(book.sheets[layout.tab], layout.print_area)
        # First, or Excel would take a name for its namesake on the sheet in view.
        application.go_to(book.sheets[layouts[0].tab])
        _define_names(book, layouts)
    return layouts


def require_writable(book: xw.Book, tab: str, *, is_new: bool) -> None:
    """Before any change, so that protection cannot leave new sheets among old sheets and names."""
    if not is_new and application.get_native(book.sheets[tab], "ProtectContents"):
        raise PermissionError(f"the sheet {tab} is protected. See Review > Unprotect Sheet")
    must_appear = is_new or not application.is_visible(book.sheets[tab])
    if must_appear and application.get_native(book, "ProtectStructure"):
        raise PermissionError("the workbook is protected. See Review > Protect Workbook")


def render_for_excel(layouts: Sequence[Layout]) -> bytes:
    """The content of a file that Python will have Excel open."""
    return render(list(map(_without_names, layouts)))


def _without_names(layout: Layout) -> Layout:
    """Ours would follow a copied sheet as links to the scratch file.

    A print area is a name too, and a whole sheet stands for none. An Excel in another language
    than English misreads it in a file that Python opens, and it then clashes with the true one.
    """
    return replace(layout, names={}, print_area=Area(layout.tab, 1, 1, LAST_ROW, LAST_COLUMN))


def _set_print_area(sheet: xw.Sheet, area: Area) -> None:
    # Excel may refuse for want of a printer, or in R1C1 style. That must not cost the results.
    with suppress(Exception):
        sheet.page_setup.print_area = reference(area).rpartition("!")[2]


@contextmanager
def scratch_book(app: xw.App, content: bytes) -> Iterator[xw.Book]:
    """An .xlsx file's content, open in Excel for a while."""
    path = places.scratch_folder() / f"mcep{secrets.token_hex(4)}.xlsx"
    path.write_bytes(content)
    try:
        book = app.books.open(path, add_to_mru=False)
        try:
            yield book
        finally:
            book.close()
    finally:
        with suppress(OSError):
            path.unlink()


def _refill(target: xw.Sheet, source: xw.Sheet, layout: Layout) -> None:
    if not application.is_visible(target):
        target.visible = True
    for _ in range(len(target.charts)):
        target.charts[0].delete()
    target.clear()
    app = target.book.app
    with_objects = application.get_native(app, "CopyObjectsWithCells")
    application.set_native(app, "CopyObjectsWithCells", True)
    try:
        # Whole rows and columns bring their sizes. The destination must be one cell: xlwings
        # counts its cells, and those of a whole sheet overflow.
        source.cells.copy(target.range("A1"))
    finally:
        application.set_native(app, "CopyObjectsWithCells", with_objects)
    if len(target.charts) != len(layout.charts):
        raise RuntimeError(f"Excel did not copy the charts of {layout.tab}")
    link = f"[{source.book.name}]"
    for chart in target.charts:
        for series in chart.series:
            formula = application.get_native(series, "Formula")
            application.set_native(series, "Formula", formula.replace(link, ""))


def _define_names(book: xw.Book, layouts: Sequence[Layout]) -> None:
    wanted = {name: reference(area) for layout in layouts for name, area in layout.names.items()}
    tabs = {layout.tab for layout in layouts}
    for old in LiveSource(book).defined_names():
        if old.scope is None and old.name.startswith(RESULT_PREFIX):
            if old.name not in wanted and old.refers_to.rpartition("!")[0].strip("'") in tabs:
                book.names[old.name].delete()
            elif wanted.get(old.name) == old.refers_to:
                del wanted[old.name]
    for name, refers_to in wanted.items():
        book.names.add(name, f"={refers_to}")
