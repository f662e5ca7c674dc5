"""The one file that a user sends when the add-in fails. It holds nothing from their models."""

import platform
import re
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from mcep_xl.version import VERSION
from mcep_xl.workbook.files import write_atomically, write_elsewhere

from ..common import places
from .doctor import Check


def remember_self_test(lines: Sequence[str]) -> None:
    with suppress(OSError):
        write_atomically(_self_test_file(), ["\n".join([time.asctime(), *lines]).encode()])


def write_report(checks: Iterable[Check]) -> str:
    """Write it, and give a sentence that says where it is."""
    packages = {f"{one.name} {one.version}" for one in metadata.distributions()}
    sections = {
        f"mcep-xl {VERSION}": f"{time.asctime()}\n{platform.platform()}\nPython {sys.version}\n"
        f"{sys.executable}, from {sys.base_prefix}",
        "Checks": "\n".join(map(str, checks)),
        "The latest Self-test": _text(_self_test_file),
        "The latest failures": _text(places.failures_file),
        "Packages": ", ".join(sorted(packages, key=str.lower)),
    }
    text = "".join(f"== {title} ==\n{body}\n\n" for title, body in sections.items())
    text = re.sub(re.escape(str(Path.home())), "~", text, flags=re.IGNORECASE)
    content = text.encode(errors="replace")
    try:
        write_atomically(path := places.report_file(), [content])
    except OSError:
        path = write_elsewhere(places.documents_folder() / places.REPORT_NAME, content)
    return f"If you need help, send us this report. It holds nothing from your models:\n{path}"


def _self_test_file() -> Path:
    return places.cache_folder() / "self-test.log"


def _text(place: Callable[[], Path]) -> str:
    try:
        return place().read_text("utf-8", "replace").strip()
    except OSError:
        return "None."
