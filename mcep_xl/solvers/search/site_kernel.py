"""The loops of ``site_iteration``. A level k is so many steps of a site's capacity.

``worth`` (S, K) is each path's value from a time on, if level k is held after that time's order.
``cost`` (K, K) is that of going from one level to another, and ``reach`` (K,) the highest level
that one order can bring. A rule sees the pressure
``look_ahead * own + rest - k * step``, in demand units.
"""

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.simulation.compiled import kernel

_BINS = 256


@kernel
def _ordered_to(
    pressure: float, level: int, share: float, headroom: float, step: float, top: int
) -> int:
    return min(top, level + int(max(1.0, min((share * pressure + headroom) / step + 0.5, top))))


@kernel
def best_trigger(
    worth: Floats, cost: Floats, reach: Ints, paths: Ints, levels: Ints, weights: Floats,
    own: Floats, rest: Floats, step: float, share: float, look_ahead: float, headroom: float,
) -> tuple[float, float]:  # fmt: skip
    """The most that ordering gains over these states, and the trigger that gains it."""
    low, high = np.inf, -np.inf
    pressures = np.empty(len(paths))
    for row in range(len(paths)):
        pressures[row] = look_ahead * own[paths[row]] + rest[paths[row]] - levels[row] * step
        low, high = min(low, pressures[row]), max(high, pressures[row])
    width = max(high - low, step) / (_BINS - 1)
    gains = np.zeros(_BINS)
    for row in range(len(paths)):
        s, level = paths[row], levels[row]
        after = _ordered_to(pressures[row], level, share, headroom, step, reach[level])
        gain = worth[s, after] - cost[level, after] - worth[s, level]
        gains[int((pressures[row] - low) / width)] += weights[row] * gain
    best, total, first, last = 0.0, 0.0, _BINS, _BINS
    for column in range(_BINS - 1, -1, -1):
        total += gains[column]
        if total > best:
            best, first, last = total, column, column
        elif total == best and last == column + 1:
            last = column
    if first == _BINS:
        return 0.0, np.inf
    # Midway through any empty bins, or half a step below the lowest pressure seen.
    return best, low + width * (first + last) / 2 - (step / 2 if last == 0 else 0.0)


@kernel
def value_of_rule(
    worth: Floats, cost: Floats, reach: Ints, own: Floats, rest: Floats, step: float, share: float,
    look_ahead: float, headroom: float, trigger: float, earned: np.ndarray,
) -> None:  # fmt: skip
    """Turn ``worth`` into that of the time before, whose orders bring what is ``earned`` (S, K)."""
    paths, levels = worth.shape
    for s in range(paths):
        for level in range(levels):
            pressure, value = look_ahead * own[s] + rest[s] - level * step, worth[s, level]
            if pressure >= trigger:
                after = _ordered_to(pressure, level, share, headroom, step, reach[level])
                value = worth[s, after] - cost[level, after]
            worth[s, level] = value + earned[s, level]


@kernel
def value_of_table(
    worth: Floats,
    cost: Floats,
    reach: Ints,
    groups: Ints,
    weights: Floats,
    choices: Ints,
    earned: np.ndarray,
) -> None:
    """The same, once ``choices`` (G, K) is filled with the best next level for each group."""
    paths, levels = worth.shape
    totals, mass = np.zeros(choices.shape), np.zeros(len(choices))
    for s in range(paths):
        mass[groups[s]] += weights[s]
        for level in range(levels):
            totals[groups[s], level] += weights[s] * worth[s, level]
    for group in range(len(choices)):
        for level in range(levels):
            best, most = level, totals[group, level]
            for after in range(level + 1, reach[level] + 1):
                value = totals[group, after] - mass[group] * cost[level, after]
                if value > most:
                    best, most = after, value
            choices[group, level] = best
    for s in range(paths):
        for level in range(levels):
            after = choices[groups[s], level]
            worth[s, level] = worth[s, after] - cost[level, after] + earned[s, level]
