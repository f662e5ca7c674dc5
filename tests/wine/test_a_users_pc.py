"""From a PC with no Python to the add-in, through an upgrade, and back. The order matters."""

import os
import shutil
import zipfile

import pytest
from mcep_udfs.common.ribbon import GROUPS
from mcep_udfs.common.signatures import FUNCTIONS

from mcep_xl.report.catalogue import STUDIES
from mcep_xl.version import VERSION
from mcep_xl.workbook.reading import read_workbook
from mcep_xl.workbook.templates.examples import write_example
from tests.udfs import office
from tests.udfs.models import small_model
from tests.wine import excel, pc

UNPACKED = pc.HOME / "Downloads" / "Téléchargés & co (2)" / "mcep-xl 1"
PYTHON = pc.LOCAL / "Programs" / "Python" / "Python311"
NEXT = "99.0"
QUICK = {"training_scenarios": 40, "test_scenarios": 200, "effort": 0.1}
OTHER_PATH = r"%USERPROFILE%\tools"
pressed = set()


def make_bare_pc():
    """With Excel in its registry, and the zip unpacked."""
    shutil.unpack_archive(next((pc.DRIVE / "bundle").glob("*.zip")), UNPACKED)
    pc.run(
        "reg",
        "add",
        r"HKCU\Environment",
        "/v",
        "Path",
        "/t",
        "REG_EXPAND_SZ",
        "/d",
        OTHER_PATH,
        "/f",
    )
    excel_key = r"HKLM\Software\Microsoft\Windows\CurrentVersion\App Paths\excel.exe"
    pc.run("reg", "add", excel_key, "/ve", "/d", "EXCEL.EXE", "/f")


@pytest.fixture(scope="module")
def calc(tmp_path_factory):
    with office.running(tmp_path_factory.mktemp("profile")) as desktop:
        yield desktop


@pytest.fixture
def user(calc):
    with excel.running(calc) as someone:
        yield someone
        pressed.update(tag.split()[0] for tag in someone.pressed)
        log = pc.CACHE / "addin.log"
        print(log.read_text(encoding="utf-8") if log.exists() else "Nothing was logged.")
        assert someone.faults == []


def opened(user, example=None, **settings):
    path = pc.HOME / "Documents" / f"Plan é 王 & 50% {example}.xlsx"
    write_example(example, path) if example else small_model(path)
    book = user.excel.Workbooks.Open(path)
    for key, value in settings.items():
        named(book, f"mcep_{key}").DataArray = ((value,),)
    return book


def named(book, name):
    return book.document.NamedRanges.getByName(name).ReferredCells


def command(line, **options):
    """As typed in a new terminal window, which takes its PATH from the registry."""
    script = pc.HOME / "typed.cmd"
    script.write_text(f"@{line}\r\n", encoding="ascii")
    return pc.double_click(script, **options)


def users_path():
    return pc.run("reg", "query", r"HKCU\Environment", "/v", "Path")[1].split(None, 3)[3].strip()


def test_with_no_python_and_no_consent_nothing_is_installed():
    make_bare_pc()
    status, output = pc.double_click(UNPACKED / "install.cmd", typed="n\r\n")
    assert (status, "Get Python 3.11" in output, pc.PROGRAM.exists()) == (1, True, False)


def test_install_gets_python_and_works_with_no_cpp_runtime():
    """The winget here is ours, and only puts the Python that the PC was given in its place."""
    tools = pc.DRIVE / "tools"
    shutil.copytree(pc.DRIVE / "python", tools / "python", copy_function=os.link)
    PYTHON.parent.mkdir(parents=True)
    place = r"os.environ['LOCALAPPDATA'] + r'\Programs\Python\Python311'"
    (tools / "winget.cmd").write_text(
        f"@echo winget %*\r\n"
        f"@C:\\python\\python.exe -c \"import os; os.rename('C:/tools/python', {place})\"\r\n",
        encoding="ascii",
    )
    with pc.without_cpp_runtime() as variables:
        status, output = pc.double_click(
            UNPACKED / "install.cmd", typed="y\r\n", WINEPATH=r"C:\tools", **variables
        )
        assert "--id Python.Python.3.11" in output
        assert (status, "press Self-test" in output, pc.ADDIN.exists()) == (0, True, True)

        small_model(pc.HOME / "~draft.xlsx")
        assert command('mcep-xl solve ~draft.xlsx --out "my out\\"', **variables)[0] == 0
        assert (pc.HOME / "my out" / "~draft.results.xlsx").exists()
        plain = r"C:\tests\Scripts\python.exe -m mcep_xl solve ~draft.xlsx"
        assert "vc_redist.x64.exe" in command(plain, **variables)[1]


