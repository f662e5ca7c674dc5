"""Putting data frames, series and dicts in a problem's own order, by their labels.

pandas is never imported here: a value can be a frame only if its owner has loaded pandas.
"""

import math
import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.errors import Fault, InputError

_MOST_NAMED = 5
_AXIS_NAMES = {
    "customer": ("customer",),
    "customers": ("customer",),
    "facility": ("facility",),
    "facilities": ("facility",),
    "site": ("facility",),
    "price": ("price",),
    "period": ("period", "time"),
    "time": ("period", "time"),
    "year": ("period", "time"),
    "future": ("future",),
    "scenario": ("future",),
    "path": ("future",),
}
"""The kinds of axis that an index with each of these names can be."""


@dataclass
class Axis:
    """One direction of an array.

    Attributes:
        spellings: each way to label the whole axis, such as by period and by year. An axis of
            futures starts with none, and takes the first labels that it meets.
    """

    kind: str
    spellings: Sequence[Sequence[str]]

    def misfit(self, labels: Sequence[str]) -> str:
        """Why these labels, all different, are not this axis's; empty if they are."""
        if not self.spellings:
            return ""
        given, known = set(labels), self._nearest(labels)
        if not known:
            return f"the model has no {self.kind} labels to match {_quoted(labels)} with"
        reasons = []
        if extra := [label for label in labels if label not in set(known)]:
            reasons.append(f"there is no {self.kind} {_quoted(extra)}")
        if missing := [label for label in known if label not in given]:
            reasons.append(f"nothing is given for {self.kind} {_quoted(missing)}")
        return ", and ".join(reasons)

    def positions(self, labels: Sequence[str]) -> list[int]:
        self.spellings = self.spellings or [labels]
        place = {label: at for at, label in enumerate(self._nearest(labels))}
        return [place[label] for label in labels]

    def shared(self, labels: Sequence[str]) -> int:
        return len(set(labels).intersection(self._nearest(labels))) if self.spellings else 0

    def _nearest(self, labels: Sequence[str]) -> Sequence[str]:
        return max(self.spellings, key=lambda known: len(set(labels).intersection(known)))


class _Level(NamedTuple):
    """A level of an index: its distinct labels (None if it only counts), and each entry's."""

    name: str
    labels: list[str] | None
    codes: np.ndarray

    def suits(self, axis: Axis) -> bool:
        return axis.kind in _AXIS_NAMES.get(self.name.casefold(), (axis.kind,))


class _Misfit(Exception):
    pass


