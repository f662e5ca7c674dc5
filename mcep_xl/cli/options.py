"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mcep_xl.cli.books import path_of
from mcep_xl.model.errors import InputError

_BATCH = "Several books"

Book = Annotated[str, Argument(metavar="BOOK", help="The workbook. For fit, also a CSV file.")]
Books = Annotated[
    list[str], Argument(metavar="BOOK", help="Workbooks, folders, or patterns like *.xlsx.")
]
Model = Annotated[str, Argument(metavar="BOOK", help="The workbook, which is changed in place.")]
Tables = Annotated[
    list[str] | None,
    Argument(metavar="TABLE", help="Such as limits, prices or seasons. With none, lists them."),
]
Renames = Annotated[
    list[str] | None,
    Option("--rename", metavar="OLD=NEW", help="Keep an old name's figures under a new name."),
]
Yes = Annotated[bool, Option("--yes", help="Drop the figures of removed names without asking.")]
Apply = Annotated[bool, Option("--apply", help="Copy the estimates into the book's own inputs.")]
ApplyTo = Annotated[
    str | None,
    Option("--apply-to", metavar="MODEL", help="Copy the estimates into this workbook's inputs."),
]
Out = Annotated[
    str | None,
    Option(
        "--out",
        metavar="PATH",
        help="The results file, or a folder. By default NAME.results.xlsx beside the book.",
    ),
]
InPlace = Annotated[bool, Option("--in-place", help="Add the result sheets to the book itself.")]
Json = Annotated[
    Path | None,
    Option(
        "--json",
        metavar="FILE",
        parser=path_of,
        help="Also write the results as JSON; - is standard output.",
    ),
]
Trace = Annotated[
    Path | None,
    Option(
        "--trace",
        metavar="FILE",
        parser=path_of,
        help="Write the modules held in every test future as CSV.",
    ),
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Override a setting, as in mean_weight=0.99."),
]
Threads = Annotated[
    int | None,
    Option("--threads", min=1, metavar="N", help="Use at most N cores. The answer is the same."),
]
Milp = Annotated[
    Path | None,
    Option(
        "--export-milp",
        metavar="FILE",
        parser=path_of,
        help="Also write the exact model, as .lp or .mps.",
    ),
]
Resume = Annotated[
    bool,
    Option(
        "--resume", help="Skip books already solved with the same inputs.", rich_help_panel=_BATCH
    ),
]
Scheduler = Annotated[
    str | None,
    Option(
        "--scheduler", metavar="ADDRESS", help="Solve on this Dask cluster.", rich_help_panel=_BATCH
    ),
]


def overrides_of(settings: list[str] | None) -> dict[str, str]:
    """The values of --set by name. The reader checks them as it checks cells."""
    overrides = {}
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not (equals and name.strip()):
            raise InputError(f"--set {setting}: write NAME=VALUE, as in mean_weight=0.99.")
        overrides[name.strip()] = value.strip()
    return overrides
