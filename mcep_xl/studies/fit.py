"""Growth, volatility, reversion and correlation, estimated from the years of past demand."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.demand_models import DEMAND_MODELS
from mcep_xl.model.errors import InputError
from mcep_xl.model.history import History
from mcep_xl.model.validation import correlation_fault
from mcep_xl.model.wording import counted, listed
from mcep_xl.studies.common.reversion import Reverting, reverting
from mcep_xl.studies.common.years import Finding, Years, complete_years

SHORT_SERIES = 10
LEAST_SHARED_CHANGES = 5
_LEAST_CHANGES = 2
_LEAST_FOR_OUTLIERS = 8
_OUTLIER_DEVIATIONS = 3.5
_DEVIATION_PER_MAD = 1.4826
_STREAK_ERRORS = 2.5
_NO_SPREAD = 1e-9
_LEAST_EIGENVALUE = 0.02
"""A mended matrix keeps this much slack, so that it survives being typed to two decimals."""
_MENDING_ROUNDS = 200
_MOST_FULLY_MENDED = 50
"""More customers get fewer rounds, as each costs more. The matrix is valid after any round."""


@dataclass(frozen=True)
class Estimate:
    """One customer's inputs for the demand model, per year, with their standard errors.

    ``demand`` is that of ``last_year``, in the model's terms. ``log_mean`` and ``log_deviation``
    describe the ``changes`` yearly changes in the logarithm of demand, whatever the model.
    ``reversion`` and its error are 0 unless the history shows it. Then ``demand`` is the trend's.
    """

    demand: float
    first_year: int
    last_year: int
    changes: int
    growth: float
    growth_error: float
    volatility: float
    volatility_error: float
    log_mean: float
    log_deviation: float
    reversion: float = 0.0
    reversion_error: float = 0.0


@dataclass(frozen=True, eq=False)
class Correlation:
    """Arrays (I, I) over the fitted customers.

    Attributes:
        measured: each pair's, from the log changes that both have; NaN where those are too few.
        error: its standard error.
        matrix: a complete matrix that the model accepts.
        mended: the most by which a measured correlation had to move to give ``matrix``.
    """

    measured: Floats
    error: Floats
    matrix: Floats
    mended: float


@dataclass(frozen=True, eq=False)
class Fit:
    """The demand model's inputs, estimated from a history.

    ``estimates`` lacks the customers whose history is too short to give any.
    """

    history: History
    years: Mapping[str, Years]
    estimates: Mapping[str, Estimate]
    correlation: Correlation
    findings: Mapping[str, tuple[Finding, ...]]


def fit(history: History) -> Fit:
    """Estimate the inputs of ``history.demand_model`` for periods of one year."""
    years = {name: complete_years(rows, history.rates) for name, rows in history.figures.items()}
    usable = {name: item for name, item in years.items() if len(item.factors) >= _LEAST_CHANGES}
    if not usable:
        reasons = [f"{name}: {note.text}" for name in years for note in years[name].findings]
        raise InputError(
            "The history is too short. Growth and volatility need three complete years in a row, "
            "with demand above zero, and no customer has them. " + " ".join(reasons[:3])
        )
    model = DEMAND_MODELS[history.demand_model]
    laws = {name: reverting(item.demand, model) for name, item in years.items()}
    shocks = {name: (laws[name] or item).factors for name, item in years.items()}
    return Fit(
        history=history,
        years=years,
        estimates={name: _estimate(history, item, laws[name]) for name, item in usable.items()},
        correlation=_correlation([shocks[name] for name in usable]),
        findings={
            name: (*item.findings, *_doubts(item.factors, shocks[name]))
            for name, item in years.items()
        },
    )


def _estimate(history: History, years: Years, law: Reverting | None) -> Estimate:
    """Standard errors are those of independent, normal changes."""
    factors = np.array(list(years.factors.values()))
    count, logs = len(factors), np.log(factors)
    growth, growth_error, volatility = DEMAND_MODELS[history.demand_model].fit(factors)
    last, days = max(years.demand), 1.0 if history.rates else history.days_per_period
    walk = Estimate(
        demand=years.demand[last] / days,
        first_year=min(years.demand),
        last_year=last,
        changes=count,
        growth=growth,
        growth_error=growth_error,
        volatility=volatility,
        volatility_error=volatility / math.sqrt(2 * count - 2),
        log_mean=float(logs.mean()),
        log_deviation=float(logs.std(ddof=1)),
    )
    if law is None:
        return walk
    return replace(
        walk,
        demand=law.level / days,
        growth=law.growth,
        growth_error=law.growth_error,
        volatility=law.volatility,
        volatility_error=law.volatility / math.sqrt(2 * count - 4),
        reversion=law.reversion,
        reversion_error=law.reversion_error,
    )


def _doubts(factors: Mapping[int, float], shocks: Mapping[int, float]) -> Iterator[Finding]:
    """``shocks`` are the factors, less what any reversion explains."""
    if len(factors) >= _LEAST_FOR_OUTLIERS:
        yield from _outliers(factors)
    if len(factors) >= SHORT_SERIES:
        yield from _streaks(shocks)
        return
    verdict = (
        "the estimates are rough, and may miss the rare large swings"
        if len(factors) >= _LEAST_CHANGES
        else f"nothing can be estimated from fewer than {_LEAST_CHANGES}"
    )
    text = f"Only {counted(len(factors), 'yearly change')}: {verdict}."
    yield Finding("short_series", tuple(factors), text)


def _outliers(factors: Mapping[int, float]) -> Iterator[Finding]:
    """Changes far from the median, by a measure of spread that they cannot inflate."""
    logs = np.log(list(factors.values()))
    distance = np.abs(logs - np.median(logs))
    spread = max(_DEVIATION_PER_MAD * float(np.median(distance)), _NO_SPREAD)
    odd = distance > _OUTLIER_DEVIATIONS * spread
    if years := tuple(year for year, is_odd in zip(factors, odd, strict=True) if is_odd):
        changes = listed([f"{factors[year] - 1:+.1%} in {year}" for year in years])
        yield Finding(
            "outlier",
            years,
            f"Far from the usual change: {changes}. Kept in the estimates; the other years' log "
            f"changes have a standard deviation of {logs[~odd].std(ddof=1):.1%}, against "
            f"{logs.std(ddof=1):.1%} for all.",
        )


def _streaks(factors: Mapping[int, float]) -> Iterator[Finding]:
    """The model takes each year's change as independent of the last: say where it was not."""
    link, count = _pearson(factors, {year + 1: factor for year, factor in factors.items()})
    if abs(link) * math.sqrt(count) > _STREAK_ERRORS:
        habit, risk = ("run in streaks", "under") if link > 0 else ("tend to reverse", "over")
        yield Finding(
            "streaks",
            (),
            f"Changes {habit} (correlation {link:.2f} with the year before). The model takes them "
            f"as independent, so it may {risk}state how far demand can stray in the long run.",
        )


