"""A report's blocks as HTML, for a notebook. All text is escaped."""

from collections.abc import Iterable
from html import escape

from mcep_xl.api.text import shown_rows
from mcep_xl.report.blocks import Block, Heading, Table
from mcep_xl.workbook.render.table_layout import is_prose

_TONES = {"lead": "strong", "note": "small", "warning": "em", "plain": "span"}
_NO_MATHS = "tex2jax_ignore mathjax_ignore"
"""Without these classes, Jupyter sets the text between two dollar signs as a formula."""


def as_html(blocks: Iterable[Block]) -> str:
    return "\n".join([f'<div class="{_NO_MATHS}">', *map(_block, blocks), "</div>"])


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        return f"<h4>{escape(block.text)}</h4>"
    if isinstance(block, Table):
        return "" if block.chart_data else _table(block)
    tag, lines = _TONES[block.tone], map(escape, block.text.splitlines())
    return f"<p><{tag}>{'<br>'.join(lines)}</{tag}></p>"


def _table(table: Table) -> str:
    sides = ["left" if n == 0 or is_prose(table, n) else "right" for n in range(len(table.header))]

    def row(tag: str, texts: Iterable[str]) -> str:
        cells = (
            f'<{tag} style="text-align: {side}">{escape(text)}</{tag}>'
            for side, text in zip(sides, texts, strict=False)
        )
        return f"<tr>{''.join(cells)}</tr>"

    body = [row("td", texts) for texts in shown_rows(table)]
    more = len(table.rows) - len(body)
    return (
        f"<table><caption>{escape(table.title)}</caption><thead>{row('th', table.header)}</thead>"
        f"<tbody>{''.join(body)}</tbody></table>"
    ) + (f"<p><small>{more:,} more rows</small></p>" if more else "")
