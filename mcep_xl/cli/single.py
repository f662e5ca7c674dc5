"""Running one study on one book."""

import tempfile
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from mcep_xl.cli import standard_output, terminal
from mcep_xl.cli.books import destination_of
from mcep_xl.cli.exports import json_text, trace_chunks
from mcep_xl.cli.job import Job, compile_once
from mcep_xl.cli.request import STANDARD_OUTPUT, Request
from mcep_xl.model.control import Control
from mcep_xl.model.errors import InputError
from mcep_xl.model.problem import Problem
from mcep_xl.report.catalogue import STUDIES, Study
from mcep_xl.workbook.files import check_writable, is_text, write_atomically, write_elsewhere
from mcep_xl.workbook.reading import read_inputs
from mcep_xl.workbook.saving import Saved
from mcep_xl.workbook.xlsx.file_source import FileSource


def run_single(study: Study, book: Path, request: Request) -> bool:
    """Whether everything was written where it was asked for."""
    job = Job(study, book, destination_of(book, request.out, request.in_place), request.overrides)
    inputs = job.read()
    check_writable(job.destination)
    request.check_exports([job.book, job.destination])
    if study.reads != "history":
        compile_once(study.name)
    if request.milp:
        _export_milp(inputs, request.milp)
    with terminal.interruption() as cancelled:
        with terminal.progress() as on_progress:
            report = study.answer(inputs, Control(on_progress, cancelled))
        # The files come first, since a reader of the output may close its pipe.
        written, trace = True, report.trace
        if request.trace and trace:
            written = export(request.trace, lambda: trace_chunks(trace))
        elif request.trace:
            terminal.say(f"{study.name} has no trace: none was written.", stderr=True)
        try:
            saved = job.save(inputs, report)
        finally:
            if request.json:
                written &= export(request.json, lambda: [json_text(report.document).encode()])
            terminal.show_blocks(report.brief, stderr=request.keeps_stdout)
    announce(saved, stderr=request.keeps_stdout)
    return written and not saved.warning


def run_fit(book: Path, request: Request, model: Path | None) -> bool:
    """``model`` takes the estimates first, so that a results copy of it has them too."""
    study = STUDIES["fit"]
    if model is not None:
        from mcep_xl.cli.editing import apply_estimates
        from mcep_xl.workbook.editing.estimates import model_terms

        if is_text(model):
            raise InputError(f"{model.name} holds no model. Name one with --apply-to MODEL.")
        request = replace(
            request, overrides={**model_terms(FileSource(model)), **request.overrides}
        )
        destination = destination_of(book, request.out, request.in_place)
        check_writable(destination)
        request.check_exports([book, model, destination])
        history = read_inputs(study, book, request.overrides)
        apply_estimates(model, history, stderr=request.keeps_stdout)
    return run_single(study, book, request)


def export(path: Path, chunks: Callable[[], Iterable[bytes]]) -> bool:
    """Write a file, or else say where it went instead."""
    if path == STANDARD_OUTPUT:
        standard_output.write(b"".join(chunks()).decode())
        return True
    try:
        write_atomically(path, chunks())
    except OSError as error:
        terminal.complain(f"{path} could not be written ({error.strerror}), and is unchanged.")
        terminal.complain(f"Saved as {write_elsewhere(path, b''.join(chunks()))} instead.")
        return False
    return True


def announce(saved: Saved, *, stderr: bool) -> None:
    if saved.warning:
        terminal.complain(saved.warning)
    if saved.backup:
        message = f"The earlier {saved.path.name} held other work. It is kept as {saved.backup}"
        terminal.say(message, "yellow", stderr=stderr)
    terminal.say(f"Results: {saved.path} ({', '.join(saved.tabs)})", stderr=stderr)


def _export_milp(problem: Problem, path: Path) -> None:
    from mcep_xl.simulation.paths import training_futures
    from mcep_xl.solvers.milp.solve import export_milp

    kinds = [kind for kind in ("threshold", "fixed") if kind in problem.settings.policies]
    if not kinds:
        raise InputError("The pooled rule has no MILP. Add threshold or fixed to the policies.")
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"model{path.suffix.lower()}")
        export_milp(problem, training_futures(problem), kinds[0], draft)
        write_atomically(path, [draft.read_bytes()])
    terminal.say(f"MILP of the {kinds[0]} policy: {path}", stderr=True)