def _pearson(first: Mapping[int, float], second: Mapping[int, float]) -> tuple[float, int]:
    """The correlation of the log factors in the years that both have, and how many those are."""
    shared = sorted(first.keys() & second.keys())
    logs = np.log([[factors[year] for year in shared] for factors in (first, second)])
    return float(_pearsons(logs[0], logs[1:])[0][0]), len(shared)


def _pearsons(first: Floats, others: Floats) -> tuple[Floats, Floats]:
    """The same for one row of logs against each of several, with NaN for a missing year."""
    is_shared = ~np.isnan(first + others)
    shared = is_shared.sum(axis=1)
    pair = np.where(is_shared, np.broadcast_arrays(first, others), 0.0)
    pair = is_shared * (pair - pair.sum(axis=2, keepdims=True) / np.maximum(shared, 1)[:, None])
    spreads = np.sqrt((pair**2).sum(axis=2))
    is_known = (shared >= LEAST_SHARED_CHANGES) & (spreads.min(axis=0) >= _NO_SPREAD * shared**0.5)
    links = pair.prod(axis=0).sum(axis=1) / np.where(is_known, spreads.prod(axis=0), math.nan)
    return links.clip(-1, 1), shared


def _correlation(factors: Sequence[Mapping[int, float]]) -> Correlation:
    measured, counts = np.eye(len(factors)), np.zeros((len(factors), len(factors)))
    years = sorted({year for one in factors for year in one})
    logs = np.log([[one.get(year, math.nan) for year in years] for one in factors])
    for first in range(len(factors) - 1):
        rest = slice(first + 1, None)
        values, shared = _pearsons(logs[first], logs[rest])
        measured[first, rest] = measured[rest, first] = values
        counts[first, rest] = counts[rest, first] = np.where(np.isnan(values), 0, shared)
    known = counts > 0
    average = np.average(measured[known], weights=counts[known]) if known.any() else 0.0
    matrix = np.nan_to_num(measured, nan=float(average))
    if correlation_fault(matrix):
        matrix = _nearest_valid(matrix, (counts / counts.max()) ** 2)
    return Correlation(
        measured=measured,
        error=(1.0 - measured**2) / np.sqrt(np.maximum(counts - 3, 1)),
        matrix=matrix,
        mended=float(np.abs(matrix - measured)[known].max(initial=0.0)),
    )


def _nearest_valid(target: Floats, trust: Floats) -> Floats:
    """A correlation matrix near ``target`` that moves the entries of least ``trust`` the most.

    Each round pulls the entries back to the target by their trust, from 0 to 1, and then raises
    the eigenvalues that are too low: a projected gradient step on the weighted squared distance.
    """
    trust, matrix = trust + np.eye(len(target)), target
    share = min(1.0, _MOST_FULLY_MENDED / len(target)) ** 2
    for _ in range(math.ceil(_MENDING_ROUNDS * share)):
        values, vectors = np.linalg.eigh(matrix + trust * (target - matrix))
        matrix = (vectors * np.maximum(values, _LEAST_EIGENVALUE)) @ vectors.T
    scale = np.sqrt(np.diag(matrix))
    return ((matrix + matrix.T) / (2 * np.outer(scale, scale))).round(6)
