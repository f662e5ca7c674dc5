"""The service level and the limits, as sentences, tables and JSON. Each is empty when unused."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from mcep_xl.model.arrays import Floats
from mcep_xl.model.network import Limit
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import percent, some_of
from mcep_xl.report.blocks import Block, Chart, Paragraph, Series, Table, Value
from mcep_xl.report.formats import FINE_SHARE, GENERAL, SHARE, Money, quantity_format
from mcep_xl.report.framing import is_exact
from mcep_xl.report.tables import Row, axis_labels, axis_title, rows_of
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.studies.common.limit_usage import limit_usage
from mcep_xl.studies.common.outcome import Outcome
from mcep_xl.studies.common.recommendation import policy_words
from mcep_xl.studies.solve import Solution

MISSES = "misses the service level"


def marked_title(fitted: Fitted) -> str:
    """A policy's heading, which says so if it falls short on the training futures."""
    return fitted.policy.title + ("" if fitted.meets_service else f" ({MISSES})")


def service_rows(problem: Problem, served: Sequence[Floats | None]) -> list[Row]:
    """From each policy's shares (T,) on the test futures."""
    if problem.service_level is None:
        return []
    least = [None if shares is None else float(shares.min()) for shares in served]
    meaning = f"The share of demand served; the level is {percent(problem.service_level)}"
    return [Row("service", "Service in the worst period", FINE_SHARE, least, meaning)]


def service_sentences(solution: Solution, money: Money) -> Iterator[Paragraph]:
    """Whether the recommended policy meets the level, who misses it, and the next point's cost."""
    problem, best = solution.problem, solution.best
    if problem.service_level is None or best.service is None or best.test_service is None:
        return
    level, rule = percent(problem.service_level), policy_words(solution.recommended)
    trained, tested = (f"{shares.min():.2%}" for shares in (best.service, best.test_service))
    text = (
        f"The {rule} {'meets' if best.meets_service else 'misses'} the service level of {level}: "
        f"in its worst period it serves {trained} of demand"
    )
    if tested != trained:
        text += f" on the futures that it was designed on, and {tested} on the test futures"
    sentences = [f"{text}.", *_next_point(solution, money)]
    missing = [name for name, item in solution.policies.items() if not item.meets_service]
    if missing and best.meets_service:
        kinds = some_of([f"the {policy_words(name)}" for name in missing])
        sentences.append(f"The level is missed by {kinds}, whose figures are no fair comparison.")
    yield Paragraph(" ".join(sentences), "plain" if best.meets_service else "warning")


def _next_point(solution: Solution, money: Money) -> Iterator[str]:
    point = solution.next_point
    if point is None:
        return
    subject = f"Raising the level to {percent(point.level)}"
    if point.cost is None:
        yield f"{subject} is beyond every {policy_words(solution.recommended)} that was found."
    elif point.cost.value > 0:
        amount = money.text(point.cost.value) + money.give_or_take(point.cost.margin)
        yield f"{subject} would cost {amount} more on average, in today's money."
    else:
        yield f"{subject} would cost nothing more on average."


def service_blocks(solution: Solution) -> Iterator[Block]:
    """The share served in each period against the level."""
    problem, level = solution.problem, solution.problem.service_level
    if level is None:
        return
    columns: dict[str, Any] = {
        marked_title(item.fitted): item.test_service for item in solution.policies.values()
    }
    columns["Service level"] = [level] * problem.periods
    lines = [Series(index) for index in range(1, len(columns))]
    least = min(min(shares) for shares in columns.values())
    chart = Chart(
        "line" if problem.periods > 1 else "column",
        "Service against the level",
        axis_title(problem, "period"),
        "Share of demand served",
        (*lines, Series(len(columns), style="dashed")),
        y_format="0%",
        y_range=(max(0.0, math.floor(20 * least - 0.1) / 20) if problem.periods > 1 else 0.0, 1.0),
    )
    note = "Service is average demand served over average demand."
    if problem.own_test is None or problem.own_test is not problem.own_training:
        columns["Recommended, on training futures"] = solution.best.service
        note += " The level must be met on the training futures. On the test futures"
        note += (
            " service may differ." if is_exact(problem) else " luck can leave it a little short."
        )
    yield Table(
        chart.title,
        (chart.x_title, *columns),
        rows_of(axis_labels(problem, "period"), *columns.values()),
        formats=(GENERAL, *[FINE_SHARE] * len(columns)),
        name="mcep_result_service",
        charts=(chart,),
    )
    yield Paragraph(note, "note")


def limit_blocks(solution: Solution, money: Money) -> Iterator[Block]:
    """How much of each limit the recommended policy uses."""
    problem = solution.problem
    if not problem.limits:
        return
    rows: list[tuple[Value, ...]] = []
    formats = []
    for limit, used in zip(
        problem.limits, limit_usage(problem, solution.best.capacities), strict=True
    ):
        sizes = (float(limit.at_most), used.average, used.most)
        digits = quantity_format(sizes) if limit.counts == "capacity" else "#,##0.0"
        formats.append(money.showing(sizes).format if limit.counts == "capital" else digits)
        rows.append((limit.name, _counts(limit), *sizes, used.chance_binding))
    yield Table(
        f"Use of the limits: {policy_words(solution.recommended)}",
        ("Limit", "Counts", "At most", "Average used", "Most used", "Chance that it binds"),
        tuple(rows),
        formats=(GENERAL, GENERAL, "", "", "", SHARE),
        row_formats=tuple(formats),
        name="mcep_result_limits",
    )
    note = "A limit binds when it leaves no room for one more module, order or site."
    if any(limit.each_period for limit in problem.limits):
        note += " One that applies to each period is measured in each future's busiest."
    yield Paragraph(note, "note")


def _counts(limit: Limit) -> str:
    return f"{limit.counts}, each period" if limit.each_period else limit.counts


def constraints_document(problem: Problem, outcome: Outcome) -> dict[str, Any]:
    """A policy's JSON keys."""
    keys: dict[str, Any] = {}
    if outcome.service is not None and outcome.test_service is not None:
        shares = {"training": outcome.service.tolist(), "test": outcome.test_service.tolist()}
        keys["service"] = shares
    if problem.limits:
        keys["limits"] = [asdict(used) for used in limit_usage(problem, outcome.capacities)]
    return keys
