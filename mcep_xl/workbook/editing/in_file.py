"""Making changes to a model's own file: whole, or not at all."""

from collections.abc import Callable, Sequence
from pathlib import Path

from mcep_xl.model.errors import InputError
from mcep_xl.workbook.cells.changes import Changes
from mcep_xl.workbook.cells.source import CellSource
from mcep_xl.workbook.files import check_writable, replace_file
from mcep_xl.workbook.merge.changes import make_changes
from mcep_xl.workbook.merge.target_workbook import TargetWorkbook
from mcep_xl.workbook.xlsx.file_source import FileSource
from mcep_xl.workbook.xlsx.package import UNUSABLE

Plan = Callable[[CellSource, Sequence[str]], Changes]
"""Works out the changes, from a workbook and all its tabs."""


def edit_file(
    path: Path, plan: Plan, agree: Callable[[Changes], None] = lambda _: None
) -> list[str]:
    """Gives what was done, in sentences. Before a figure is lost, ``agree`` may raise to stop it.

    If any is, the file is first copied.
    """
    source = FileSource(path)
    content = source.content
    try:
        workbook = TargetWorkbook(content)
    except UNUSABLE as error:
        raise InputError(
            f"{path.name} cannot be changed ({error}). Save it anew as .xlsx."
        ) from error
    changes = plan(source, workbook.tabs)
    if changes.is_empty:
        return changes.said
    check_writable(path)
    try:
        make_changes(workbook, changes)
        changed = workbook.package.to_bytes()
    except UNUSABLE as error:
        raise InputError(f"{path.name} is unchanged: {error}.") from error
    if changes.lost:
        agree(changes)
    if path.read_bytes() != content:
        raise InputError(f"{path.name} was saved meanwhile, so nothing was changed. Try again.")
    try:
        backup = replace_file(path, changed, keep_old=bool(changes.lost))
    except OSError as error:
        raise OSError(
            f"{path} could not be written ({error.strerror}), and is unchanged. If it is open in "
            "Excel, close it, or use the MCEP tab."
        ) from error
    return [*changes.said, *([f"The workbook as it was is kept as {backup}"] if backup else [])]
