"""The commands that install, remove and check the Excel add-in."""

from pathlib import Path
from typing import Annotated

import typer

from mcep_xl.cli import terminal
from mcep_xl.cli.books import path_of
from mcep_xl.cli.help import Command


def register(app: typer.Typer) -> None:
    for command in (install, uninstall, doctor):
        app.command(cls=Command)(command)


def install(
    to: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", parser=path_of, help="Only build the add-in, into this folder."
        ),
    ] = None,
) -> None:
    """Add the MCEP tab and the worksheet functions to Excel."""
    from mcep_udfs.install import installation

    with terminal.explained():
        for path in installation.install(to):
            terminal.say(f"Wrote {path}")
        if to is not None:
            return
        from mcep_xl.cli.job import compile_once

        compile_once()
    _diagnose(only_failures=True)
    terminal.say("Start Excel afresh, open the MCEP tab, and press Self-test.")


def uninstall() -> None:
    """Remove the add-in from Excel, and the compiled code. Workbooks are not affected."""
    from mcep_udfs.install import installation

    from mcep_xl.simulation import cache_folders

    with terminal.explained():
        removed = installation.uninstall()
    terminal.say("\n".join(f"Removed {path}" for path in removed) or "The add-in is not installed.")
    for folder in cache_folders.clear():
        terminal.say(f"Removed the compiled code in {folder}")


def doctor() -> None:
    """Look for what stops the add-in from working, and say how to mend it."""
    from mcep_udfs.common import places

    _diagnose(only_failures=False)
    if places.startup_folder() is None:
        terminal.say("There is no Excel for this system, so the add-in itself was not checked.")
    else:
        terminal.say("No known fault found. To try Excel itself, press Self-test on the MCEP tab.")


def _diagnose(*, only_failures: bool) -> None:
    """Print the checks, write the report if it may be wanted, and exit with 1 if any fails."""
    from mcep_udfs.install.doctor import diagnose
    from mcep_udfs.install.report import write_report

    checks = []
    with terminal.explained():
        for check in diagnose():
            checks.append(check)
            if not (check.holds and only_failures):
                terminal.say(str(check), "" if check.holds else "red")
        failed = not all(check.holds for check in checks)
        if failed or not only_failures:
            terminal.say(write_report(checks))
    if failed:
        raise typer.Exit(terminal.FAILED)
