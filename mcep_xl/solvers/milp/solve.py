"""Solving and exporting the MILP of all the training paths, and the MILP of Step 1."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.errors import InputError
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.policies.threshold import ThresholdPolicy
from mcep_xl.solvers.common.gains import may_serve_at_a_loss, price_swings, usable_routes
from mcep_xl.solvers.common.order_costs import OrderCosts, plan_limits
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.solvers.common.starting_policies import plain_plan, plain_rule, policy_giving
from mcep_xl.solvers.common.support import PLAN_INPUTS, RULE_INPUTS, WITHOUT_THE_RULE, Support
from mcep_xl.solvers.common.verify import Verifier
from mcep_xl.solvers.milp.conditioning import View, views
from mcep_xl.solvers.proofs.tabulated import finish_if_ill_scaled

MILP_ROUTE = "one MILP of all the training futures"
MILP_SUPPORT = {
    "fixed": Support("the MILP of the fixed plan", PLAN_INPUTS),
    "threshold": Support("the MILP of the threshold rule", RULE_INPUTS, WITHOUT_THE_RULE),
}

_REGULARISER = 1e-5
"""The paper's c_theta, in the model's unit of money."""


@dataclass(frozen=True)
class Size:
    """A MILP's flow variables and binary variables, at most."""

    flows: int
    binaries: int

    @classmethod
    def of(cls, problem: Problem, futures: Futures, kind: str) -> "Size":
        economics, plant, order_costs = problem.economics, problem.plant, OrderCosts.of(problem)
        is_rule = kind == "threshold"
        most = plant.max_modules if is_rule else plan_limits(problem, futures, order_costs)
        binaries = 0
        for site, room in enumerate((most - plant.max_modules + plant.room).tolist()):
            levels = len(order_costs.level_pieces(site, most[site])) * (1 + plant.retires[site])
            for time in range(order_costs.times[site] if room else 0):
                pieces = len(order_costs.pieces(time, site, room)) + int(levels)
                binaries += (pieces + 1) * len(futures) if is_rule and time else pieces
        routes = np.count_nonzero(usable_routes(problem)) + economics.penalty.size
        copies = len(futures) * len(economics.season_shares)
        if problem.service_level is not None:
            least_gains = (
                economics.route_gain - price_swings(problem, futures).max(axis=0)[..., None]
            )
            periods = sum(may_serve_at_a_loss(problem, gain) for gain in least_gains)
            binaries += copies * periods * len(most)
        return cls(copies * int(routes), binaries)

    @property
    def step_cost(self) -> int:
        """Of one of HiGHS's steps, in the unit in which its work is budgeted."""
        return self.flows + 4 * self.binaries

    def within(self, limit: "Size") -> bool:
        return self.flows <= limit.flows and self.binaries <= limit.binaries


_LARGEST_SOLVED = Size(flows=200_000, binaries=25_000)
_LARGEST_EXPORTED = Size(flows=1_000_000, binaries=200_000)


def solve_milp(
    problem: Problem, futures: Futures, kind: str, control: Control, start: Policy | None = None
) -> Fitted:
    """The best "threshold" or "fixed" policy, or the best found and its bound if stopped."""
    refuse_if_hopeless(problem, futures, kind)
    start = start or (plain_rule if kind == "threshold" else plain_plan)(problem, futures)
    verifier = Verifier(problem, futures)
    fitted = verifier.opening(start, MILP_ROUTE)
    control.report(f"Solving the MILP of the {start.title.lower()}")
    fitted = improve_by_milp(problem, futures, fitted, control)
    fitted = finish_if_ill_scaled(verifier, fitted, control)
    if fitted.status == "optimal":
        return fitted
    if stopped := control.stop():
        return replace(fitted, status=stopped)
    if not fitted.meets_service:
        return replace(fitted, route=f"{fitted.route}, which found none to meet the service level")
    return replace(fitted, route=f"{fitted.route}, with no proof that the simulator confirms")


