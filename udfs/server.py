"""The Python process behind the worksheet functions, on Windows. VBA starts it once.

Nothing that can fail is imported until the log is open.
"""

from importlib import import_module
from typing import Any

from .common import process


def serve(class_id: str) -> None:
    """After a failure the process ends at once, and so Excel stops waiting for it."""
    process.detach()
    try:
        _dispatch().serve(class_id)
    except Exception as error:
        process.log(error)
        raise SystemExit(1) from None


def __getattr__(name: str) -> Any:
    if name == "call":
        return _dispatch().call
    raise AttributeError(name)


def _dispatch() -> Any:
    return import_module(".formulas.dispatch", __package__)
