"""LibreOffice as a second reader of our files. Without it a test skips, or fails in CI."""

import atexit
import os
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pytest

_PLACES = (
    "soffice",
    "/Applications/LibreOffice.app/Contents/MacOS/soffice",
    r"C:\Program Files\LibreOffice\program\soffice.com",
)


def unavailable(reason):
    """Skip the running test, or fail it where MCEP_REQUIRE_LIBREOFFICE=1."""
    if os.environ.get("MCEP_REQUIRE_LIBREOFFICE") == "1":
        pytest.fail(f"{reason}, and MCEP_REQUIRE_LIBREOFFICE=1")
    pytest.skip(reason)


def soffice(profile):
    """The start of a headless command line that shares nothing with another LibreOffice."""
    program = next(filter(None, map(shutil.which, _PLACES)), None)
    if program is None:
        unavailable("LibreOffice is not installed")
    return [program, "--headless", "--norestore", f"-env:UserInstallation={Path(profile).as_uri()}"]


@cache
def _profile():
    """One for the process, since LibreOffice starts twice when it has to make one."""
    profile = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    atexit.register(profile.cleanup)
    return profile


def convert(paths, suffix, folder):
    """Open each file and save it in ``folder`` as ``suffix`` ("xlsx", "pdf", ...), in one run."""
    paths = [Path(path) for path in paths]
    command = [*soffice(_profile().name), "--convert-to", suffix, "--outdir", folder, *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    saved = [Path(folder) / f"{path.stem}.{suffix}" for path in paths]
    missing = [path.name for path in saved if not path.is_file()]
    assert not missing, f"LibreOffice could not make {missing}"
    return saved
