"""The demand that each site watches."""

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.threads import poll

_CHUNK_VALUES, _LEAST_CHUNK = 1 << 15, 1024


def site_loads(problem: Problem, demand: Floats, weights: Floats | None = None) -> Floats:
    """(..., N) each site's weighted demand in its own modules, unrounded, for demand (..., I).

    ``weights`` (I, N) take the place of the problem's.
    Sums run in the order of the customers, so one cell and a million give the same digits.
    """
    weights = problem.economics.weights if weights is None else weights
    plant = problem.plant
    cells = demand.reshape(-1, demand.shape[-1])
    loads = np.empty((len(cells), len(problem.facilities)))
    routes = np.argwhere(weights).tolist()
    step = max(_LEAST_CHUNK, _CHUNK_VALUES // cells.shape[1])
    for start in range(0, len(cells), step):
        poll()
        block = cells[start : start + step].T.copy()
        total = np.zeros((loads.shape[1], block.shape[1]))
        for customer, site in routes:
            total[site] += weights[customer, site] * block[customer]
        total /= plant.module_size[:, None]
        loads[start : start + step] = total.T
    return loads.reshape(*demand.shape[:-1], -1)
