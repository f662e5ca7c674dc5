"""A type library for the imitation of Excel, from which pywin32 makes its wrappers as for Excel."""

import inspect
import subprocess
from types import SimpleNamespace
from uuid import NAMESPACE_OID, uuid5

from tests.udfs import excel_cells, excel_model

_LIBRARY = "00020813-0000-0000-C000-000000000046"
_SET_ON_INSTANCES = {
    "Application": tuple(excel_model.SETTINGS),
    "Range": ("Worksheet", "Row", "Column", "Rows", "Columns"),
    "ListObject": ("Name", "ShowTotals", "Range"),
    "Chart": ("Chart",),
    "SimpleNamespace": ("Count",),
}
_KINDS = {
    name: kind
    for name, kind in (vars(excel_cells) | vars(excel_model)).items()
    if kind is SimpleNamespace or (isinstance(kind, type) and issubclass(kind, excel_cells.Com))
}
_MEMBERS = {
    name: sorted({*(m for m in dir(kind) if m[0].isupper()), *_SET_ON_INSTANCES.get(name, ())})
    for name, kind in _KINDS.items()
}
NAMES = dict(enumerate(sorted(set().union(*_MEMBERS.values())), 1))
"""Each member's name by its dispatch identifier."""
_IDENTIFIERS = {name: number for number, name in NAMES.items()}
# widl takes the real definitions from stdole2.tlb, and needs only to know these names.
_HEAD = f"""
typedef long HRESULT;
typedef struct tagVARIANT {{ int unused; }} VARIANT;
[object, local, uuid(00000000-0000-0000-C000-000000000046)] interface IUnknown {{}}
[object, local, uuid(00020400-0000-0000-C000-000000000046)] interface IDispatch : IUnknown {{}}
[uuid({_LIBRARY}), version(1.9)] library Excel {{
importlib("stdole2.tlb");
"""


def interface_of(kind):
    return getattr(kind, "iid", "") or f"{{{uuid5(NAMESPACE_OID, kind.__name__)}}}"


def compile_library(path, system_folder):
    source = path.with_suffix(".idl")
    source.write_text("\n".join([_HEAD, *map(_interface, _KINDS), "};"]), encoding="ascii")
    widl = ["x86_64-w64-mingw32-widl", "--nostdinc", "-t", "-L", system_folder]
    subprocess.run([*widl, "-o", path, source], check=True, timeout=60)


def _interface(name):
    kind = _KINDS[name]
    lines = [f"[uuid({interface_of(kind)[1:-1]})] dispinterface {name} {{ properties: methods:"]
    for member in _MEMBERS[name]:
        number, found = _IDENTIFIERS[member], getattr(kind, member, None)
        if inspect.isfunction(found):
            lines.append(f"[id({number})] VARIANT {member}({_parameters(found)});")
        else:
            lines.append(f"[id({number}), propget] VARIANT {member}();")
            lines.append(f"[id({number}), propput] void {member}([in] VARIANT value);")
    if "__call__" in dir(kind):
        lines.append(f"[id(0), propget] VARIANT _Default({_parameters(kind.__call__)});")
    if "__iter__" in dir(kind):
        lines.append("[id(-4), propget] IUnknown* _NewEnum();")
    return "\n".join([*lines, "};"])


def _parameters(method):
    _, *names = (code := inspect.getfullargspec(method)).args
    names += [f"option{number}" for number in range(14 if code.varargs else 0)]
    return ", ".join(f"[in, optional] VARIANT {name}" for name in names)
