import csv
import json
import os
import signal
import subprocess
import sys

import openpyxl
import pytest
from typer.testing import CliRunner

from mcep_xl.cli.app import app
from mcep_xl.report.catalogue import STUDIES, Study
from tests.batches import PROGRAM, small_book
from tests.packages import assert_intact, assert_sound

RESULT_TABS = ["Summary", "Policy", "Outlook", "Playbook", "Audit", "Run"]


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return small_book(tmp_path / "my plan [é].xlsx", policies="threshold, fixed")


def run(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def tabs(path):
    return openpyxl.load_workbook(path).sheetnames


def test_solve_writes_a_copy_with_the_results(book):
    before = book.read_bytes()
    result = run("solve", book)
    results = book.with_name("my plan [é].results.xlsx")
    assert result.exit_code == 0
    assert str(results) in result.stdout
    assert (book.read_bytes(), tabs(results)) == (before, ["Model", *RESULT_TABS])
    assert_intact(book, results)
    assert_sound(results)
    assert run("solve", results).exit_code == 0
    assert set(book.parent.iterdir()) == {book, results}


def test_a_tilde_that_the_shell_left_is_the_home_folder(book, monkeypatch):
    home = book.parent / "home"
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    book.with_name("past.csv").write_text("Year,North\n2021,10\n2022,12\n2023,13\n")
    assert run("new", "~/a.xlsx", "--example", "starter").exit_code == 0
    assert run("fit", "past.csv", "--json=~/b.json").exit_code == 0
    assert {path.name for path in home.iterdir()} >= {"a.xlsx", "b.json"}
    assert not (book.parent / "~").exists()


def test_standard_output_holds_json_alone_and_the_trace_agrees_with_it(book):
    result = run("solve", book, "--json", "-", "--trace", "t.csv", "--set", "test_scenarios=7")
    policies = json.loads(result.stdout)["policies"]
    with book.with_name("t.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header == ["policy", "scenario", "period", "North", "South"]
    assert len(rows) == 2 * 7 * 5
    plan = [[int(n) for n in row[3:]] for row in rows if row[:2] == ["fixed", "7"]]
    assert plan == policies["fixed"]["plan"]


@pytest.mark.parametrize(
    ("options", "written"),
    [
        (["--in-place"], "my plan [é].xlsx"),
        (["--out", "a/b/c.xlsx"], "a/b/c.xlsx"),
        (["--out", "folder"], "folder/my plan [é].results.xlsx"),
    ],
)
def test_results_go_where_they_are_sent(book, options, written):
    assert run("solve", book, *options).exit_code == 0
    assert tabs(written) == ["Model", *RESULT_TABS]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--out", "x.xlsx", "--in-place"], "either"),
        (["--out", "x.xlsm"], "must end in .xlsx"),
        (["--out", "my plan [é].xlsx/x.xlsx"], "cannot be written"),
        (["--json", "my plan [é].xlsx"], "is a workbook"),
        (["--json", "x", "--trace", "x"], "twice"),
        (["--json", "."], "folder"),
        (["--trace", "-"], "Only --json"),
        (["--export-milp", "x.txt"], ".lp or .mps"),
        (["--set", "mean_weight"], "NAME=VALUE"),
        (["--set", "mean_wieght=1"], "mean_weight"),
        (["--threads", "0"], "--threads"),
        (["--resume", "--trace", "x.csv"], "single book"),
    ],
)
def test_bad_usage_is_refused_before_any_work(book, monkeypatch, options, said):
    monkeypatch.setattr(Study, "answer", lambda *_: pytest.fail("it solved"))
    result = run("solve", book, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert said in result.stderr
    assert list(book.parent.iterdir()) == [book]


def test_check_reports_on_every_book_with_the_cell(book):
    small_book(book.with_name("bad.xlsx"), volatility=16)
    result = run("check", "bad.xlsx", "absent.xlsx", book)
    assert result.exit_code == 2
    assert "Model!D7" in result.stderr
    assert "absent.xlsx" in result.stderr
    assert "OK, 2 sites, 2 customers, 4 periods" in result.stdout


def test_new_makes_a_valid_model_and_never_overwrites(book):
    assert run("new", "models/first").exit_code == 0
    assert run("check", "models/first.xlsx").exit_code == 0
    before = book.read_bytes()
    assert (run("new", book).exit_code, book.read_bytes()) == (2, before)
    unknown = run("new", "other.xlsx", "--example", "none")
    assert (unknown.exit_code, "waste-to-energy" in unknown.stderr) == (2, True)


def test_every_study_is_a_command_with_the_same_options():
    for name in STUDIES:
        text = run(name, "--help").stdout
        assert all(option in text for option in ("--out", "--in-place", "--json", "--set"))


def test_a_second_study_keeps_the_first_ones_sheets_and_the_users(book):
    run("solve", book, "--out", "r.xlsx")
    workbook = openpyxl.load_workbook("r.xlsx")
    workbook.create_sheet("Mine")
    workbook.save("r.xlsx")
    assert run("frontier", book, "--out", "r.xlsx").exit_code == 0
    assert tabs("r.xlsx")[:9] == ["Model", *RESULT_TABS, "Mine", "Frontier"]
    workbook = openpyxl.load_workbook("r.xlsx")
    workbook["Model"]["B7"] = 99
    workbook.save("r.xlsx")
    assert "r.old1.xlsx" in run("solve", book, "--out", "r.xlsx").stdout
    assert openpyxl.load_workbook("r.xlsx")["Model"]["B7"].value == 20


def test_fit_takes_a_csv_and_writes_a_workbook_of_its_own(book):
    rows = "".join(f"{2000 + n},{100 + 5 * n + n % 3}\n" for n in range(12))
    book.with_name("past.csv").write_text("Year,Town\n" + rows, encoding="utf-8")
    assert run("fit", "past.csv", "--in-place").exit_code == 2
    assert run("fit", "past.csv").exit_code == 0
    assert_sound("past.results.xlsx")


def test_the_exact_model_is_exported_in_a_form_that_highs_reads(book):
    import highspy

    assert run("solve", book, "--export-milp", "m/model.lp").exit_code == 0
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("m/model.lp")
    assert highs.getNumCol() > 40


@pytest.fixture(params=[signal.default_int_handler, signal.SIG_IGN], ids=["usual", "ignored"])
def handler(request):
    """What Ctrl-C does before the command starts. A background job ignores it."""
    original = signal.signal(signal.SIGINT, request.param)
    yield request.param
    signal.signal(signal.SIGINT, original)


def test_ctrl_c_returns_the_best_so_far(book, monkeypatch, handler):
    answer = Study.answer

    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        return answer(*arguments)

    monkeypatch.setattr(Study, "answer", interrupted)
    result = run("solve", book, "--json", "-", "--in-place")
    assert result.exit_code == 0
    assert json.loads(result.stdout)["policies"]["threshold"]["status"] == "cancelled"
    assert "Cancelled" in openpyxl.load_workbook(book)["Summary"]["A4"].value
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize(("demand", "status"), [(20, 0), (30, 1)])
def test_a_book_saved_during_the_solve_keeps_its_edit_and_says_so(
    book, monkeypatch, demand, status
):
    answer = Study.answer

    def edited_meanwhile(*arguments):
        small_book(book, demand, policies="threshold, fixed")
        os.utime(book, (1e9, 1e9))
        return answer(*arguments)

    monkeypatch.setattr(Study, "answer", edited_meanwhile)
    assert run("solve", book, "--in-place").exit_code == status
    workbook = openpyxl.load_workbook(book)
    assert workbook["Model"]["B7"].value == demand
    assert ("were changed" in (workbook["Summary"]["A4"].value or "")) == bool(status)


def test_a_fault_of_ours_is_one_line_and_status_1(book, monkeypatch):
    monkeypatch.setattr(Study, "answer", lambda *_: 1 / 0)
    result = run("solve", book)
    assert (result.exit_code, "ZeroDivisionError" in result.stderr) == (1, True)
    assert "Traceback" not in result.stderr


def test_any_name_can_be_shown_on_a_legacy_console(tmp_path):
    book = small_book(tmp_path / "計画.xlsx", site="[/red] 北 :smile:", policies="fixed")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([*PROGRAM, "solve", book], capture_output=True, env=environment)
    assert done.returncode == 0
    assert rb"[/red] \u5317 :smile:" in done.stdout


def test_help_and_check_load_no_solver(book):
    for arguments in (["--help"], ["check", book]):
        command = [sys.executable, "-X", "importtime", *PROGRAM[1:], *arguments]
        imports = subprocess.run(command, capture_output=True, check=True).stderr
        assert b" typer" in imports
        assert not any(name in imports for name in (b" numba", b" pyomo", b" scipy"))


def test_the_program_ends_without_waiting_for_a_solver_that_will_not_stop(book):
    script = (
        "import signal, time, highspy; from mcep_xl.cli import main; "
        "highspy.Highs.run = lambda _: (signal.raise_signal(signal.SIGINT), time.sleep(3600)); "
        "main()"
    )
    command = [sys.executable, "-c", script, "solve", book, "--set", "method=milp", "--json", "-"]
    command += ["--set", "training_scenarios=2", "--set", "policies=fixed"]
    done = subprocess.run(command, capture_output=True, timeout=600, check=True)
    assert json.loads(done.stdout)["policies"]["fixed"]["status"] == "cancelled"
