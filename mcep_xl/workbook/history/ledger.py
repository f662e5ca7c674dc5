"""The account of a history's numbers: each is used once, or set aside for a stated reason."""

from collections.abc import Iterable, Iterator
from itertools import product

from mcep_xl.model.errors import Fault
from mcep_xl.workbook.cells.numbers import is_blank
from mcep_xl.workbook.history.words import is_figure
from mcep_xl.workbook.locate.book import Block


class Ledger:
    """``reading`` says how the table was understood, and ``doubts`` what had to be assumed."""

    def __init__(self, block: Block) -> None:
        self.block = block
        self.reading: list[str] = []
        self.doubts: list[str] = []
        self._open = [{at for at, v in enumerate(row) if not is_blank(v)} for row in block.rows]

    def say(self, sentence: str) -> None:
        if sentence not in self.reading:
            self.reading.append(sentence)

    def use(self, rows: Iterable[int], columns: Iterable[int]) -> None:
        """These cells serve as figures, dates, names or headings."""
        used = set(columns)
        for row in rows:
            self._open[row] -= used

    def set_aside(self, rows: Iterable[int], columns: Iterable[int], reason: str) -> None:
        """The reason is stated if the cells hold a number that is not yet accounted for."""
        rows, columns = list(rows), list(columns)
        if reason not in self.reading and any(self._holds(*at) for at in product(rows, columns)):
            self.say(reason)
        self.use(rows, columns)

    def unaccounted(self) -> Iterator[Fault]:
        message = (
            "this figure has no heading above it, so it would be left out. Head its column, or "
            "delete it. In a text file, look for a separator inside a number."
        )
        for row, columns in enumerate(self._open):
            for column in sorted(columns):
                if self._holds(row, column):
                    yield self.block.fault(row, column, message)

    def _holds(self, row: int, column: int) -> bool:
        return column in self._open[row] and is_figure(self.block.rows[row][column])
