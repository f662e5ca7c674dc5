"""Reading past demand, from a workbook's ``mcep_history`` table or from a text file."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.history import History, When
from mcep_xl.model.settings import Labels
from mcep_xl.model.wording import some_of
from mcep_xl.workbook.cells import limits
from mcep_xl.workbook.cells.labels import Matcher, is_total
from mcep_xl.workbook.cells.numbers import is_blank, is_number, quoted
from mcep_xl.workbook.cells.source import Area, CellSource, CellValue, NoWorkbook
from mcep_xl.workbook.history.columns import find_tables
from mcep_xl.workbook.history.csv_file import read_text_table
from mcep_xl.workbook.history.figures import FigureReader
from mcep_xl.workbook.history.ledger import Ledger
from mcep_xl.workbook.history.totals import drop_customer_totals, drop_year_totals, name_of
from mcep_xl.workbook.inputs.settings import Overrides, read_settings
from mcep_xl.workbook.locate.book import Block, Book
from mcep_xl.workbook.locate.names import NAME_MANAGER
from mcep_xl.workbook.schema.tables import CUSTOMERS, HISTORY

Figures = dict[str, dict[When, float]]

HISTORY_KEYS = (
    *(setting.key for setting in HISTORY.settings),
    *("demand_model", "days_per_period", "title", "demand_unit"),
)


def read_history(source: CellSource | Path, overrides: Overrides = None) -> History:
    """``source`` is an open workbook, or the path of a text file. Raises ``InputError``."""
    book = Book(NoWorkbook() if isinstance(source, Path) else source, "fit")
    settings = read_settings(book, overrides, HISTORY_KEYS)
    separator = ""
    doubts: tuple[str, ...] = ()
    if isinstance(source, Path):
        block, separator, doubts = _text_block(source)
    else:
        block = _workbook_block(book)
    return _read(book, block, settings, separator, doubts)


def history_in_rows(rows: list[list[CellValue]], overrides: Overrides = None) -> History:
    """From a program's table, header included, in any layout that a file may have."""
    book = Book(NoWorkbook(), "fit")
    area = Area("history", 1, 1, len(rows), len(rows[0]))
    block = _TextBlock(area, rows, list(range(1, len(rows) + 1)))
    return _read(book, block, read_settings(book, overrides, HISTORY_KEYS))


def history_of_years(
    columns: Mapping[str, Sequence[float]], first_year: int, overrides: Overrides = None
) -> History:
    """From each customer's figures for one year after another, with NaN for a gap."""
    settings = read_settings(Book(NoWorkbook(), "fit"), overrides, HISTORY_KEYS)
    first, last = settings["history_from"] or -math.inf, settings["history_to"] or math.inf
    figures = {
        name: {
            When(year): figure
            for year, figure in enumerate(column, first_year)
            if first <= year <= last and not math.isnan(figure)
        }
        for name, column in columns.items()
    }
    reading = f"The figures have no dates, so each row is taken as a year, from year {first_year}."
    return _history(figures, settings, (reading,), ())


def _read(
    book: Book,
    block: Block,
    settings: Mapping[str, Any],
    separator: str = "",
    doubts: tuple[str, ...] = (),
) -> History:
    ledger = Ledger(block)
    try:
        figures = _figures(FigureReader(settings, ledger, book.log, separator == ","))
    except InputError as error:
        raise InputError([*error.faults, *map(Fault, doubts)]) from None
    ordered = _in_order_of_customers(book, figures)
    return _history(ordered, settings, tuple(ledger.reading), (*doubts, *ledger.doubts))


def _history(
    figures: Mapping[str, Mapping[When, float]],
    settings: Mapping[str, Any],
    reading: tuple[str, ...],
    doubts: tuple[str, ...],
) -> History:
    return History(
        figures=figures,
        rates=settings["history_per_day"],
        demand_model=settings["demand_model"],
        days_per_period=settings["days_per_period"],
        labels=Labels(title=settings["title"], demand_unit=settings["demand_unit"]),
        reading=reading,
        doubts=doubts,
    )


