"""Building the example workbooks and the reference page."""

from pathlib import Path

from mcep_xl.workbook.templates.cells import TableContent
from mcep_xl.workbook.templates.examples import EXAMPLES
from mcep_xl.workbook.templates.writer import write_template

from . import district_heating, models, regional_network
from .reference import reference_page

MODELS = {
    "waste-to-energy": models.waste_to_energy,
    "regional-network": regional_network.problem,
    "district-heating": district_heating.problem,
    "starter": models.starter,
}
HISTORIES = {"regional-network": regional_network.history}


def build(root: Path) -> None:
    """Write ``workbook_templates/*.xlsx`` and ``docs/reference.md`` under ``root``."""
    for folder in ("workbook_templates", "docs"):
        (root / folder).mkdir(exist_ok=True)
    for name, example in EXAMPLES.items():
        history = None
        if name in HISTORIES:
            header, rows = HISTORIES[name]()
            history = TableContent(header[1:], rows)
        path = root / "workbook_templates" / example.file
        write_template(MODELS[name](), path, example.summary, history)
    outline = Path(__file__).with_name("reference_outline.md").read_text(encoding="utf-8")
    page = reference_page(outline)
    (root / "docs" / "reference.md").write_text(page, encoding="utf-8", newline="\n")
