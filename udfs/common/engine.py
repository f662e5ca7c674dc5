"""Loading xlwings without its exit hook.

When Python exits, xlwings kills each Excel process that shows no workbook, such as one in Protected
View; on a Mac it runs any macro named CleanUp. So each package that uses xlwings first calls
``load``, before any other import can fail.
"""

import atexit
import sys
from importlib import import_module
from typing import Any


def load() -> None:
    try:
        import_module("xlwings")
    finally:
        if engine := loaded():
            atexit.unregister(engine.cleanup)


def loaded() -> Any:
    """xlwings' module for this system's Excel, or None."""
    return sys.modules.get("xlwings._xlwindows") or sys.modules.get("xlwings._xlmac")
