"""The built file: read back by other programs, analysed, and executed."""

import re
import zipfile
from xml.etree import ElementTree

import pytest
from mcep_udfs.common.signatures import FUNCTIONS
from mcep_udfs.install.build import build_script, is_current
from mcep_udfs.install.vba_modules import modules
from pyopenvba.apps.excel import _plain
from pyvbaanalysis import ConditionalCompilationEnvironment, analyze_workbook

from mcep_xl.report.catalogue import STUDIES
from mcep_xl.workbook.templates.examples import EXAMPLES
from tests.udfs import office, windows
from tests.udfs.conftest import INTERPRETER
from tests.udfs.vba_host import Vba

PYTHON = f'"{INTERPRETER}" -E -P'


def controls(addin):
    with zipfile.ZipFile(addin) as package:
        links = ElementTree.fromstring(package.read("_rels/.rels"))
        (target,) = (
            one.get("Target") for one in links if one.get("Type").endswith("extensibility")
        )
        return [one.attrib for one in ElementTree.fromstring(package.read(target)).iter()]


@pytest.mark.filterwarnings("ignore::Warning:oletools")
def test_olevba_reads_back_the_modules(addin):
    from oletools.olevba import VBA_Parser

    parser = VBA_Parser(str(addin))
    found = {name.partition(".")[0]: code for _, _, name, code in parser.extract_macros()}
    parser.close()
    assert set(found) == {"Sheet1", *modules(INTERPRETER)}
    for name, source in modules(INTERPRETER).items():
        assert found[name].endswith(source)
        assert source.isascii()
        assert max(map(len, source.split("\r\n"))) < 1000
    assert "Redistributions of source code must retain" in found["xlwings"]


def test_libreoffice_loads_the_modules(addin, calc):
    options = office.options(Hidden=True, FilterName="Calc MS Excel 2007 VBA XML")
    document = calc.loadComponentFromURL(addin.as_uri(), "_blank", 0, options)
    library = document.BasicLibraries.getByName("VBAProject")
    assert "Function MCEP_SOLVE" in library.getByName("Mcep")
    document.close(True)


@pytest.mark.parametrize("mac", [False, True])
def test_static_analysis_finds_no_error(addin, mac):
    constants = ConditionalCompilationEnvironment(compiler_constants={"Mac": mac})
    findings = analyze_workbook(addin, conditional_compilation=constants)
    errors = [one for found in findings.values() for one in found if one.severity.value == "error"]
    assert set(modules(INTERPRETER)) <= set(findings)
    # The analyser knows only the library of Windows.
    assert [one for one in errors if not (mac and "'AppleScriptTask'" in one.message)] == []


def test_a_cell_can_call_nothing_that_takes_a_command():
    source = "\n".join(modules(INTERPRETER).values())
    public = re.findall(r"(?m)^ *(?:Public )?(?:Declare (?:PtrSafe )?)?Function (\w+)", source)
    assert set(public) == {"XLPy", "ParentFolder", *(function.name for function in FUNCTIONS)}


def test_the_ribbon_has_a_tip_and_an_icon_for_each_study(addin):
    found = controls(addin)
    identifiers = [one["id"] for one in found if "id" in one]
    assert len(set(identifiers)) == len(identifiers)
    by_tag = {one["tag"]: one for one in found if "tag" in one}
    for name, study in STUDIES.items():
        assert (by_tag[name]["supertip"], by_tag[name]["imageMso"]) == (study.purpose, study.icon)
    assert {f"new {example}" for example in EXAMPLES} <= set(by_tag)


@pytest.mark.parametrize("mac", [False, True])
def test_each_button_starts_the_same_python_whatever_the_workbook(addin, mac):
    vba, name = Vba(addin, mac=mac), "Zoë's 王 50%PATH% & $(x).xlsx"
    vba.open(name)
    vba.excel.sheet(1).sheet.vba_set("Name", "myaddin.conf")
    vba.cells("A1:B1", ["INTERPRETER_WIN", "other.exe"])
    start = "mcep-xl.applescript StartPython" if mac else f"{PYTHON} -m mcep_udfs"
    for control in (one for one in controls(addin) if "onAction" in one):
        assert control["onAction"] == "McepPress"
        request = vba.press(control["tag"])
        assert vba.outside.commands[-1] == f"{start} {request}"
        lines = bytes.fromhex(request).decode("utf-16-be").split("\n")
        assert lines == [control["tag"], "0" if mac else f"window {windows.WINDOW}", name]


