"""Copying what ``fit`` estimates into the Customers and Correlation tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.errors import InputError
from mcep_xl.model.history import History
from mcep_xl.model.validation import correlation_fault
from mcep_xl.model.wording import counted, listed
from mcep_xl.studies.fit import Estimate, Fit, fit
from mcep_xl.workbook.cells.changes import Cell, Changes
from mcep_xl.workbook.cells.labels import UPDATE_LABELS, Matcher, label_text
from mcep_xl.workbook.cells.source import CellSource
from mcep_xl.workbook.editing.adding import add_sheets
from mcep_xl.workbook.editing.model_labels import skeleton
from mcep_xl.workbook.editing.table_editor import TableEditor
from mcep_xl.workbook.inputs.settings import read_settings
from mcep_xl.workbook.locate.book import Book
from mcep_xl.workbook.locate.grids import listing
from mcep_xl.workbook.schema.settings import SETTINGS
from mcep_xl.workbook.schema.tables import CORRELATION, CUSTOMERS
from mcep_xl.workbook.templates.cells import TableContent

_COLUMNS = {
    "demand": "demand",
    "growth": "growth",
    "volatility": "volatility",
    "growth_uncertainty": "growth_error",
    "reversion": "reversion",
}
"""The attribute of an ``Estimate`` that goes in each column."""
_DAYS_IN_A_YEAR = (200, 366)


def model_terms(source: CellSource) -> dict[str, Any]:
    """The settings in whose terms a history must be fitted, for its estimates to suit a model."""
    return read_settings(Book(source), None, ["days_per_period", "demand_model"])


def estimate_changes(
    source: CellSource, history: History, other_tabs: Sequence[str] = ()
) -> Changes:
    book, changes = Book(source), Changes()
    customers = Matcher(skeleton(book).customer_names)
    _require_same_terms(model_terms(source), history)
    result = fit(history)
    fitted = {at: name for name in result.estimates if (at := customers.find(name)) is not None}
    if not fitted:
        raise InputError(
            f"The history is of {listing(list(result.estimates))}, but the model's customers are "
            f"{listing(customers.labels)}. Give them the same names."
        )
    _copy_columns(book, changes, customers, {at: result.estimates[n] for at, n in fitted.items()})
    if strangers := [name for name in result.estimates if name not in fitted.values()]:
        changes.said.append(f"Left out, as they are not customers: {listing(strangers)}.")
    if absent := customers.unmatched(fitted.values()):
        changes.said.append(
            f"There is no estimate for {listing(absent)}, so the correlation was left as it is."
        )
    elif len(fitted) > 1:
        matrix = _correlation(result, [name for _, name in sorted(fitted.items())])
        _copy_correlation(book, changes, customers, matrix, other_tabs)
    return changes


def _require_same_terms(terms: Mapping[str, Any], history: History) -> None:
    days = terms["days_per_period"]
    if days != 1 and not _DAYS_IN_A_YEAR[0] <= days <= _DAYS_IN_A_YEAR[1]:
        raise InputError(
            f"The estimates are per year, but the model's periods have {days:g} days, so none was "
            "copied. The Demand fit sheet says how to convert them."
        )
    if (days, terms["demand_model"]) != (history.days_per_period, history.demand_model):
        raise InputError(
            "Estimates can be copied only if they are fitted with the model's own days_per_period "
            "and demand_model. Change those in the workbook, and not with --set."
        )


def _copy_columns(
    book: Book, changes: Changes, customers: Matcher, estimates: Mapping[int, Estimate]
) -> None:
    editor = TableEditor.of(book, CUSTOMERS, changes)
    assert editor is not None
    rows = {customers.find(editor.get(row, editor.fixed["customer"])): row for row in editor.rows}
    titles = []
    for key, attribute in _COLUMNS.items():
        values = {at: getattr(estimate, attribute) for at, estimate in estimates.items()}
        if key in editor.fixed or any(values.values()):
            title = CUSTOMERS.column(key).label
            column = editor.fixed.get(key) or editor.add_column(title)
            titles.append(title)
            for at, value in values.items():
                editor.set(rows[at], column, float(f"{value:.5g}"))
    editor.finish()
    what = f"{listed(titles)} of {counted(len(estimates), 'customer')}"
    changes.said.append(f"Customers: copied the {what}.")
    if not changes.is_empty:
        changes.lost.append(f"Customers: the present {what}.")


def _correlation(result: Fit, names: Sequence[str]) -> Floats:
    """With as few decimals as leave it a possible one."""
    order = [list(result.estimates).index(name) for name in names]
    matrix = result.correlation.matrix[np.ix_(order, order)]
    rounded = (matrix.round(decimals) for decimals in (3, 6, 12))
    return next((short for short in rounded if not correlation_fault(short)), matrix)


def _copy_correlation(
    book: Book, changes: Changes, customers: Matcher, matrix: Floats, other_tabs: Sequence[str]
) -> None:
    names, common = customers.labels, book.setting(SETTINGS["common_correlation"])
    has_common = common is not None and common.rows[0][0] is not None
    if book.is_one_cell(CORRELATION) or (common and has_common and not common.area.sheet):
        changes.said.append("The model has one correlation for all, which was left as it is.")
        return
    if common and has_common:
        changes.values[Cell(common.area.sheet, common.area.top, common.area.left)] = None
        changes.lost.append(f"Common correlation, {label_text(common.rows[0][0])}.")
    if editor := TableEditor.of(book, CORRELATION, changes, names):
        _overwrite(editor, changes, customers, matrix)
    else:
        rows = [[name, *row] for name, row in zip(names, matrix.tolist(), strict=True)]
        add_sheets(book, changes, {CORRELATION: TableContent(names, rows)}, other_tabs)
    changes.said.append("Correlation: copied that of each pair.")


def _overwrite(editor: TableEditor, changes: Changes, customers: Matcher, matrix: Floats) -> None:
    key, columns = editor.fixed.get("customer"), editor.outline.columns.across
    rows = {customers.find(editor.get(row, key)): row for row in editor.rows if key}
    if not rows.keys() >= columns.keys() == set(range(len(matrix))):
        raise InputError(f"The Correlation table lacks some customers. First {UPDATE_LABELS}.")
    cells = [
        (rows[first], columns[second], value) for (first, second), value in np.ndenumerate(matrix)
    ]
    if any(editor.get(row, column) not in (None, value) for row, column, value in cells):
        changes.lost.append("Correlation: its present figures.")
    for row, column, value in cells:
        editor.set(row, column, float(value))
    editor.finish()
