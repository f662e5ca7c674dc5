"""What becomes of fitted policies on the test paths."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.control import Control, Status
from mcep_xl.model.futures import Futures, Weighting
from mcep_xl.model.problem import Problem
from mcep_xl.model.risk import Metrics
from mcep_xl.policies.base import Policy
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.simulation.cash import (
    CashFlows,
    Usage,
    cash_flows,
    item_cash,
    present_values,
    service_capacity,
    total_demand,
    usage,
)
from mcep_xl.simulation.paths import FutureSource, for_training
from mcep_xl.simulation.service import shares, shares_served
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.studies.common.scoring import batches, each_batch, measure
from mcep_xl.studies.common.timing import scoring_seconds

BAND = (0.05, 0.95)
_MOST_USAGE_PATHS = 1000
_LEAST_USAGE_PATHS = 50
_USAGE_SECONDS = 0.2
_SCORING_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Band:
    """A quantity over periods 1..T: its mean, and its 5th and 95th percentiles."""

    low: Floats
    mean: Floats
    high: Floats

    @classmethod
    def of(cls, values: Floats, weighting: Weighting) -> Self:
        low, high = (weighting.quantile(values, share) for share in BAND)
        return cls(low, weighting.mean(values), high)


class Run(NamedTuple):
    """``held`` and ``npv`` as in an ``Outcome``, and the rest as in an ``Outlook``."""

    held: Ints
    npv: Floats
    capacity: Band
    cash: Mapping[str, Floats]
    present_value: Floats
    service: Floats | None


@dataclass(frozen=True, eq=False)
class Outlook:
    """A policy over time, averaged over the test paths.

    Attributes:
        capacity: in service at all sites together, in demand units.
        cash: (T + 1,) undiscounted, costs negative, for "operating", the key of each cash item,
            and any "tax". An order counts when it is placed.
        present_value: (T + 1,) what each time's cash adds to the ENPV.
        offered, served: (T, N) capacity in service and demand served, in demand units.
        unmet: (T,) demand not served. These last three come from the first ``usage_paths`` paths.
    """

    capacity: Band
    cash: Mapping[str, Floats]
    offered: Floats
    served: Floats
    unmet: Floats
    usage_paths: int
    present_value: Floats

    @property
    def operating(self) -> Floats:
        return self.cash["operating"]

    @property
    def capital(self) -> Floats:
        return self.cash["capital"]

    @property
    def running(self) -> Floats:
        return self.cash["running"]

    @property
    def salvage(self) -> Floats:
        return self.cash["salvage"]


@dataclass(frozen=True, eq=False)
class Outcome:
    """One policy and how it fares.

    Attributes:
        npv: (S,) on the test paths.
        capacities: (S, T + 1, N) the modules held or on order on those paths.
        service, test_service: (T,) the share of demand served on the training and the test paths,
            if there is a service level.
    """

    fitted: Fitted
    training: Metrics
    test: Metrics
    npv: Floats
    capacities: Ints
    outlook: Outlook
    service: Floats | None = None
    test_service: Floats | None = None

    def __repr__(self) -> str:
        test = self.test
        return (
            f"<Outcome of the {self.policy.title.lower()}: objective {test.objective:,.2f}, "
            f"ENPV {test.enpv:,.2f}, K0 {self.policy.initial_capacity.tolist()}, {self.status}>"
        )

    @property
    def meets_service(self) -> bool:
        return self.fitted.meets_service

    @property
    def policy(self) -> Policy:
        return self.fitted.policy

    @property
    def status(self) -> Status:
        return self.fitted.status

    @property
    def capital_now(self) -> float:
        return abs(float(self.outlook.capital[0]))

    @property
    def capital_later(self) -> float:
        """Expected, and not discounted."""
        return abs(float(self.outlook.capital[1:].sum()))


def play_out(
    problem: Problem,
    fitted: Mapping[str, Fitted],
    training: Mapping[str, Floats],
    futures: FutureSource,
    control: Control,
) -> tuple[dict[str, Outcome], Run]:
    """Run the policies, and ordering nothing, on as many test paths as ``control`` allows.

    ``training`` holds each policy's NPVs on the training paths.
    """
    policies = {name: fit.policy for name, fit in fitted.items()}
    scoring = control.within(_SCORING_SHARE * control.seconds_left()).part(0.0, _SCORING_SHARE)
    no_orders = FixedPolicy(problem.plant.held(np.zeros_like(problem.plant.arrival)))
    runs = run_policies(problem, {**policies, "nothing": no_orders}, futures, scoring)
    nothing = runs.pop("nothing")
    outlooks = _outlooks(problem, runs, futures, control.part(_SCORING_SHARE, 1.0))
    outcomes = {}
    for name, run in runs.items():
        metrics = measure(problem, training[name], "training"), measure(problem, run.npv)
        service = None
        if run.service is not None:
            trained = for_training(problem)[: len(training[name])]
            service = shares_served(problem, policies[name].capacities(problem, trained), trained)
        outcomes[name] = Outcome(
            fitted[name], *metrics, run.npv, run.held, outlooks[name], service, run.service
        )
    return outcomes, nothing


def run_policies(
    problem: Problem, policies: Mapping[str, Policy], futures: FutureSource, control: Control
) -> dict[str, Run]:
    """Like ``score``, but keeping what each policy builds and spends."""
    parts: dict[str, list[tuple[Ints, Floats, Floats]]] = {name: [] for name in policies}
    totals: dict[str, dict[str, Any]] = {name: defaultdict(float) for name in policies}
    weighting, done = futures.weighting, 0
    weights = np.ones(len(futures)) if weighting.probabilities is None else weighting.probabilities

    def run(
        policy: Policy, batch: Futures
    ) -> tuple[tuple[Ints, Floats, Floats], dict[str, Floats]]:
        held = policy.capacities(problem, batch)
        flows = cash_flows(problem, held, batch)
        offered = np.einsum("stn->st", service_capacity(problem, held))
        return (held, flows.npv, offered), dict(_by_time(problem, held, flows, batch))

    phrase = "Trying the policies on fresh futures"
    for name, start, (kept, by_time) in each_batch(
        problem, policies, futures, control, phrase, run
    ):
        parts[name].append(kept)
        done = start + len(kept[0])
        for key, amounts in by_time.items():
            totals[name][key] += np.einsum("s,st->t", weights[start:done], amounts)
    runs = {}
    for name in policies:
        held, npv, offered = map(np.concatenate, zip(*parts.pop(name), strict=True))
        means = {key: total / (weights[:done].sum() or 1.0) for key, total in totals[name].items()}
        service = shares(means.pop("served"), means.pop("demand")) if "served" in means else None
        present_value = means.pop("present_value")
        runs[name] = Run(held, npv, Band.of(offered, weighting), means, present_value, service)
    return runs


def _by_time(
    problem: Problem, held: Ints, flows: CashFlows, futures: Futures
) -> Iterator[tuple[str, Floats]]:
    """Each amount to be averaged over the futures, by its key."""
    from_time_0 = ((0, 0), (1, 0))
    yield "operating", np.pad(flows.operating, from_time_0)
    for key in problem.economics.items:
        yield key, item_cash(problem, key, held)
    if flows.tax.size:
        yield "tax", np.pad(-flows.tax, from_time_0)
    yield "present_value", present_values(problem, flows)
    if flows.served.size:
        yield "served", flows.served
        yield "demand", total_demand(problem, futures)


def _outlooks(
    problem: Problem, runs: Mapping[str, Run], futures: FutureSource, control: Control
) -> dict[str, Outlook]:
    affordable = max(_LEAST_USAGE_PATHS, int(_USAGE_SECONDS / scoring_seconds(problem, 1)))
    most = len(futures) if futures.weighting.is_complete else min(_MOST_USAGE_PATHS, affordable)
    wanted = min(most, *(len(run.held) for run in runs.values()))
    parts: dict[str, list[Usage]] = {name: [] for name in runs}
    paths, mean = 0, futures.weighting.mean
    for batch in batches(problem, futures[:wanted], control, "Measuring the use of capacity"):
        for name, run in runs.items():
            parts[name].append(usage(problem, run.held[paths : paths + len(batch)], batch))
        paths += len(batch)
    return {
        name: Outlook(
            run.capacity,
            run.cash,
            present_value=run.present_value,
            offered=mean(service_capacity(problem, run.held[:paths])),
            served=mean(np.concatenate([used.served for used in parts[name]])),
            unmet=mean(np.concatenate([used.unmet for used in parts[name]])),
            usage_paths=paths,
        )
        for name, run in runs.items()
    }
