"""What a policy builds now. Nothing here needs the compiled kernels unless it has to solve."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.demand import expected_path
from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Situation
from mcep_xl.model.wording import modules, some_of
from mcep_xl.policies.base import Decision, Policy
from mcep_xl.policies.ordering import needs_past_orders
from mcep_xl.policies.price_response import PRICE_RESPONSE, PRICE_STOP
from mcep_xl.simulation import work
from mcep_xl.simulation.paths import sampled
from mcep_xl.studies.common.selected_policy import SelectedPolicy, chosen_policy

_SURPRISE_PATHS = (100, 1000)
_SURPRISE_WORK = 1e9
_SURPRISE_MARGIN = 0.05


@dataclass(frozen=True, eq=False)
class Advice:
    """One policy's decision in one situation.

    Attributes:
        cost: of each site's order, in the money of its day.
        serves_from: the first period that a module ordered now would serve, at each site.
        expected: (I,) the demand that the model expected in this period.
    """

    problem: Problem
    situation: Situation
    chosen: SelectedPolicy
    decision: Decision
    cost: tuple[float, ...]
    serves_from: tuple[int, ...]
    expected: Floats
    warnings: tuple[str, ...]


def advise(problem: Problem, control: Control = UNLIMITED) -> Advice:
    """Advice in the problem's own situation, solving only if the workbook holds no policy."""
    situation = problem.questions.situation
    if situation is None:
        raise InputError(
            "Advice needs the period that has just ended, the modules held or on order at each "
            "site, and each customer's demand in that period. Fill in the Today sheet: the "
            "setting mcep_current_period and the table mcep_today. To get that sheet, press Add "
            "table or run: mcep-xl add BOOK today"
        )
    return advice_from(problem, chosen_policy(problem, control), situation)


def advice_from(problem: Problem, chosen: SelectedPolicy, situation: Situation) -> Advice:
    """Apply a policy to a situation. Raises ``InputError`` if the model cannot be in it."""
    faults = [*_faults(problem, situation), *_price_faults(problem, chosen.policy, situation)]
    if faults := faults or list(_order_faults(problem, situation)):
        raise InputError(faults)
    period, economics, plant = situation.period, problem.economics, problem.plant
    held = np.array(situation.held, np.int32)
    decision = decision_in(problem, chosen.policy, situation)
    cost = economics.capital.of_orders(period, np.arange(len(held)), held, np.array(decision.order))
    return Advice(
        problem=problem,
        situation=situation,
        chosen=chosen,
        decision=decision,
        cost=tuple(cost.tolist()),
        serves_from=tuple((period + 1 + plant.lead_time).tolist()),
        expected=expected_path(problem, problem.own_training)[period - 1],
        warnings=(*_surprises(problem, situation), *problem.notes),
    )


def decision_in(problem: Problem, policy: Policy, situation: Situation) -> Decision:
    """What a policy does in a situation that the model can be in."""
    past = situation.past_orders if needs_past_orders(problem) else ()
    return policy.decide(
        problem,
        situation.period,
        np.array(situation.held, np.int32),
        np.array(situation.demand, float),
        np.array(situation.prices, float) if situation.prices else None,
        np.array(past, np.int32) if past else None,
    )


def _price_faults(problem: Problem, policy: Policy, situation: Situation) -> Iterator[Fault]:
    names, seen = problem.price_names, situation.prices
    is_needed = any(item in policy.given for item in (PRICE_RESPONSE, PRICE_STOP))
    if seen and not names:
        yield Fault("the model has no prices. Leave these out.", "Prices seen")
    elif (is_needed or seen) and (
        len(seen) != len(names) or not all(0 <= x < np.inf for x in seen)
    ):
        message = (
            f"the {policy.title.lower()} responds to prices, so give the index just seen for "
            f"{some_of(names)}: 0 or more, with 1 for the price at time 0. In the Today table, "
            'give each price a row, and its figure under "Price index seen".'
        )
        yield problem.fault("mcep_today", message)


def _order_faults(problem: Problem, situation: Situation) -> Iterator[Fault]:
    """The past orders, where they matter, must be those that leave the modules held."""
    plant, period, name = problem.plant, situation.period, "mcep_past_orders"
    orders, past = np.zeros(plant.arrival.shape, np.int32), situation.past_orders
    is_shaped = len(past) == period and all(len(row) == len(plant.existing) for row in past)
    if past and not (is_shaped and all(n >= 0 and n == int(n) for row in past for n in row)):
        yield problem.fault(name, f"give whole numbers for each site, at times 0 to {period - 1}.")
        return
    if not needs_past_orders(problem):
        return
    orders[: len(past)] = past or 0
    left = plant.held(orders)
    for site, facility in enumerate(problem.facility_names):
        if left[period, site] != situation.held[site]:
            yield problem.fault(
                name,
                "the limits or lives make the advice depend on when modules were ordered. The "
                f'past orders leave {modules(left[period, site])} at "{facility}", but '
                f"{situation.held[site]} are held. List every order since time 0 in the Past "
                "orders table (Add table, or mcep-xl add BOOK past_orders), and leave modules that "
                "have retired out of those held.",
            )
        elif left[:, site].max() > plant.max_modules[site]:
            yield problem.fault(name, f'these orders pass the Max modules of "{facility}".')


def _faults(problem: Problem, situation: Situation) -> Iterator[Fault]:
    labels, sites, customers = problem.labels, problem.facilities, problem.customers
    if not 1 <= situation.period <= problem.periods:
        span = f"from {labels.period(1)} to {labels.period(problem.periods)}"
        yield Fault(f"this is outside the plan, which runs {span}.", "Period")
    if len(situation.held) != len(sites):
        yield Fault(f"give one number for each of the {len(sites)} sites.", "Modules held")
    for site, held in zip(sites, situation.held, strict=False):
        have_left = site.remaining_life is not None and site.remaining_life <= situation.period
        least = 0 if have_left else site.existing_modules
        if held not in range(least, site.max_modules + 1):
            span = f"from {least} to {site.max_modules}"
            yield Fault(
                f"{held:g} must be a whole number {span}.", f'Modules held at "{site.name}"'
            )
    seen = situation.demand
    if len(seen) != len(customers) or not all(0 <= demand < np.inf for demand in seen):
        message = f"give one number, 0 or more, for each of the {len(customers)} customers."
        yield Fault(message, "Demand seen")


def _surprises(problem: Problem, situation: Situation) -> Iterator[str]:
    """A policy is good only for the kind of future that it was designed on."""
    futures = problem.own_training
    if futures is None:
        affordable = int(_SURPRISE_WORK / work.drawing_path(problem))
        futures = sampled(problem, "validation", int(np.clip(affordable, *_SURPRISE_PATHS)))[:]
    possible = futures.demand[:, situation.period - 1]
    lows = possible.min(axis=0) * (1 - _SURPRISE_MARGIN)
    highs = possible.max(axis=0) * (1 + _SURPRISE_MARGIN)
    rows = zip(problem.customer_names, lows, situation.demand, highs, strict=True)
    if odd := [name for name, low, seen, high in rows if not low <= seen <= high]:
        yield (
            f"The demand seen for {some_of(odd)} is outside the range that the model expects in "
            f"{problem.labels.period_phrase(situation.period)}. Check the figure and its unit. If "
            "it is right, the policy was not designed for it: update the model and solve again."
        )