def test_every_function_gives_what_linux_does(user):
    book = opened(user, policies="threshold, fixed")
    saved = read_workbook(book.save_as(pc.HOME / "saved.xlsx"))
    rule = STUDIES["solve"].answer(saved).document["policies"]["threshold"]
    # The button does not give up after half a minute, however slow the machine.
    assert user.press("solve", book) == ""
    assert named(book, "mcep_result_threshold_enpv").DataArray == (
        (pytest.approx(rule["test"]["enpv"]),),
    )

    held, demand = user.vba.cells("A1:A2", [1, 1]), user.vba.cells("B1:C1", [30, 9])
    calls = {
        "MCEP_K0": (["threshold"], [[modules] for modules in rule["initial_capacity"]]),
        "MCEP_THETA1": ([], [[modules] for modules in rule["headroom"]]),
        "MCEP_THETA2": (
            [],
            [["never" if t is None else t for t in row] for row in rule["trigger"]],
        ),
        "MCEP_METRIC": (["cvar", "threshold"], pytest.approx(rule["test"]["cvar"])),
        "MCEP_CVAR": ([demand, 0.5], 9.0),
    }
    for name, (arguments, expected) in calls.items():
        assert user.call(name, book, *arguments) == expected
    assert user.call("MCEP_SOLVE", book)[0][:2] == ["Status", "Solved"]
    advice = user.call("MCEP_ADVISE", book, 2031.0, held, demand)
    assert [row[0] for row in advice[:3]] == ["Facility", "=1+1", "Süd"]
    assert {"MCEP_SOLVE", "MCEP_ADVISE", *calls} == {function.name for function in FUNCTIONS}

    user.excel.calls = 0
    user.call("MCEP_METRIC", book, "enpv")
    print(user.excel.calls, "calls for a cached formula")
    assert user.excel.calls <= 36

    assert "#DIV/0!" in user.call("MCEP_CVAR", book, user.vba.cells("D1:D2", [1, "=1/0"]))
    named(book, "mcep_periods").FormulaArray = (("=1/0",),)
    for message in (user.call("MCEP_SOLVE", book), user.press("check", book)):
        assert "Model!B1" in message
        assert "#DIV/0!" in message


@pytest.mark.parametrize("study", [name for name in STUDIES if name != "solve"])
def test_each_other_study_lands_in_the_workbook(user, study):
    book = opened(user, "regional-network", policies="fixed", **QUICK)
    tabs, before = book.document.Sheets.Count, user.excel.settings()
    assert user.press(study, book) == ""
    assert book.document.Sheets.Count > tabs
    assert user.excel.settings() == before


def test_the_buttons_that_edit_a_model(user):
    book = opened(user, "regional-network")
    pages = book.document.Sheets
    pages["Customers"]["C6"].Value = 0.5
    assert "Correlation: copied" in user.press("estimates", book)
    assert pages["Customers"]["C6"].Value < 0.5

    book = opened(user, "starter")
    pages = book.document.Sheets
    pages["Facilities"]["A6:O6"].clearContents(7)
    assert '3 figures of "North plant"' in user.press("sync", book)
    saved = read_workbook(book.save_as(pc.HOME / "saved.xlsx"))
    assert saved.margins.tolist() == [[14], [21], [16]]
    assert 'Added the sheet "Limits"' in user.press("add limits", book)


def test_the_other_buttons(user):
    book = opened(user)
    assert "ready to solve" in user.press("check", book)
    assert user.press("solve", book) == ""
    book.Worksheets(1).Activate()
    book.Worksheets(1).Range("K3").Select()
    assert user.press("formula", book) == ""
    assert book.Worksheets(1).Range("K3:L3").Value2 == (("Status", "Solved"),)
    assert "Your new model is saved" in user.press("new starter", book)
    assert user.press("help", book) == ""
    assert [one.Name for one in user.excel.books[1:]] == ["starter.model1.xlsx", "MCEP help.xlsx"]


