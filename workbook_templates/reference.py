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
from mcep_xl.workbook.templates.cells import default_text
from mcep_xl.workbook.templates.examples import EXAMPLES

_DETAILS = ("meaning", "values", "default")


def reference_page(outline: str) -> str:
    """``outline`` is the page's prose, with the four lists still to be put in."""
    settings = (
        row
        for title, group in GROUPS.items()
        for row in ((f"**{title}**", "", "", ""), *map(_setting, group))
    )
    tables = (table for table in TABLES.values() if table is not TEST_PATHS)
    return outline.format(
        examples=_markdown(
            ("example", "model"), ((f"`{n}`", e.summary) for n, e in EXAMPLES.items())
        ),
        settings=_markdown(("setting", *_DETAILS), settings),
        tables="\n\n".join(map(_table, tables)),
        limits=_markdown(("on", "at most"), ((limit.what, f"{limit.most:,}") for limit in LIMITS)),
    )


def _setting(field: Field) -> tuple[str, ...]:
    return _row(f"{field.label}, `{field.name}`", field)


def _table(table: TableField) -> str:
    rows = [_row(column.label, column) for column in table.columns]
    if table.cells is not None:
        rows.append(_row(f"*one for each {table.across}*", table.cells))
    rows += map(_setting, table.settings)
    text = table.help
    if table is TRAINING_PATHS:
        text += f" {TEST_PATHS.sheet}, `{TEST_PATHS.name}`, has the same columns for test futures."
        rows.append(_row("Price: *name*", PATH_PRICE))
        rows.append(_row("Availability: *facility*", PATH_AVAILABILITY))
    status = "Required" if table.required else "Optional"
    if table.studies:
        status = "For " + ", ".join(f"`{study}`" for study in table.studies)
    first = "column or setting" if table.settings else "column"
    parts = [
        f"### {table.sheet}: `{table.name}`",
        f"{status}. {text}",
        _markdown((first, *_DETAILS), rows),
    ]
    return "\n\n".join(parts)


def _row(title: str, field: Field) -> tuple[str, ...]:
    default = "required" if field.required else default_text(field) or "blank"
    return title, field.help, _values(field), default


def _values(field: Field) -> str:
    if field.options:
        return ", ".join(f"`{choice}`" for choice in field.options)
    if field.kind in ("text", "period"):
        return field.unit or "text"
    unit = "" if field.unit[-1:] in ("%", "1") else field.unit
    words = [f"or `{word}`" for word in field.words][:1]
    whole = "whole" if field.is_whole else ""
    return ", ".join(filter(None, [unit, whole, bounds(field), *words]))


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
