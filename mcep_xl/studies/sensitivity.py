"""How one policy's objective moves when each main input does, on common paths."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mcep_xl.model.control import UNLIMITED, Control, Status
from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.problem import Problem
from mcep_xl.model.ranges import RANGES
from mcep_xl.model.risk import Metrics
from mcep_xl.policies.base import Policy
from mcep_xl.simulation.paths import path_counts
from mcep_xl.studies.common.cautions import model_cautions
from mcep_xl.studies.common.fitting import fit_policies, stop_of
from mcep_xl.studies.common.inputs import Input, inputs_of
from mcep_xl.studies.common.scoring import (
    Difference,
    measure,
    objective_difference,
    stop_in_scoring,
)
from mcep_xl.studies.common.selected_policy import chosen_policy
from mcep_xl.studies.common.timing import leave_time, require_time, timed, turn
from mcep_xl.studies.common.variants import Scores, Trial, score_trials


@dataclass(frozen=True)
class Swing:
    """The results with one input lowered and raised, and the changes in the objective.

    Under a service level, ``low_service`` and ``high_service`` are the shares of demand served in
    the worst period.
    """

    input: Input
    low: Metrics
    high: Metrics
    low_change: Difference
    high_change: Difference
    low_service: float | None = None
    high_service: float | None = None

    @property
    def width(self) -> float:
        """The length of its bar on a tornado chart."""
        return float(np.ptp([0.0, self.low_change.value, self.high_change.value]))


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """How one policy's objective moves with each input.

    ``swings`` run from the widest to the narrowest.

    ``proposal`` is the policy's name if it is the user's own. ``reoptimised`` says whether it
    was optimised again for each change, or held. ``service`` is a swing's, with no change.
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
    service: float | None = None


@timed
def sensitivity(problem: Problem, control: Control = UNLIMITED) -> Sensitivity:
    """Move each input that the model uses down and up by the problem's step, one at a time."""
    step = problem.questions.sensitivity_step
    if step not in RANGES["sensitivity_step"]:
        raise InputError(Fault("give a share between 0 and 1, such as 10%.", "sensitivity_step"))
    inputs = inputs_of(problem)
    require_time(problem, 2 * len(inputs))
    wanted = path_counts(problem)[1]
    alone = problem.with_settings(policies=problem.settings.policies[:1])
    search = leave_time(alone, control, (2 * len(inputs) + 1) * wanted).part(0.0, 0.8)
    again = problem.questions.sensitivity_reoptimise
    first = search.within(search.seconds_left() / 3).part(0.0, 0.3) if again else search
    chosen = chosen_policy(problem, first)
    policy, stopped, own = chosen.policy, chosen.stopped, chosen.source == "proposal"
    again = again and not own
    inputs = [item for item in inputs if again or not item.is_target]
    held = {policy.name: policy}
    trials = [Trial(problem, held, problem)]
    trials += [item.trial(problem, change, held) for item in inputs for change in (-step, step)]
    if again:
        trials[1:], stops = _optimise_again(trials[1:], search.part(0.3, 1.0))
        stopped = stopped or stops
    base, *others = (scores[policy.name] for scores in score_trials(trials, control.part(0.8, 1.0)))
    swings, paths = _swings(problem, inputs, base, others), len(base.npv)
    return Sensitivity(
        problem=problem,
        proposal=chosen.name if own else None,
        policy=policy,
        reoptimised=again,
        base=measure(problem, base.npv),
        swings=tuple(sorted(swings, key=lambda swing: -swing.width)),
        paths=paths,
        warnings=(*model_cautions(problem, paths), *problem.notes),
        stopped=stopped or stop_in_scoring(problem, control, paths),
        service=base.service,
    )


def _optimise_again(held: Sequence[Trial], control: Control) -> tuple[list[Trial], Status | None]:
    trials, stopped = [], None
    for done, (variant, policies, _) in enumerate(held):
        (start,) = policies.values()
        policy, stop = start, control.stop()
        if stop is None:
            alone = variant.with_settings(policies=(start.name,))
            step = turn(control, done, len(held))
            # A change can put the service level out of reach. The policy is then held.
            with suppress(InputError):
                fitted = fit_policies(alone, step, (start,))
                policy, stop = fitted[start.name].policy, stop_of(fitted)
        trials.append(Trial(variant, {start.name: policy}, variant))
        stopped = stopped or stop
    return trials, stopped


def _swings(
    problem: Problem, inputs: Sequence[Input], base: Scores, others: Sequence[Scores]
) -> Iterator[Swing]:
    for item, low, high in zip(inputs, others[::2], others[1::2], strict=True):
        yield Swing(
            item,
            low=measure(problem, low.npv),
            high=measure(problem, high.npv),
            low_change=objective_difference(problem, low.npv, base.npv),
            high_change=objective_difference(problem, high.npv, base.npv),
            low_service=low.service,
            high_service=high.service,
        )
