"""The Run sheet: the settings, and how each policy was found."""

from collections.abc import Iterator

import numpy as np

from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import objective_words
from mcep_xl.report.blocks import Block, Chart, Paragraph, Series, Sheet, Table, Value
from mcep_xl.report.constraints import marked_title
from mcep_xl.report.formats import FINE_SHARE, GENERAL, WHOLE, Money
from mcep_xl.report.framing import sheet, stop_notice
from mcep_xl.report.tables import Row, rows_of, side_by_side
from mcep_xl.simulation.paths import path_counts, weighting_of
from mcep_xl.studies.common.recommendation import policy_words
from mcep_xl.studies.solve import Solution
from mcep_xl.version import VERSION

_STATUS = {
    "optimal": "proven optimal",
    "converged": "converged",
    "time_limit": "time limit",
    "cancelled": "cancelled",
}
_MOST_STEPS = 60
_OPTIONAL = {
    "running_escalation": ("Running cost escalation", FINE_SHARE),
    "service_level": ("Service level", FINE_SHARE),
    "cost_basis": ("Cost basis", GENERAL),
    "cash_timing": ("Cash timing", GENERAL),
    "tax_rate": ("Tax rate", FINE_SHARE),
    "depreciation_periods": ("Depreciation periods", WHOLE),
    "loss_relief": ("Loss relief", GENERAL),
    "price_names": ("Prices", WHOLE),
    "seasons": ("Seasons", WHOLE),
    "limits": ("Limits", WHOLE),
    "other_cash": ("Rows of other cash", WHOLE),
}


def run_sheet(solution: Solution, money: Money) -> Sheet:
    words = money.words
    blocks: list[Block] = [
        *stop_notice(solution.stopped),
        _searches(solution, money),
        *(
            Paragraph(f"{item.policy.title}, route taken: {item.fitted.route.rstrip('.')}.")
            for item in solution.policies.values()
        ),
        Paragraph(
            f'"Proven optimal" means that no policy of that kind has a {words.higher[True]} '
            'objective on the training futures. "Converged" means that the search found no further '
            "gain or did all the work that the Effort setting allows, which proves nothing about "
            "what it did not try. The gap is the most by which the training objective could be "
            "beaten, where that is known.",
            "note",
        ),
        *_service_note(solution.problem),
        *_comparison(solution, money),
        _convergence(solution, money),
        _settings(solution, money),
    ]
    return sheet(solution.problem, "Run", "How these results were made", blocks, money)


def _service_note(problem: Problem) -> Iterator[Paragraph]:
    if problem.service_level is not None:
        text = "Only policies that meet the service level on the training futures count as rivals."
        yield Paragraph(text, "note")


def _searches(solution: Solution, money: Money) -> Table:
    outcomes = solution.policies.values()
    fits = [item.fitted for item in outcomes]
    bounds: list[Value] = ["none" if fit.bound is None else fit.bound for fit in fits]
    objectives: dict[str, list[Value]] = {
        "Objective on training futures": [outcome.training.objective for outcome in outcomes],
        "Objective on test futures": [outcome.test.objective for outcome in outcomes],
        f"Proven {money.words.limit} on training objective": bounds,
    }
    rows = [
        Row("status", "Status", GENERAL, [_STATUS[fit.status] for fit in fits]),
        *(
            Row("", label, money.format, values, is_npv=True)
            for label, values in objectives.items()
        ),
        Row("", "Gap", FINE_SHARE, ["unknown" if fit.gap is None else fit.gap for fit in fits]),
        Row("", "Seconds", "0.00", [fit.seconds for fit in fits]),
    ]
    return side_by_side(
        money.titled("The searches"),
        [marked_title(fit) for fit in fits],
        rows,
        prefixes=[f"mcep_result_{name}" for name in solution.policies],
    )


def _comparison(solution: Solution, money: Money) -> Iterator[Paragraph]:
    choice = solution.recommendation
    if choice.paths:
        behind = "next best" if choice.policy == choice.leader else policy_words(choice.policy)
        lead, margin = money.text(choice.lead.value), money.text(choice.lead.margin, figures=1)
        if choice.lead.error:
            lead += f", give or take {margin} (95% confidence)"
        yield Paragraph(
            f"The {policy_words(choice.policy)} is recommended. {choice.reason} There the "
            f"{policy_words(choice.leader)} led the {behind} by {lead}."
        )


