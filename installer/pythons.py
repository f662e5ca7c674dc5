"""Whether the running Python is one that mcep-xl can be installed on."""

import sys
import sysconfig
from importlib.util import find_spec

from . import SOURCE

_OLDEST = (3, 11)


def is_suitable() -> bool:
    """Excel cannot see the files of the Microsoft Store's Python. The rest is Numba's needs."""
    listed = SOURCE / "wheels" / "python.txt"
    version = "{}.{}".format(*sys.version_info)
    return (
        sys.version_info >= _OLDEST
        and sys.implementation.name == "cpython"
        and not sysconfig.get_config_var("Py_GIL_DISABLED")
        and (sys.platform != "win32" or sysconfig.get_platform() == "win-amd64")
        and "windowsapps" not in sys.base_prefix.lower()
        and all(map(find_spec, ("venv", "ensurepip")))
        and (not listed.exists() or version in listed.read_text(encoding="ascii").split())
    )