def improve_by_milp(
    problem: Problem, futures: Futures, fitted: Fitted, control: Control, work: float = math.inf
) -> Fitted:
    """Run HiGHS from ``fitted``. If it fails or the simulator disagrees, retry without presolve.

    Under a ``work`` limit, HiGHS does without the heuristics whose steps it does not count.
    """
    verifier = Verifier(problem, futures)
    for view in views(problem, futures):
        if fitted.status != "optimal" and not control.stop():
            fitted = _solve_view(verifier, view, fitted, control, work)
    return fitted


def _solve_view(
    verifier: Verifier, view: View, fitted: Fitted, control: Control, work: float
) -> Fitted:
    from mcep_xl.solvers.milp.extensive_form import ExtensiveForm
    from mcep_xl.solvers.milp.highs import COUNTED_ONLY, Highs

    problem, futures = verifier.problem, verifier.futures
    form = ExtensiveForm(view.problem, futures, fitted.policy.name, control)
    options = view.options | ({} if math.isinf(work) else COUNTED_ONLY)
    for presolve in ("choose", "off"):
        if control.stop():
            break
        form.policy.suggest(fitted.policy)
        solver = Highs(form.model, presolve=presolve, **options)
        answer = solver.solve(control, work=work, warm=True)
        if answer.value is not None:
            found = policy_giving(problem, futures, form.capacities(), fitted.policy)
            fitted = verifier.better(fitted, found)
        fitted = verifier.bounded(fitted, answer.bound * form.unit + view.offset)
        if fitted.status == "optimal" or answer.work > work:
            break
    return fitted


def export_milp(problem: Problem, futures: Futures, kind: str, path: Path | str) -> None:
    """Write the MILP as an LP or MPS file, by its suffix. The objective is in the user's money."""
    style = Path(path).suffix.lower().removeprefix(".")
    if style not in ("lp", "mps"):
        raise InputError(f'A MILP is written as an .lp or .mps file, not as "{Path(path).name}".')
    refuse_if_hopeless(problem, futures, kind, _LARGEST_EXPORTED)
    from mcep_xl.solvers.milp import modelling as pyo
    from mcep_xl.solvers.milp.extensive_form import ExtensiveForm

    form = ExtensiveForm(problem, futures, kind, UNLIMITED)
    form.model.objective.expr *= form.unit
    pyo.write(form.model, Path(path), style)


def solve_single_scenario(
    problem: Problem, path: Floats, rule: ThresholdPolicy
) -> tuple[Ints, Floats]:
    """Step 1 as a MILP, for one path (T, I) and the rule's K0 and theta1.

    Returns the best capacities (T + 1, N) and the least triggers (T, N) that give them, with NaN
    where no expansion is on offer or worth considering. This is the dynamic programme's reference.
    """
    from mcep_xl.solvers.milp.extensive_form import ExtensiveForm
    from mcep_xl.solvers.milp.highs import Highs

    form = ExtensiveForm(problem, Futures(path[None]), "threshold", UNLIMITED)
    model = form.model
    form.policy.hold(rule)
    model.objective.expr -= _REGULARISER * sum(model.trigger.values())
    if not Highs(model).solve(UNLIMITED).proven:
        raise RuntimeError("HiGHS did not solve the single-scenario problem.")
    triggers = np.full(rule.trigger.T.shape, np.nan)
    for (site, period), trigger in model.trigger.items():
        triggers[period - 1, site] = round(trigger.value)
    return form.capacities()[0], triggers


def refuse_if_hopeless(
    problem: Problem, futures: Futures, kind: str, limit: Size = _LARGEST_SOLVED
) -> None:
    """Raise ``InputError``, with advice, if the MILP is too large or cannot take an input."""
    MILP_SUPPORT[kind].require(problem)
    size = Size.of(problem, futures, kind)
    if size.within(limit):
        return
    paths = int(len(futures) / max(size.flows / limit.flows, size.binaries / limit.binaries))
    if paths and Size.of(problem, futures[:paths], kind).within(limit):
        remedy = f"use at most {paths:,} training futures (a proof usually needs under 10)"
    else:
        remedy = "use fewer periods and facilities, or lower Max modules"
    raise InputError(
        f"The MILP of the {kind} policy on {len(futures):,} training futures is too large: about "
        f"{size.binaries:,} binary and {size.flows:,} flow variables, against limits of "
        f'{limit.binaries:,} and {limit.flows:,}. Set the method to "auto", or {remedy}.'
    )