def _figures(reader: FigureReader) -> Figures:
    ledger, log = reader.ledger, reader.log
    for table in find_tables(ledger):
        reader.read(table)
    for fault in ledger.unaccounted():
        log.add(fault)
    log.raise_faults()
    found = {key: series for key, series in reader.found.items() if series}
    if violation := limits.CUSTOMERS.violation(len(found)):
        raise InputError(ledger.block.fault(0, 0, violation))
    for key, series in found.items():
        drop_year_totals(key, series, reader.settings["history_per_day"], ledger, log)
    log.raise_faults()
    drop_customer_totals(found, ledger)
    if flags := [quoted(flag) for flag in reader.flags]:
        ledger.say(f"Figures flagged {some_of(flags)} are used as they stand.")
    shared = {part for key in list(found)[:1] for part in key if all(part in k for k in found)}
    figures: Figures = {}
    for key, series in found.items():
        name = name_of(tuple(part for part in key if part not in shared)) or name_of(key)
        by_date = {
            When(period.year, period.month): entry.figure for period, entry in series.items()
        }
        if figures.setdefault(name, by_date) is not by_date:
            message = f"two customers would be called {quoted(name)}. Rename one."
            raise InputError(ledger.block.fault(*next(iter(series.values()))[1:], message))
    return figures


@dataclass(frozen=True, eq=False)
class _TextBlock(Block):
    """A text file's rows, whose places are lines and columns."""

    lines: list[int]

    def cell(self, row: int, column: int) -> str:
        return f"line {self.lines[row]}, column {column + 1}"

    def fault(self, row: int, column: int, message: str, subject: str = "") -> Fault:
        place = f"{self.area.sheet}, {self.cell(row, column)}"
        return Fault(message, f"{place} ({subject})" if subject else place)


def _text_block(path: Path) -> tuple[Block, str, tuple[str, ...]]:
    text = read_text_table(path)
    width = max(map(len, text.rows), default=0)
    if violation := limits.CELLS.violation(width * len(text.rows)):
        raise InputError(Fault(violation, path.name))
    rows: list[list[CellValue]] = [[*row, *[""] * (width - len(row))] for row in text.rows]
    area = Area(path.name, 1, 1, len(rows), width)
    return _TextBlock(area, rows, text.lines), text.separator, text.doubts


def _workbook_block(book: Book) -> Block:
    """A workbook of one sheet, such as a CSV saved from Excel, needs no name."""
    block, sheets = book.block(HISTORY), book.source.sheet_names()
    if block is None and len(sheets) == 1:
        block = book.read(Area(sheets[0], 1, 1, *book.source.extent(sheets[0])))
    if block is None:
        raise InputError(
            f"This workbook has no past demand. Put it on a sheet called {quoted(HISTORY.sheet)}, "
            f"or name its cells {HISTORY.name}. {HISTORY.how_to_add}"
        )
    _check_outside(book, block.area)
    return block


def _check_outside(book: Book, area: Area) -> None:
    """A month or a customer typed just beyond the name would be left out unseen."""
    edges = {
        "row": replace(area, top=area.bottom + 1, bottom=area.bottom + 1),
        "column": replace(area, left=area.right + 1, right=area.right + 1),
    }
    last_row, last_column = book.source.extent(area.sheet)
    for kind, edge in edges.items():
        if edge.top > last_row or edge.left > last_column:
            continue
        block = book.read(edge)
        cells = [cell for row in block.rows for cell in row if not is_blank(cell)]
        ours = len(cells) > 1 and any(map(is_number, cells)) and not any(map(is_total, cells))
        if ours and not book.is_in_input_area(area.sheet, edge.top, edge.left):
            message = (
                f"this {kind} is just outside {HISTORY.name}, so it would be left out. Extend the "
                f"name in {NAME_MANAGER}, or move the {kind} further away."
            )
            book.log.add(block.fault(0, 0, message))


def _in_order_of_customers(book: Book, figures: Figures) -> Mapping[str, Mapping[When, float]]:
    """The model's customers first and in its order, so that the results paste row for row."""
    matcher, order = Matcher(figures), []
    with suppress(InputError):
        block = book.block(CUSTOMERS)
        cells = (cell for row in (block.rows if block else []) for cell in row if cell)
        order = [matcher.find(cell) for cell in cells if isinstance(cell, str)]
    names = [matcher.labels[position] for position in order if position is not None]
    return {name: figures[name] for name in [*names, *figures]}
