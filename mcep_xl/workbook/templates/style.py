"""How a template's cells look, and what Excel lets the user type in them."""

import math
from collections.abc import Iterable
from datetime import date
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from mcep_xl.workbook.cells.a1 import cell_name
from mcep_xl.workbook.render.styles import (
    BORDER_COLOUR,
    GREY,
    HIGHLIGHT,
    INPUT_COLOUR,
    INPUT_FILL,
    NAVY,
    PALETTE,
    TEXT_COLOUR,
)
from mcep_xl.workbook.schema.fields import Field
from mcep_xl.workbook.schema.values import bounds

OPTIONAL = "#7C8DA6"
STUDY = PALETTE[2]

_HEADER = {
    "bold": True,
    "font_color": "#FFFFFF",
    "text_wrap": True,
    "border": 1,
    "border_color": BORDER_COLOUR,
}
_SMALL = {"font_size": 9, "font_color": GREY, "text_wrap": True}
_ABOVE_COLUMN = {**_SMALL, "valign": "bottom", "left": 1, "right": 1, "border_color": BORDER_COLOUR}
_FORMATS: dict[str, dict[str, Any]] = {
    "title": {"font_size": 18, "bold": True, "font_color": NAVY},
    "text": {"text_wrap": True},
    "lead": {"text_wrap": True, "valign": "top"},
    "heading": {"bold": True, "font_color": NAVY, "bg_color": HIGHLIGHT},
    "label": {"bottom": 1, "bottom_color": BORDER_COLOUR, "text_wrap": True},
    "link": {"bottom": 1, "bottom_color": BORDER_COLOUR, "font_color": PALETTE[0], "underline": 1},
    "remark": {**_SMALL, "bottom": 1, "bottom_color": BORDER_COLOUR, "indent": 1},
    "help": _ABOVE_COLUMN,
    "unit": {**_ABOVE_COLUMN, "italic": True},
    "header": {**_HEADER, "bg_color": NAVY},
    "optional header": {**_HEADER, "bg_color": OPTIONAL},
    "input": {
        "bg_color": INPUT_FILL,
        "font_color": INPUT_COLOUR,
        "border": 1,
        "border_color": BORDER_COLOUR,
    },
}


class Formats:
    """The workbook's formats, by role."""

    def __init__(self, workbook: Workbook) -> None:
        self._workbook = workbook

    def __call__(self, role: str, **changes: Any) -> Format:
        plain: dict[str, Any] = {"font_color": TEXT_COLOUR, "valign": "vcenter"}
        if changes.get("align") == "left":
            plain["indent"] = 1
        return self._workbook.add_format(plain | _FORMATS[role] | changes)

    def of_input(self, field: Field, values: Iterable[Any]) -> Format:
        values = list(values)
        if field.kind in ("rate", "share"):
            number_format = "0.0#%"
        elif any(isinstance(value, date) for value in values):
            number_format = "mmm yyyy"
        elif (
            field.kind != "period"
            and field.unit not in ("", "year")
            and any(isinstance(v, int | float) and 1e3 <= abs(v) < math.inf for v in values)
        ):
            number_format = "#,##0" if _loses_little(values) else "General"
        else:
            number_format = "General"
        return self("input", num_format=number_format, align=alignment(field))


def _loses_little(values: list[Any]) -> bool:
    """Whether showing no decimals hides nothing that matters."""
    return all(abs(v) >= 1e4 or v % 1 == 0 for v in values if isinstance(v, int | float))


def alignment(field: Field) -> str:
    return "left" if field.is_key else "right"


class _InFull(float):
    """XlsxWriter formats a number to 16 digits, and some need 17 to read back unchanged."""

    def __format__(self, spec: str) -> str:
        text = super().__format__(spec)
        return text if float(text) == self else super().__format__(".17G")


def write_value(sheet: Worksheet, row: int, column: int, value: Any, cell_format: Format) -> None:
    """Text stays text, whatever it starts with."""
    if isinstance(value, str):
        sheet.write_string(row, column, value, cell_format)
    elif isinstance(value, float):
        sheet.write_number(row, column, _InFull(value), cell_format)
    else:
        sheet.write(row, column, value, cell_format)


def validate(sheet: Worksheet, field: Field, top: int, left: int, bottom: int, right: int) -> None:
    """Have Excel question an entry that reading would refuse. Rows and columns count from 0."""
    rule: dict[str, Any]
    if field.kind in ("choice", "flag"):
        rule = {"validate": "list", "source": list(field.options)}
        wanted = " or ".join(field.options)
    elif field.kind in ("number", "rate", "share"):
        rule = _number_rule(field, cell_name(top + 1, left + 1))
        wanted = _number_words(field)
    else:
        return
    rule |= {
        "error_title": field.label,
        "error_message": f"Type {wanted}.",
        "error_type": "warning",
    }
    sheet.data_validation(top, left, bottom, right, rule)


def _number_words(field: Field) -> str:
    """Such as "a whole number, at least 0, or never"."""
    if field.kind != "number":
        parts = ["a percentage"]
    else:
        parts = ["a whole number" if field.is_whole else "a number"]
    if limits := bounds(field):
        parts.append(limits)
    if field.words:
        parts.append(f"or {next(iter(field.words))}")
    return ", ".join(parts)


def _number_rule(field: Field, cell: str) -> dict[str, Any]:
    if field.words:
        word = next(iter(field.words))
        return {"validate": "custom", "value": f'=OR(ISNUMBER({cell}),{cell}="{word}")'}
    return {
        "validate": "integer" if field.is_whole else "decimal",
        "criteria": "between",
        "minimum": int(field.allowed.least),
        "maximum": 1 if field.kind == "rate" else int(field.most),
    }
