"""The add-in's VBA: our own text, generated wrappers, and a little of the installed xlwings'."""

import re
from importlib import metadata, resources
from itertools import groupby
from pathlib import Path

from ..common.places import SCRIPT_NAME
from ..common.signatures import AFTER_HELP, FUNCTIONS, Function

PYTHON_FLAGS = ("-E", "-P")
"""Import nothing from PYTHONPATH or the current folder, which is often the workbook's."""

_XLWINGS_PROCEDURES = ("XLPy", "XLPyLoadDLL", "ParentFolder")
_CHARACTERS_PER_LINE = 40


def modules(interpreter: str) -> dict[str, str]:
    """Each module's source by its name, in ASCII with CRLF line ends."""
    python = f'"{interpreter}" {" ".join(PYTHON_FLAGS)}'
    # xlwings' DLL fills in $(CLSID).
    serve = "import mcep_udfs.server as server; server.serve('$(CLSID)')"
    parts = {
        "ThisWorkbook": [_vba_file("ThisWorkbook.cls")],
        "Mcep": [
            _vba_file("Mcep.bas"),
            _constant("ButtonCommand", f"{python} -m mcep_udfs"),
            _constant("ScriptName", SCRIPT_NAME),
            *map(_wrapper, FUNCTIONS),
        ],
        "Outline": [_vba_file("Outline.bas")],
        "Wizard": [_wizard()],
        "xlwings": [
            _xlwings_loader(),
            _constant("XLPyCommand", f'{python} -c "{serve}"'),
            _constant("Interpreter", interpreter),
            'Private Function GetConfig(key As String, Optional fallback As String = "")\n'
            '    GetConfig = IIf(key = "INTERPRETER_WIN", Interpreter(), fallback)\n'
            "End Function\n",
        ],
    }
    return {name: "\n".join(texts).replace("\n", "\r\n") for name, texts in parts.items()}


def _vba_file(name: str) -> str:
    return (resources.files(__package__) / "vba" / name).read_text(encoding="ascii")


def _xlwings_loader() -> str:
    """xlwings' licence, its declarations, and the procedures that start its COM server.

    The rest stays out. Its settings can come from a workbook, it puts a workbook's name on a
    command line, and any cell could call its ``RunPython``, or a declaration left public.
    """
    path = metadata.distribution("xlwings").locate_file("xlwings/xlwings_custom_addin.bas")
    source = Path(str(path)).read_text(encoding="ascii")
    name_line, head = source[: source.index("Public Const XLWINGS_VERSION")].split("\n", 1)
    parts = [
        name_line,
        "Option Private Module",
        re.sub(r"(?m)^( *)Declare", r"\1Private Declare", head),
    ]
    for name in _XLWINGS_PROCEDURES:
        pattern = rf"(?ms)^(?:Private )?(?:Sub|Function) {name}\(.*?^End (?:Sub|Function)\n"
        (procedure,) = re.findall(pattern, source)
        parts.append(procedure)
    return "\n".join(parts)


def _literal(text: str) -> str:
    """A VBA expression for any text. A module's code page cannot be relied on beyond ASCII."""
    pieces = []
    for plain, characters in groupby(text, lambda character: " " <= character <= "~"):
        run = "".join(characters)
        if plain:
            pieces.append('"' + run.replace('"', '""') + '"')
        else:
            units = re.findall("....", run.encode("utf-16-be").hex().upper())
            pieces += [f"ChrW(&H{unit}&)" for unit in units]
    return " & ".join(pieces)


def _constant(name: str, text: str) -> str:
    """A function that returns ``text``, in lines short enough for VBA."""
    starts = range(0, len(text), _CHARACTERS_PER_LINE)
    pieces = [_literal(text[start : start + _CHARACTERS_PER_LINE]) for start in starts]
    body = "".join(f"    {name} = {name} & {piece}\n" for piece in pieces)
    return f"Private Function {name}() As String\n{body}End Function\n"


def _wrapper(function: Function) -> str:
    name = function.name
    declared = [*function.required, *(f"Optional {argument}" for argument in function.optional)]
    if function.reads_model:
        # VBA allows no ParamArray beside an optional argument.
        declared.append("Optional after" if function.optional else "ParamArray after()")
    passed = ", ".join([f'"{name}"', *function.required, *function.optional])
    volatile = "    Application.Volatile\n" if function.reads_model else ""
    return (
        f"Public Function {name}({', '.join(declared)}) As Variant\n"
        f"{volatile}    {name} = CallPython({passed})\n"
        "End Function\n"
    )


def _wizard() -> str:
    lines = ['Attribute VB_Name = "Wizard"', "Option Explicit", "Option Private Module", ""]
    lines += ["Public Sub DescribeFunctions()", "#If Mac Then", "#Else"]
    for function in FUNCTIONS:
        helps = [*function.required.values(), *function.optional.values()]
        if function.reads_model:
            helps.append(AFTER_HELP)
        lines += [
            "    Application.MacroOptions _",
            f"""        Macro:="'" & ThisWorkbook.Name & "'!{function.name}", _""",
            f'        Category:="MCEP", Description:={_literal(function.purpose)}, _',
            f"        ArgumentDescriptions:=Array({', '.join(map(_literal, helps))})",
        ]
    return "\n".join([*lines, "#End If", "End Sub", ""])
