"""Where the add-in keeps its files, all of them in the user's own folders."""

import sys
from pathlib import Path

import platformdirs

ON_MAC = sys.platform == "darwin"
ON_WINDOWS = sys.platform == "win32"
ADDIN_NAME = "mcep-xl.xlam"
SCRIPT_NAME = "mcep-xl.applescript"
REPORT_NAME = "mcep-xl report.txt"
_MAC_OFFICE = "Library/Group Containers/UBF8T346G9.Office"


def startup_folder() -> Path | None:
    """Excel loads, and by default trusts, whatever is here. None where there is no Excel."""
    if ON_WINDOWS:
        return platformdirs.user_config_path(roaming=True) / "Microsoft" / "Excel" / "XLSTART"
    if ON_MAC:
        return Path.home() / _MAC_OFFICE / "User Content.localized" / "Startup.localized" / "Excel"
    return None


def script_folder() -> Path:
    """The only folder from which Excel for Mac will run a script."""
    return Path.home() / "Library" / "Application Scripts" / "com.microsoft.Excel"


def cache_folder() -> Path:
    return platformdirs.user_cache_path("mcep-xl", appauthor=False, ensure_exists=True)


def scratch_folder() -> Path:
    """For files that Excel opens briefly. On a Mac it asks leave to open any outside its own."""
    folder = Path.home() / _MAC_OFFICE / "mcep-xl" if ON_MAC else cache_folder() / "scratch"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def documents_folder() -> Path:
    return platformdirs.user_documents_path()


def log_file() -> Path:
    return cache_folder() / "addin.log"


def failures_file() -> Path:
    """The part of the log that can hold nothing from a model."""
    return cache_folder() / "failures.log"


def report_file() -> Path:
    folder = documents_folder() if documents_folder().is_dir() else cache_folder()
    return folder / REPORT_NAME
