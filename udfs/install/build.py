"""Building the .xlam on the user's machine, so that no binary is shipped and versions match."""

import io
import shlex
import tempfile
import zipfile
from pathlib import Path

from pyopenvba import ExcelFile

from ..common.places import ADDIN_NAME
from ..common.ribbon import ribbon_xml
from .vba_modules import PYTHON_FLAGS, modules

RIBBON_PART = "customUI/customUI14.xml"
_RIBBON_LINK = (
    f'<Relationship Id="ribbon" Target="{RIBBON_PART}" '
    'Type="http://schemas.microsoft.com/office/2007/relationships/ui/extensibility"/>'
).encode()
_NO_AUTHOR = (
    b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n<cp:coreProperties xmlns:cp='
    b'"http://schemas.openxmlformats.org/package/2006/metadata/core-properties"/>'
)


def build_addin(interpreter: str) -> bytes:
    """The content of an add-in that runs ``interpreter`` and nothing else."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / ADDIN_NAME
        with ExcelFile.create_new(path) as addin:
            project = addin.vba_project()
            for name, source in modules(interpreter).items():
                if name in addin.module_names():
                    addin.set_module(name, source)
                else:
                    project.add_module(name, source)
            project.delete_module("Module1")
            addin.save()
        return _with_ribbon(path)


def _with_ribbon(path: Path) -> bytes:
    with zipfile.ZipFile(path) as package:
        parts = {name: package.read(name) for name in package.namelist()}
    end = b"</Relationships>"
    parts["_rels/.rels"] = parts["_rels/.rels"].replace(end, _RIBBON_LINK + end)
    parts["docProps/core.xml"] = _NO_AUTHOR
    parts[RIBBON_PART] = ribbon_xml()
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as package:
        for name, part in parts.items():
            package.writestr(name, part)
    return content.getvalue()


def build_script(interpreter: str) -> bytes:
    """The AppleScript through which a button starts Python on a Mac."""
    python = shlex.join([interpreter, *PYTHON_FLAGS, "-m", "mcep_udfs"])
    return (
        "on StartPython(request)\n"
        f'\tdo shell script "test -x " & {_applescript_text(shlex.quote(interpreter))}\n'
        f'\tdo shell script {_applescript_text(python)} & " " & quoted form of request'
        ' & " > /dev/null 2>&1 &"\n'
        '\treturn ""\n'
        "end StartPython\n"
    ).encode("ascii")


def _applescript_text(text: str) -> str:
    """An expression in ASCII, since AppleScript guesses a file's encoding."""
    if not text.isascii():
        return f"(string id {{{', '.join(str(ord(character)) for character in text)}}})"
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def is_current(path: Path, interpreter: str) -> bool:
    """Whether the add-in at ``path`` is the one that would be built now."""
    with zipfile.ZipFile(path) as package, ExcelFile(path) as addin:
        return package.read(RIBBON_PART) == ribbon_xml() and all(
            name in addin.module_names() and addin.get_module(name).endswith(source)
            for name, source in modules(interpreter).items()
        )
