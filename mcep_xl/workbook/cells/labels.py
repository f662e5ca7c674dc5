"""Matching the names of rows and columns, however they were typed."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from functools import lru_cache

from mcep_xl.workbook.cells.numbers import plain_text, quoted
from mcep_xl.workbook.cells.source import CellValue, ErrorValue, Uncalculated

MISSPELT = 0.8
"""How like a label some text must be, from 0 to 1, to be taken for a slip in typing it."""
UPDATE_LABELS = "use Update labels (mcep-xl sync)"

_CLOSE = 0.7
_MOST_LISTED = 8
_REMEMBERED = 2**12
"""Keys of labels. One read asks for the same few hundred, thousands of times."""
_ALL = re.compile("all( (customers|facilities|markets|plants|regions|sectors|sites))?")
_UNIT = re.compile(r"(?<=\S) ?(\([^()]*\)|\[[^\[\]]*\])$")
_TOTAL = re.compile(r"(grand|sub)?totals?|sum|summe|gesamt|totale|totaal|average|合计|合計")


def label_text(value: CellValue) -> str:
    """A cell as a name. The number 1.0 is "1", and a cell with no usable value is empty."""
    if value is None or isinstance(value, ErrorValue | Uncalculated):
        return ""
    if isinstance(value, float):
        return f"{value:.15g}"
    text = " ".join(unicodedata.normalize("NFC", str(value)).split())
    if not text.isprintable():
        text = "".join(letter for letter in text if unicodedata.category(letter) != "Cc")
    return text if isinstance(value, str) else text.removesuffix(" 00:00:00")


@lru_cache(_REMEMBERED)
def label_key(text: str) -> str:
    """Equal for names that differ only in case, typography or the amount of space."""
    return plain_text(text).casefold()


@lru_cache(_REMEMBERED)
def compact_key(text: str) -> str:
    """Equal also for names that differ in how their words are joined, or by a closing mark."""
    return re.sub(r"[ _]|(?<=\D)-|-(?=\D)|[.:*]+$", "", label_key(text))


@lru_cache(_REMEMBERED)
def without_unit(text: str) -> str:
    """Without a closing remark in brackets, as in "Demand (t/day)"."""
    return _UNIT.sub("", plain_text(text))


def distinct(names: Iterable[str]) -> list[str]:
    """Each name once, as it is first spelt."""
    spellings: dict[str, str] = {}
    for name in names:
        spellings.setdefault(label_key(name), name)
    return list(spellings.values())


def is_total(value: CellValue) -> bool:
    """Whether this is the word that starts a totals row."""
    return isinstance(value, str) and bool(_TOTAL.fullmatch(compact_key(without_unit(value))))


def may_be_total(value: CellValue) -> bool:
    """True also of "Total demand" and "All sites", which could be names."""
    text = label_key(label_text(value))
    return is_total(text) or is_total(text.partition(" ")[0]) or bool(_ALL.fullmatch(text))


class Matcher:
    """Finds which of some labels a cell means, trying the strictest comparison first."""

    def __init__(self, labels: Iterable[str]) -> None:
        self.labels = tuple(labels)
        self._exact = self._index(label_key)
        self._compact = self._index(compact_key)
        self._bare = self._index(lambda label: compact_key(without_unit(label)))
        self._found: dict[str, int | None] = {}

    def find(self, value: CellValue) -> int | None:
        """The label's position, or None if no label fits or several fit equally."""
        text = label_text(value)
        if text not in self._found:
            fits = (
                index[key(form)]
                for form in (text, without_unit(text))
                for index, key in ((self._exact, label_key), (self._compact, compact_key))
                if key(form) in index
            )
            self._found[text] = next(fits, self._bare.get(compact_key(text)))
        return self._found[text]

    def nearest(self, value: CellValue, likeness: float = _CLOSE) -> str | None:
        keys = {compact_key(label): label for label in self.labels}
        close = get_close_matches(compact_key(without_unit(label_text(value))), keys, 1, likeness)
        return keys[close[0]] if close else None

    def unmatched(self, values: Iterable[CellValue]) -> list[str]:
        """The labels that none of these cells means."""
        found = set(map(self.find, values))
        return [label for position, label in enumerate(self.labels) if position not in found]

    def hint(self, value: CellValue, absent: Sequence[str] | None = None) -> str:
        """A sentence that offers a close label, or else lists them.

        Where each label has one place, only those still ``absent`` are offered.
        """
        offered = self if absent is None else Matcher(absent)
        if nearest := offered.nearest(value):
            return f"Did you mean {quoted(nearest)}?"
        shown, rest = offered.labels[:_MOST_LISTED], offered.labels[_MOST_LISTED:]
        names = ", ".join(map(quoted, shown)) + (", ..." if rest else "")
        if absent is None:
            return f"Use one of {names}."
        if absent:
            which = f"one of {names}" if absent[1:] else names
            return f"Did you mean {which}, missing here? After renaming, {UPDATE_LABELS}."
        return f"If it was removed, {UPDATE_LABELS}."

    def _index(self, key: Callable[[str], str]) -> dict[str, int | None]:
        index: dict[str, int | None] = {}
        for position, label in enumerate(self.labels):
            index[key(label)] = None if key(label) in index else position
        return index
