"""The known reasons why the add-in does not work, each with its remedy."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module, metadata
from pathlib import Path
from zipfile import BadZipFile

from pyopenvba.exceptions import PyOpenVBAError

from mcep_xl import runtime
from mcep_xl.model.errors import InputError
from mcep_xl.workbook.files import check_writable

from ..common import places
from .build import build_script, is_current
from .installation import installed_files
from .vba_modules import PYTHON_FLAGS

_INSTALL = "Close Excel, run mcep-xl install, and start Excel again."
_ASK = "Ask your IT department; meanwhile mcep-xl solve works from the command line."
PROBE = (
    "import mcep_udfs.buttons.actions, mcep_udfs.formulas.dispatch; "
    "import highspy, numba, pyomo.version, scipy"
)
_CHILD_PROCESS_RULE = "d4f940ab-401b-4efc-aadc-ad5f3c50688a"
_WINDOWS_CALL_RULE = "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b"
_DEFENDER_RULES = (
    "$p = Get-MpPreference; "
    "$p.AttackSurfaceReductionRules_Ids; $p.AttackSurfaceReductionRules_Actions"
)
_BLOCK_OR_WARN = ("1", "6")
_EXCEL_KEYS = (
    r"Software\Microsoft\Windows\CurrentVersion\App Paths\excel.exe",
    r"Software\Classes\Excel.Application\CurVer",
)
_EXCEL_LIBRARY = "00020813-0000-0000-C000-000000000046"


@dataclass(frozen=True)
class Check:
    """``claim`` is what should be so, and ``remedy`` what to do if it is not."""

    claim: str
    holds: bool
    remedy: str

    def __str__(self) -> str:
        if self.holds:
            return f"OK      {self.claim}"
        return f"FAILED  {self.claim}\n        {self.remedy}"


def diagnose() -> Iterator[Check]:
    yield _python_starts()
    yield _folder_is_writable()
    if places.ON_WINDOWS or places.ON_MAC:
        yield _excel()
        yield from _installation()
    if places.ON_WINDOWS:
        yield from _windows_python()
        yield _com_wrappers()
        yield from _trust_center()
        yield from _defender()


def _output(*command: str) -> tuple[bool, str]:
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=180,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    return (True, done.stdout) if done.returncode == 0 else (False, done.stderr)


def _python_starts() -> Check:
    probe = PROBE + ("; import appscript" if places.ON_MAC else "")
    probe += "; import win32com.client" if places.ON_WINDOWS else ""
    worked, text = _output(sys.executable, *PYTHON_FLAGS, "-c", probe)
    reason = text.strip().rpartition("\n")[2]
    remedy = f"{reason}. Run the installer again, or use pip in a new virtual environment."
    return Check(
        "Python, started as Excel starts it, finds every package",
        worked,
        runtime.ADVICE if runtime.is_missing() else remedy,
    )


def _excel() -> Check:
    if places.ON_MAC:
        folders = Path("/Applications"), Path.home() / "Applications"
        found = any(any(folder.glob("Microsoft Excel*.app")) for folder in folders)
    else:
        found = any(_registry([key], "") for key in _EXCEL_KEYS)
    return Check(
        "Excel is installed",
        found,
        "The add-in needs desktop Excel: it cannot run in a browser. If you have that, start it "
        "and press Self-test on the MCEP tab. mcep-xl solve needs no Excel.",
    )


def _folder_is_writable() -> Check:
    claim = "The folder for cached answers and the log can be written"
    try:
        check_writable(places.log_file())
    except (OSError, InputError) as error:
        return Check(claim, False, f"Allow your account to write there. {error}")
    return Check(claim, True, "")


def _installation() -> Iterator[Check]:
    addin, *scripts = installed_files()
    remedy = f"{_INSTALL} If the file goes again, look in your antivirus program's quarantine."
    yield Check(f"The add-in is in {addin.parent}", addin.is_file(), remedy)
    if addin.is_file():
        claim = "The add-in was built for this Python, this mcep-xl and this xlwings"
        yield Check(claim, _is_current(addin), _INSTALL)
    for script in scripts:
        is_there = script.is_file() and script.read_bytes() == build_script(sys.executable)
        yield Check(f"The script that starts Python is in {script.parent}", is_there, _INSTALL)


def _is_current(addin: Path) -> bool:
    try:
        return is_current(addin, sys.executable)
    except (OSError, KeyError, BadZipFile, PyOpenVBAError):
        return False


def _windows_python() -> Iterator[Check]:
    python, version = Path(sys.executable), metadata.version("xlwings")
    elsewhere = "Install Python from python.org, and mcep-xl in a virtual environment made with it."
    yield Check(
        "Python is not the Microsoft Store's, whose files Excel cannot see",
        "windowsapps" not in sys.base_prefix.lower(),
        elsewhere,
    )
    # Excel's bitness decides which of the two is needed, and pip installs both.
    for name in (f"xlwings64-{version}.dll", f"xlwings32-{version}.dll"):
        yield Check(
            f"{name}, for the worksheet functions, is beside python.exe or one folder up",
            any((folder / name).is_file() for folder in python.parents[:2]),
            f'Run "{python}" -m pip install --force-reinstall --no-deps xlwings=={version} '
            "without --user. If the file goes again, look in your antivirus program's quarantine.",
        )
    yield Check(
        "Python's path has only characters that VBA can pass to Windows",
        _is_plain_path(str(python)),
        r"The worksheet functions need a plain path. Run: install.cmd --to C:\Users\Public",
    )


def _is_plain_path(path: str) -> bool:
    """xlwings starts Python through the system's code page, and expands % and $( on the way."""
    try:
        if not path.isascii():
            path.encode("mbcs")
    except UnicodeEncodeError:
        return False
    return "%" not in path and "$(" not in path


