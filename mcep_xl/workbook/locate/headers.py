"""Finding a table's header row, and what each of its columns holds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from mcep_xl.workbook.cells.labels import (
    MISSPELT,
    Matcher,
    compact_key,
    is_total,
    label_text,
    without_unit,
)
from mcep_xl.workbook.cells.numbers import is_blank, quoted
from mcep_xl.workbook.cells.source import CellValue
from mcep_xl.workbook.schema.fields import Field, TableField
from mcep_xl.workbook.schema.tables import FACILITIES, PRICES

_OWNERS = {"price": PRICES, "availability": FACILITIES}
_NOTES = Matcher(["Notes", "Note", "Comments", "Comment", "Remarks", "Source", "Description"])


def owner_of(header: str) -> tuple[TableField | None, str]:
    """For a header such as "Price: Fuel", the table that should have the name, and the name."""
    kind, colon, name = header.partition(":")
    return _OWNERS.get(compact_key(kind)) if colon else None, name.strip()


@dataclass
class Columns:
    """Positions in the header row: of fixed columns by key, and of the others by their label's.

    ``repeats`` pairs a position with the earlier one that means the same.
    """

    fixed: dict[str, int] = field(default_factory=dict)
    across: dict[int, int] = field(default_factory=dict)
    repeats: list[tuple[int, int]] = field(default_factory=list)
    unknown: list[int] = field(default_factory=list)

    @property
    def known(self) -> list[int]:
        return [*self.fixed.values(), *self.across.values()]


class HeaderMatcher:
    """The headers that a table may have. ``labels`` are those that run across it."""

    def __init__(self, table: TableField, labels: Sequence[str]) -> None:
        self.table = table
        self.across = Matcher(labels)
        self._fixed = Matcher(column.label for column in table.columns)
        self._alias_columns = [column for column in table.columns for _ in column.aliases]
        self._aliases = Matcher(alias for column in table.columns for alias in column.aliases)

    def score(self, row: Sequence[CellValue]) -> int:
        """How much a row looks like the header. A title alone scores at most 1."""
        cells = {label_text(value) for value in row} - {""}
        fixed, aliases, across = (
            len(set(map(matcher.find, cells)) - {None})
            for matcher in (self._fixed, self._aliases, self.across)
        )
        if len(cells) <= 1:
            return min(1, fixed + across)
        return 3 * fixed + 2 * across + aliases

    def columns(self, header: dict[int, CellValue], is_used: Callable[[int], bool]) -> Columns:
        """Sort out a header, given by position. ``is_used`` says if a column holds figures."""
        columns = Columns()
        labels_only = self._namesakes(header, is_used)
        # Of two columns with one header, the one with figures is meant.
        for position in sorted(header, key=lambda position: not is_used(position)):
            fixed, across = self._fixed.find(header[position]), self.across.find(header[position])
            key = (
                None if fixed is None or position in labels_only else self.table.columns[fixed].key
            )
            if key is not None and key not in columns.fixed:
                columns.fixed[key] = position
            elif across is not None and across not in columns.across:
                columns.across[across] = position
            elif across is not None and is_used(position):
                columns.repeats.append((position, columns.across[across]))
            elif key is not None and (is_used(position) or self.table.column(key).is_key):
                columns.repeats.append((position, columns.fixed[key]))
            elif not (_NOTES.find(header[position]) is not None or is_total(header[position])):
                columns.unknown.append(position)
        columns.unknown.sort()
        for position in list(columns.unknown):
            column = self._by_other_name(header[position], position, columns)
            if column is not None and column.key not in columns.fixed:
                columns.fixed[column.key] = position
                columns.unknown.remove(position)
        return columns

    def _namesakes(self, header: dict[int, CellValue], is_used: Callable[[int], bool]) -> set[int]:
        """The columns of a site or customer that is called as a fixed column is.

        A required column keeps one such header, unless it stands elsewhere under another name.
        """
        shared: dict[int, list[int]] = {}
        for position, text in header.items():
            if (fixed := self._fixed.find(text)) is not None and self.across.find(text) is not None:
                shared.setdefault(fixed, []).append(position)
        others = [text for text in header.values() if self.across.find(text) is None]
        aliased = [
            self._alias_columns[at] for at in map(self._aliases.find, others) if at is not None
        ]
        found: set[int] = set()
        for fixed, positions in shared.items():
            column = self.table.columns[fixed]
            own = min(
                positions, key=lambda position: (column.is_key and is_used(position), position)
            )
            has_corner = len(self.table.columns) == 1 and is_used(own) and own - 1 in header
            keeps_one = (
                column.required
                and column not in aliased
                and not (has_corner and is_blank(header[own - 1]))
            )
            found.update(position for position in positions if position != own or not keeps_one)
        return found

    def absent(self, columns: Columns) -> Iterator[Field]:
        return (column for column in self.table.columns if column.key not in columns.fixed)

    def misspelt(self, header: CellValue, columns: Columns, version: int) -> Field | None:
        """The absent column that this header was probably meant to be, in a workbook's format."""
        absent = {column.label: column for column in self.absent(columns)}
        if nearest := Matcher(absent).nearest(header, MISSPELT):
            return absent[nearest]
        typed = compact_key(without_unit(label_text(header)))
        for label, column in absent.items():
            key = compact_key(label)
            overlaps = key in typed or key.startswith(typed) or key.endswith(typed)
            if len(typed) > 3 and overlaps and column.since <= version:
                return column
        return None

    def unknown_label(self, header: CellValue, columns: Columns) -> str:
        table, name = owner_of(label_text(header))
        if table:
            return (
                f"{quoted(name)} is not in the {table.sheet} table. Add it there, or use a name "
                "from that table."
            )
        absent = [label for at, label in enumerate(self.across.labels) if at not in columns.across]
        return (
            f"{quoted(label_text(header))} is not a {self.table.across} of this model. "
            f"{self.across.hint(header, absent)} To keep a column of your own, head it Notes."
        )

    def _by_other_name(self, header: CellValue, position: int, columns: Columns) -> Field | None:
        """A column under an alias, or the row labels under the corner of a matrix."""
        if (alias := self._aliases.find(header)) is not None:
            return self._alias_columns[alias]
        first, text = self.table.columns[0], compact_key(label_text(header))
        if text == "name" and first.kind == "text":
            return first
        is_corner = len(self.table.columns) == 1 and position + 1 == min(columns.known, default=0)
        if is_corner and (is_blank(header) or text.startswith(compact_key(first.label))):
            return first
        return None
