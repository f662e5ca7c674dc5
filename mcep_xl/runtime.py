"""Microsoft's Visual C++ runtime, which Numba and HiGHS need and a new Windows PC may lack."""

import ctypes
import sys

ADVICE = (
    "This PC lacks the Microsoft Visual C++ runtime. Run install.cmd, which brings a private copy. "
    "Or have https://aka.ms/vs/17/release/vc_redist.x64.exe installed, by an administrator."
)


def is_missing() -> bool:
    if sys.platform == "win32":
        try:
            ctypes.WinDLL("msvcp140.dll")
        except OSError:
            return True
    return False


def explains(error: BaseException) -> bool:
    """Whether the failure is of the kind that a missing runtime causes, and it is missing."""
    is_load_failure = isinstance(error, ImportError) or (
        isinstance(error, OSError) and ".dll" in str(error).lower()
    )
    return is_load_failure and is_missing()
