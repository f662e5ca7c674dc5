"""The first release, taken from git's history, as a peer for whole commands."""

import io
import json
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.measuring import AS_INSTALLED, Run

COMMIT = "481dad5"
_SCRIPT = """
import dataclasses, json
from benchmarks.measuring import run_command
from tests.networks import network
from tests.problems import case_study
print(json.dumps(dataclasses.asdict(run_command({problem}))))
"""


@contextmanager
def released() -> Iterator[Callable[[str], Run]]:
    """Runs its ``solve`` on a problem, given as a call of ``network`` or ``case_study``."""
    command = ["git", "archive", "--format=zip", COMMIT]
    archive = subprocess.run(
        command, cwd=Path(__file__).parents[1], capture_output=True, check=True
    )
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)

        def solve(problem: str) -> Run:
            script = [sys.executable, "-c", _SCRIPT.format(problem=problem)]
            return Run(**json.loads(subprocess.check_output(script, cwd=folder, env=AS_INSTALLED)))

        solve("case_study(training_scenarios=50)")  # Compiles its kernels.
        yield solve
