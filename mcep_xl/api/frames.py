"""A report's named tables as data frames. Only this module imports pandas."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from mcep_xl.report.blocks import Report, Table
from mcep_xl.report.tables import NEVER
from mcep_xl.workbook.cells.ownership import RESULT_PREFIX

if TYPE_CHECKING:
    from pandas import DataFrame


def named_tables(report: Report) -> dict[str, Table]:
    """By their defined names, less ``mcep_result_``."""
    return {
        block.name.removeprefix(RESULT_PREFIX): block
        for sheet in report.sheets
        for block in sheet.blocks
        if isinstance(block, Table) and block.name
    }


def frame_of(table: Table) -> "DataFrame":
    """The first column is the index. Among figures, a blank is NaN and "never" is infinity."""
    pandas = _pandas()
    labels, *columns = ([row[at] for row in table.rows] for at in range(len(table.header)))
    index = pandas.Index(labels, name=table.header[0])
    frame = pandas.DataFrame(dict(enumerate(map(_figures, columns))), index=index)
    return frame.set_axis(list(table.header[1:]), axis="columns")


def stacked(tables: Mapping[str, Table], level: str) -> "DataFrame":
    """Like tables as one frame, with their keys as the outer level of its index."""
    return _pandas().concat({key: frame_of(table) for key, table in tables.items()}, names=[level])


def _figures(column: list[Any]) -> list[Any]:
    if any(isinstance(value, str) and value != NEVER for value in column):
        return column
    return [math.nan if v is None else math.inf if v == NEVER else v for v in column]


def _pandas() -> Any:
    try:
        import pandas
    except ModuleNotFoundError as error:
        message = "Data frames need pandas. Run: pip install pandas. Or use to_dict()."
        raise ModuleNotFoundError(message, name="pandas") from error
    return pandas
