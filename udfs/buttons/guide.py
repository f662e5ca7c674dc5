"""The sheet that the Help button opens."""

from mcep_xl.report.blocks import Block, Heading, Paragraph, Sheet, Table
from mcep_xl.version import VERSION

from ..common import places
from ..common.ribbon import GROUPS
from ..common.signatures import FUNCTIONS

_STEPS = (
    "1. Press New model, and type your own figures over those of the example. Press Update "
    "labels when the sites or customers change, and Add table for a budget or other detail.",
    "2. Press Check inputs, and mend each cell that it names.",
    "3. Press Solve. You can go on working: the status bar shows the progress.",
    "4. Read the Summary sheet first. Each run replaces its sheets, so copy any that you want to "
    "keep. Your formulas that point at results go on working.",
)


def guide_sheet() -> Sheet:
    buttons = tuple((button.label, button.tip) for group in GROUPS.values() for button in group)
    functions = tuple((function.usage, function.purpose) for function in FUNCTIONS)
    blocks: tuple[Block, ...] = (
        Heading("Getting started"),
        *map(Paragraph, _STEPS),
        Table("Buttons", ("Button", "What it does"), buttons),
        Table("Worksheet functions (Windows only)", ("Function", "What it gives"), functions),
        Paragraph(
            "A formula that uses a name beginning mcep_result_, such as =mcep_result_recommended, "
            "needs no add-in. Prefer those in a workbook that you will share."
        ),
        Heading("If something does not work"),
        Paragraph(
            "Press Self-test, or run mcep-xl doctor in a terminal. Either writes a report that you "
            f"can send us, with nothing from your models in it: {places.report_file()}."
        ),
    )
    return Sheet("Help", "Using the MCEP tab", f"mcep-xl {VERSION}", blocks)
