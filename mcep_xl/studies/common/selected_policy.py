"""The one policy that a study is about: typed by the user, stored by a solve, or solved for now."""

from dataclasses import dataclass
from typing import Literal

from mcep_xl.model.control import UNLIMITED, Control, Status
from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Proposal
from mcep_xl.policies import POLICIES
from mcep_xl.policies.base import Policy
from mcep_xl.studies.common.fitting import choose
from mcep_xl.studies.common.timing import timed


@dataclass(frozen=True, eq=False)
class SelectedPolicy:
    """``name`` is the proposal's, or else the kind's. ``stopped`` is why a solve was cut short."""

    policy: Policy
    name: str
    source: Literal["proposal", "stored", "solved"]
    stopped: Status | None = None


def policy_of(proposal: Proposal) -> Policy:
    return POLICIES[proposal.kind].from_parameters(proposal.parameters)


def chosen_policy(problem: Problem, control: Control = UNLIMITED) -> SelectedPolicy:
    """The policy named by ``questions.chosen_policy``, or else the recommended one."""
    if known := known_policy(problem):
        return known
    kind = _chosen_kind(problem)
    if kind and kind not in problem.settings.policies:
        problem = problem.with_settings(policies=(kind,))
    choice = timed(choose)(problem, control)
    kind = kind or choice.recommended
    return SelectedPolicy(choice.policies[kind], kind, "solved", choice.stopped)


def known_policy(problem: Problem) -> SelectedPolicy | None:
    """The chosen policy if the workbook holds it, which needs no compiled code; else None."""
    questions = problem.questions
    for proposal in questions.proposals:
        if proposal.name.casefold() == questions.chosen_policy.casefold():
            return SelectedPolicy(policy_of(proposal), proposal.name, "proposal")
    stored = {proposal.kind: proposal for proposal in questions.stored}
    kind = _chosen_kind(problem) or questions.stored_choice
    if stored and not kind:
        message = f"the results no longer say which policy to follow. Choose {' or '.join(stored)}."
        raise InputError(Fault(message, "mcep_chosen_policy"))
    return SelectedPolicy(policy_of(stored[kind]), kind, "stored") if kind in stored else None


def _chosen_kind(problem: Problem) -> str:
    questions = problem.questions
    wanted = questions.chosen_policy.casefold()
    for kind in POLICIES.values():
        if wanted in (kind.name, kind.title.casefold()):
            return kind.name
    if wanted:
        names = ", ".join([*POLICIES, *(proposal.name for proposal in questions.proposals)])
        message = f'there is no policy "{questions.chosen_policy}". Choose from {names}.'
        raise InputError(Fault(message, "mcep_chosen_policy"))
    return ""
