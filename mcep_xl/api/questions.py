"""Turning a study's arguments into the problem's questions, which is where a study looks."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mcep_xl.api.arguments import require
from mcep_xl.model.alignment import aligned_questions
from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.labelled import depth, has_labels
from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Proposal, SetAside
from mcep_xl.policies import POLICIES, Policy
from mcep_xl.studies.common.outcome import Outcome
from mcep_xl.studies.solve import Solution
from mcep_xl.workbook.inputs.orders import checked_plan

_SOLVED = Policy | Outcome | Solution
_WANTED = "a policy, or a plan: the modules held at each time 0..T and facility"


def asking(problem: Problem, study: str, **given: Any) -> Problem:
    """The problem with the questions that are not None.

    With none, the study needs the workbook's own tables, so their faults are raised.
    """
    questions = problem.questions
    given = {key: value for key, value in given.items() if value is not None}
    if not given and (faults := questions.set_aside.get(study, SetAside()).faults):
        raise InputError(faults)
    return problem.annotated(questions=aligned_questions(problem, replace(questions, **given)))


def following(problem: Problem, study: str, policy: Any) -> Problem:
    """The problem with ``policy`` as its chosen one, or else with its stored policies in view."""
    questions = problem.questions
    if policy is not None and not isinstance(policy, str):
        own = _proposal(problem, None, policy)
        return problem.annotated(
            questions=replace(questions, proposals=(own,), chosen_policy=own.name)
        )
    aside = questions.set_aside.get(study, SetAside())
    if aside.stored_faults:
        raise InputError(aside.stored_faults)
    questions = replace(
        questions,
        proposals=tuple(checked(problem, item) for item in questions.proposals),
        stored=tuple(checked(problem, item) for item in questions.stored or aside.stored),
        stored_choice=questions.stored_choice or aside.stored_choice,
        chosen_policy=policy or questions.chosen_policy,
    )
    return problem.annotated(questions=questions, notes=(*problem.notes, *aside.notes))


def proposals_of(problem: Problem, given: Any) -> tuple[Proposal, ...]:
    """From one policy or plan, a list of them, or a dict of them by name."""
    if isinstance(given, Mapping) and _are_several(given.values()):
        return tuple(
            _proposal(problem, str(name), _named(item, str(name))) for name, item in given.items()
        )
    if isinstance(given, list | tuple) and _are_several(given):
        names = (f"Proposal {number}" for number in range(1, len(given) + 1))
        return tuple(_proposal(problem, *pair) for pair in zip(names, given, strict=True))
    return (_proposal(problem, None, given),)


def checked(problem: Problem, proposal: Proposal) -> Proposal:
    """With its parameters in the problem's order. Raises ``InputError`` if it does not fit."""
    name, faults = proposal.name, []
    if proposal.kind not in POLICIES:
        raise InputError(Fault(f"its kind must be one of {', '.join(POLICIES)}.", name))
    try:
        policy: Any = POLICIES[proposal.kind].from_parameters(proposal.parameters, problem)
    except InputError as error:
        raise InputError(
            replace(fault, subject=f'{fault.subject} of "{name}"') for fault in error.faults
        ) from None

    def complain(time: int, site: int, message: str) -> None:
        faults.append(Fault(message, f'"{name}" at "{problem.facility_names[site]}", time {time}'))

    held = policy.plan if proposal.kind == "fixed" else policy.initial_capacity[None]
    totals = [(time, site, total) for (time, site), total in np.ndenumerate(held)]
    checked_plan(problem, totals, complain, with_limits=False)
    if faults:
        raise InputError(faults)
    return replace(proposal, parameters=_parameters(policy))


def _are_several(items: Any) -> bool:
    """As against the rows or columns of one plan."""
    return not items or any(isinstance(x, _SOLVED | Proposal) or depth(x) > 1 for x in items)


def _named(given: Any, name: str) -> Any:
    return replace(given, name=name) if isinstance(given, Proposal) else given


def _proposal(problem: Problem, name: str | None, given: Any) -> Proposal:
    if isinstance(given, Solution):
        if given.problem.facility_names != problem.facility_names:
            raise InputError(
                "This solution is for other facilities, or another order. Solve again."
            )
        given = given.best
    if isinstance(given, Outcome):
        given = given.policy
    if isinstance(given, Policy):
        given = Proposal(name or given.title, given.name, _parameters(given))
    if not isinstance(given, Proposal):
        if not has_labels(given) and not depth(given):
            require(name or "the policy given", given, Policy, _WANTED)
        given = Proposal(name or "Plan", "fixed", {"plan": given})
    return checked(problem, given)


def _parameters(policy: Policy) -> dict[str, Any]:
    return {item.key: getattr(policy, item.key) for item in policy.given}