def test_cancel_stops_a_run(user):
    """Left alone, this run would take minutes."""
    book = opened(user, "waste-to-energy", training_scenarios=100_000, effort=1000)
    user.press("solve", book, until=lambda: any("Search" in str(s) for s in user.excel.statuses))
    run = user.vba.outside.commands[-1].split()[-1]
    assert user.press("cancel", book) + user.wait_for(run) == ""
    assert named(book, "mcep_result_status").DataArray == (("cancelled",),)


def test_a_failed_upgrade_leaves_the_old_version_working():
    addin, environments = pc.ADDIN.read_bytes(), set(pc.PROGRAM.glob("env-*"))
    wheel = next(UNPACKED.glob("wheels/numba-*"))
    hidden = wheel.rename(UNPACKED / wheel.name)
    status, output = pc.double_click(UNPACKED / "install.cmd")
    hidden.rename(wheel)
    assert (status, "The earlier version is unchanged" in output) == (1, True)
    assert (pc.ADDIN.read_bytes(), set(pc.PROGRAM.glob("env-*"))) == (addin, environments)
    assert command("mcep-xl doctor")[0] == 0


def test_an_upgrade_takes_the_place_of_the_old_version():
    (old,), (wheel,) = pc.PROGRAM.glob("env-*"), UNPACKED.glob("wheels/mcep_xl-*")
    newer = wheel.with_name(wheel.name.replace(VERSION, NEXT))
    with zipfile.ZipFile(wheel) as source, zipfile.ZipFile(newer, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name.endswith(("/version.py", "/METADATA", "/RECORD")):
                content = content.replace(VERSION.encode(), NEXT.encode())
            target.writestr(name.replace(VERSION, NEXT), content)
    wheel.unlink()
    assert pc.double_click(UNPACKED / "install.cmd")[0] == 0
    shutil.rmtree(UNPACKED)
    (new,) = pc.PROGRAM.glob("env-*")
    assert new != old
    assert command("mcep-xl --version")[1].strip() == f"mcep-xl {NEXT}"
    assert users_path().startswith(f"{OTHER_PATH};")
    assert users_path().count("mcep-xl") == 1


def test_self_test_passes_after_the_upgrade(user):
    book = opened(user)
    message = user.press("selftest", book)
    print(message)
    assert f"mcep-xl {NEXT}" in message
    assert "OK: get the same answer from a worksheet function" in message
    assert message.endswith("Every step passed.")
    assert user.excel.books == [book]


def test_every_button_has_been_pressed():
    assert pressed == {button.action for group in GROUPS.values() for button in group}


def test_a_server_that_cannot_start_is_tried_once_and_is_in_the_report(user):
    (numpy,) = pc.PROGRAM.glob("env-*/Lib/site-packages/numpy")
    hidden, book = numpy.rename(numpy.with_name("hidden")), opened(user)
    try:
        for _ in range(2):
            assert "could not run Python" in user.call("MCEP_SOLVE", book)
    finally:
        hidden.rename(numpy)
    assert len(user.vba.outside.commands) == 1
    assert command("mcep-xl doctor")[0] == 0
    report = (pc.HOME / "Documents" / "mcep-xl report.txt").read_text(encoding="utf-8")
    assert "No module named 'numpy'" in report
    assert pc.HOME.name not in report


def test_uninstall_leaves_only_the_users_workbooks():
    workbooks = set(pc.HOME.glob("Documents/*.xlsx"))
    assert (pc.CACHE / "compiled").exists()
    # By its full path, or Wine starts it through another program, which stays in the folder.
    shell = pc.windows_path(pc.SYSTEM / "cmd.exe")
    assert "mcep-xl is removed" in pc.run(shell, "/c", "uninstall.cmd", folder=pc.PROGRAM)[1]
    assert [path for path in (pc.PROGRAM, pc.CACHE.parent, pc.ADDIN) if path.exists()] == []
    assert set(pc.HOME.glob("Documents/*")) == workbooks
    assert users_path() == OTHER_PATH
