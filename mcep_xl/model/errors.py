"""What is wrong with an input, where it is, and how to mend it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

_PARTICULARS = re.compile(r'"[^"]*"|mcep_\w+|\d[\d.,]*')
_MOST_ALIKE, _MOST_SAME, _MOST_CELLS, _MOST_SUBJECTS = 5, 2, 10, 3


@dataclass(frozen=True)
class Fault:
    """One thing to mend. ``message`` gives the cause and the remedy.

    ``sheet`` and ``cell`` (A1 style) locate it in a workbook, and ``subject`` names the input.
    """

    message: str
    subject: str = ""
    sheet: str = ""
    cell: str = ""

    def __str__(self) -> str:
        place = "!".join(part for part in (self.sheet, self.cell) if part)
        where = f"{place} ({self.subject})" if place and self.subject else place or self.subject
        return f"{where}: {self.message}" if where else self.message


def without_repeats(faults: Iterable[Fault]) -> list[Fault]:
    """To show: many faults on a sheet that differ only in names and figures become one."""
    groups: dict[tuple[str, str], list[Fault]] = {}
    for fault in dict.fromkeys(faults):
        groups.setdefault((fault.sheet, _PARTICULARS.sub("", fault.message)), []).append(fault)
    shown = []
    for first, *rest in groups.values():
        are_same = all(fault.message == first.message for fault in rest)
        if len(rest) < (_MOST_SAME if are_same else _MOST_ALIKE):
            shown += [first, *rest]
            continue
        places = [place for fault in rest if (place := fault.cell or fault.subject)]
        most = _MOST_CELLS if first.cell else _MOST_SUBJECTS
        where = ", ".join(places[:most]) + (", ..." if places[most:] else "")
        count = f"{len(rest):,} more like this{': ' if where else ''}{where}"
        shown.append(replace(first, message=f"{first.message} ({count})"))
    return shown


class InputError(ValueError):
    """The inputs cannot be used as they are. ``faults`` lists every reason found."""

    def __init__(self, faults: Iterable[Fault] | Fault | str) -> None:
        if isinstance(faults, str):
            faults = Fault(faults)
        self.faults = (faults,) if isinstance(faults, Fault) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(str(fault) for fault in without_repeats(self.faults))
