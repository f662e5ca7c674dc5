"""xlwings' COM server, and the one function that it is asked to call."""

from typing import Any

import xlwings as xw

from ..excel import application
from ..excel.function_source import FunctionSource
from . import functions


def serve(class_id: str) -> None:
    application.configure_xlwings()
    from xlwings.com_server import serve as serve_com

    serve_com(class_id)


# xlwings takes a type hint for a converter, unless one is named.
@xw.func
@xw.arg("cell", xw.Range)
@xw.arg("outline", "raw")
@xw.arg("arguments", "raw")
@xw.ret(list)
def call(name: str, cell: xw.Range, outline: Any, *arguments: Any) -> Any:
    """Answer the function ``name`` for the workbook of the calling cell."""
    return functions.evaluate(name, lambda: FunctionSource(cell.sheet.book, outline), arguments)
