"""The share of demand served, and whether it meets the service level."""

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.cash import cash_flows, total_demand

TOLERANCE = 1e-10
"""A share this little below the level meets it: module sizes such as a third cannot be exact."""


def shares(served: Floats, demand: Floats) -> Floats:
    """(..., T) average demand served over average demand (T,); 1 where there is none."""
    return np.divide(served, demand, out=np.ones(served.shape), where=demand > 0)


def shares_served(problem: Problem, capacities: Ints, futures: Futures) -> Floats:
    """(T,) for a problem with a service level."""
    mean = futures.weighting.mean
    served = cash_flows(problem, capacities, futures).served
    return shares(mean(served), mean(total_demand(problem, futures)))


def shortfalls(problem: Problem, served_shares: Floats) -> Floats:
    """(..., T) how far each period's share is below the level; 0 where it meets it."""
    gaps = (problem.service_level or 0.0) - served_shares
    return np.where(gaps > TOLERANCE, gaps, 0.0)


def meets(problem: Problem, served_shares: Floats) -> bool:
    return not shortfalls(problem, served_shares).any()
