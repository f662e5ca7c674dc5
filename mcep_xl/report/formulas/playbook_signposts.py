"""The top of the Playbook: a sentence and a chart for each site."""

from collections.abc import Iterator

import numpy as np

from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import amount, listed, modules
from mcep_xl.policies.base import Policy
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.report.blocks import Chart, Series, Table
from mcep_xl.report.formats import GENERAL, quantity_format, with_unit
from mcep_xl.report.tables import axis_labels, axis_title, rows_of
from mcep_xl.studies.common.signposts import Signposts

_MOST_LINES = 10
_UNLIKELY = 0.1


def likeliest_first(posts: Signposts) -> list[int]:
    return np.argsort(-posts.chance[-1], kind="stable").tolist()


def sentence_table(problem: Problem, policy: Policy, posts: Signposts) -> Table:
    rows = tuple(
        (name, _sentence(problem, policy, posts, site))
        for site, name in enumerate(problem.facility_names)
    )
    return Table("", ("Facility", "Its next expansion"), rows)


def chance_chart(problem: Problem, posts: Signposts) -> Table:
    sites = sorted(likeliest_first(posts)[:_MOST_LINES])
    title, when = "The chance of having expanded", axis_title(problem, "period")
    title += f": the {len(sites)} likeliest sites" if len(sites) < len(problem.facilities) else ""
    series = tuple(Series(column) for column in range(1, len(sites) + 1))
    return Table(
        title,
        (when, *(problem.facility_names[site] for site in sites)),
        rows_of(axis_labels(problem, "period"), *posts.chance.T[sites]),
        formats=(GENERAL, *["0%"] * len(sites)),
        charts=(Chart("line", title, when, "Chance", series, y_range=(0.0, 1.0)),),
        chart_data=True,
    )


def site_charts(
    problem: Problem, policy: Policy, posts: Signposts, sites: list[int]
) -> Iterator[Table]:
    when = axis_title(problem, "period")
    for site in sorted(sites):
        name, label, levels = problem.facility_names[site], "Expands at", posts.level[:, site]
        if isinstance(policy, FixedPolicy):
            label, levels = (
                "Capacity planned",
                policy.plan[1:, site] * problem.plant.module_size[site],
            )
        watched = "Own demand" if posts.has_own[site] else "Total demand"
        unit = with_unit(watched, problem.labels.demand_unit)
        shown = quantity_format([levels, posts.expected[:, site]])
        series = (Series(1, colour=1, style="line_markers"), Series(2, colour=0, style="dashed"))
        yield Table(
            name,
            (when, label, "Expected demand"),
            rows_of(axis_labels(problem, "period"), levels, posts.expected[:, site]),
            formats=(GENERAL, shown, shown),
            charts=(Chart("line", name, when, unit, series),),
            chart_data=True,
        )


def _sentence(problem: Problem, policy: Policy, posts: Signposts, site: int) -> str:
    period, size = int(posts.period[site]), modules(int(posts.size[site]))
    if not period:
        return "It orders nothing more in any of the futures."
    phrase = problem.labels.period_phrase
    if isinstance(policy, FixedPolicy):
        return f"It adds {size} at the end of {phrase(period)}, whatever the demand."
    level, expected = posts.level[period - 1, site], amount(posts.expected[period - 1, site])
    watched = "its own demand" if posts.has_own[site] else "total demand"
    if np.isnan(level):
        when = f"In {phrase(period)} it may expand for reasons other than {watched}"
    elif level <= 0:
        when = f"In {phrase(period)} it expands whatever {watched} is"
    else:
        when = (
            f"In {phrase(period)} it expands if {watched} reaches {amount(level)} "
            f"({expected} is expected)"
        )
    if (ever := posts.chance[-1, site]) < _UNLIKELY:
        last = phrase(problem.periods)
        return f"It is unlikely to expand: {_chance(ever)} by {last}. {when}, typically by {size}."
    times = sorted({max(1, problem.periods // 4), period, problem.periods})
    chances = [f"{_chance(posts.chance[time - 1, site])} by {phrase(time)}" for time in times]
    return f"{when}, typically by {size}. The chance that it has expanded is {listed(chances)}."


def _chance(share: float) -> str:
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"
