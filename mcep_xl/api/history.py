"""Fitting the demand model to past demand, wherever a program holds it."""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from mcep_xl.api import results
from mcep_xl.api.arguments import require
from mcep_xl.api.overrides import errors_without_flags, without_flags
from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.history import History
from mcep_xl.model.labelled import Axis, aligned, counts_only, depth, has_labels, is_pandas
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.studies.fit import fit as _fit
from mcep_xl.workbook.cells.source import CellValue
from mcep_xl.workbook.history.read import HISTORY_KEYS, history_in_rows, history_of_years
from mcep_xl.workbook.history.words import TIME_ROLES, role_of
from mcep_xl.workbook.reading import read_inputs
from mcep_xl.workbook.xlsx.openpyxl_source import OpenpyxlSource, cell_value, is_workbook

_WANTED = "a file's path, an openpyxl workbook, a data frame, a dict or an array"
_ONLY_CUSTOMER = "Demand"
_EMPTY = Fault("it has no figures.", "history")
_YEARS = range(1900, 2100)


def fit(
    history: Any,
    *,
    customers: Sequence[str] | None = None,
    first_year: int | None = None,
    **settings: Any,
) -> results.Fit:
    """Estimate growth, volatility, reversion and correlation, per year, from past demand.

    Args:
        history: a workbook or a CSV file; or a frame, a series or a dict, in any layout that such
            a file may have; or figures with no dates: a row for each year and a column for each
            customer. NaN is a figure that is not known.
        customers, first_year: label the columns and rows of figures that have no labels.
        settings: such as ``demand_model="lognormal"``, ``days_per_period=365`` or
            ``history_from=2015``. They replace a workbook's.
    """
    if unknown := [key for key in settings if key not in HISTORY_KEYS]:
        raise TypeError(f"fit has no setting {unknown[0]}. Choose from {', '.join(HISTORY_KEYS)}.")
    require("first_year", first_year, int | np.integer | None, "an int")
    with errors_without_flags():
        past = _history(history, customers, first_year, settings)
    return results.Fit._of(_fit(replace(past, reading=without_flags(past.reading))))


def _history(
    history: Any, customers: Sequence[str] | None, first_year: int | None, settings: dict[str, Any]
) -> History:
    if is_pandas(history) and history.ndim == 1:
        history = history.to_frame(_ONLY_CUSTOMER if history.name is None else history.name)
    if isinstance(history, str | PathLike):
        past = read_inputs(STUDIES["fit"], history, settings)
    elif is_workbook(history):
        past = read_inputs(STUDIES["fit"], OpenpyxlSource(history), settings)
    elif rows := _dated_rows(history):
        past = history_in_rows(rows, settings)
    else:
        return _undated(history, customers, first_year, settings)
    if customers is not None or first_year is not None:
        raise InputError("This history has its own labels. Leave out customers and first_year.")
    return past


def _dated_rows(history: Any) -> list[list[CellValue]]:
    """A header and the rows below it; empty if the figures have no dates."""
    if is_pandas(history):
        return _frame_rows(history)
    if not isinstance(history, Mapping) or not history:
        return []
    if not depth(history) > 1:
        history = {_ONLY_CUSTOMER: history}
    if all(map(has_labels, history.values())):
        series = [dict(column.items()) for column in history.values()]
        if any(len(a) < len(b) for a, b in zip(series, history.values(), strict=True)):
            raise InputError(Fault("a date is given more than once. Keep one.", "history"))
        dates = dict.fromkeys(key for column in series for key in column)
        rows = [["", *history], *([key, *(one.get(key) for one in series)] for key in dates)]
    elif _tells_dates(list(history)):
        if len({depth(column) and len(column) for column in history.values()} - {0}) != 1:
            raise InputError(Fault("give columns of equal length.", "history"))
        rows = [list(history), *map(list, zip(*history.values(), strict=True))]
    else:
        return []
    return [[*map(_cell, row)] for row in rows]


def _frame_rows(frame: Any) -> list[list[CellValue]]:
    has_index = not counts_only(frame.index)
    are_figures = all(dtype.kind in "iuf" for dtype in frame.dtypes)
    has_dated_column = not counts_only(frame.columns) and _tells_dates(frame.columns)
    if are_figures and not (has_index or has_dated_column):
        return []
    levels = range(frame.index.nlevels * has_index)
    sides = [frame.index.get_level_values(level) for level in levels]
    heads = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    if counts_only(frame.columns):
        heads = [_numbered(len(frame.columns))]
    rows = [[*[None] * len(sides), *head] for head in heads]
    rows[-1][: len(sides)] = [side.name for side in sides]
    rows += map(list, zip(*sides, *(column for _, column in frame.items()), strict=True))
    return [[*map(_cell, row)] for row in rows]


def _tells_dates(headings: Any) -> bool:
    """Whether one of these heads a column of dates, or is a date itself."""
    cells = [*map(_cell, headings)]
    return any(
        not isinstance(cell, str) or cell[:4].isdecimal() or role_of(cell) in TIME_ROLES
        for cell in cells
    )


def _cell(value: Any) -> CellValue:
    pandas = sys.modules.get("pandas")
    if pandas is not None and pandas.isna(value) is True:
        return None
    cell = cell_value(value)
    return None if isinstance(cell, float) and math.isnan(cell) else cell


def _numbered(count: int) -> list[str]:
    return [f"Customer {number}" for number in range(1, count + 1)]


def _undated(
    history: Any, customers: Sequence[str] | None, first_year: int | None, settings: dict[str, Any]
) -> History:
    if isinstance(history, list | tuple | Mapping) and not history:
        raise InputError(_EMPTY)
    require("history", history, object if depth(history) else (), _WANTED)
    kind = () if isinstance(customers, str) else Iterable | None
    require("customers", customers, kind, "a list of names")
    if has_labels(history) and not isinstance(history, list | tuple):
        own = list(history.keys()) if hasattr(history, "keys") else []
        customers = own if customers is None else customers
    names = None if customers is None else [str(name) for name in customers]
    axes = [Axis("period", [()]), Axis("customer", [names or ()])]
    figures = aligned("history", history, axes)
    if not figures.size:
        raise InputError(_EMPTY)
    figures = figures[:, None] if figures.ndim == 1 else figures
    names = names or _numbered(figures.shape[-1])
    if figures.ndim != 2 or not len(set(names)) == len(names) == figures.shape[1]:
        message = "give a row for each year, and one column for each customer, named once."
        raise InputError(Fault(message, "history"))
    if (figures < 0).any() or np.isinf(figures).any():
        raise InputError(Fault("every figure must be 0 or more, or NaN if unknown.", "history"))
    first = figures[:, 0]
    if (
        len(names) > 1
        and len(first) > 1
        and first[0] in _YEARS
        and (abs(np.diff(first)) == 1).all()
    ):
        message = "its first column looks like years. Leave it out, and give first_year."
        raise InputError(Fault(message, "history"))
    columns = dict(zip(names, figures.T.tolist(), strict=True))
    return history_of_years(columns, 1 if first_year is None else int(first_year), settings)
