"""The demand that each site watches."""

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.threads import poll

_CHUNK_VALUES = 1 << 16


def site_loads(problem: Problem, demand: Floats) -> Floats:
    """(..., N) each site's weighted demand in its own modules, unrounded, for demand (..., I).

    Sums run in the order of the customers, so one cell and a million give the same digits.
    """
    economics = problem.economics
    plant = problem.plant
    cells = demand.reshape(-1, demand.shape[-1])
    loads = np.zeros((len(cells), len(problem.facilities)))
    routes = list(zip(*np.nonzero(economics.weights), strict=True))
    step = max(2048, _CHUNK_VALUES // cells.shape[1])
    for start in range(0, len(cells), step):
        poll()
        block, total = cells[start : start + step], loads[start : start + step]
        for customer, site in routes:
            total[:, site] += economics.weights[customer, site] * block[:, customer]
    loads /= plant.module_size
    return loads.reshape(*demand.shape[:-1], -1)
