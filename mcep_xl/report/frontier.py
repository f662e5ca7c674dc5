"""The report of a frontier: what average NPV each step of protection costs."""

from collections.abc import Iterator
from typing import Any

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import counted, percent, tail_words
from mcep_xl.policies import POLICIES
from mcep_xl.policies.base import Policy
from mcep_xl.policies.threshold import ThresholdPolicy
from mcep_xl.report.blocks import Block, Chart, Paragraph, Report, Series, Table
from mcep_xl.report.formats import GENERAL, SHARE, Money
from mcep_xl.report.framing import document, notices, policy_document, sheet
from mcep_xl.report.tables import distribution_table, round_range, rows_of
from mcep_xl.studies.common.recommendation import policy_words
from mcep_xl.studies.frontier import Frontier, frontier

_WEIGHT = "Weight on the average NPV"
_COLUMNS = {
    "objective": "Score",
    "min": "Worst future",
    "cvar": "CVaR",
    "p5": "P5",
    "enpv": "Average NPV",
    "p95": "P95",
    "max": "Best future",
}


def answer(problem: Problem, control: Control = UNLIMITED) -> Report:
    result = frontier(problem, control)
    tests = [entry.test for point in result.points.values() for entry in point.values()]
    money = Money.fitting(problem, [(test.p5, test.p95) for test in tests])
    opening = (
        Paragraph(_headline(result, money), "lead"),
        *notices(result.stopped, result.warnings),
    )
    ends = {
        f"{percent(weight)} on the average": result.points[weight][result.recommended].npv
        for weight in (min(result.points), max(result.points))
    }
    blocks: tuple[Block, ...] = (
        *opening,
        _chart(result, money),
        distribution_table(ends, money, f"{POLICIES[result.recommended].title}, both ends"),
        *(_results(result, name, money) for name in result.points[result.anchor]),
        *(Paragraph(note, "note") for note in _notes(result)),
        _trade_off(result, list(result.points[result.anchor]), "training", money),
    )
    return Report(
        sheets=(sheet(problem, "Frontier", "The price of protection", blocks, money),),
        document=_document(result),
        brief=(*opening, _trade_off(result, [result.recommended], "test", money)),
        complete=result.stopped is None,
    )


def _headline(result: Frontier, money: Money) -> str:
    low, high = min(result.points), max(result.points)
    careful, bold = (result.points[weight][result.recommended].test for weight in (low, high))
    rule, tail = policy_words(result.recommended), tail_words(result.problem.settings)
    figures = f"average NPV is {money.text(bold.enpv)}, and the {tail} is {money.text(bold.cvar)}"
    if (careful.enpv, careful.cvar) == (bold.enpv, bold.cvar):
        return f"The {rule} gives the same result at every weight tried: its {figures}."

    return (
        f"With {percent(high)} of the weight on the average, the {rule}'s {figures}. Cutting that "
        f"weight to {percent(low)} {_moves('the average NPV', careful.enpv - bold.enpv, money)} "
        f"and {_moves(f'the {tail}', careful.cvar - bold.cvar, money)}."
    )


def _moves(what: str, change: float, money: Money) -> str:
    return f"{'raises' if change > 0 else 'lowers'} {what} by {money.text(abs(change))}"


def _measures(result: Frontier, name: str, key: str, paths: str = "test") -> list[float]:
    return [getattr(getattr(point[name], paths), key) for point in result.points.values()]


def _chart(result: Frontier, money: Money) -> Table:
    names = list(result.points[result.anchor])
    cvars, enpvs = ([_measures(result, name, key) for name in names] for key in ("cvar", "enpv"))
    x_range, y_range = (round_range(min(map(min, v)), max(map(max, v)))[:2] for v in (cvars, enpvs))
    titles = [POLICIES[name].title for name in names]
    chart = Chart(
        "scatter",
        "The frontier: up and to the right is better",
        money.titled(f"{tail_words(result.problem.settings).capitalize()}, CVaR"),
        money.titled("Average NPV"),
        tuple(
            Series(y=column, x=column + len(names), style="line_markers")
            for column in range(1, len(names) + 1)
        ),
        x_range=x_range,
        y_range=y_range,
    )
    return Table(
        money.titled("The frontier: average NPV, then CVaR"),
        (_WEIGHT, *titles, *(f"{title}: CVaR" for title in titles)),
        rows_of(list(result.points), *enpvs, *cvars),
        formats=(SHARE, *[money.format] * 2 * len(names)),
        charts=(chart,),
        chart_data=True,
    )


def _results(result: Frontier, name: str, money: Money) -> Table:
    starts = [_start(point[name].fitted.policy) for point in result.points.values()]
    return Table(
        money.titled(POLICIES[name].title),
        (_WEIGHT, *_COLUMNS.values(), "Modules at each site"),
        rows_of(list(result.points), *(_measures(result, name, key) for key in _COLUMNS), starts),
        formats=(SHARE, *[money.format] * len(_COLUMNS), GENERAL),
        name=f"mcep_result_frontier_{name}",
    )


def _start(policy: Policy) -> str:
    text = "Start with " + ", ".join(map(str, policy.initial_capacity))
    if isinstance(policy, ThresholdPolicy):
        text += "; headroom " + ", ".join(map(str, policy.headroom))
    return text


def _trade_off(result: Frontier, names: list[str], paths: str, money: Money) -> Table:
    columns = {
        f"{POLICIES[name].title}: {_COLUMNS[key]}": _measures(result, name, key, paths)
        for name in names
        for key in ("enpv", "cvar")
    }
    return Table(
        money.titled(f"On the {paths} futures"),
        (_WEIGHT, *columns),
        rows_of(list(result.points), *columns.values()),
        formats=(SHARE, *[money.format] * len(columns)),
    )


def _notes(result: Frontier) -> Iterator[str]:
    tail = tail_words(result.problem.settings)
    yield (
        "Each row is the policy that scored best for that weight on the average NPV, with the rest "
        f"of the weight on the {tail} of futures (CVaR). 5% of futures lie below P5, and 5% above "
        "P95. To plan with a weight, enter it as the mean weight and solve."
    )
    yield (
        f"The charts and the tables above use {counted(result.paths, 'test future')}, where luck "
        "can put close neighbours out of order. On the training futures, below, the average never "
        "falls and CVaR never rises as the weight grows."
    )


def _document(result: Frontier) -> dict[str, Any]:
    points = [
        {
            "mean_weight": weight,
            "policies": {
                name: policy_document(entry.fitted, entry.training, entry.test)
                for name, entry in point.items()
            },
        }
        for weight, point in result.points.items()
    ]
    return document(
        result.problem,
        points=points,
        test_paths=result.paths,
        warnings=list(result.warnings),
        stopped=result.stopped,
    )
