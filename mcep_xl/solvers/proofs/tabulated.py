"""The proofs that score policies from a table of the simulator's profits, and need no solver."""

from collections.abc import Callable
from dataclasses import replace

from mcep_xl.model.control import Control
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.solvers.common.scales import is_ill_scaled
from mcep_xl.solvers.common.support import Support
from mcep_xl.solvers.common.verify import Verifier
from mcep_xl.solvers.proofs import enumeration, every_plan, plan_dp

Method = tuple[Callable[[Verifier, Fitted, Control], Fitted], Support]
"""A way to improve and bound a policy, and what it supports."""

_MOST_ROUTES = 10_000_000
"""Over all paths and periods. Beyond this, even sizing up a proof is not worth its time."""


def table_methods(kind: str, paths: int) -> list[Method]:
    """Those that apply to a "threshold" or "fixed" policy, likeliest to be quick first."""
    methods: list[Method] = []
    if kind == "fixed" or paths == 1:
        methods.append((plan_dp.search_plans, plan_dp.SUPPORT[kind]))
    if kind == "fixed":
        methods.append((every_plan.score_plans, every_plan.SUPPORT))
    if kind == "threshold":
        methods.append((enumeration.enumerate_rules, enumeration.SUPPORT))
    return methods


def try_in_turn(
    methods: list[Method], verifier: Verifier, fitted: Fitted, control: Control
) -> Fitted:
    """Run those that apply until one gives a proof, and name in the route those that helped."""
    routes = verifier.futures.demand.size * len(verifier.problem.facilities)
    if fitted.status == "optimal" or routes > _MOST_ROUTES:
        return fitted
    for method, support in methods:
        if not support.covers(verifier.problem):
            continue
        how = support.method
        result = fitted if control.stop() else method(verifier, fitted, control)
        if result.status == "optimal":
            return replace(result, route=f"{fitted.route}, then proven optimal by {how}")
        if result.policy is not fitted.policy:
            result = replace(result, route=f"{fitted.route}, then improved by {how}")
        if stopped := control.stop():
            return replace(result, status=stopped)
        fitted = result
    return fitted


def finish_if_ill_scaled(verifier: Verifier, fitted: Fitted, control: Control) -> Fitted:
    """Turn to the tables where the amounts were too far apart for HiGHS to give a proof."""
    if not is_ill_scaled(verifier.problem, verifier.futures):
        return fitted
    methods = table_methods(fitted.policy.name, len(verifier.futures))
    return try_in_turn(methods, verifier, fitted, control)
