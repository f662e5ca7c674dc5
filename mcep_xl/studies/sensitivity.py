"""How one policy's objective moves when each main input does, on common paths."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import UNLIMITED, Control, Status
from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.problem import Problem
from mcep_xl.model.ranges import RANGES
from mcep_xl.model.risk import Metrics
from mcep_xl.policies.base import Policy
from mcep_xl.simulation.paths import path_counts
from mcep_xl.studies.common.cautions import sample_cautions
from mcep_xl.studies.common.fitting import fit_policies, stop_of
from mcep_xl.studies.common.scoring import (
    Difference,
    measure,
    objective_difference,
    stop_in_scoring,
)
from mcep_xl.studies.common.selected_policy import chosen_policy
from mcep_xl.studies.common.timing import leave_time, require_time, timed, turn
from mcep_xl.studies.common.variants import (
    Trial,
    growth_of,
    score_trials,
    volatility_of,
    with_demand,
)


@dataclass(frozen=True)
class Input:
    """``move(problem, change)`` raises it by a share of its size; a negative share lowers it."""

    key: str
    title: str
    applies: Callable[[Problem], Any]
    move: Callable[[Problem, float], Problem]


@dataclass(frozen=True)
class Swing:
    """The results with one input lowered and raised, and the changes in the objective."""

    input: Input
    low: Metrics
    high: Metrics
    low_change: Difference
    high_change: Difference

    @property
    def width(self) -> float:
        """The length of its bar on a tornado chart."""
        return float(np.ptp([0.0, self.low_change.value, self.high_change.value]))


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """``swings`` run from the widest to the narrowest.

    ``proposal`` is the policy's name if it is the user's own. ``reoptimised`` says whether it
    was optimised again for each change, or held.
    """

    problem: Problem
    proposal: str | None
    policy: Policy
    reoptimised: bool
    base: Metrics
    swings: tuple[Swing, ...]
    paths: int
    warnings: tuple[str, ...]
    stopped: Status | None


@timed
def sensitivity(problem: Problem, control: Control = UNLIMITED) -> Sensitivity:
    """Move each input that the model uses down and up by the problem's step, one at a time."""
    step = problem.questions.sensitivity_step
    if step not in RANGES["sensitivity_step"]:
        raise InputError(Fault("give a share between 0 and 1, such as 10%.", "sensitivity_step"))
    inputs = [item for item in INPUTS if np.any(item.applies(problem))]
    if problem.test_paths is not None:
        inputs = [item for item in inputs if item.key != "growth_uncertainty"]
    require_time(problem, 2 * len(inputs))
    variants = [item.move(problem, change) for item in inputs for change in (-step, step)]
    wanted = path_counts(problem)[1]
    alone = problem.with_settings(policies=problem.settings.policies[:1])
    search = leave_time(alone, control, (len(variants) + 1) * wanted).part(0.0, 0.8)
    again = problem.questions.sensitivity_reoptimise
    first = search.within(search.seconds_left() / 3).part(0.0, 0.3) if again else search
    chosen = chosen_policy(problem, first)
    policy, stopped, own = chosen.policy, chosen.stopped, chosen.source == "proposal"
    again = again and not own
    trials = [Trial(variant, {policy.name: policy}, problem) for variant in (problem, *variants)]
    if again:
        trials[1:], stops = _optimise_again(variants, policy, search.part(0.3, 1.0))
        stopped = stopped or stops
    base, *npvs = (scores[policy.name] for scores in score_trials(trials, control.part(0.8, 1.0)))
    return Sensitivity(
        problem=problem,
        proposal=chosen.name if own else None,
        policy=policy,
        reoptimised=again,
        base=measure(problem, base),
        swings=tuple(sorted(_swings(problem, inputs, base, npvs), key=lambda swing: -swing.width)),
        paths=len(base),
        warnings=(*sample_cautions(problem, len(base)), *problem.notes),
        stopped=stopped or stop_in_scoring(problem, control, len(base)),
    )


