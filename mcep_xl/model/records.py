"""The rows of an input table, from records, dicts or a data frame."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields, replace
from typing import Any

from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.labelled import counts_only, is_pandas, label_of


def records(subject: str, kind: type, rows: Any) -> tuple[Any, ...]:
    """Each row as a ``kind``. A column is a field, or its heading in a workbook: "Module size".

    A frame's index gives the names, unless a column does. A missing value means the default.
    """
    if is_pandas(rows) and rows.ndim == 2:
        rows = _frame_rows(subject, kind, rows)
    if isinstance(rows, Iterable) and not isinstance(rows, str | Mapping):
        rows = tuple(_record(subject, kind, r) if isinstance(r, Mapping) else r for r in rows)
        if all(isinstance(row, kind) for row in rows):
            return tuple(map(_with_text_names, rows))
    raise InputError(Fault(f"give a list of {kind.__name__}, or a data frame.", subject))


def _with_text_names(row: Any) -> Any:
    """A site or a customer may be known by a number, but reports need text."""
    changes: dict[str, Any] = {
        key: label_of(name)
        for key in ("name", "facility", "customer")
        if not isinstance(name := getattr(row, key, None), str | None)
    }
    sites = getattr(row, "facilities", None)
    if isinstance(sites, Iterable) and not isinstance(sites, str):
        changes["facilities"] = tuple(map(label_of, sites))
    return replace(row, **changes) if changes else row


def _frame_rows(subject: str, kind: type, frame: Any) -> list[dict[Any, Any]]:
    keys = [_key(kind, column) for column in frame.columns]
    if len(set(keys)) < len(keys):
        raise InputError(Fault("two columns have the same name. Keep one.", subject))
    known, heading = kind.__annotations__.keys() - keys, _key(kind, frame.index.name)
    if heading in known:
        frame = frame.reset_index()
    elif "name" in known and not counts_only(frame.index):
        frame = frame.reset_index(names="name")
    return frame.to_dict("records")


def _key(kind: type, column: Any) -> str:
    key = "_".join(str(column).lower().split())
    return "name" if key == kind.__name__.lower() else key


def _record(subject: str, kind: type, row: Mapping[Any, Any]) -> Any:
    known = {item.name: item for item in fields(kind)}
    given = {}
    for column, value in row.items():
        if (key := _key(kind, column)) not in known:
            message = f'there is no column "{column}". Choose from {", ".join(known)}.'
            raise InputError(Fault(message, subject))
        if value is None or (isinstance(value, float) and math.isnan(value)):
            continue
        # A column of whole numbers holds floats as soon as one of them is missing.
        if isinstance(value, float) and value.is_integer() and issubclass(int, _type(known[key])):
            value = int(value)
        given[key] = label_of(value) if issubclass(str, _type(known[key])) else value
    if absent := [key for key in known if key not in given and known[key].default is MISSING]:
        raise InputError(Fault(f"give every row its {' and '.join(absent)}.", subject))
    return kind(**given)


def _type(item: Any) -> Any:
    """A field's type, in a form that ``issubclass`` takes."""
    return getattr(item.type, "__origin__", item.type)
