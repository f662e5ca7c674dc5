"""Showing NPV-signed tables as costs, while every defined name keeps the sign of an NPV."""

from collections.abc import Iterable
from dataclasses import replace

from mcep_xl.model.vocabulary import Vocabulary
from mcep_xl.report.blocks import Block, Table


def for_reading(blocks: Iterable[Block], words: Vocabulary) -> tuple[Block, ...]:
    """Each cell holds the number that it shows. A table that changes sign gives up its names."""
    return tuple(_turned(block, words) if _turns(block, words) else block for block in blocks)


def for_sheet(blocks: Iterable[Block], words: Vocabulary) -> tuple[Block, ...]:
    """The same, followed by an NPV-signed copy of each such table, to carry its names."""
    blocks = tuple(blocks)
    copies = (
        replace(
            block,
            title=f"{block.title}: signs reversed, for the mcep_result names",
            charts=(),
            chart_data=True,
        )
        for block in blocks
        if isinstance(block, Table) and _turns(block, words) and (block.name or block.names)
    )
    return (*for_reading(blocks, words), *copies)


def _turns(block: Block, words: Vocabulary) -> bool:
    return words.sign < 0 and isinstance(block, Table) and bool(block.npv_rows or block.npv_columns)


def _turned(table: Block, words: Vocabulary) -> Table:
    assert isinstance(table, Table)
    rows = tuple(
        tuple(
            words.shown(value)
            if isinstance(value, int | float)
            and (line in table.npv_rows or column in table.npv_columns)
            else value
            for column, value in enumerate(row)
        )
        for line, row in enumerate(table.rows)
    )
    return replace(table, rows=rows, name="", names={}, npv_rows=(), npv_columns=())