def _optimise_again(
    variants: Sequence[Problem], start: Policy, control: Control
) -> tuple[list[Trial], Status | None]:
    trials, stopped = [], None
    for done, variant in enumerate(variants):
        policy, stop = start, control.stop()
        if stop is None:
            alone = variant.with_settings(policies=(start.name,))
            step = turn(control, done, len(variants))
            fitted = fit_policies(alone, step, (start,))
            policy, stop = fitted[start.name].policy, stop_of(fitted)
        trials.append(Trial(variant, {start.name: policy}, variant))
        stopped = stopped or stop
    return trials, stopped


def _swings(
    problem: Problem, inputs: Sequence[Input], base: Floats, npvs: Sequence[Floats]
) -> Iterator[Swing]:
    for item, low, high in zip(inputs, npvs[::2], npvs[1::2], strict=True):
        changes = (objective_difference(problem, npv, base) for npv in (low, high))
        yield Swing(item, measure(problem, low), measure(problem, high), *changes)


def _moved(values: Any, change: float) -> Any:
    """Up means up for a negative value too."""
    return values + change * abs(values)


def _move_rows(rows: Sequence[Any], change: float, *names: str) -> list[Any]:
    return [replace(row, **{n: _moved(getattr(row, n), change) for n in names}) for row in rows]


def _move_growth(problem: Problem, change: float) -> Problem:
    return with_demand(problem, growth=np.maximum(_moved(growth_of(problem), change), -1.0))


def _move_margins(problem: Problem, change: float) -> Problem:
    # The weights stay, or else a policy's parameters could come to mean something else.
    margins, weights = _moved(problem.margins, change), problem.economics.weights
    return replace(problem, margins=margins, weights=weights)


def _move_penalties(problem: Problem, change: float) -> Problem:
    penalties = None if problem.penalties is None else _moved(problem.penalties, change)
    customers = _move_rows(problem.customers, change, "penalty")
    return replace(problem, customers=customers, penalties=penalties)


def _move_capital(problem: Problem, change: float) -> Problem:
    facilities = _move_rows(problem.facilities, change, "module_cost", "fixed_charge")
    curve = _move_rows(problem.cost_curve, change, "cost")
    return replace(problem, facilities=facilities, cost_curve=curve)


def _move_discount(problem: Problem, change: float) -> Problem:
    rate = _moved(1 / problem.discount_factor - 1, change)
    return replace(problem, discount_factor=1 / (1 + rate))


def _columns(key: str, title: str, table: str, *names: str) -> Input:
    """An input made of some columns of the facilities or the customers."""

    def values(problem: Problem) -> list[float]:
        return [getattr(row, name) for row in getattr(problem, table) for name in names]

    def move(problem: Problem, change: float) -> Problem:
        changes: dict[str, Any] = {table: _move_rows(getattr(problem, table), change, *names)}
        return replace(problem, **changes)

    return Input(key, title, values, move)


def _escalation(key: str, title: str) -> Input:
    def move(problem: Problem, change: float) -> Problem:
        rate = getattr(problem, key)
        changes: dict[str, Any] = {key: max(_moved(rate, change), (rate - 1) / 2)}
        return replace(problem, **changes)

    return Input(key, title, lambda problem: getattr(problem, key), move)


INPUTS = (
    Input("demand", "Demand", lambda p: True, lambda p, change: with_demand(p, level=1 + change)),
    Input("growth", "Growth", growth_of, _move_growth),
    Input(
        "volatility",
        "Volatility",
        volatility_of,
        lambda p, change: with_demand(p, volatility=_moved(volatility_of(p), change)),
    ),
    _columns("growth_uncertainty", "Growth uncertainty", "customers", "growth_uncertainty"),
    Input("margins", "Margins", lambda p: np.nan_to_num(p.margins), _move_margins),
    Input("penalties", "Penalties", lambda p: p.economics.penalty, _move_penalties),
    Input("capital_cost", "Capital cost", lambda p: p.economics.build_cost, _move_capital),
    _columns("running_costs", "Site costs and upkeep", "facilities", "site_cost", "upkeep"),
    _columns("salvage", "Salvage", "facilities", "salvage"),
    Input("discount_rate", "Discount rate", lambda p: p.discount_factor < 1, _move_discount),
    _escalation("margin_escalation", "Margin escalation"),
    _escalation("penalty_escalation", "Penalty escalation"),
    _escalation("cost_escalation", "Cost escalation"),
)