def test_a_function_starts_the_same_python(addin):
    vba = Vba(addin)
    vba.outside.on_call = lambda *_: 1.0
    assert vba.excel.run("MCEP_SOLVE") == 1.0
    assert vba.outside.commands[0].startswith(f'{PYTHON} -c "import mcep_udfs.server')
    assert vba.outside.libraries[0].startswith(INTERPRETER.replace("python.exe", "xlwings64-"))


def test_the_outline_changes_with_every_sheet_name_and_table(addin):
    vba = Vba(addin)
    vba.outside.on_call = lambda _module, _function, arguments, *_: repr(_plain(arguments.get([2])))
    vba.open("Plan.xlsx")
    edits = (
        'ActiveWorkbook.Names.Add "mcep_seed", "=Sheet1!$A$1"',
        'ActiveWorkbook.Names.Add "mcep_seed", "=Sheet1!$A$2"',
        'ActiveSheet.ListObjects.Add 1, ActiveSheet.Range("C1:D3"), , 1',
        'ActiveSheet.ListObjects(1).Resize ActiveSheet.Range("C1:D4")',
        'ActiveSheet.ListObjects(1).Name = "mcep_customers"',
        "ActiveWorkbook.Worksheets.Add",
        'ActiveSheet.Name = "Margins"',
    )
    outlines = [vba.excel.run("MCEP_SOLVE")]
    for edit in edits:
        vba.run(edit)
        outlines.append(vba.excel.run("MCEP_SOLVE"))
    assert len(set(outlines)) == len(edits) + 1
    assert vba.excel.run("MCEP_SOLVE") == outlines[-1]


def test_when_python_cannot_start_the_user_is_sent_to_doctor(addin):
    vba = Vba(addin)
    vba.outside.works = False
    assert re.search("mcep-xl doctor.*Could not load xlwings64", vba.excel.run("MCEP_SOLVE"))
    vba.press("solve")
    assert "mcep-xl doctor" in vba.excel.dialogs[0][1]
    assert vba.excel.evaluate("Application.StatusBar") is False


def test_a_failed_start_is_tried_again_only_after_a_button(addin):
    vba = Vba(addin)
    vba.outside.works, vba.outside.on_call = False, lambda *_: 1.0
    first, tries = vba.excel.run("MCEP_SOLVE"), len(vba.outside.libraries)
    vba.outside.works = True
    assert vba.excel.run("MCEP_K0") == first
    assert "Self-test" in first
    assert len(vba.outside.libraries) == tries
    vba.press("selftest")
    assert vba.excel.run("MCEP_SOLVE") == 1.0


def test_the_buttons_call_no_function_of_windows():
    assert "Declare" not in modules(INTERPRETER)["Mcep"]


def test_on_a_mac_the_functions_say_what_to_use(addin):
    vba = Vba(addin, mac=True)
    for function in FUNCTIONS:
        assert "Press Solve" in vba.excel.run(function.name, *[1] * len(function.required))


def test_the_function_wizard_gets_every_description(addin):
    vba = Vba(addin)
    vba.excel.run("ThisWorkbook.Workbook_Open")
    source = modules(INTERPRETER)["Mcep"]
    for function in FUNCTIONS:
        options = vba.described[f"'mcep-xl.xlam'!{function.name}"]
        declared = re.search(rf"Function {function.name}\((.*)\) As", source)[1].split(", ")
        assert options["description"] == function.purpose
        assert len(options["argumentdescriptions"]) == len(declared)
        assert max(map(len, [function.purpose, *options["argumentdescriptions"]])) <= 255


def test_an_add_in_built_for_another_python_is_not_current(addin):
    assert is_current(addin, INTERPRETER)
    assert not is_current(addin, "C:\\other\\python.exe")


def test_the_mac_script_quotes_the_interpreter():
    assert rb""""'/My \"env\"/python' -E -P -m mcep_udfs" &""" in build_script('/My "env"/python')
    numbers = re.findall(rb"string id \{(.*?)\}", build_script("/Zoë/python"))[-1].split(b",")
    assert "".join(chr(int(n)) for n in numbers) == "'/Zoë/python' -E -P -m mcep_udfs"
