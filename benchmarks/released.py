"""The first release, taken from git's history, as a peer."""

import io
import json
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.measuring import AS_INSTALLED, Run

COMMIT = "481dad5"
HERE = Path(__file__).parents[1]
_IMPORTS = """
import dataclasses, json
from benchmarks.measuring import run_command
from mcep_xl import solve
from tests.networks import network
from tests.problems import case_study
"""


def value_in(checkout: Path, expression: str) -> Any:
    """Worked out by that checkout's own code, in a process of its own."""
    script = [sys.executable, "-c", f"{_IMPORTS}print(json.dumps({expression}))"]
    return json.loads(subprocess.check_output(script, cwd=checkout, env=AS_INSTALLED))


def run_in(checkout: Path, problem: str) -> Run:
    """Its ``solve`` command, on a call of ``network`` or ``case_study``."""
    return Run(**value_in(checkout, f"dataclasses.asdict(run_command({problem}))"))


@contextmanager
def released() -> Iterator[Path]:
    """A checkout of it, with its kernels compiled."""
    archive = subprocess.check_output(["git", "archive", "--format=zip", COMMIT], cwd=HERE)
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        run_in(Path(folder), "case_study(training_scenarios=50)")
        yield Path(folder)
