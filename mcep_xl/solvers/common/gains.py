"""What the routes earn and how much of each module works, in one future."""

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem


def route_gains(problem: Problem, futures: Futures, path: int) -> Floats:
    """(T, I, N) the ``route_gain`` at that future's prices. NaN if closed."""
    economics = problem.economics
    if futures.prices is None:
        return economics.route_gain
    moves = (futures.prices[path] - 1.0) * economics.margin_scale[:, None]
    return economics.route_gain + np.einsum("tp,pin->tin", moves, economics.price_amounts)


def working_sizes(problem: Problem, futures: Futures, path: int) -> Floats:
    """(T, N) the demand that one module can serve."""
    plant = problem.plant
    works = plant.availability if futures.availability is None else futures.availability[path]
    return np.ones((problem.periods, 1)) * plant.module_size * works


def price_swings(problem: Problem, futures: Futures) -> Floats:
    """(S or 1, T, I) the most by which prices move any of a customer's margins, up or down."""
    economics = problem.economics
    if futures.prices is None:
        return np.zeros((1, *economics.penalty.shape))
    moves = np.abs(futures.prices - 1.0) * economics.margin_scale[:, None]
    return np.einsum("stp,pi->sti", moves, np.abs(economics.price_amounts).max(axis=2))


def usable_routes(problem: Problem) -> np.ndarray:
    """(T, I, N) the routes that some allocation may use."""
    economics = problem.economics
    is_open = ~np.isnan(economics.route_gain)
    if problem.service_level is not None:
        return is_open
    return is_open & ((economics.gain > 0) | economics.price_amounts.any(axis=0))


def may_serve_at_a_loss(problem: Problem, gain: Floats) -> bool:
    """Whether the service level may turn an allocation with these gains from its best profit.

    It cannot where every route is open and pays, nor where all the demand has to be served anyway.
    """
    return problem.service_level not in (None, 1) and not (gain >= 0).all()
