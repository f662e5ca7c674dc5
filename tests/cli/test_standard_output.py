import json
import os
import subprocess

import pytest

from tests.batches import PROGRAM, small_book

NOISY_LIBRARY = """
import atexit, ctypes, logging, os, sys

log = logging.getLogger("noisy")
log.addHandler(logging.StreamHandler(sys.stdout))
runtime = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)

def make_noise():
    print("from print")
    print("from the first stream", file=sys.__stdout__)
    log.warning("from a handler")
    os.write(1, b"from the descriptor\\n")
    runtime.puts(b"from C")

def on_event(event, arguments):
    if event == "import" and arguments[0] == "numba":
        make_noise()
        atexit.register(make_noise)

sys.addaudithook(on_event)
"""


@pytest.mark.parametrize(
    "arguments",
    [["solve", "a.xlsx", "--export-milp", "m.lp"], ["solve", "."], ["stress", "a.xlsx"]],
    ids=["one book", "workers", "another study"],
)
def test_no_library_reaches_standard_output_beside_the_json(tmp_path, arguments):
    (site := tmp_path / "site").mkdir()
    (site / "sitecustomize.py").write_text(NOISY_LIBRARY, encoding="utf-8")
    (books := tmp_path / "books").mkdir()
    small_book(books / "a.xlsx", policies="fixed")
    done = subprocess.run(
        [*PROGRAM, *arguments, "--json", "-"],
        capture_output=True,
        cwd=books,
        env=os.environ | {"PYTHONPATH": str(site)},
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)
    assert b"from a handler" in done.stderr
    assert b"from the descriptor" in done.stderr
    assert b"WARNING" not in done.stderr