def _com_wrappers() -> Check:
    """pywin32 keeps them among the temporary files, and fails once a clean-up has taken some."""
    folder = Path(tempfile.gettempdir()) / "gen_py"
    version = f"{sys.version_info.major}.{sys.version_info.minor}"
    packages = filter(Path.is_dir, folder.glob(f"{version}/{_EXCEL_LIBRARY}*"))
    return Check(
        "The files that pywin32 generates to talk to Excel are whole",
        all((package / "__init__.py").is_file() for package in packages),
        f"Close Excel, and delete the folder {folder}. It is made again when it is needed.",
    )


def _office_setting(key: str, name: str) -> object:
    """A value under Office's key in the registry. An administrator's policy comes first."""
    roots = r"Software\Policies", "Software"
    return _registry([rf"{root}\Microsoft\Office\16.0\{key}" for root in roots], name)


def _registry(keys: list[str], name: str) -> object:
    """The first such value under the keys: the machine's, and then the user's."""
    winreg = import_module("winreg")
    for hive in (winreg.HKEY_LOCAL_MACHINE, winreg.HKEY_CURRENT_USER):
        for key in keys:
            try:
                with winreg.OpenKey(hive, key) as opened:
                    return winreg.QueryValueEx(opened, name)[0]
            except OSError:
                continue
    return None


def _trust_center() -> Iterator[Check]:
    center = "In File > Options > Trust Center > Trust Center Settings"
    security = r"Excel\Security"
    for claim, key, name, remedy in (
        ("VBA is switched on", "Common", "VbaOff", "An administrator switched it off."),
        (
            "Excel allows add-ins",
            security,
            "DisableAllAddins",
            f'{center} > Add-ins, clear "Disable all Application Add-ins".',
        ),
        (
            "Excel allows add-ins that are not signed",
            security,
            "RequireAddinSig",
            f'{center} > Add-ins, clear "Require Application Add-ins to be signed".',
        ),
        (
            "Excel trusts its start-up folder",
            rf"{security}\Trusted Locations",
            "AllLocationsDisabled",
            f'{center} > Trusted Locations, clear "Disable all Trusted Locations".',
        ),
    ):
        yield Check(claim, _office_setting(key, name) != 1, f"{remedy} If you cannot: {_ASK}")


def _defender() -> Iterator[Check]:
    """Defender lists its rules, and then what each does. It gives nothing where it is off."""
    worked, text = _output("powershell", "-NoProfile", "-Command", _DEFENDER_RULES)
    words = text.lower().split() if worked else []
    actions = dict(zip(words, words[len(words) // 2 :], strict=False))
    yield Check(
        "Microsoft Defender reports no rule that stops Excel from starting Python",
        actions.get(_CHILD_PROCESS_RULE) not in _BLOCK_OR_WARN,
        'The rule "Block all Office applications from creating child processes" needs an '
        f"exclusion for {sys.executable}. {_ASK}",
    )
    yield Check(
        "Microsoft Defender reports no rule that stops macros from loading xlwings",
        actions.get(_WINDOWS_CALL_RULE) not in _BLOCK_OR_WARN,
        'The rule "Block Win32 API calls from Office macros" stops the worksheet functions, and '
        f"may stop the whole add-in. It needs an exclusion for {installed_files()[0]}. {_ASK}",
    )
