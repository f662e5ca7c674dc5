"""The report of a frontier: what average NPV each step of protection costs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.problem import Problem
from mcep_xl.model.vocabulary import Vocabulary
from mcep_xl.model.wording import capitalised, percent, tail_words
from mcep_xl.policies import POLICIES
from mcep_xl.policies.threshold import ThresholdPolicy
from mcep_xl.report.blocks import Block, Chart, Paragraph, Report, Series, Table
from mcep_xl.report.constraints import MISSES
from mcep_xl.report.formats import GENERAL, SHARE, Money
from mcep_xl.report.framing import (
    document,
    futures_words,
    is_exact,
    notices,
    policy_document,
    sheet,
)
from mcep_xl.report.signs import for_reading
from mcep_xl.report.tables import distribution_table, round_range, rows_of
from mcep_xl.simulation.paths import weighting_of
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.studies.common.recommendation import policy_words
from mcep_xl.studies.frontier import Frontier, frontier


def answer(problem: Problem, control: Control = UNLIMITED) -> Report:
    return report(frontier(problem, control))


def report(result: Frontier) -> Report:
    problem = result.problem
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
        distribution_table(
            ends, money, weighting_of(problem), f"{POLICIES[result.recommended].title}, both ends"
        ),
        *(_results(result, name, money) for name in result.points[result.anchor]),
        *(Paragraph(note, "note") for note in _notes(result, money.words)),
        _trade_off(result, list(result.points[result.anchor]), "training", money),
    )
    return Report(
        sheets=(sheet(problem, "Frontier", "The price of protection", blocks, money),),
        document=_document(result),
        brief=for_reading(
            (*opening, _trade_off(result, [result.recommended], "test", money)), money.words
        ),
        complete=result.stopped is None,
    )


def _weight(money: Money) -> str:
    return f"Weight on the {money.words.average}"


def _headline(result: Frontier, money: Money) -> str:
    low, high = min(result.points), max(result.points)
    careful, bold = (result.points[weight][result.recommended].test for weight in (low, high))
    rule, average = policy_words(result.recommended), money.words.average
    tail = tail_words(result.problem.settings, money.words)
    figures = f"{average} is {money.result(bold.enpv)}, and the {tail} is {money.result(bold.cvar)}"
    if (careful.enpv, careful.cvar) == (bold.enpv, bold.cvar):
        return f"The {rule} gives the same result at every weight tried: its {figures}."

    return (
        f"With {percent(high)} of the weight on the average, the {rule}'s {figures}. Cutting that "
        f"weight to {percent(low)} {_moves(f'the {average}', careful.enpv - bold.enpv, money)} "
        f"and {_moves(f'the {tail}', careful.cvar - bold.cvar, money)}."
    )


def _moves(what: str, change: float, money: Money) -> str:
    verb = "raises" if money.words.shown(change) > 0 else "lowers"
    return f"{verb} {what} by {money.text(abs(change))}"


def _measures(result: Frontier, name: str, key: str, paths: str = "test") -> list[float]:
    return [getattr(getattr(point[name], paths), key) for point in result.points.values()]


def _chart(result: Frontier, money: Money) -> Table:
    names = list(result.points[result.anchor])
    words = money.words
    cvars, enpvs = (
        words.shown(np.array([_measures(result, name, key) for name in names]))
        for key in ("cvar", "enpv")
    )
    x_range, y_range = (round_range(values.min(), values.max())[:2] for values in (cvars, enpvs))
    titles = [POLICIES[name].title for name in names]
    chart = Chart(
        "scatter",
        f"The frontier: {words.up[True]} and to the {words.right[True]} is better",
        money.titled(f"{tail_words(result.problem.settings, words).capitalize()}, CVaR"),
        money.titled(capitalised(words.average)),
        tuple(
            Series(y=column, x=column + len(names), style="line_markers")
            for column in range(1, len(names) + 1)
        ),
        x_range=x_range,
        y_range=y_range,
    )
    return Table(
        money.titled(f"The frontier: {words.average}, then CVaR"),
        (_weight(money), *titles, *(f"{title}: CVaR" for title in titles)),
        rows_of(list(result.points), *enpvs, *cvars),
        formats=(SHARE, *[money.format] * 2 * len(names)),
        charts=(chart,),
        chart_data=True,
    )


def _results(result: Frontier, name: str, money: Money) -> Table:
    starts = [_start(point[name].fitted) for point in result.points.values()]
    return Table(
        money.titled(POLICIES[name].title),
        (_weight(money), *money.words.columns.values(), "Modules at each site"),
        rows_of(
            list(result.points),
            *(_measures(result, name, key) for key in money.words.columns),
            starts,
        ),
        formats=(SHARE, *[money.format] * len(money.words.columns), GENERAL),
        name=f"mcep_result_frontier_{name}",
        npv_columns=range(1, len(money.words.columns) + 1),
    )


def _start(fitted: Fitted) -> str:
    policy = fitted.policy
    text = "Start with " + ", ".join(map(str, policy.initial_capacity))
    if isinstance(policy, ThresholdPolicy):
        text += "; headroom " + ", ".join(map(str, policy.headroom))
    return text if fitted.meets_service else f"{text}; {MISSES}"


def _trade_off(result: Frontier, names: list[str], paths: str, money: Money) -> Table:
    columns = {
        f"{POLICIES[name].title}: {money.words.columns[key]}": _measures(result, name, key, paths)
        for name in names
        for key in ("enpv", "cvar")
    }
    return Table(
        money.titled(f"On the {paths} futures"),
        (_weight(money), *columns),
        rows_of(list(result.points), *columns.values()),
        formats=(SHARE, *[money.format] * len(columns)),
        npv_columns=range(1, len(columns) + 1),
    )


def _notes(result: Frontier, words: Vocabulary) -> Iterator[str]:
    problem, tail = result.problem, tail_words(result.problem.settings, words)
    yield (
        f"Each row is the policy that did best for that weight on the {words.average}, with the "
        f"rest of the weight on the {tail} of futures (CVaR). 5% of futures lie below P5, and 5% "
        "above P95. To plan with a weight, enter it as the mean weight and solve."
    )
    luck = "" if is_exact(problem) else ", where luck can put close neighbours out of order"
    yield (
        f"The charts and the tables above use {futures_words(problem, result.paths)}{luck}. On the "
        "training futures, below, the average never worsens and CVaR never improves as the weight "
        "grows."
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
