"""What has become of each name that a table still uses, but the model no longer has."""

from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher

from mcep_xl.workbook.cells.labels import Matcher, label_key

_CLOSE = 0.85
"""More alike than "North plant" and "South plant"."""


class Renames:
    """The facilities' or the customers' names, and the old names that they replace.

    ``stated`` maps old names to new ones, as the user gave them.
    """

    def __init__(self, names: Sequence[str], stated: Mapping[str, str]) -> None:
        self.names, self.matcher = names, Matcher(names)
        self._fates: dict[str, str | None] = {
            label_key(old): names[position]
            for old, new in stated.items()
            if (position := self.matcher.find(new)) is not None
        }

    def now(self, label: str) -> str | None:
        """The name that a label stands for today, or None if it was removed."""
        position = self.matcher.find(label)
        return self._fates.get(label_key(label)) if position is None else self.names[position]

    def is_current(self, label: str) -> bool:
        return self.matcher.find(label) is not None

    def learn(self, labels: Sequence[str]) -> None:
        """From a list that once had every name, in their order. An earlier list has the last word.

        Names were typed over if as many new ones stand in their place. Elsewhere a name must be
        close to a new one.
        """
        old = [self.now(label) or label for label in labels]
        absent = [name for name in self.names if name not in old]
        stale = [
            label
            for label in old
            if not self.is_current(label) and label_key(label) not in self._fates
        ]
        pairs: dict[str, str] = {}
        for _, start, end, first, last in SequenceMatcher(
            None, old, self.names, False
        ).get_opcodes():
            before, after = old[start:end], self.names[first:last]
            if len(before) == len(after) and {*before} <= {*stale} and {*after} <= {*absent}:
                pairs.update(zip(before, after, strict=True))
        for label in stale:
            free = Matcher(name for name in absent if name not in pairs.values())
            if label not in pairs and (close := free.nearest(label, _CLOSE)):
                pairs[label] = close
            self._fates[label_key(label)] = pairs.get(label)
