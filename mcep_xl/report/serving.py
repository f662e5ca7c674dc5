"""The Outlook's section on who is served, and on one more module at each full site."""

from collections.abc import Iterator

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.problem import Problem
from mcep_xl.report.blocks import Block, Heading, Paragraph, Table
from mcep_xl.report.formats import GENERAL, SHARE, Money, quantity_format, with_unit
from mcep_xl.report.framing import futures_words
from mcep_xl.report.tables import rows_of, share_of
from mcep_xl.studies.common.serving import Flows
from mcep_xl.studies.solve import Solution

_MOST_COLUMNS = 8
"""With more sites than this, each customer's main ones are named instead."""
_MOST_CUSTOMERS = 60
_MAIN_SITES = 3


def serving_blocks(solution: Solution) -> Iterator[Block]:
    problem = solution.problem
    yield Heading("Who is served")
    yield from (_flow_table(problem, flows) for flows in solution.flows)
    futures = futures_words(problem, solution.best.outlook.usage_paths)
    note = f"Averages over {futures}{' and the seasons' if problem.seasons else ''}."
    if len(problem.customers) > _MOST_CUSTOMERS:
        note += f" Shown are the {_MOST_CUSTOMERS} customers with most unmet, then the largest."
    yield Paragraph(f"{note} Where two routes are equally good, either may be shown.", "note")


def _flow_table(problem: Problem, flows: Flows) -> Table:
    names = [*problem.customer_names, "All customers"]
    served = np.vstack([flows.served, flows.served.sum(axis=0)])
    unmet = np.append(flows.unmet, flows.unmet.sum())
    demand = served.sum(axis=1) + unmet
    digits = quantity_format(demand[:-1])
    header: tuple[str, ...] = ("Customer", "Demand", "Unmet", "Share unmet")
    if len(problem.facilities) <= _MOST_COLUMNS:
        header += tuple(f"From {name}" for name in problem.facility_names)
        sources = list(np.where(served > 0, served, np.nan).T)
    else:
        header += ("Served mainly from",)
        sources = [[_main_sites(problem, *row) for row in zip(served, demand, strict=True)]]
    rows = rows_of(names, demand, unmet, share_of(unmet, demand), *sources)
    shown = np.sort(np.lexsort((-demand[:-1], -flows.unmet))[:_MOST_CUSTOMERS])
    title = f"Average flows in {problem.labels.period_phrase(flows.period)}"
    return Table(
        with_unit(title, problem.labels.demand_unit),
        header,
        (*(rows[customer] for customer in shown), rows[-1]),
        formats=(GENERAL, digits, digits, SHARE, *[digits] * len(sources)),
    )


def _main_sites(problem: Problem, served: Floats, demand: float) -> str:
    """As in "North (62%), East (30%)": shares of the demand."""
    main = np.argsort(-served, kind="stable")[:_MAIN_SITES]
    return ", ".join(
        f"{problem.facility_names[site]} ({served[site] / demand:.0%})"
        for site in main
        if served[site] > 0.005 * demand
    )


def extra_module_columns(solution: Solution, money: Money) -> dict[str, tuple[Floats, str]]:
    """For the table of sites: each heading's figures (N,), and their format."""
    extra, unknown = solution.extra_module, np.full(len(solution.problem.facilities), np.nan)
    columns = {
        f"When full, one more module {money.words.add}s a period": (
            extra.per_period if extra else unknown
        ),
        "Over all periods, in today's money": extra.present_value if extra else unknown,
    }
    return {title: (values, money.showing(values).format) for title, values in columns.items()}


def extra_module_note(solution: Solution) -> Paragraph:
    problem, extra = solution.problem, solution.extra_module
    if extra is None:
        return Paragraph("The run ended before one more module could be valued.", "note")
    if np.isnan(extra.per_period).all():
        return Paragraph("No site was seen to serve a period at its Max modules.", "note")
    text = (
        "One more module, beyond Max modules, is valued by the margins and penalties that it "
        "changes while the site is full, before its own capital and upkeep. The last column "
        f"averages over {futures_words(problem, extra.paths)}, full or not"
        f"{', after tax' if problem.tax_rate else ''}."
    )
    if problem.service_level is not None:
        text += " It is negative where the module would serve more demand at a cost."
    return Paragraph(text, "note")
