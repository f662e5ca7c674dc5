"""The Run sheet: the settings, and how each policy was found."""

from collections.abc import Iterator

import numpy as np

from mcep_xl.model.wording import objective_words
from mcep_xl.report.blocks import Block, Chart, Paragraph, Series, Sheet, Table, Value
from mcep_xl.report.formats import GENERAL, WHOLE, Money
from mcep_xl.report.framing import sheet, stop_notice
from mcep_xl.report.tables import Row, rows_of, side_by_side
from mcep_xl.simulation.paths import path_counts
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


def run_sheet(solution: Solution, money: Money) -> Sheet:
    blocks: list[Block] = [
        *stop_notice(solution.stopped),
        _searches(solution, money),
        *(
            Paragraph(f"{item.policy.title}, route taken: {item.fitted.route.rstrip('.')}.")
            for item in solution.policies.values()
        ),
        Paragraph(
            '"Proven optimal" means that no policy of that kind scores higher on the training '
            'futures. "Converged" means that the search found no further gain or did all the '
            "work that the Effort setting allows, which proves nothing about what it did not try. "
            "The gap is the most by which the training score could be beaten, where that is known.",
            "note",
        ),
        *_comparison(solution, money),
        *_convergence(solution, money),
        _settings(solution),
    ]
    return sheet(solution.problem, "Run", "How these results were made", blocks, money)


def _searches(solution: Solution, money: Money) -> Table:
    outcomes = solution.policies.values()
    fits = [item.fitted for item in outcomes]
    bounds: list[Value] = ["none" if fit.bound is None else fit.bound for fit in fits]
    rows = [
        Row("status", "Status", GENERAL, [_STATUS[fit.status] for fit in fits]),
        Row(
            "", "Score on training futures", money.format, [o.training.objective for o in outcomes]
        ),
        Row("", "Score on test futures", money.format, [o.test.objective for o in outcomes]),
        Row("", "Proven ceiling on training score", money.format, bounds),
        Row("", "Gap", "0.00%", ["unknown" if fit.gap is None else fit.gap for fit in fits]),
        Row("", "Seconds", "0.00", [fit.seconds for fit in fits]),
    ]
    return side_by_side(
        money.titled("The searches"),
        [fit.policy.title for fit in fits],
        rows,
        prefixes=[f"mcep_result_{name}" for name in solution.policies],
    )


def _comparison(solution: Solution, money: Money) -> Iterator[Paragraph]:
    choice = solution.recommendation
    if choice.paths:
        behind = "next best" if choice.policy == choice.leader else policy_words(choice.policy)
        yield Paragraph(
            f"The {policy_words(choice.policy)} is recommended. {choice.reason} There the "
            f"{policy_words(choice.leader)} led the {behind} by {money.text(choice.lead.value)}, "
            f"give or take {money.text(choice.lead.margin)} (95% confidence)."
        )


def _convergence(solution: Solution, money: Money) -> Iterator[Table]:
    """Each search's best score against the share of its own steps, which differ in kind."""
    shares = np.linspace(0, 1, _MOST_STEPS + 1)
    columns = {}
    for outcome in solution.policies.values():
        steps, scores = np.transpose(outcome.fitted.history or [(0, outcome.fitted.objective)])
        reached = np.searchsorted(steps, np.linspace(steps[0], steps[-1], len(shares)), "right")
        columns[outcome.policy.title] = scores[reached - 1]
    chart = Chart(
        "scatter",
        "Convergence: the best score so far",
        "Share of the search's steps",
        money.titled("Score on training futures"),
        tuple(Series(index) for index in range(1, len(columns) + 1)),
        x_format="0%",
        y_format=money.format,
        x_range=(0.0, 1.0),
    )
    yield Table(
        money.titled(chart.title),
        (chart.x_title, *columns),
        rows_of(shares, *columns.values()),
        formats=("0%", *[money.format] * len(columns)),
        charts=(chart,),
        chart_data=True,
    )


def _settings(solution: Solution) -> Table:
    problem, settings = solution.problem, solution.problem.settings
    own_training = "" if problem.training_paths is None else " (your own)"
    own_test = "" if problem.test_paths is None else " (your own)"
    lines: list[tuple[str, str, Value]] = [
        ("Weight on the average NPV", GENERAL, settings.mean_weight),
        ("Confidence", GENERAL, settings.confidence),
        ("Periods", WHOLE, problem.periods),
        ("Days per period", GENERAL, problem.days_per_period),
        ("Discount rate", "0.00%", 1 / problem.discount_factor - 1),
        ("Margin escalation", "0.00%", problem.margin_escalation),
        ("Penalty escalation", "0.00%", problem.penalty_escalation),
        ("Cost escalation", "0.00%", problem.cost_escalation),
        ("Facilities", WHOLE, len(problem.facilities)),
        ("Customers", WHOLE, len(problem.customers)),
        ("Demand model", GENERAL, problem.demand_model),
        (f"Training futures{own_training}", WHOLE, path_counts(problem)[0]),
        (f"Test futures{own_test}", WHOLE, len(solution.best.npv)),
        ("Sampling", GENERAL, settings.sampling),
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
        f"Settings. Score = {objective_words(settings)}",
        ["Value"],
        [Row("", label, number_format, [value]) for label, number_format, value in lines],
        corner="Setting",
        name="mcep_result_settings",
    )
