"""The shortest path of the search for a fixed plan."""

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.simulation.compiled import kernel


@kernel
def best_path(rewards: Floats, costs: Floats) -> tuple[np.ndarray, float]:
    """The option for each period with the most reward (T, J) less cost, and the total.

    ``costs`` (T, J, J) are those of going from each option of the period before to each of this.
    """
    periods, options = rewards.shape
    values, previous = np.zeros((periods + 1, options)), np.zeros((periods, options), np.int64)
    for t in range(periods):
        best, choice = values[t + 1], previous[t]
        best[:] = -np.inf
        for old in range(options):
            start, cost = values[t, old], costs[t, old]
            for new in range(options):
                wins = start - cost[new] > best[new]
                best[new] = start - cost[new] if wins else best[new]
                choice[new] = old if wins else choice[new]
        for new in range(options):
            best[new] += rewards[t, new]
    path = np.zeros(periods, np.int64)
    for last in range(options):
        if values[periods, last] > values[periods, path[-1]]:
            path[-1] = last
    for t in range(periods - 1, 0, -1):
        path[t - 1] = previous[t, path[t]]
    return path, values[periods, path[-1]]
