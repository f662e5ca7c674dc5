"""The record of solved books that ``--resume`` reads. A line is added as each one is saved."""

import hashlib
import json
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mcep_xl.cli.exports import json_text
from mcep_xl.version import VERSION
from mcep_xl.workbook.files import write_atomically


class Journal:
    """Results files are named from the journal's folder, so that folder may be moved."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._entries: dict[str, Any] = {}
        for line in path.read_bytes().splitlines() if path.exists() else ():
            try:
                entry = json.loads(line)
                self._entries[entry["file"]] = entry
            except (ValueError, LookupError, TypeError):
                continue  # A kill may have cut the last line short.
        write_atomically(path, map(_line, self._entries.values()))

    def find(self, results: Path, inputs: str) -> Mapping[str, Any] | None:
        """The JSON document, if the file is still the one that was made from these inputs."""
        entry = self._entries.get(self._name(results))
        if entry and results.is_file() and entry.get("key") == _key(results, inputs):
            return entry.get("document")
        return None

    def record(self, results: Path, inputs: str, document: Mapping[str, Any]) -> None:
        entry = {"file": self._name(results), "key": _key(results, inputs), "document": document}
        with self._lock, self._path.open("ab") as stream:
            stream.write(_line(entry))

    def _name(self, results: Path) -> str:
        path, folder = results.absolute(), self._path.absolute().parent
        return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _key(results: Path, inputs: str) -> str:
    return hashlib.sha256(f"{VERSION} {inputs}".encode() + results.read_bytes()).hexdigest()


def _line(entry: Mapping[str, Any]) -> bytes:
    return json_text(entry, indent=None).encode()
