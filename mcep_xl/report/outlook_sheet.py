"""The Outlook sheet: capacity, its use and the cash, period by period."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.problem import Problem
from mcep_xl.model.vocabulary import Vocabulary
from mcep_xl.report.blocks import Block, Chart, Paragraph, Series, Sheet, Table
from mcep_xl.report.constraints import limit_blocks, service_blocks
from mcep_xl.report.formats import GENERAL, SHARE, WHOLE, Money, quantity_format, with_unit
from mcep_xl.report.framing import futures_words, sheet, stop_notice
from mcep_xl.report.serving import extra_module_columns, extra_module_note, serving_blocks
from mcep_xl.report.tables import axis_labels, axis_title, rows_of, share_of
from mcep_xl.simulation.paths import weighting_of
from mcep_xl.studies.common.outcome import Outlook
from mcep_xl.studies.common.recommendation import policy_words
from mcep_xl.studies.solve import Solution


def outlook_sheet(solution: Solution, money: Money) -> Sheet:
    outlooks = {item.policy.title: item.outlook for item in solution.policies.values()}
    used = {title: share_of(o.served.sum(1), o.offered.sum(1)) for title, o in outlooks.items()}
    unmet = {title: share_of(o.unmet, o.unmet + o.served.sum(1)) for title, o in outlooks.items()}
    blocks: list[Block] = [
        Paragraph(_headline(solution), "lead"),
        *stop_notice(solution.stopped),
        *_capacity(solution),
        Paragraph(" ".join(_capacity_notes(solution.problem)), "note"),
        _shares(solution, "Use of capacity", "Share of capacity in use", used, "use"),
        Paragraph("Use of capacity is the demand served over the capacity in service.", "note"),
        _shares(solution, "Unmet demand", "Share of demand not served", unmet, "unmet"),
        Paragraph(_unmet_note(solution), "note"),
        *service_blocks(solution),
        _sites(solution, money),
        extra_module_note(solution),
        *limit_blocks(solution, money),
        *_retirements(solution),
        _cash(solution, money),
        Paragraph(" ".join(_cash_notes(solution.problem, money.words)), "note"),
        *serving_blocks(solution),
    ]
    return sheet(solution.problem, "Outlook", "What to expect over time", blocks, money)


def _headline(solution: Solution) -> str:
    outlook = solution.best.outlook
    served, offered = outlook.served.sum(), outlook.offered.sum()
    opening = f"Under the {policy_words(solution.recommended)}"
    if not served:
        return f"{opening}, no demand is served."
    return (
        f"{opening}, {served / (served + outlook.unmet.sum()):.1%} of all demand is served, and "
        f"on average {served / offered:.1%} of the capacity is in use."
    )


def _capacity_notes(problem: Problem) -> Iterator[str]:
    yield "In each period, 5% of futures lie below the range shown and 5% above it."
    if problem.seasons:
        yield "Demand is averaged over the seasons, so its peaks are higher."
    if problem.inputs_in_use() & {"availability", "training_availability", "test_availability"}:
        yield "Capacity includes the part that is not available."


def _unmet_note(solution: Solution) -> str:
    futures = futures_words(solution.problem, solution.best.outlook.usage_paths)
    note = f"Use of capacity and unmet demand are measured on {futures}."
    if solution.problem.service_level is not None:
        return note
    return f"{note} Unmet demand includes any that would cost more to serve than its penalty."


def _capacity(solution: Solution) -> Iterator[Table]:
    """The figures, and then the same as steps from each edge of a band to the next, to chart."""
    problem, demand, capacity = solution.problem, solution.demand, solution.best.outlook.capacity
    columns: dict[str, Floats] = {}
    for name, band in (("Demand", demand), ("Capacity", capacity)):
        columns |= {f"{name}: low": band.low, f"{name}: average": band.mean}
        columns[f"{name}: high"] = band.high
    title = f"Capacity in service against demand: {policy_words(solution.recommended)}"
    chart = Chart(
        "column",
        title,
        axis_title(problem, "period"),
        with_unit("All sites together", problem.labels.demand_unit),
        tuple(Series(index) for index in range(1, len(columns) + 1)),
    )
    table = Table(
        with_unit(title, problem.labels.demand_unit),
        (chart.x_title, *columns),
        rows_of(axis_labels(problem, "period"), *columns.values()),
        formats=(GENERAL, *[quantity_format(list(columns.values()))] * len(columns)),
        name="mcep_result_capacity",
        chart_data=True,
    )
    if problem.periods == 1:
        yield replace(table, charts=(chart,))
        return
    steps = {
        "Up to low demand": demand.low,
        "Demand: 90% of futures": demand.high - demand.low,
        "On to low capacity": capacity.low - demand.high,
        "Capacity: 90% of futures": capacity.high - capacity.low,
        "Demand: average": demand.mean,
        "Capacity: average": capacity.mean,
    }
    series = (
        Series(1, style="gap"),
        Series(2, colour=1, style="band"),
        Series(3, style="gap"),
        Series(4, colour=0, style="band"),
        Series(5, colour=1),
        Series(6, colour=0),
    )
    yield table
    yield replace(
        table,
        title="The same, stacked to draw the bands",
        header=(chart.x_title, *steps),
        rows=rows_of(axis_labels(problem, "period"), *steps.values()),
        name="",
        charts=(replace(chart, kind="line", series=series, y_range=(0.0, math.inf)),),
    )


def _cash_columns(problem: Problem, outlook: Outlook, words: Vocabulary) -> dict[str, Floats]:
    items = {item.title: outlook.cash[key] for key, item in problem.economics.items.items()}
    tax = {"Tax": outlook.cash["tax"]} if problem.tax_rate else {}
    return {words.operating: outlook.operating, **items, **tax}


def _cash_notes(problem: Problem, words: Vocabulary) -> Iterator[str]:
    yield f"{words.cash_signs} The {words.present.lower()}s add up to the {words.average}."
    if problem.cash_timing != "end":
        yield (
            f"All but capital and salvage is discounted from the {problem.cash_timing} of its "
            "period."
        )
    if any(site.payment_delay for site in problem.facilities):
        yield "Capital is shown when it is ordered, and discounted from when it is paid."


def _cash(solution: Solution, money: Money) -> Table:
    problem, outlook, words = solution.problem, solution.best.outlook, money.words
    parts = _cash_columns(problem, outlook, words)
    net = np.sum(list(parts.values()), axis=0)
    columns = {**parts, words.net_cash: net, words.present: outlook.present_value}
    title = f"Average {words.cash}: {policy_words(solution.recommended)}"
    shown = [index for index, part in enumerate(parts.values(), 1) if index < 3 or part.any()]
    chart = Chart(
        "stacked_column",
        title,
        axis_title(problem, "time"),
        money.titled(f"{words.cash.capitalize()}, not discounted"),
        tuple(Series(index) for index in shown),
        y_format=money.axis_format,
    )
    return Table(
        money.titled(title),
        (chart.x_title, *columns),
        rows_of(axis_labels(problem, "time"), *columns.values()),
        formats=(GENERAL, *(money.showing(column, 1).format for column in columns.values())),
        name="mcep_result_cash_flows",
        npv_columns=range(1, len(columns) + 1),
        charts=(chart,),
    )


def _shares(
    solution: Solution, title: str, measure: str, shares: Mapping[str, Floats], key: str
) -> Table:
    problem = solution.problem
    chart = Chart(
        "line" if problem.periods > 1 else "column",
        title,
        axis_title(problem, "period"),
        measure,
        tuple(Series(index) for index in range(1, len(shares) + 1)),
        y_range=(0.0, 1.0) if key == "use" else None,
    )
    return Table(
        title,
        (chart.x_title, *shares),
        rows_of(axis_labels(problem, "period"), *shares.values()),
        formats=(GENERAL, *[SHARE] * len(shares)),
        name=f"mcep_result_{key}",
        charts=(chart,),
        chart_data=True,
    )


def _retirements(solution: Solution) -> Iterator[Block]:
    problem, held = solution.problem, solution.best.capacities
    if not problem.plant.retires.any():
        return
    orders = problem.plant.orders(held)
    modules = {
        "Retiring": problem.plant.leaving(orders),
        "Ordered": orders,
        "Held or on order": held,
    }
    means = (weighting_of(problem).mean(counts.sum(axis=2)) for counts in modules.values())
    yield Table(
        f"Modules retiring and ordered, on average: {policy_words(solution.recommended)}",
        (axis_title(problem, "time"), *modules),
        rows_of(axis_labels(problem, "time"), *means),
        formats=(GENERAL, *["#,##0.0"] * len(modules)),
        name="mcep_result_retirements",
    )
    yield Paragraph("Modules retire at the end of their last period, before its order.", "note")


def _sites(solution: Solution, money: Money) -> Table:
    problem, best, extra = solution.problem, solution.best, extra_module_columns(solution, money)
    last, limit = best.capacities[:, -1], problem.plant.max_modules
    mean, orders = weighting_of(problem).mean, problem.plant.orders(best.capacities)
    return Table(
        f"Site by site: {policy_words(solution.recommended)}",
        (
            "Facility",
            "Modules at the start",
            "Average at the end",
            "Max modules",
            "Chance of a later order" if problem.plant.has_lives else "Chance of expanding",
            "Chance of ending full",
            "Use of capacity",
            *extra,
        ),
        rows_of(
            problem.facility_names,
            best.policy.initial_capacity,
            mean(last),
            limit,
            mean(orders[:, 1:].sum(axis=1) > 0),
            mean(last == limit),
            share_of(best.outlook.served.sum(axis=0), best.outlook.offered.sum(axis=0)),
            *(values for values, _ in extra.values()),
        ),
        formats=(GENERAL, WHOLE, "#,##0.0", WHOLE, *[SHARE] * 3, *(f for _, f in extra.values())),
        name="mcep_result_sites",
    )
