"""A program or a formula written against a release keeps working."""

import inspect
import re

import pytest

import mcep_xl
from tests.packages import parts_of, write_parts
from tests.released.releases import RELEASES, copied, invoke, named_values, run, study

RESULT = "mcep_result_"


@pytest.fixture(scope="module", params=RELEASES, ids=str)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def studied(release, tmp_path_factory):
    """Every study of the release's model, run today: the JSON of each, and the results file."""
    book = copied(release.model, tmp_path_factory.mktemp("studied"))
    names = {key.partition(".")[0] for key in release.offered("json")}
    # solve comes last, so that no study finds a stored policy in the results.
    documents = {name: study(name, book) for name in [*sorted(names - {"solve"}), "solve"]}
    return documents, book.with_name(release.results.name)


def assert_offered(promised, found):
    assert promised
    assert sorted(promised - set(found)) == []


def test_every_line_is_of_a_kind_that_is_tested_here(release):
    lines = (release.folder / "offered.txt").read_text(encoding="utf-8").splitlines()
    assert {line.split()[0] for line in lines} == {"flag", "function", "json", "name", "python"}


def test_every_flag_is_offered(release):
    promised = release.offered("flag")
    found = [
        f"{command} {flag}"
        for command in {line.split()[0] for line in promised}
        for flag in re.findall(r"(?m)^\W{0,4}(--[\w-]+)", plain(run(command, "--help")))
    ]
    assert_offered(promised, found)


def plain(text):
    return re.sub(r"\x1b\[[\d;]*m", "", text)


@pytest.mark.filterwarnings("ignore::Warning:oletools")
def test_the_add_in_has_every_worksheet_function(release, tmp_path):
    from oletools.olevba import VBA_Parser

    run("install", "--to", tmp_path)
    (addin,) = tmp_path.glob("*.xlam")
    parser = VBA_Parser(str(addin))
    code = "\n".join(code for *_, code in parser.extract_macros())
    parser.close()
    assert_offered(
        release.offered("function"), re.findall(r"(?m)^(?:Public )?Function (\w+)", code)
    )


def keys_of(value, path):
    """The dotted path of each key. The items of a list share the list's path."""
    if isinstance(value, list):
        for item in value:
            yield from keys_of(item, path)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from keys_of(item, f"{path}.{key}")


def test_every_json_key_is_written(release, studied):
    documents, _ = studied
    found = [key for name, document in documents.items() for key in keys_of(document, name)]
    assert_offered(release.offered("json"), found)
    assert {document["format"] for document in documents.values()} == {1}


def test_every_result_name_is_written_and_one_cell_stays_one_cell(release, studied):
    promised = {name for name in release.offered("name") if name.startswith(RESULT)}
    then, now = named_values(release.results), named_values(studied[1])
    assert_offered(promised, now)
    assert_offered(promised & single_cells(then), single_cells(now))


def single_cells(values):
    return {name for name, rows in values.items() if len(rows) == len(rows[0]) == 1}


def test_every_input_name_is_read(release, tmp_path):
    """A name is read if pointing it at deleted cells draws a complaint about just that."""
    promised = {name for name in release.offered("name") if not name.startswith(RESULT)}
    parts = parts_of(release.model)
    index = parts["xl/workbook.xml"].decode()

    def is_read(name):
        broken, count = re.subn(rf'(<definedName name="{name}"[^>]*>)[^<]*', r"\1#REF!", index)
        assert count == 1
        book = write_parts(tmp_path / "broken.xlsx", parts | {"xl/workbook.xml": broken})
        said = (invoke(command, book).output for command in ("check", "fit"))
        return any(re.search(rf"{name}\b.*#REF!", text) for text in said)

    assert_offered(promised, filter(is_read, promised))


def python_lines(name):
    """The lines of ``offered.txt`` that a public name would have today."""
    item = getattr(mcep_xl, name)
    yield from (f"{name}.{member}" for member in dir(item))
    for position, argument in enumerate(arguments_of(item)):
        if argument.kind is argument.POSITIONAL_OR_KEYWORD:
            yield f"{name}({position} {argument.name})"
        if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
            yield f"{name}(* {argument.name})"


def arguments_of(item):
    return inspect.signature(item).parameters.values()


def test_every_python_member_and_argument_is_offered(release):
    found = [line for name in mcep_xl.__all__ for line in python_lines(name)]
    assert_offered(release.offered("python"), found)


def test_a_new_python_argument_is_optional(release):
    known = re.findall(r"(\w+)\(\S+ (\w+)\)", "\n".join(release.offered("python")))
    required = {
        (name, argument.name)
        for name in {name for name, _ in known}
        for argument in arguments_of(getattr(mcep_xl, name))
        if argument.default is argument.empty
        and argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
    }
    assert required
    assert sorted(required - set(known)) == []
