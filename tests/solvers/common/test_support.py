"""An input that a method has not declared makes it stand aside, and weights reach every method."""

from dataclasses import asdict, dataclass, replace

import numpy as np
import pytest

from mcep_xl import Facility, InputError, solve
from mcep_xl.model.control import UNLIMITED
from mcep_xl.model.futures import Futures, Weighting
from mcep_xl.simulation.paths import training_futures
from mcep_xl.solvers.optimise import optimise
from mcep_xl.solvers.search import fixed
from mcep_xl.studies.bound import bound
from tests.problems import tiny_problem
from tests.solvers.oracles import best_objective, varied_problem


@dataclass(frozen=True)
class Wider(Facility):
    noise_limit: float = 0.0


def with_new_input(value, **settings):
    problem = tiny_problem(1, effort=0.05, **settings)
    sites = [Wider(**asdict(site), noise_limit=value) for site in problem.facilities]
    return replace(problem, facilities=sites)


def test_auto_passes_over_every_proof_that_has_not_declared_the_input():
    assert not fixed.SUPPORT.covers(with_new_input(1.0))
    unused, used = (solve(with_new_input(value)).policies for value in (0.0, 1.0))
    for name in ("fixed", "threshold"):
        assert (unused[name].status, used[name].status) == ("optimal", "converged")
        assert (used[name].fitted.route, used[name].fitted.bound) == ("direct search", None)


@pytest.mark.parametrize("policy", ["fixed", "threshold"])
@pytest.mark.parametrize("method", ["milp", "decomposition"])
def test_a_method_that_is_asked_for_refuses_it_by_name(method, policy):
    with pytest.raises(InputError, match="cannot take this model's noise limit"):
        solve(with_new_input(1.0, method=method, policies=(policy,)))


def test_the_bound_refuses_it():
    with pytest.raises(InputError, match=r"noise limit. No bound"):
        bound(with_new_input(1.0))


@pytest.mark.parametrize(
    ("method", "kind"),
    [
        ("auto", "fixed"),
        ("auto", "threshold"),
        ("milp", "fixed"),
        ("milp", "threshold"),
        ("decomposition", "fixed"),
    ],
)
@pytest.mark.parametrize("seed", range(4))
def test_a_probability_counts_like_so_many_copies_in_every_exact_method(seed, method, kind):
    problem = varied_problem(seed).with_settings(method=method, policies=(kind,), effort=0.05)
    demand = training_futures(problem).demand
    copies = np.array([5, 1, 0, 2, 1])[: len(demand)]
    futures = Futures(demand, Weighting(copies / copies.sum(), is_complete=True))
    fitted = optimise(problem, futures, UNLIMITED)[kind]
    best = best_objective(problem, np.repeat(demand, copies, axis=0), kind)
    assert (fitted.status, fitted.objective) == ("optimal", pytest.approx(best))
