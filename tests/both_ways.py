"""The pytest plugin that reads every test's workbooks with both readers, and compares.

It notes each file, ``Cells`` or openpyxl workbook that the reader is given. For what other
processes read, it also takes the models that a test leaves in its temporary folders. The comparison
follows the test, so that it disturbs neither its patches nor its timing.
"""

import hashlib
import io
import pickle
import warnings
import zipfile
from contextlib import contextmanager, suppress
from unittest import mock

import openpyxl
import pytest

from mcep_xl.model.errors import InputError
from mcep_xl.model.problem import Problem, fingerprint
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.workbook import reading
from mcep_xl.workbook.cells.ownership import RESULT_PREFIX
from mcep_xl.workbook.cells.source import ErrorValue, Uncalculated
from mcep_xl.workbook.inputs import settings
from mcep_xl.workbook.locate.book import Book
from mcep_xl.workbook.xlsx import openpyxl_source
from mcep_xl.workbook.xlsx.file_source import FileSource
from mcep_xl.workbook.xlsx.openpyxl_source import OpenpyxlSource
from tests.input_books import Cells

_MARK = "one_way"
_COMPARED = "read both ways"
_LAST_DATE = 2_958_465
_PARSE_OVERRIDES = settings._parse_overrides
_reads = []
"""Of the present test: the content of a file or of pickled ``Cells``, the study, the overrides."""
_compared = set()
_searched = set()


def pytest_configure(config):
    config.addinivalue_line("markers", f"{_MARK}(reason): its files are not for openpyxl")

    def noting(book, overrides):
        """Every read starts here."""
        given = _PARSE_OVERRIDES(book, overrides)
        if content := _content(book.source):
            _reads.append((content, book.log.study, dict(overrides)))
        return given

    patch = pytest.MonkeyPatch()
    patch.setattr(settings, "_parse_overrides", noting)
    config.add_cleanup(patch.undo)


def pytest_terminal_summary(terminalreporter):
    reports = (report for group in terminalreporter.stats.values() for report in group)
    noted = (pair for report in reports for pair in getattr(report, "user_properties", ()))
    if books := {book for name, book in noted if name == _COMPARED}:
        terminalreporter.write_line(f"{len(books)} workbooks were {_COMPARED}")


@pytest.fixture(autouse=True)
def _read_both_ways(request, tmp_path_factory):
    yield
    root = tmp_path_factory.getbasetemp()
    reads = [*_reads, *_left_in(root)]
    try:
        if not request.node.get_closest_marker(_MARK):
            for book in _compare_new(reads, root / "both ways.xlsx"):
                request.node.user_properties.append((_COMPARED, book))
    finally:
        _reads.clear()


def _content(source):
    if isinstance(source, OpenpyxlSource):
        source._workbook.save(saved := io.BytesIO())
        return saved.getvalue()
    if isinstance(source, FileSource):
        return source.content
    return pickle.dumps(source) if isinstance(source, Cells) else None


def _left_in(root):
    """The models in new folders. A file with results is a copy of one, and is no test's input."""
    folders = {path for path in root.iterdir() if path not in _searched and not path.is_symlink()}
    _searched.update(folders)
    for path in sorted(path for folder in folders for path in folder.rglob("*.xls[xm]")):
        with suppress(InputError, OSError):
            source = FileSource(path) if path.is_file() else None
            if source and not any(n.name.startswith(RESULT_PREFIX) for n in source.defined_names()):
                reading.require_model(Book(source))
                yield source.content, None, {}


def _compare_new(reads, scratch):
    """Gives the identity of each workbook that had anything still to compare."""
    books = {}
    for content, study, overrides in reads:
        book = _identity(content)
        key = (book, study or "solve", repr(overrides))
        if key not in _compared and (study or book not in _compared):
            _compared.update([book, key])
            books.setdefault(book, (content, []))[1].append((study or "solve", overrides))
    for book, (content, questions) in books.items():
        if content.startswith(b"PK"):
            scratch.write_bytes(content)
            compare_file(scratch, questions)
        else:
            compare_cells(pickle.loads(content), questions)
        yield book


def _identity(content):
    """The same for files that differ only in when they were saved."""
    if content.startswith(b"PK"):
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
        content = repr(
            [(p.filename, p.CRC) for p in parts if "docProps" not in p.filename]
        ).encode()
    return hashlib.sha256(content).hexdigest()[:16]


def compare_cells(cells, questions=(("solve", None),)):
    """``questions`` are pairs of a study and its overrides."""
    with _quietly():
        theirs = OpenpyxlSource(cells.workbook(formulas=False))
        for question in questions:
            assert outcome(theirs, *question) == outcome(cells, *question)


def compare_file(path, questions=(("solve", None),)):
    with _quietly():
        ours, theirs = FileSource(path), OpenpyxlSource(openpyxl.load_workbook(path))
        assert theirs.sheet_names() == ours.sheet_names()
        assert names_of(theirs) == names_of(ours)
        assert set(theirs.tables()) == set(ours.tables())
        for sheet in ours.sheet_names():
            _supply_unknowns(theirs._rows(sheet), ours._rows(sheet))
        assert cells_of(theirs) == cells_of(ours)
        for question in questions:
            assert outcome(theirs, *question) == outcome(ours, *question)


def _supply_unknowns(theirs, ours):
    """What openpyxl drops on loading: a formula's value, and a number too large for its date."""
    for row, cells in list(theirs.items()):
        for column, value in list(cells.items()):
            if isinstance(value, Uncalculated | ErrorValue):
                saved = ours.get(row, {}).get(column)
                is_no_date = isinstance(saved, float) and abs(saved) > _LAST_DATE
                if isinstance(value, Uncalculated) or is_no_date:
                    cells[column] = saved
                    if saved is None:
                        del cells[column]
        if not cells:
            del theirs[row]


@contextmanager
def _quietly():
    """With no reads noted, no warnings, and the same words from both readers on a formula."""
    with (
        mock.patch.object(settings, "_parse_overrides", _PARSE_OVERRIDES),
        mock.patch.object(openpyxl_source, "_FORMULA", Uncalculated()),
        warnings.catch_warnings(action="ignore"),
    ):
        yield


def outcome(source, study, overrides):
    """The faults, or else all that was read."""
    try:
        if study == "solve":
            found = reading.read_for_any_study(source, overrides)
        else:
            found = reading.read_inputs(STUDIES[study], source, overrides)
    except InputError as error:
        return error.faults
    if isinstance(found, Problem):
        return found.notes, found.places, fingerprint([found, found.questions.set_aside])
    return fingerprint(found)


def names_of(source):
    """A source may leave out Excel's built-in names, such as print areas."""
    return {name for name in source.defined_names() if not name.name.startswith("_xlnm.")}


def cells_of(source):
    """Each value with its type, and with its marks if it is merged."""
    return {
        (sheet, row, column): (value, type(value), getattr(value, "__dict__", None))
        for sheet in source.sheet_names()
        for row, values in source._rows(sheet).items()
        for column, value in values.items()
    }
