"""What surrounds every report: a sheet's subtitle, the notices, and the frame of the JSON."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from mcep_xl.model.control import Status
from mcep_xl.model.problem import Problem
from mcep_xl.model.risk import Metrics
from mcep_xl.model.vocabulary import vocabulary
from mcep_xl.model.wording import counted, objective_words
from mcep_xl.report.blocks import Block, Paragraph, Sheet
from mcep_xl.report.formats import Money
from mcep_xl.report.signs import for_sheet
from mcep_xl.simulation.paths import weighting_of
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.version import JSON_FORMAT

MOST_SITES_IN_A_SENTENCE = 6


def sheet(problem: Problem, name: str, title: str, blocks: Iterable[Block], money: Money) -> Sheet:
    """A sheet whose subtitle names the model, the currency and the unit of demand."""
    labels = problem.labels
    demand = f"Demand in {labels.demand_unit}" if labels.demand_unit else ""
    subtitle = "  |  ".join(part for part in (labels.title, money.note, demand) if part)
    return Sheet(name, title, subtitle, for_sheet(blocks, money.words))


def stop_notice(stopped: Status | None) -> tuple[Paragraph, ...]:
    """The mark of a study that was cut short; empty if it was not."""
    if stopped == "cancelled":
        text = "Cancelled before the end: these are the best results found so far."
    elif stopped == "time_limit":
        text = (
            "Stopped at the time limit: these are the best results found so far. Raise the time "
            "limit to let the work finish."
        )
    else:
        return ()
    return (Paragraph(text, "warning"),)


def notices(stopped: Status | None, warnings: Iterable[str]) -> tuple[Paragraph, ...]:
    """The stop notice, then the doubts about the model."""
    return (*stop_notice(stopped), *(Paragraph(warning, "warning") for warning in warnings))


def objective_note(problem: Problem) -> str:
    return f"Objective = {objective_words(problem.settings, vocabulary(problem))}."


def is_exact(problem: Problem) -> bool:
    """Whether the test futures are all that there are, so that no figure has a sampling error."""
    return weighting_of(problem).is_complete


def futures_words(problem: Problem, count: int) -> str:
    """The futures that results are measured on, as in "12,000 test futures"."""
    return counted(count, "listed future" if is_exact(problem) else "test future")


def size_words(problem: Problem) -> str:
    """As in "3 sites, 6 customers, 15 periods"."""
    sizes = (len(problem.facilities), len(problem.customers), problem.periods)
    return ", ".join(map(counted, sizes, ("site", "customer", "period")))


def document(problem: Problem, **keys: Any) -> dict[str, Any]:
    """A study's JSON document, with the keys that all of them start with."""
    facilities = list(problem.facility_names)
    return {"format": JSON_FORMAT, "facilities": facilities, "goal": problem.labels.goal, **keys}


def policy_document(fitted: Fitted, training: Metrics, test: Metrics) -> dict[str, Any]:
    """A policy's parameters, how it was found, and its metrics."""
    return {
        **fitted.policy.to_json(),
        "status": fitted.status,
        "exhausted": fitted.exhausted,
        "route": fitted.route,
        "meets_service": fitted.meets_service,
        "bound": None if fitted.bound is None else float(fitted.bound),
        "gap": None if fitted.gap is None else float(fitted.gap),
        "training": asdict(training),
        "test": asdict(test),
    }
