"""The commands. Each imports what it needs when it runs, so that ``--help`` is quick."""

import atexit
import gc
import io
import os
import sys
import threading
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from mcep_xl.cli import addin, books, options, standard_output, terminal
from mcep_xl.cli.help import Command, Group
from mcep_xl.cli.request import STANDARD_OUTPUT, Request
from mcep_xl.model.errors import InputError
from mcep_xl.report.catalogue import STUDIES, Study
from mcep_xl.simulation.threads import set_threads
from mcep_xl.version import VERSION
from mcep_xl.workbook.files import check_writable

app = typer.Typer(
    cls=Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def main() -> None:
    # Numba and Pyomo load a great many objects that never die: spare the collector those.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        # Left on, Windows would expand patterns and variables in every argument, --set included.
        app(prog_name="mcep-xl", windows_expand_args=False)
    except SystemExit as end:
        if isinstance(end.code, int) and _is_highs_running():
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            os._exit(end.code)
        raise


def _is_highs_running() -> bool:
    """After a cancellation it can go on for minutes, and an ordinary exit would wait for it."""
    return any(thread.name.startswith("HiGHS") for thread in threading.enumerate())


def _command(name: str, purpose: str) -> Callable[[Callable[..., bool]], Any]:
    """Register a function that tells whether it succeeded, and give failures their exit status."""

    def register(function: Callable[..., bool]) -> Any:
        @wraps(function)
        def guarded(**arguments: Any) -> None:
            is_for_json = arguments.get("json") == STANDARD_OUTPUT
            with terminal.explained(), standard_output.reserved(is_for_json):
                succeeded = function(**arguments)
            raise typer.Exit(0 if succeeded else terminal.FAILED)

        return app.command(name, cls=Command, help=purpose)(guarded)

    return register


def _show_version(asked: bool) -> None:
    if asked:
        terminal.say(f"mcep-xl {VERSION}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Plan how much capacity to build now, and when to add more, under uncertain demand."""


@_command("new", "Start a model from an example.")
def _new(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", parser=books.path_of, help="The workbook to create.")
    ],
    example: Annotated[
        str, typer.Option(metavar="NAME", help="The example to copy. A wrong name lists them all.")
    ] = "waste-to-energy",
) -> bool:
    from mcep_xl.workbook.templates.examples import write_example

    if not file.suffix and not file.is_dir():
        file = file.with_suffix(".xlsx")
    check_writable(file)
    if file.exists():
        raise InputError(f"{file} already exists. Name another file, or delete that one first.")
    if file.suffix.lower() != ".xlsx":
        raise InputError(f"{file.name} must end in .xlsx.")
    file.parent.mkdir(parents=True, exist_ok=True)
    write_example(example, file)
    terminal.say(f'Created {file}. Edit it in Excel, then run: mcep-xl solve "{file}"')
    return True


@_command("check", "List everything that is wrong with the inputs, each with its cell.")
def _check(arguments: options.Books, settings: options.Settings = None) -> bool:
    from mcep_xl.cli.checking import check_books

    check_books(books.find_books(arguments), options.overrides_of(settings))
    return True


@_command("add", "Add optional sheets to a model, labelled with its own sites and customers.")
def _add(book: options.Model, tables: options.Tables = None) -> bool:
    from mcep_xl.cli.editing import add_tables

    add_tables(books.path_of(book), tables or ())
    return True


@_command("sync", "Update the other tables after a site or customer is added, renamed or removed.")
def _sync(book: options.Model, rename: options.Renames = None, yes: options.Yes = False) -> bool:
    from mcep_xl.cli.editing import sync_labels

    sync_labels(books.path_of(book), rename or (), yes)
    return True


@_command("solve", STUDIES["solve"].purpose)
def _solve(
    arguments: options.Books,
    out: options.Out = None,
    in_place: options.InPlace = False,
    json: options.Json = None,
    trace: options.Trace = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    milp: options.Milp = None,
    resume: options.Resume = False,
    scheduler: options.Scheduler = None,
) -> bool:
    from mcep_xl.cli.single import run_single

    set_threads(threads)
    request = Request(out, in_place, options.overrides_of(settings), json, trace, milp)
    if not (books.names_many(arguments) or resume or scheduler):
        return run_single(STUDIES["solve"], books.path_of(arguments[0]), request)
    from mcep_xl.cli.batch import run_batch

    return run_batch(books.find_books(arguments), request, resume=resume, scheduler=scheduler)


def _add_study(study: Study) -> None:
    @_command(study.name, study.purpose)
    def run(
        book: options.Book,
        out: options.Out = None,
        in_place: options.InPlace = False,
        json: options.Json = None,
        trace: options.Trace = None,
        settings: options.Settings = None,
        threads: options.Threads = None,
    ) -> bool:
        from mcep_xl.cli.single import run_single

        set_threads(threads)
        request = Request(out, in_place, options.overrides_of(settings), json, trace)
        return run_single(study, books.path_of(book), request)


for _study in STUDIES.values():
    if _study.name not in ("solve", "fit"):
        _add_study(_study)


@_command("fit", STUDIES["fit"].purpose)
def _fit(
    book: options.Book,
    out: options.Out = None,
    in_place: options.InPlace = False,
    json: options.Json = None,
    trace: options.Trace = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    apply: options.Apply = False,
    apply_to: options.ApplyTo = None,
) -> bool:
    from mcep_xl.cli.single import run_fit

    set_threads(threads)
    request = Request(out, in_place, options.overrides_of(settings), json, trace)
    model = apply_to or (book if apply else None)
    return run_fit(books.path_of(book), request, books.path_of(model) if model else None)


addin.register(app)
