"""The loops of ``site_iteration``. A level k is so many steps of a site's capacity.

Where orders are limited in number, a state is a level plus K for each order used. ``worth``
(S, states) is each path's value from a time on, in that state after that time's order. ``cost``
(K, K) is that of going from one level to another. ``reach`` (states,) is the highest level that one
order can bring, and it moves the state by ``jump`` as well. A rule sees the pressure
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
    worth: Floats, cost: Floats, reach: Ints, jump: int, paths: Ints, states: Ints, weights: Floats,
    own: Floats, rest: Floats, step: float, share: float, look_ahead: float, headroom: float,
) -> tuple[float, float]:  # fmt: skip
    """The most that ordering gains over these states, and the trigger that gains it."""
    low, high = np.inf, -np.inf
    pressures, levels = np.empty(len(paths)), states % np.int32(len(cost))
    for row in range(len(paths)):
        pressures[row] = look_ahead * own[paths[row]] + rest[paths[row]] - levels[row] * step
        low, high = min(low, pressures[row]), max(high, pressures[row])
    width = max(high - low, step) / (_BINS - 1)
    gains = np.zeros(_BINS)
    for row in range(len(paths)):
        s, level, state = paths[row], levels[row], states[row]
        after = _ordered_to(pressures[row], level, share, headroom, step, reach[state])
        if after > level:
            gain = worth[s, state + jump + after - level] - cost[level, after] - worth[s, state]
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
    worth: Floats, cost: Floats, reach: Ints, jump: int, own: Floats, rest: Floats, step: float,
    share: float, look_ahead: float, headroom: float, trigger: float, earned: np.ndarray,
) -> None:  # fmt: skip
    """Turn ``worth`` into that of the time before, whose orders bring what is ``earned`` (S, K)."""
    for s in range(len(worth)):
        for used in range(0, len(reach), len(cost)):
            for level in range(len(cost)):
                state, pressure = used + level, look_ahead * own[s] + rest[s] - level * step
                value = worth[s, state]
                if pressure >= trigger and reach[state] > level:
                    after = _ordered_to(pressure, level, share, headroom, step, reach[state])
                    value = worth[s, used + jump + after] - cost[level, after]
                worth[s, state] = value + earned[s, level]


@kernel
def value_of_table(
    worth: Floats, cost: Floats, reach: Ints, jump: int, groups: Ints, weights: Floats,
    choices: Ints, earned: np.ndarray,
) -> None:  # fmt: skip
    """The same, once ``choices`` (G, states) is filled with each group's best next state."""
    paths, states = worth.shape
    totals, mass = np.zeros(choices.shape), np.zeros(len(choices))
    paid = np.zeros(choices.shape)
    for s in range(paths):
        mass[groups[s]] += weights[s]
        for state in range(states):
            totals[groups[s], state] += weights[s] * worth[s, state]
    for group in range(len(choices)):
        for state in range(states):
            level, best, most = state % len(cost), state, totals[group, state]
            for after in range(level + 1, reach[state] + 1):
                moved = state + jump + after - level
                value = totals[group, moved] - mass[group] * cost[level, after]
                if value > most:
                    best, most, paid[group, state] = moved, value, cost[level, after]
            choices[group, state] = best
    for s in range(paths):
        for used in range(0, states, len(cost)):
            for level in range(len(cost)):
                group, state = groups[s], used + level
                value = worth[s, choices[group, state]] - paid[group, state]
                worth[s, state] = value + earned[s, level]