def _convergence(solution: Solution, money: Money) -> Table:
    """Each search's best objective against the share of its own steps, which differ in kind."""
    shares = np.linspace(0, 1, _MOST_STEPS + 1)
    columns = {}
    for outcome in solution.policies.values():
        steps, objectives = np.transpose(outcome.fitted.history or [(0, outcome.fitted.objective)])
        reached = np.searchsorted(steps, np.linspace(steps[0], steps[-1], len(shares)), "right")
        columns[outcome.policy.title] = objectives[reached - 1]
    chart = Chart(
        "scatter",
        "Convergence: the best objective so far",
        "Share of the search's steps",
        money.titled("Objective on training futures"),
        tuple(Series(index) for index in range(1, len(columns) + 1)),
        x_format="0%",
        y_format=money.format,
        x_range=(0.0, 1.0),
    )
    return Table(
        money.titled(chart.title),
        (chart.x_title, *columns),
        rows_of(shares, *columns.values()),
        formats=("0%", *[money.format] * len(columns)),
        charts=(chart,),
        chart_data=True,
        npv_columns=range(1, len(columns) + 1),
    )


def _source(own: Futures | None) -> str:
    if own is None:
        return ""
    return " (your complete list)" if own.weighting.is_complete else " (your own)"


def _optional_inputs(problem: Problem) -> Iterator[tuple[str, str, Value]]:
    """Only those in use. A table is counted."""
    used = problem.inputs_in_use() | ({"price_names"} if problem.prices else set())
    for key, (label, number_format) in _OPTIONAL.items():
        if key in used:
            value = getattr(problem, key)
            yield label, number_format, len(value) if isinstance(value, tuple) else value


def _settings(solution: Solution, money: Money) -> Table:
    problem, settings = solution.problem, solution.problem.settings
    own_training, own_test = map(_source, (problem.own_training, problem.own_test))
    sampling = [("Sampling", GENERAL, settings.sampling)]
    lines: list[tuple[str, str, Value]] = [
        (f"Weight on the {money.words.average}", GENERAL, settings.mean_weight),
        ("Confidence", GENERAL, settings.confidence),
        ("Periods", WHOLE, problem.periods),
        ("Days per period", GENERAL, problem.days_per_period),
        ("Discount rate", FINE_SHARE, 1 / problem.discount_factor - 1),
        ("Margin escalation", FINE_SHARE, problem.margin_escalation),
        ("Penalty escalation", FINE_SHARE, problem.penalty_escalation),
        ("Cost escalation", FINE_SHARE, problem.cost_escalation),
        *_optional_inputs(problem),
        ("Facilities", WHOLE, len(problem.facilities)),
        ("Customers", WHOLE, len(problem.customers)),
        ("Demand model", GENERAL, problem.demand_model),
        (f"Training futures{own_training}", WHOLE, path_counts(problem)[0]),
        (f"Test futures{own_test}", WHOLE, len(solution.best.npv)),
        *([] if weighting_of(problem, "training").is_complete else sampling),
        ("Seed", "0", settings.seed),
        ("Method", GENERAL, settings.method),
        ("Effort", GENERAL, settings.effort),
        (
            "Time limit, seconds",
            GENERAL,
            settings.time_limit if settings.time_limit < 1e9 else "none",
        ),
        ("Seconds to design and choose", "0.00", solution.seconds["choosing"]),
        ("Seconds to test", "0.00", solution.seconds["testing"]),
        ("mcep-xl version", GENERAL, VERSION),
        ("Fingerprint of the inputs", GENERAL, problem.fingerprint()[:12]),
    ]
    return side_by_side(
        f"Settings. Objective = {objective_words(settings, money.words)}",
        ["Value"],
        [Row("", label, number_format, [value]) for label, number_format, value in lines],
        corner="Setting",
        name="mcep_result_settings",
    )
