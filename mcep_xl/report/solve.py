"""The report of a solve: its sheets, the JSON document, a terminal brief and the trace."""

from dataclasses import asdict, replace
from typing import Any

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.problem import Problem
from mcep_xl.report.blocks import Report, Trace
from mcep_xl.report.constraints import constraints_document
from mcep_xl.report.first_order import alternatives_document
from mcep_xl.report.formats import Money
from mcep_xl.report.formulas.audit_sheet import audit_sheet
from mcep_xl.report.formulas.playbook_sheet import playbook_sheet
from mcep_xl.report.framing import document, policy_document
from mcep_xl.report.outlook_sheet import outlook_sheet
from mcep_xl.report.policy_sheet import missing_tables, policy_sheet, tables_fit, writing_seconds
from mcep_xl.report.run_sheet import run_sheet
from mcep_xl.report.signs import for_reading
from mcep_xl.report.summary_sheet import summary_brief, summary_sheet
from mcep_xl.studies.solve import Solution, solve


def answer(problem: Problem, control: Control = UNLIMITED) -> Report:
    limit, writing = problem.settings.time_limit, writing_seconds(problem)
    if tables_fit(problem):
        control = control.within(max(limit - writing, limit / 2))
    return report(solve(problem, control))


def report(solution: Solution) -> Report:
    solution = replace(solution, warnings=(*solution.warnings, *missing_tables(solution.problem)))
    problem, outcomes = solution.problem, solution.policies
    money = Money.fitting(
        problem, [(item.test.p5, item.test.p95, item.capital_now) for item in outcomes.values()]
    )
    makers = (summary_sheet, policy_sheet, outlook_sheet, playbook_sheet, audit_sheet, run_sheet)
    return Report(
        sheets=tuple(make(solution, money) for make in makers),
        document=_document(solution),
        brief=for_reading(summary_brief(solution, money), money.words),
        complete=solution.stopped is None,
        trace=Trace(
            problem.facility_names, {name: item.capacities for name, item in outcomes.items()}
        ),
    )


def _document(solution: Solution) -> dict[str, Any]:
    recommendation, point = solution.recommendation, solution.next_point
    return document(
        solution.problem,
        recommended=solution.recommended,
        policies={name: _policy_document(solution, name) for name in solution.policies},
        recommendation={
            "reason": recommendation.reason,
            "basis": recommendation.basis,
            "paths": recommendation.paths,
            "leader": recommendation.leader,
            "lead": asdict(recommendation.lead),
            "thin": recommendation.thin,
        },
        do_nothing=None if solution.do_nothing is None else asdict(solution.do_nothing),
        alternatives=alternatives_document(solution),
        next_point=None if point is None else asdict(point),
        test_paths=len(solution.best.npv),
        warnings=list(solution.warnings),
        stopped=solution.stopped,
    )


def _policy_document(solution: Solution, name: str) -> dict[str, Any]:
    outcome = solution.policies[name]
    flexibility = solution.value_of_flexibility(name)
    return {
        **policy_document(outcome.fitted, outcome.training, outcome.test),
        "capital_now": outcome.capital_now,
        "capital_later": outcome.capital_later,
        "value_of_flexibility": None if flexibility is None else asdict(flexibility),
        **asdict(solution.business_cases[name]),
        **constraints_document(solution.problem, outcome),
    }
