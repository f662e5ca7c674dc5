"""One study of one book: where its inputs come from and its sheets go."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mcep_xl.cli import terminal
from mcep_xl.model.errors import InputError
from mcep_xl.model.problem import fingerprint
from mcep_xl.report.blocks import Paragraph, Report
from mcep_xl.report.catalogue import Study
from mcep_xl.solvers.warmup import is_compiled, warm_up
from mcep_xl.workbook.files import is_text
from mcep_xl.workbook.reading import read_inputs, read_workbook
from mcep_xl.workbook.saving import Saved, save_results, write_sheets

_EDITED = Paragraph(
    "The inputs were changed while this ran. These results are for the earlier ones: run it again.",
    "warning",
)


@dataclass
class Job:
    study: Study
    book: Path
    destination: Path
    overrides: Mapping[str, str]

    def __post_init__(self) -> None:
        self._modified = None
        with suppress(OSError):
            self._modified = self.book.stat().st_mtime_ns

    def read(self) -> Any:
        return read_inputs(self.study, self.book, self.overrides)

    def save(self, inputs: Any, report: Report) -> Saved:
        """The results of ``inputs`` go into the book as it is by now, so that no edit is lost."""
        if is_text(self.book):
            return write_sheets(report.sheets, self.destination)
        edited = self._was_edited(inputs)
        warning = (_EDITED,) if edited else ()
        sheets = [replace(sheet, blocks=(*warning, *sheet.blocks)) for sheet in report.sheets]
        saved = save_results(self.book, sheets, self.destination, self._has_same_inputs)
        return replace(saved, warning=saved.warning or _EDITED.text) if edited else saved

    def _was_edited(self, inputs: Any) -> bool:
        try:
            if self.book.stat().st_mtime_ns == self._modified:
                return False
            return fingerprint(self.read()) != fingerprint(inputs)
        except (InputError, OSError):
            return True

    def _has_same_inputs(self, other: Path) -> bool:
        try:
            return fingerprint(self._model(self.book)) == fingerprint(self._model(other))
        except InputError:
            return False

    def _model(self, book: Path) -> Any:
        if self.study.reads == "history":
            return read_inputs(self.study, book, self.overrides)
        # Not read_inputs: the policies stored on result sheets are no part of the model.
        return read_workbook(book, self.overrides)


def compile_once(study: str = "solve") -> None:
    """Compile the kernels ahead of the work, so that the wait is explained and is not timed."""
    if not is_compiled(study):
        terminal.say("Compiling the solver for this computer. This happens once.", stderr=True)
        warm_up(study)
