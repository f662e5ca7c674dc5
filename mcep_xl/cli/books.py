"""Which books the arguments mean, and where each one's results go."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from mcep_xl.model.errors import InputError
from mcep_xl.workbook.files import ON_WINDOWS, is_text

SUMMARY_STEM = "mcep-summary"
# The last three cannot be read. They are listed so that they fail by name, not go unnoticed.
_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_RESULTS = re.compile(r"\.results(\.(old|new)\d+)*$", re.IGNORECASE)


def path_of(argument: str) -> Path:
    """With ``~`` expanded, which Windows shells leave undone. ``~$plan.xlsx`` stays as it is."""
    path = Path(_as_typed(argument))
    return path.expanduser() if path.parts[:1] == ("~",) else path


def _as_typed(argument: str) -> str:
    """Windows turns the backslash and quote that end a quoted folder into one quote."""
    return argument[:-1] + os.sep if ON_WINDOWS and argument.endswith('"') else argument


def names_many(arguments: Sequence[str]) -> bool:
    """Whether the arguments ask for a batch, however many books that turns out to hold."""
    return len(arguments) > 1 or path_of(arguments[0]).is_dir() or _is_pattern(arguments[0])


def find_books(arguments: Sequence[str]) -> list[Path]:
    """Files, the workbooks in folders, and the matches of patterns, each once and in order.

    Unless one file alone is named, lock files and our own results are left out: a shell may have
    put them there for ``*.xlsx``.
    """
    if not names_many(arguments):
        return [path_of(arguments[0])]
    books: dict[Path, Path] = {}
    for argument in arguments:
        for path in _expand(argument):
            if not _is_by_product(path):
                books.setdefault(path.resolve(), path)
    if not books:
        raise InputError(
            f"There is no model in {', '.join(arguments)}: only results or lock files."
        )
    return list(books.values())


def results_name(book: Path) -> str:
    """``plan.results.xlsx`` for ``plan.xlsx`` or ``plan.csv``, and for itself."""
    if is_text(book):
        return f"{book.stem}.results.xlsx"
    return book.name if _RESULTS.search(book.stem) else f"{book.stem}.results{book.suffix}"


def destination_of(book: Path, out: str | None, in_place: bool) -> Path:
    """Where the results of a single book go. ``out`` is a file, or a folder to put it in."""
    if in_place and is_text(book):
        raise InputError(f"{book.name} cannot hold result sheets. Leave out --in-place.")
    if in_place:
        return book
    usual = book.with_name(results_name(book))
    if out is None:
        return usual
    path = path_of(out)
    if path.is_dir() or _as_typed(out).endswith(("/", os.sep)) or not path.suffix:
        return path / usual.name
    if path.suffix.lower() != usual.suffix.lower():
        raise InputError(
            f"--out must end in {usual.suffix}: Excel would not open these results as {path.name}."
        )
    return path


def destinations_in(folder: Path, books: Sequence[Path]) -> list[Path]:
    """Books of one name are told apart by their folders: ``north - plan.results.xlsx``."""
    namesakes = defaultdict(list)
    for book in books:
        namesakes[book.name.casefold()].append(book)
    taken: set[str] = set()
    paths = []
    for book in books:
        shared = len(common_folder(namesakes[book.name.casefold()]).parts)
        folders = [re.sub(r"[:\\/]", "", part) for part in book.absolute().parent.parts[shared:]]
        name = " - ".join([*filter(None, folders), results_name(book)])
        names = (f"{number} - {name}" if number > 1 else name for number in count(1))
        name = next(free for free in names if free.casefold() not in taken)
        taken.add(name.casefold())
        paths.append(folder / name)
    return paths


def common_folder(books: Sequence[Path]) -> Path:
    """The deepest folder that holds them all; an empty path if they are on several drives."""
    try:
        return Path(os.path.commonpath([book.absolute().parent for book in books]))
    except ValueError:
        return Path()


def _is_pattern(argument: str) -> bool:
    return bool(re.search(r"[*?]|\[.+\]", argument)) and not os.path.lexists(argument)


def _expand(argument: str) -> list[Path]:
    """Windows shells leave patterns to the program. A missing file is left to fail by name."""
    path = path_of(argument)
    if path.is_dir():
        found = list(path.iterdir())
    elif _is_pattern(argument):
        # A folder may really be called "plans [draft]", so try the brackets as letters first.
        literal = str(path).replace("[", "[[]")
        matches = glob.glob(literal, recursive=True) or glob.glob(str(path), recursive=True)  # noqa: PTH207
        found = [Path(match) for match in matches]
    else:
        return [path]
    books = sorted(p for p in found if p.suffix.lower() in _SUFFIXES and not p.is_dir())
    if not books:
        raise InputError(f"No workbook was found in {argument}.")
    return books


def _is_by_product(path: Path) -> bool:
    ours = _RESULTS.search(path.stem) or path.name.startswith(f"{SUMMARY_STEM}.")
    return bool(ours) or path.name.startswith(("~$", ".~lock.", "._", "~mcep"))
