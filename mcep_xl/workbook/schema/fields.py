"""How an input is described. ``settings`` and ``tables`` list every input.

Reading, checking, the templates and the reference page all follow those lists, so a new input is
a row there, a field of the same key in the model, and for a number a line in ``model.ranges``.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from mcep_xl.model.ranges import RANGES, Range
from mcep_xl.workbook.cells.limits import LARGEST_NUMBER, Limit

PREFIX = "mcep_"
REQUIRED: Any = object()

Kind = Literal["number", "rate", "share", "shares", "text", "choice", "choices", "flag", "period"]
"""A rate and a share are shown as percentages. A rate may pass 100%, but only with a % sign."""

Axis = Literal["facility", "customer", "period"]


@dataclass(frozen=True, eq=False)
class Field:
    """A setting, or a column of a table.

    Attributes:
        key: the model's name for it. A setting's defined name is ``mcep_`` and the key.
        default: what a blank means.
        typo_guard: beyond these two numbers a value has a meaning, but in a cell it is far more
            likely a slip, such as 90 for 0.90. So a workbook refuses it.
        limit: the size limit that applies to it.
        own_range: only for a cell that is not an input, and so has no line in ``RANGES``.
        first_period: for a period, the earliest allowed. 0 is now.
        words: what may be typed in place of a number, with its value. The first is the usual one.
        aliases: other headers or labels that mean the same.
        is_key: the column says which row this is, so a row with nothing else is empty.
        studies: the only studies that a fault in it should stop; empty means all.
        is_rare: a template folds the column away, unless it is filled in.
        may_repeat: one figure, merged over several rows, plainly holds for each.
        since: the format that brought it in. An older workbook may use its label for other ends.
    """

    key: str
    label: str
    kind: Kind
    help: str
    unit: str = ""
    default: Any = REQUIRED
    typo_guard: tuple[float, float] = (-LARGEST_NUMBER, LARGEST_NUMBER)
    limit: Limit | None = None
    own_range: Range | None = None
    first_period: int = 1
    choices: tuple[str, ...] = ()
    words: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    aliases: tuple[str, ...] = ()
    is_key: bool = False
    is_rare: bool = False
    may_repeat: bool = False
    studies: tuple[str, ...] = ()
    since: int = 1

    @property
    def name(self) -> str:
        return PREFIX + self.key

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    @property
    def is_numeric(self) -> bool:
        return self.kind == "number" or self.is_percentage

    @property
    def is_percentage(self) -> bool:
        return self.kind in ("rate", "share", "shares")

    @property
    def headers(self) -> tuple[str, ...]:
        """Its label, and then the aliases."""
        return self.label, *self.aliases

    @property
    def options(self) -> tuple[str, ...]:
        """What a list in its cell offers, if anything."""
        return ("yes", "no") if self.kind == "flag" else self.choices

    @property
    def most(self) -> float:
        """The largest number accepted, with any size limit."""
        return self.limit.most if self.limit else self.allowed.most

    @property
    def is_whole(self) -> bool:
        return self.is_numeric and self.allowed.whole

    @cached_property
    def allowed(self) -> Range:
        """What a numeric field's cell may hold: the model's range, within the typo guard."""
        full, (least, most) = self.own_range or RANGES[self.key], self.typo_guard
        return dataclasses.replace(full, least=max(full.least, least), most=min(full.most, most))

    def of(self, name: str) -> "Field":
        """The column headed such as "Price: Fuel", of which a table may have one for each name."""
        label = f"{self.label}: {name}"
        return dataclasses.replace(self, key=label, label=label, own_range=self.allowed)


@dataclass(frozen=True, eq=False)
class TableField:
    """A table: fixed columns, then perhaps a column of ``cells`` for each label ``across``."""

    key: str
    sheet: str
    help: str
    columns: tuple[Field, ...]
    across: Axis | None = None
    cells: Field | None = None
    required: bool = False
    studies: tuple[str, ...] = ()
    settings: tuple[Field, ...] = ()
    """Settings that the template keeps on this table's sheet."""
    since: int = 1

    @property
    def name(self) -> str:
        return PREFIX + self.key

    @property
    def how_to_add(self) -> str:
        return f"To get it, press Add table or run: mcep-xl add BOOK {self.key}"

    def column(self, key: str) -> Field:
        return next(column for column in self.columns if column.key == key)


def with_defaults(fields: tuple[Field, ...], *records: type) -> tuple[Field, ...]:
    """The fields, each with the default that one of the model's dataclasses gives its key."""
    items = (item for record in records for item in dataclasses.fields(record))
    defaults = {
        item.name: item.default for item in items if item.default is not dataclasses.MISSING
    }
    return tuple(
        dataclasses.replace(field, default=defaults.get(field.key, REQUIRED))
        if field.required
        else field
        for field in fields
    )
