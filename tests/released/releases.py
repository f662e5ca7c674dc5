"""The releases that must keep working. Each is a folder here, whose files never change.

- ``offered.txt``: a line for each flag, worksheet function, JSON key, defined name, and Python
  member or argument (with its position, or ``*`` for a keyword).
- The examples as that release wrote them, and one ``NAME.results.xlsx`` with every study of
  ``NAME.xlsx``, made at ``SAMPLE_SIZES``.
- ``expected.json``: what ``advise`` and ``evaluate`` said of that results file.

These tests reach the product only as a user's program does: by ``mcep_xl.__all__`` and the
command line.
"""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import openpyxl
from typer.testing import CliRunner

from mcep_xl.cli.app import app

SAMPLE_SIZES = {"training_scenarios": 300, "test_scenarios": 600}
QUICK = [f"--set={name}={value}" for name, value in (SAMPLE_SIZES | {"effort": 0.02}).items()]


@dataclass(frozen=True)
class Release:
    folder: Path

    def __str__(self):
        return self.folder.name

    def offered(self, kind):
        lines = (self.folder / "offered.txt").read_text(encoding="utf-8").splitlines()
        return {line.removeprefix(f"{kind} ") for line in lines if line.startswith(f"{kind} ")}

    @property
    def expected(self):
        return json.loads((self.folder / "expected.json").read_text(encoding="utf-8"))

    @property
    def workbooks(self):
        return sorted(self.folder.glob("*.xlsx"))

    @property
    def results(self):
        (path,) = self.folder.glob("*.results.xlsx")
        return path

    @property
    def model(self):
        """The workbook from which ``results`` was made."""
        return self.folder / self.results.name.replace(".results", "")


RELEASES = [Release(path.parent) for path in sorted(Path(__file__).parent.glob("*/offered.txt"))]


def copied(path, folder):
    return Path(shutil.copy(path, folder))


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), env={"COLUMNS": "200"})


def run(*arguments):
    result = invoke(*arguments)
    assert result.exit_code == 0, result.output
    return result.stdout


def study(name, book, *options):
    """The JSON of one study."""
    return json.loads(run(name, book, "--json", "-", *QUICK, *options))


def named_values(path):
    """The rows of values under each defined name, whether the workbook's or a sheet's."""
    book = openpyxl.load_workbook(path, data_only=True)
    values = {}
    for scope in (book, *book.worksheets):
        for name, definition in scope.defined_names.items():
            if definition.type == "RANGE":
                ((sheet, area),) = definition.destinations
                cells = book[sheet][area if ":" in area else f"{area}:{area}"]
                values[name] = [[cell.value for cell in row] for row in cells]
    return values
