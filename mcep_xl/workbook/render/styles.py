"""How result cells and charts look."""

from dataclasses import dataclass
from typing import Literal

FONT = "Calibri"
TEXT_COLOUR = "#1F2933"
GREY = "#667085"
NAVY = "#1F3A5F"
BORDER_COLOUR = "#D9DEE5"
HIGHLIGHT = "#E6F0FA"
INPUT_FILL, INPUT_COLOUR = "#FFF9E0", "#0B3FB5"
PALETTE = (
    "#1F5FA8",
    "#E07B00",
    "#2E8B57",
    "#B23A48",
    "#7B52AB",
    "#17A2B8",
    "#8C6D31",
    "#D36BA6",
    "#6B7280",
    "#9AA800",
)
RESULT_TAB = PALETTE[1]
"""Orange, which none of a template's tabs is."""


@dataclass(frozen=True, kw_only=True)
class Style:
    """Colours are ``#RRGGBB``, and empty for none. ``rule`` colours a line under the cell."""

    size: int = 11
    bold: bool = False
    colour: str = TEXT_COLOUR
    fill: str = ""
    rule: str = ""
    align: Literal["left", "right"] = "left"
    vertical: Literal["top", "center", "bottom"] = "center"
    indent: int = 0
    wrap: bool = False
    number_format: str = "General"


MARK = Style(size=8, colour=GREY)
TITLE = Style(size=18, bold=True, colour=NAVY, wrap=True)
SUBTITLE = Style(colour=GREY, vertical="top", wrap=True)
HEADING = Style(size=14, bold=True, colour=NAVY, rule=NAVY, vertical="bottom", wrap=True)
CAPTION = Style(size=12, bold=True, colour=NAVY, vertical="bottom", wrap=True)
HEADER = Style(bold=True, colour="#FFFFFF", fill=NAVY, indent=1, wrap=True)
BODY = Style(rule=BORDER_COLOUR, indent=1)
TONES = {
    "plain": Style(vertical="top", wrap=True),
    "lead": Style(size=13, colour=NAVY, fill=HIGHLIGHT, indent=1, wrap=True),
    "note": Style(size=10, colour=GREY, vertical="top", wrap=True),
    "warning": Style(colour="#7A3E00", fill="#FFF3D6", indent=1, wrap=True),
}
