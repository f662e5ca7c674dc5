"""A report's blocks as text, for a terminal or a ``repr``. None of it is read as markup."""

import io
from collections.abc import Iterable

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from mcep_xl.report.blocks import Block, Heading, Table
from mcep_xl.report.formats import show
from mcep_xl.workbook.render.table_layout import is_prose, number_format
from mcep_xl.workbook.xlsx.markup import printable

_TONES = {"lead": "bold", "note": "dim", "warning": "yellow", "plain": ""}
_MOST_ROWS = 50
_GAP = 3
_LEAST_PROSE = 16
_REPR_WIDTH = 100
_HYPHENS = box.Box("    \n    \n -- \n" + "    \n" * 5, ascii=True)
"""A rule under the header that can be printed in any encoding."""


def as_text(blocks: Iterable[Block]) -> str:
    text = io.StringIO()
    console = Console(
        file=text, width=_REPR_WIDTH, color_system=None, force_jupyter=False, legacy_windows=False
    )
    print_blocks(console, blocks, _HYPHENS, "to_frame()")
    return "\n".join(line.rstrip() for line in text.getvalue().rstrip().splitlines())


def print_blocks(
    console: Console,
    blocks: Iterable[Block],
    rules: box.Box = box.SIMPLE_HEAD,
    rest: str = "the results workbook",
) -> None:
    """``rest`` says where to find what does not fit."""
    for block in blocks:
        if isinstance(block, Heading):
            console.print(literal(block.text, "bold underline"))
        elif not isinstance(block, Table):
            console.print(literal(block.text, _TONES[block.tone]))
        elif not block.chart_data:
            console.print(literal(block.title, "bold"), _table(block, console.width, rules, rest))
        console.print()


def shown_rows(table: Table) -> list[list[str]]:
    """The first rows, as Excel would display them."""
    return [
        [show(value, number_format(table, row, n)) for n, value in enumerate(values)]
        for row, values in enumerate(table.rows[:_MOST_ROWS])
    ]


def literal(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def _table(table: Table, width: int, rules: box.Box, rest: str) -> RichTable | Text:
    """A table that could fit only by breaking its figures or words is left on the sheet."""
    rows = shown_rows(table)
    shown = RichTable(box=rules, show_edge=False, pad_edge=False)
    needed = -_GAP
    for column, title in enumerate(table.header):
        is_text = column == 0 or is_prose(table, column)
        cells = [row[column] for row in rows if column < len(row)]
        words = [*title.split(), *(" ".join(cells).split() if is_text else cells)]
        least = max(map(cell_len, words), default=0)
        least = min(least, _LEAST_PROSE) if is_text else least
        needed += least + _GAP
        shown.add_column(
            literal(title),
            justify="left" if is_text else "right",
            style="bold" if column == table.highlight else "",
            overflow="fold",
            min_width=least,
        )
    if needed > width:
        return literal(f"Its {len(table.header)} columns do not fit here. See {rest}.")
    for row in rows:
        shown.add_row(*map(literal, row))
    if more := len(table.rows) - len(rows):
        shown.caption = f"{more:,} more in {rest}"
    return shown
