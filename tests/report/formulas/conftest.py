import pytest

from tests.formula_sheets import OpenSheet
from tests.udfs import office


@pytest.fixture(scope="session")
def desktop(tmp_path_factory):
    with office.running(tmp_path_factory.mktemp("profile")) as running:
        yield running


@pytest.fixture
def opened(desktop, tmp_path):
    """Opens a report's sheet in LibreOffice, until the test ends."""
    sheets = []

    def open_sheet(sheet):
        sheets.append(OpenSheet(desktop, sheet, tmp_path / f"{len(sheets)}.xlsx"))
        return sheets[-1]

    yield open_sheet
    for sheet in sheets:
        sheet.document.close(True)
