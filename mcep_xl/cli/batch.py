"""Solving many books. This process reads and saves them all, and workers do the solving."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from mcep_xl.cli import terminal
from mcep_xl.cli.batch_summary import Result, summary_document, summary_sheet, tally
from mcep_xl.cli.books import SUMMARY_STEM, common_folder, destination_of, destinations_in, path_of
from mcep_xl.cli.cluster import ClusterWorkers
from mcep_xl.cli.exports import json_text
from mcep_xl.cli.job import Job, compile_once
from mcep_xl.cli.journal import Journal
from mcep_xl.cli.request import Request
from mcep_xl.cli.single import announce, export
from mcep_xl.cli.workers import POLL_SECONDS, LocalWorkers, Workers
from mcep_xl.model.errors import InputError
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.simulation.threads import thread_count
from mcep_xl.workbook.files import check_writable
from mcep_xl.workbook.inputs.settings import check_overrides
from mcep_xl.workbook.saving import write_sheets

_STOPPED = "The batch was stopped first. Run it again with --resume."


def run_batch(
    books: Sequence[Path], request: Request, *, resume: bool, scheduler: str | None
) -> bool:
    """Whether every book was solved and saved."""
    folder, jobs = _plan(books, request)
    workers: Workers
    if scheduler:
        workers = ClusterWorkers(scheduler)
    else:
        compile_once()
        workers = LocalWorkers(thread_count(), len(jobs))
    with terminal.interruption() as cancelled:
        with closing(workers):
            journal = Journal(folder / f"{SUMMARY_STEM}.journal")
            results = _Batch(workers, journal, resume, cancelled).run(jobs)
        written = _summarise(results, folder, request)
    return written and not any(result.error for result in results)


def _plan(books: Sequence[Path], request: Request) -> tuple[Path, list[Job]]:
    """The summary's folder and the jobs, after checking all that can be checked for every book."""
    if request.trace or request.milp:
        raise InputError("--trace and --export-milp take a single book, and not a batch.")
    check_overrides(request.overrides)
    if request.out is None:
        folder = common_folder([book for book in books if book.exists()])
        destinations = [destination_of(book, None, request.in_place) for book in books]
    else:
        folder = path_of(request.out)
        if not folder.is_dir() and (folder.exists() or folder.suffix.lower() in (".xlsx", ".xlsm")):
            raise InputError(f"For a batch, --out names a folder. {folder} is a file's name.")
        destinations = destinations_in(folder, books)
    check_writable(folder / f"{SUMMARY_STEM}.xlsx")
    request.check_exports(books)
    return folder, [
        Job(STUDIES["solve"], book, destination, request.overrides)
        for book, destination in zip(books, destinations, strict=True)
    ]


@dataclass(frozen=True)
class _Batch:
    workers: Workers
    journal: Journal
    resume: bool
    cancelled: Callable[[], bool]

    def run(self, jobs: Sequence[Job]) -> list[Result]:
        lanes = ThreadPoolExecutor(self.workers.lanes)
        futures = [lanes.submit(self._attempt, job) for job in jobs]
        waiting = set(futures)
        try:
            with terminal.progress() as on_progress:
                while waiting:
                    # Short waits, because Windows delivers Ctrl-C only between them.
                    done, waiting = wait(waiting, POLL_SECONDS)
                    for result in (future.result() for future in done):
                        if result.status == "failed":
                            terminal.complain(f"{result.book}: {result.error}")
                    finished = len(jobs) - len(waiting)
                    on_progress(f"{finished} of {len(jobs)} books", finished / len(jobs))
        finally:
            lanes.shutdown(wait=False, cancel_futures=True)
        return [future.result() for future in futures]

    def _attempt(self, job: Job) -> Result:
        try:
            result = None if self.cancelled() else self._solve(job)
        except Exception as error:
            reason = terminal.describe(error).removeprefix(f"{job.book.name}: ")
            return Result(job.book, "failed", error=reason)
        return result or Result(job.book, "cancelled", error=_STOPPED)

    def _solve(self, job: Job) -> Result | None:
        problem = job.read()
        inputs, currency = problem.fingerprint(), problem.labels.currency
        if self.resume and (document := self.journal.find(job.destination, inputs)):
            return Result(job.book, "skipped", job.destination, document, currency)
        check_writable(job.destination)
        report = self.workers.solve(problem, self.cancelled)
        if report is None:
            return None
        if isinstance(report, str):
            return Result(job.book, "failed", error=report)
        saved = job.save(problem, report)
        if saved.warning:
            error = f"{saved.warning} The results are in {saved.path}"
            return Result(job.book, "failed", saved.path, report.document, currency, error)
        if saved.backup:
            announce(saved, stderr=True)
        self.journal.record(saved.path, inputs, report.document)
        return Result(job.book, "solved", saved.path, report.document, currency)


def _summarise(results: Sequence[Result], folder: Path, request: Request) -> bool:
    content = [json_text(summary_document(results)).encode()]
    paths = filter(None, (folder / f"{SUMMARY_STEM}.json", request.json))
    written = [export(path, lambda: content) for path in paths]
    sheet = summary_sheet(results, common_folder([result.book for result in results]))
    saved = write_sheets([sheet], folder / f"{SUMMARY_STEM}.xlsx")
    terminal.say(tally(results), "bold", stderr=request.keeps_stdout)
    announce(saved, stderr=request.keeps_stdout)
    return all(written) and not saved.warning
