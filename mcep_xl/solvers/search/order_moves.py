"""The neighbours of a fixed plan, as orders (T + 1, N), whether or not they are allowed."""

import math
from collections.abc import Iterator

import numpy as np

from mcep_xl.model.arrays import Ints
from mcep_xl.solvers.search.sample import Sample

Change = tuple[tuple[int, int, int], ...]
"""Each (time, site, modules to add)."""

_MOST_VALUES = 1 << 21
_NEAR_TIMES = 3


def neighbours(sample: Sample, orders: Ints, site: int) -> Ints:
    """(C, T + 1, N) the plans that change one site's orders, and perhaps one other order."""
    changes = list(dict.fromkeys(_changes(sample, orders, site)))
    most = max(1, _MOST_VALUES // orders.size)
    changes = changes[:: math.ceil(len(changes) / most)]
    plans = np.tile(orders, (len(changes), 1, 1))
    entries = [(row, *entry) for row, change in enumerate(changes) for entry in change]
    if entries:
        rows, times, sites, counts = np.array(entries).T
        np.add.at(plans, (rows, times, sites), counts)
    return plans


def _changes(sample: Sample, orders: Ints, site: int) -> Iterator[Change]:
    plant, times = sample.problem.plant, range(len(orders))
    stride, room = int(sample.strides[site]), int(plant.room[site])
    steps = sorted({1, 2, 3, stride, 2 * stride, 4 * stride, 8 * stride, room} - {0})
    placed = np.flatnonzero(orders[:, site]).tolist()
    for time in times:
        for step in steps:
            yield ((time, site, step),)
            yield _renewed(sample, time, site, step)
    yield tuple((time, site, -orders[time, site]) for time in placed)
    for time in placed:
        whole = int(orders[time, site])
        for part in {whole, whole // 2, *(step for step in steps[:4] if step < whole)} - {0}:
            taken = (time, site, -part)
            yield (taken,)
            yield _renewed(sample, time, site, -part)
            for other_time in times:
                for given in (part, part - 1, part + 1):
                    yield taken, (other_time, site, given)
                if plant.retires[site]:
                    moved = _renewed(sample, other_time, site, part)
                    yield *_renewed(sample, time, site, -part), *moved
            yield from _handed_over(sample, orders, taken)
        for shift in (-1, 1):
            later = [t for t in placed if t >= time and t + shift in times]
            cancelled = [(t, site, -orders[t, site]) for t in later]
            yield *cancelled, *((t + shift, site, orders[t, site]) for t in later)
    for other in sample.partners(site):
        ratio = _ratio(sample, site, other)
        closed = tuple((time, site, -orders[time, site]) for time in placed)
        for rounding in (np.floor, np.ceil):
            yield *closed, *((time, other, int(rounding(-n * ratio))) for time, _, n in closed)


def _handed_over(sample: Sample, orders: Ints, taken: tuple[int, int, int]) -> Iterator[Change]:
    """Part of an order given to another site: near that time, or onto an order that it has."""
    time, site, part = taken
    plant = sample.problem.plant
    for other in sample.partners(site):
        alike = -part * _ratio(sample, site, other)
        counts = {1, int(np.floor(alike)), int(np.ceil(alike)), int(np.ceil(alike)) + 1} - {0}
        centre = time + int(plant.delay[site] - plant.delay[other])
        near = range(max(0, centre - _NEAR_TIMES), min(len(orders), centre + _NEAR_TIMES + 1))
        for other_time in sorted({0, *near, *np.flatnonzero(orders[:, other]).tolist()}):
            for count in sorted(counts):
                yield taken, (other_time, other, count)
                if plant.has_lives:
                    given = _renewed(sample, other_time, other, count)
                    yield *_renewed(sample, time, site, part), *given


def _renewed(sample: Sample, time: int, site: int, count: int) -> Change:
    """An order, and those that would replace it until the horizon."""
    plant = sample.problem.plant
    if plant.stay[site] > plant.periods:
        return ((time, site, count),)
    life, end = plant.stay[site] - plant.delay[site], plant.periods - plant.delay[site]
    return tuple((later, site, count) for later in range(time, max(end, time + 1), life))


def _ratio(sample: Sample, site: int, other: int) -> float:
    """The other site's modules that do the work of one of this site's."""
    plant = sample.problem.plant
    working = plant.module_size * np.maximum(plant.availability, 0.01)
    return float(min(working[site] / working[other], plant.max_modules[other] + 1))
