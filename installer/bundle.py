"""The zip file that installs with no network. It can be built on any system."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from . import SOURCE, Failure
from .environment import RUNTIME_PACKAGE, copy_project

# pip judges a package's conditions by the system that it runs on, so the target's own are named.
_ON_A_MAC = ("appscript", "psutil")
SYSTEMS = {
    "windows": ("win_amd64", ".cmd", ("pywin32", "colorama", RUNTIME_PACKAGE)),
    "mac": ("macosx_14_0_arm64", ".command", _ON_A_MAC),
    "intel-mac": ("macosx_14_0_x86_64", ".command", _ON_A_MAC),
}


def build(system: str, pythons: Sequence[str], python_setup: Path | None, out: Path) -> Path:
    """``python_setup`` installs the first of ``pythons``, on a PC that has none of them."""
    platform, suffix, extras = SYSTEMS[system]
    with tempfile.TemporaryDirectory() as scratch:
        project, top = Path(scratch, "project"), Path(scratch, "top")
        wheels = top / "wheels"
        project.mkdir()
        wheels.mkdir(parents=True)
        if python_setup:
            shutil.copyfile(python_setup, wheels / "python-setup.exe")
        _pip("wheel", "--no-deps", "--wheel-dir", wheels, copy_project(project))
        (ours,) = wheels.glob("*.whl")
        for python in pythons:
            target = "--platform", platform, "--python-version", python, "--only-binary", ":all:"
            _pip("download", *target, "--dest", wheels, ours, *extras)
        (wheels / "python.txt").write_text("\n".join([*pythons, ""]), "ascii", newline="\r\n")
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(SOURCE / "installer", top / "installer", ignore=ignored)
        shutil.copytree(SOURCE / "docs", top / "docs", ignore=ignored)
        for name in (f"install{suffix}", f"uninstall{suffix}", "README.md", "LICENSE"):
            shutil.copy(SOURCE / name, top)
        name = f"mcep-xl-{ours.name.split('-')[1]}-{system}"
        return Path(shutil.make_archive(str(out.absolute() / name), "zip", top))


def _pip(*arguments: str | Path) -> None:
    if subprocess.run([sys.executable, "-m", "pip", "--quiet", *arguments]).returncode:
        raise Failure("pip could not gather the packages, for the reason above.")
