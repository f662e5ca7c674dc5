"""The reference page of the manual, from the same fields that drive reading."""

from collections.abc import Iterable, Sequence

from mcep_xl.workbook.cells.limits import LIMITS
from mcep_xl.workbook.schema.fields import Field, TableField
from mcep_xl.workbook.schema.settings import GROUPS
from mcep_xl.workbook.schema.tables import (
    PATH_AVAILABILITY,
    PATH_PRICE,
    TABLES,
    TEST_PATHS,
    TRAINING_PATHS,
)
from mcep_xl.workbook.schema.values import bounds
from mcep_xl.workbook.templates.cells import typed_value
from mcep_xl.workbook.templates.examples import EXAMPLES


def reference_page(outline: str) -> str:
    """``outline`` is the page's prose, with the four lists still to be put in."""
    settings = (f"### {title}\n\n{_settings(group)}" for title, group in GROUPS.items())
    return outline.format(
        examples=_markdown(
            ("example", "model"), ((f"`{n}`", e.summary) for n, e in EXAMPLES.items())
        ),
        settings="\n\n".join(settings),
        tables="\n\n".join(map(_table, TABLES.values())),
        limits=_markdown(("on", "at most"), ((limit.what, f"{limit.most:,}") for limit in LIMITS)),
    )


def _settings(group: Iterable[Field]) -> str:
    rows = (_row(f"`{field.name}`", field) for field in group)
    return _markdown(("name", "meaning", "values", "default"), rows)


def _table(table: TableField) -> str:
    rows = [_row(column.label, column) for column in table.columns]
    if table.cells is not None:
        rows.append(_row(f"*one for each {table.across}*", table.cells))
    if table in (TRAINING_PATHS, TEST_PATHS):
        rows.append(_row("Price: *name*", PATH_PRICE))
        rows.append(_row("Availability: *facility*", PATH_AVAILABILITY))
    status = "Required" if table.required else "Optional"
    if table.studies:
        status = "For " + ", ".join(f"`{study}`" for study in table.studies)
    parts = [
        f"### {table.sheet}: `{table.name}`",
        f"{status}. {table.help}",
        _markdown(("column", "meaning", "values", "default"), rows),
    ]
    return "\n\n".join([*parts, _settings(table.settings)] if table.settings else parts)


def _row(title: str, field: Field) -> tuple[str, ...]:
    default = "required" if field.required else typed_value(field, field.default)
    if isinstance(default, float):
        default = f"{default:.0%}" if field.kind in ("rate", "share") else f"{default:g}"
    return title, field.help, _values(field), "blank" if default is None else str(default)


def _values(field: Field) -> str:
    if field.choices or field.kind == "flag":
        return ", ".join(f"`{choice}`" for choice in field.choices or ("yes", "no"))
    if field.kind in ("text", "period"):
        return field.unit or "text"
    unit = "" if field.unit[-1:] in ("%", "1") else field.unit
    words = [f"or `{word}`" for word in field.words][:1]
    whole = "whole" if field.is_whole else ""
    return ", ".join(filter(None, [unit, whole, bounds(field), *words]))


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