def is_pandas(values: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(values, pandas.DataFrame | pandas.Series)


def counts_only(index: Any) -> bool:
    """Whether this is the index that pandas gives to data with no labels."""
    is_range = isinstance(index, sys.modules["pandas"].RangeIndex)
    return is_range and (index.start, index.step, index.name) == (0, 1, None)


def has_labels(values: Any) -> bool:
    """Whether making an array of this would drop any labels."""
    if isinstance(values, np.ndarray | float | int | None):
        return False
    if isinstance(values, list | tuple):
        return any(map(has_labels, values))
    if is_pandas(values):
        return not all(map(counts_only, values.axes))
    return isinstance(values, Mapping) or hasattr(values, "columns") or hasattr(values, "coords")


def depth(values: Any) -> int:
    """The number of axes, counting each level of an index and each part of a tuple key."""
    if is_pandas(values):
        return sum(index.nlevels for index in values.axes)
    if isinstance(values, Mapping) and values:
        key, first = next(iter(values.items()))
        return (len(key) if isinstance(key, tuple) else 1) + depth(first)
    if isinstance(values, list | tuple) and values:
        return 1 + depth(values[0])
    return int(getattr(values, "ndim", 0))


def aligned(subject: str, values: Any, axes: Sequence[Axis]) -> Floats:
    """The numbers as an array over ``axes``. What has no labels is taken by position.

    Labels may come in any order, and so may the axes, where their labels or names tell them apart.
    Raises ``InputError`` about ``subject``. The caller checks the lengths of unlabelled axes.
    """
    try:
        return _arranged(values, axes)
    except _Misfit as error:
        raise InputError(Fault(str(error), subject)) from None
    except (TypeError, ValueError) as error:
        raise InputError(Fault("give numbers, in rows of equal length.", subject)) from error


def label_of(key: Any) -> str:
    return str(int(key)) if isinstance(key, float) and key.is_integer() else str(key)


def _arranged(values: Any, axes: Sequence[Axis]) -> Floats:
    if not has_labels(values):
        return _numbers(values)
    if not (is_pandas(values) or isinstance(values, Mapping | list | tuple)):
        kind = type(values).__name__
        raise _Misfit(f"the labels of a {kind} cannot be read. Give a pandas frame or an array.")
    if (count := depth(values)) != len(axes):
        raise _Misfit(f"it must run over {_kinds(axes)}, but its labels are {count} deep.")
    if is_pandas(values):
        return _from_pandas(values, axes)
    if isinstance(values, Mapping):
        return _from_dict(values, axes)
    return np.stack([_arranged(item, axes[1:]) for item in values])


def _numbers(values: Any) -> Floats:
    if is_pandas(values):
        return values.to_numpy(dtype=float, na_value=np.nan)
    return np.asarray(values, dtype=float)


def _from_dict(values: Mapping[Any, Any], axes: Sequence[Axis]) -> Floats:
    if all(isinstance(key, tuple) for key in values):
        nested: dict[Any, dict[Any, Any]] = {}
        for (first, *rest), item in values.items():
            nested.setdefault(first, {})[rest[0] if len(rest) == 1 else tuple(rest)] = item
        values = nested
    labels, items = _distinct(values), list(values.values())
    # Any labels fit an axis of futures, so the customers' names must be recognised first.
    is_text = all(isinstance(key, str) for key in values)
    named = [at for at, axis in enumerate(axes) if is_text and axis.kind == "customer"]
    order = [*named, 0] if axes[0].kind == "future" else range(len(axes))
    at = next((at for at in order if not axes[at].misfit(labels)), None)
    if at is None:
        raise _Misfit(f"{max(axes, key=lambda axis: axis.shared(labels)).misfit(labels)}.")
    rest = [*axes[:at], *axes[at + 1 :]]
    return np.stack([_arranged(items[n], rest) for n in np.argsort(axes[at].positions(labels))], at)


def _from_pandas(values: Any, axes: Sequence[Axis]) -> Floats:
    sides = [_levels(index) for index in values.axes]
    levels = [level for side in sides for level in side]
    order = _axis_order(levels, axes)
    places = [
        level.codes
        if level.labels is None
        else np.array(axes[at].positions(level.labels), int)[level.codes]
        for level, at in zip(levels, order, strict=True)
    ]
    shape = [int(place.max(initial=-1)) + 1 for place in places]
    if math.prod(shape) != values.size:
        raise _Misfit(
            f"give one value for each combination of {_kinds(axes)}: that is {math.prod(shape)}, "
            f"and there are {values.size}."
        )
    if len(sides) == 2:
        places[: len(sides[0])] = [place[:, None] for place in places[: len(sides[0])]]
    array = np.empty(shape)
    array[tuple(places)] = _numbers(values)
    return array.transpose(np.argsort(order))


def _levels(index: Any) -> list[_Level]:
    if counts_only(index):
        return [_Level("", None, np.arange(len(index)))]
    _distinct(index[index.duplicated(keep=False)])
    levels = []
    for number, name in enumerate(index.names):
        codes, keys = index.get_level_values(number).factorize(use_na_sentinel=False)
        levels.append(_Level(str(name), _distinct(keys), codes))
    return levels


def _axis_order(levels: Sequence[_Level], axes: Sequence[Axis]) -> tuple[int, ...]:
    """The axis of each level: as listed if that fits, and else the only other way that does."""

    def labelled(order: tuple[int, ...]) -> list[tuple[Axis, list[str]]]:
        pairs = zip(order, levels, strict=True)
        return [(axes[at], level.labels) for at, level in pairs if level.labels is not None]

    def misfits(order: tuple[int, ...]) -> list[str]:
        return [why for axis, labels in labelled(order) if (why := axis.misfit(labels))]

    orders = [
        order
        for order in permutations(range(len(axes)))
        if all(level.suits(axes[at]) for at, level in zip(order, levels, strict=True))
    ]
    fitting = [order for order in orders if not misfits(order)]
    if fitting and (len(fitting) == 1 or fitting[0] == orders[0]):
        return fitting[0]
    if fitting or not orders:
        raise _Misfit(f"it must run over {_kinds(axes)}. Give its levels those names.")
    nearest = max(orders, key=lambda order: sum(a.shared(found) for a, found in labelled(order)))
    raise _Misfit(
        f"{'; '.join(misfits(nearest))}. Mend the labels, or pass .to_numpy() to go by position."
    )


def _distinct(keys: Iterable[Any]) -> list[str]:
    labels = [label_of(key) for key in keys]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise _Misfit(f"{_quoted(repeated)} is given more than once. Keep one.")
    return labels


def _kinds(axes: Sequence[Axis]) -> str:
    return " x ".join(axis.kind for axis in axes) or "nothing, as one number"


def _quoted(labels: Sequence[str]) -> str:
    return ", ".join(f'"{x}"' for x in labels[:_MOST_NAMED]) + ", ..." * (len(labels) > _MOST_NAMED)
