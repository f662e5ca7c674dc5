"""Draw the tutorial's pictures: ``python -m docs.pictures``. Needs LibreOffice and Poppler."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from mcep_xl.report.catalogue import STUDIES
from mcep_xl.workbook.reading import read_inputs
from mcep_xl.workbook.saving import save_results
from mcep_xl.workbook.templates.examples import write_example
from tests.libreoffice import convert

IMAGES = Path(__file__).parent / "images"
TABS = (
    "Facilities", "Demand fit", "Summary", "Policy", "Outlook", "Playbook", "Audit", "Evaluation",
    "Advice",
)  # fmt: skip
_DOTS_PER_INCH = 120
_FOOTER_DOTS = 75
_MARGIN_DOTS = 12


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        book = Path(folder) / "region.xlsx"
        write_example("regional-network", book)
        for study in (STUDIES[name] for name in ("fit", "solve", "evaluate", "advise")):
            save_results(book, study.answer(read_inputs(study, book)).sheets, book)
        (pdf,) = convert([book], "pdf", folder)
        # An input sheet has its name for a title, and a result sheet has it in the footer.
        pages = _run("pdftotext", "-layout", pdf, "-").decode().split("\f")
        for tab in TABS:
            named = re.compile(rf"\A\s*{tab}\n|^\s*{tab} +Page", re.MULTILINE)
            page = next(number for number, text in enumerate(pages, 1) if named.search(text))
            _draw(pdf, page, IMAGES / tab.lower().replace(" ", "-"))


def _draw(pdf: Path, page: int, stem: Path) -> None:
    """One page, cut to what is on it above the footer."""
    options = ("pdftoppm", "-f", page, "-singlefile", "-r", _DOTS_PER_INCH)
    _, size, _, dots = _run(*options, "-gray", pdf).split(b"\n", 3)
    grey = np.frombuffer(dots, np.uint8).reshape(-1, int(size.split()[0]))
    rows, columns = np.nonzero(grey[:-_FOOTER_DOTS] < 255)
    corner = ("-x", columns.min() - _MARGIN_DOTS, "-y", rows.min() - _MARGIN_DOTS)
    extent = ("-W", np.ptp(columns) + 2 * _MARGIN_DOTS, "-H", np.ptp(rows) + 2 * _MARGIN_DOTS)
    _run(*options, *corner, *extent, "-png", pdf, stem)


def _run(*words: object) -> bytes:
    return subprocess.run(list(map(str, words)), check=True, capture_output=True).stdout


if __name__ == "__main__":
    main()
