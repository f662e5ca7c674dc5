"""One private Python environment with mcep-xl in it, made and tried before it is put to use."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from . import SOURCE, Failure

if sys.platform == "win32":
    from . import windows as system
else:
    from . import mac as system

RUNTIME_PACKAGE = "msvc-runtime"
_RUNTIME_ADVICE = (
    "This PC lacks the Microsoft Visual C++ runtime, and no private copy would work. Ask an "
    "administrator to install https://aka.ms/vs/17/release/vc_redist.x64.exe, and try again."
)
_LOAD_RUNTIME = "import ctypes; ctypes.WinDLL('msvcp140.dll')"
_PROJECT = ("pyproject.toml", "README.md", "LICENSE", "mcep_xl", "udfs", "workbook_templates")
_PIP = ("-m", "pip", "--disable-pip-version-check", "--no-input")
_LAST_LINES = 4


def copy_project(folder: Path) -> Path:
    """pip builds inside the folder that it is given, which may be read-only or hold old builds."""
    for name in _PROJECT:
        if (SOURCE / name).is_dir():
            ignored = shutil.ignore_patterns("__pycache__", "*.results.xls?", "~$*")
            shutil.copytree(SOURCE / name, folder / name, ignore=ignored)
        else:
            shutil.copyfile(SOURCE / name, folder / name)
    return folder


@dataclass(frozen=True)
class Environment:
    folder: Path
    log: Path

    def program(self, name: str) -> Path:
        return self.folder / system.SCRIPTS / f"{name}{system.SUFFIX}"

    def create(self) -> None:
        self._run(
            "Python could not make an environment.", sys.executable, "-m", "venv", self.folder
        )
        if built := sorted((SOURCE / "wheels").glob("mcep_xl-*.whl"), key=os.path.getmtime):
            self._pip_install(built[-1])
        else:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
                self._pip_install(copy_project(Path(scratch)))
        if sys.platform == "win32":
            self._supply_runtime()

    def try_out(self) -> None:
        """Build the add-in and solve an example, where nothing of the user's can be touched."""
        failure = "The new version does not work on this computer."
        self.python(failure, "-c", "from mcep_udfs.install.doctor import PROBE; exec(PROBE)")
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            book = Path(scratch, "trial.xlsx")
            self.mcep_xl(failure, "install", "--to", scratch)
            self.mcep_xl(failure, "new", book, "--example", "starter")
            self.mcep_xl(failure, "solve", book)

    def mcep_xl(self, failure: str, *arguments: str | Path) -> str:
        return self.python(failure, "-m", "mcep_xl", *arguments)

    def python(self, failure: str, *arguments: str | Path) -> str:
        return self._run(failure, self.program("python"), "-P", *arguments)

    def _pip_install(self, package: str | Path) -> None:
        wheels = SOURCE / "wheels"
        options: tuple[str, ...]
        if wheels.is_dir():
            failure = "The wheels folder is damaged or incomplete. Unpack the zip file again."
            options = ("--isolated", "install", "--no-index", "--find-links", str(wheels))
        else:
            failure = (
                "The packages could not be fetched. Check the internet connection, or ask for the "
                "zip file that needs none."
            )
            options = ("install", "--prefer-binary")
        self.python(failure, *_PIP, *options, "--no-user", "--no-compile", package)

    def _supply_runtime(self) -> None:
        """Only where the PC has none. The package's files land in the environment's top folder."""
        try:
            self.python("", "-c", _LOAD_RUNTIME)
        except Failure:
            try:
                self._pip_install(RUNTIME_PACKAGE)
                start_up = self.folder / "Lib" / "site-packages" / "visual-cpp-runtime.pth"
                start_up.write_text("import os, sys; os.add_dll_directory(sys.prefix)\n", "ascii")
                self.python("", "-c", _LOAD_RUNTIME)
            except Failure:
                raise Failure(_RUNTIME_ADVICE) from None

    def _run(self, failure: str, *command: str | Path) -> str:
        """The command's output, which is also logged. ``failure`` is said if it fails."""
        variables = {name: text for name, text in os.environ.items() if name[:6] != "PYTHON"}
        try:
            done = subprocess.run(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=variables | {"PYTHONIOENCODING": "utf-8"},
                encoding="utf-8",
                errors="replace",
            )
            output, status = done.stdout.strip(), done.returncode
        except OSError as error:
            output, status = f"{command[0]} cannot be started: {error}", 1
        with self.log.open("a", encoding="utf-8") as stream:
            print(time.asctime(), *command, f"\n{output}\n", file=stream)
        if status:
            raise Failure("\n    ".join([failure, *output.splitlines()[-_LAST_LINES:]]).strip())
        return output
