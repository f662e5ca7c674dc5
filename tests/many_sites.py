"""Networks with many sites, and their best fixed plans by SciPy's HiGHS on a model of its own."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from mcep_xl import Customer, Facility, Problem, Settings


def scattered(seed, sites, customers, *, tiny_modules, periods=1, **settings):
    """Either one dear module at each candidate site, or thousands of cheap ones."""
    random = np.random.default_rng(seed)
    places, towns = random.random((sites, 2)), random.random((customers, 2))
    demand = random.lognormal(0, 0.8, customers) * 400
    most = int(demand.sum() * (3 / sites if tiny_modules else 0.23))
    size, count, cost = (1.0, most, 12.0 * periods) if tiny_modules else (most, 1, 9.0 * most)
    return Problem(
        facilities=[
            Facility(f"S{n}", size, count, cost * random.uniform(0.7, 1.3)) for n in range(sites)
        ],
        customers=[
            Customer(f"C{i}", each, random.uniform(0, 0.2), penalty=200.0)
            for i, each in enumerate(demand)
        ],
        margins=-40 * np.linalg.norm(towns[:, None] - places, axis=2),
        periods=periods,
        discount_factor=0.9,
        settings=Settings(policies=("fixed",), **settings),
    )


def best_plan(problem, demand, whole):
    """(T + 1, N) for certain demand (T, I), in whole modules or in fractions."""
    (periods, customers), sites = demand.shape, len(problem.facilities)
    size, most, cost = (
        np.array([getattr(site, key) for site in problem.facilities], float)
        for key in ("module_size", "max_modules", "module_cost")
    )
    discount, each = problem.discount_factor ** np.arange(periods + 1), sparse.eye(periods)
    gains = np.kron(discount[1:], (problem.margins + 200.0).ravel())
    flows, orders = len(gains), periods * sites
    held = sparse.kron(np.tri(periods), sparse.diags(size))
    by_site = sparse.kron(each, sparse.kron(np.ones((1, customers)), sparse.eye(sites)))
    by_customer = sparse.kron(sparse.eye(periods * customers), np.ones((1, sites)))
    total = sparse.kron(np.ones((1, periods)), sparse.eye(sites))
    rows = sparse.bmat([[by_site, -held], [by_customer, None], [None, total]])
    found = milp(
        np.concatenate([-gains, np.kron(discount[:-1], cost)]),
        constraints=LinearConstraint(rows, ub=np.r_[np.zeros(orders), demand.ravel(), most]),
        integrality=np.r_[np.zeros(flows), np.full(orders, whole)],
        bounds=Bounds(0, np.inf),
        options={"mip_rel_gap": 1e-9},
    )
    plan = np.cumsum(found.x[flows:].reshape(periods, sites), axis=0)
    return np.vstack([plan, plan[-1]])
