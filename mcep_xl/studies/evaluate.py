"""The user's own plans and rules, scored beside the optimised ones on the same test paths."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.control import UNLIMITED, Control, Status
from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.limits import broken_limits
from mcep_xl.model.problem import Problem
from mcep_xl.model.risk import Metrics
from mcep_xl.policies.base import Policy
from mcep_xl.simulation.paths import for_reporting, path_counts, weighting_of
from mcep_xl.studies.common.cautions import model_cautions
from mcep_xl.studies.common.fitting import Choice, choose
from mcep_xl.studies.common.outcome import Run, run_policies
from mcep_xl.studies.common.recommendation import policy_words
from mcep_xl.studies.common.scoring import (
    Difference,
    enpv_difference,
    measure,
    objective_difference,
    score_training,
    stop_in_scoring,
)
from mcep_xl.studies.common.selected_policy import policy_of
from mcep_xl.studies.common.timing import timed


@dataclass(frozen=True, eq=False)
class Scored:
    """One policy on the test paths: NPVs (S,), and modules held or on order (S, T + 1, N).

    ``capital`` (T + 1,) is the average spent at each time, undiscounted. The leads are over the
    recommended policy, path by path. ``service`` (T,) is the share of demand served, if there is a
    service level.
    """

    policy: Policy
    training: Metrics
    test: Metrics
    npv: Floats
    capacities: Ints
    capital: Floats
    objective_lead: Difference
    enpv_lead: Difference
    chance_ahead: float
    service: Floats | None = None


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The user's own plans and rules, measured beside the optimised ones.

    ``optimised`` is by kind, and ``proposals`` by name. A name that is taken gains " (yours)".
    """

    problem: Problem
    choice: Choice
    optimised: Mapping[str, Scored]
    proposals: Mapping[str, Scored]
    warnings: tuple[str, ...]
    stopped: Status | None


def optimised_title(kind: str) -> str:
    return f"Optimised {policy_words(kind)}"


@timed
def evaluate(problem: Problem, control: Control = UNLIMITED) -> Evaluation:
    """Solve, then score the proposals and any stored policy that differs from the new optimum."""
    questions = problem.questions
    if not questions.proposals and not questions.stored:
        raise InputError(
            "There is nothing to evaluate. Type a plan into the table mcep_plans or a rule into "
            "mcep_rules (Add table, or mcep-xl add BOOK plans rules), or solve, edit a table on "
            f"the Policy sheet and evaluate the results workbook. {' '.join(problem.notes)}".strip()
        )
    for proposal in questions.proposals:
        _require_within_limits(problem, proposal.name, policy_of(proposal))
    share = 1 + len(questions.proposals + questions.stored) / len(problem.settings.policies)
    choice = choose(problem, control.part(0.0, 0.85), round(share * sum(path_counts(problem))))
    proposals = dict(_proposals(problem, choice.policies))
    policies = choice.policies | proposals
    training = score_training(problem, policies, control.part(0.85, 0.9))
    futures = for_reporting(problem)
    runs = run_policies(problem, policies, futures, control.part(0.9, 1.0))
    base = runs[choice.recommended].npv
    scored = {
        name: _scored(problem, policy, training[name], runs[name], base)
        for name, policy in policies.items()
    }
    counts = len(base), len(training[choice.recommended])
    control.report("Done", 1.0)
    return Evaluation(
        problem=problem,
        choice=choice,
        optimised={name: scored[name] for name in choice.fitted},
        proposals={name: scored[name] for name in proposals},
        warnings=(*model_cautions(problem, *counts), *problem.notes),
        stopped=choice.stopped or stop_in_scoring(problem, control, *counts),
    )


def _require_within_limits(problem: Problem, name: str, policy: Any) -> None:
    """A plan, or a rule's first order. A rule's later orders are cut to fit, as any rule's are."""
    if not problem.limits:
        return
    orders = np.zeros(problem.plant.arrival.shape, np.int32)
    orders[0] = policy.initial_capacity - problem.plant.existing
    if policy.name == "fixed":
        orders = np.maximum(problem.plant.orders(policy.plan), 0)
    if len(broken := np.argwhere(broken_limits(problem, orders))):
        limit, time = broken[broken[:, 1].argmin()]
        when = f"by the end of {problem.labels.period_phrase(time)}" if time else "now"
        message = f'its orders {when} break the limit "{problem.limits[limit].name}". Order less.'
        raise InputError(Fault(message, name))


def _proposals(problem: Problem, optimised: Mapping[str, Policy]) -> Iterator[tuple[str, Policy]]:
    named = [(proposal.name, policy_of(proposal)) for proposal in problem.questions.proposals]
    for stored in map(policy_of, problem.questions.stored):
        if stored.name not in optimised or _differ(stored, optimised[stored.name]):
            named.append((f"{stored.title} on the Policy sheet", stored))
    taken = {word.casefold() for kind in optimised for word in (kind, optimised_title(kind))}
    for name, policy in named:
        while name.casefold() in taken:
            name += " (yours)"
        taken.add(name.casefold())
        yield name, policy


def _differ(stored: Policy, solved: Policy) -> bool:
    """A workbook keeps about 15 digits."""
    if stored.given != solved.given:
        return True
    pairs = ((getattr(stored, item.key), getattr(solved, item.key)) for item in stored.given)
    return not all(np.allclose(*pair, rtol=1e-12, atol=0) for pair in pairs)


def _scored(problem: Problem, policy: Policy, training: Floats, run: Run, base: Floats) -> Scored:
    """``training`` is this policy's NPVs there, and ``base`` the recommended one's test NPVs."""
    is_ahead = (run.npv > base) & ~np.isclose(run.npv, base, rtol=1e-9, atol=0)
    return Scored(
        policy=policy,
        training=measure(problem, training, "training"),
        test=measure(problem, run.npv),
        npv=run.npv,
        capacities=run.held,
        capital=np.abs(run.cash["capital"]),
        objective_lead=objective_difference(problem, run.npv, base),
        enpv_lead=enpv_difference(problem, run.npv, base),
        chance_ahead=float(weighting_of(problem).mean(is_ahead)),
        service=run.service,
    )
