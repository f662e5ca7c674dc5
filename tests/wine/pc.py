"""The Windows PC that ``.ci/wine`` has made, as its user sees it."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

PATIENCE = int(os.environ.get("MCEP_WINE_PATIENCE", "1"))
DRIVE = Path(os.environ["WINEPREFIX"]) / "drive_c"
SYSTEM = DRIVE / "windows" / "system32"
HOME = DRIVE / "users" / os.environ["USER"]
LOCAL = HOME / "AppData" / "Local"
PROGRAM = LOCAL / "Programs" / "mcep-xl"
CACHE = LOCAL / "mcep-xl" / "Cache"
ADDIN = HOME / "AppData" / "Roaming" / "Microsoft" / "Excel" / "XLSTART" / "mcep-xl.xlam"


def windows_path(path):
    return "C:\\" + "\\".join(path.relative_to(DRIVE).parts)


def linux_path(text):
    return DRIVE.joinpath(*text.split("\\")[1:])


def run(*command, typed="", folder=HOME, **variables):
    """The exit status and the output of a Windows program."""
    done = subprocess.run(
        ["wine", *command],
        input=typed.encode(),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        cwd=folder,
        env=os.environ | variables,
        timeout=600 * PATIENCE,
    )
    output = done.stdout.decode(errors="replace")
    print(*command, f"gave {done.returncode}:\n{output}")
    return done.returncode, output


def double_click(path, **options):
    return run("cmd", "/c", path.name, folder=path.parent, **options)


@contextmanager
def without_cpp_runtime():
    """Gives the variables for ``run``: Wine would otherwise step in with a runtime of its own."""
    hidden = (SYSTEM / "msvcp140.dll").rename(SYSTEM / "msvcp140.hidden")
    try:
        yield {"WINEDLLOVERRIDES": f"{os.environ['WINEDLLOVERRIDES']};msvcp140=n"}
    finally:
        hidden.rename(SYSTEM / "msvcp140.dll")
