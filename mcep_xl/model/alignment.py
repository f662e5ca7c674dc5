"""Which axes each of a problem's inputs has, so that labelled values find their places."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from mcep_xl.model.arrays import Floats, frozen
from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.labelled import Axis, aligned, depth, has_labels, is_pandas, label_of
from mcep_xl.model.questions import Proposal, Questions, Situation, StressCase
from mcep_xl.model.records import records

if TYPE_CHECKING:
    from mcep_xl.model.problem import Problem

_ARRAYS = {
    "penalties": ("period", "customer"),
    "weights": ("customer", "facility"),
    "correlation": ("customer", "customer"),
    "forecast": ("period", "customer"),
}


def axis_of(problem: "Problem", kind: str) -> Axis:
    """A "period" runs 1..T and a "time" 0..T. Either may be labelled by its number or its year."""
    if kind in ("period", "time"):
        return _times(problem, kind, range(kind == "period", problem.periods + 1))
    if kind == "future":
        return Axis(kind, [])
    return Axis(kind, [[label_of(name) for name in getattr(problem, f"{kind}_names")]])


def in_order(problem: "Problem", subject: str, values: Any, *axes: str | Axis) -> Floats:
    """``values`` as an array over these axes of the problem."""
    if not has_labels(values):
        return aligned(subject, values, ())
    return aligned(
        subject, values, [axis_of(problem, a) if isinstance(a, str) else a for a in axes]
    )


def aligned_inputs(problem: "Problem") -> Iterator[tuple[str, Any]]:
    """Each field that may have come with labels, in the problem's order and frozen."""
    by_period = ("period",) if depth(problem.margins) > 2 else ()
    arrays = {"margins": (*by_period, "customer", "facility"), **_ARRAYS}
    for name, axes in arrays.items():
        values = getattr(problem, name)
        if name == "correlation" and values is not None and not depth(values):
            values = np.where(np.eye(len(problem.customers)), 1.0, aligned(name, values, ()))
        if values is not None or name == "margins":
            yield name, frozen(in_order(problem, name, values, *axes))
    for use in ("training", "test"):
        yield from _futures(problem, use)
    seasons = (
        replace(s, multipliers=_by_customer(problem, f'season "{s.name}"', s.multipliers, 1.0))
        for s in problem.seasons
    )
    yield "seasons", tuple(seasons)
    yield "questions", aligned_questions(problem, problem.questions)


def aligned_questions(problem: "Problem", questions: Questions) -> Questions:
    if not isinstance(questions.situation, Situation | None):
        raise InputError(Fault("give Situation(period, held, demand).", "situation"))
    cases = (
        replace(
            case,
            growth=_by_customer(problem, case.name, case.growth, None),
            volatility=_by_customer(problem, case.name, case.volatility, None),
        )
        for case in records("stress_cases", StressCase, questions.stress_cases)
    )
    situation = questions.situation and _situation(problem, questions.situation)
    proposals = records("proposals", Proposal, questions.proposals)
    return replace(questions, stress_cases=tuple(cases), proposals=proposals, situation=situation)


def past_orders_in_order(problem: "Problem", period: int, orders: Any) -> Floats:
    """(period, N) from the orders at each time before ``period``."""
    return in_order(
        problem, "past_orders", orders, _times(problem, "time", range(period)), "facility"
    )


def _times(problem: "Problem", kind: str, times: range) -> Axis:
    words = [problem.labels.period(time) for time in times]
    numbers = [str(time) for time in times]
    return Axis(kind, [numbers, words, ["0" if word == "Now" else word for word in words]])


def _futures(problem: "Problem", use: str) -> Iterator[tuple[str, Any]]:
    """The paths name the futures. What goes with them must then use the same names, or none."""
    futures = axis_of(problem, "future")
    if (paths := getattr(problem, name := f"{use}_paths")) is not None:
        yield name, frozen(in_order(problem, name, paths, futures, "period", "customer"))
    if not futures.spellings:
        futures = Axis("future", [()])
    if (chances := getattr(problem, name := f"{use}_probabilities")) is not None:
        yield name, frozen(in_order(problem, name, chances, futures))
    for name in (f"{use}_prices", f"{use}_availability"):
        columns = {
            label_of(key): frozen(in_order(problem, name, values, futures, "period"))
            for key, values in _columns(name, getattr(problem, name)).items()
        }
        yield name, columns or None


def _columns(subject: str, given: Any) -> Mapping[Any, Any]:
    if is_pandas(given) and given.ndim == 2 and given.columns.is_unique:
        return dict(given.items())
    if given is None or isinstance(given, Mapping):
        return given or {}
    raise InputError(Fault("give a dict by name, or a frame with one column for each.", subject))


def _by_customer(problem: "Problem", subject: str, values: Any, absent: float | None) -> Any:
    """One value stands for every customer. Any who are left out get ``absent``."""
    if isinstance(values, Real):
        return (values,) * len(problem.customers)
    if values is None or (isinstance(values, list | tuple) and not values):
        return (absent,) * len(problem.customers)
    if has_labels(values) and depth(values) == 1:
        pairs = list(values.items())
        named = {label_of(key) for key, _ in pairs}
        if len(named) == len(pairs):
            rest = [name for name in problem.customer_names if label_of(name) not in named]
            values = dict(pairs) | dict.fromkeys(rest, absent)
    figures = _figures(problem, subject, values, "customer")
    if absent is None and len(figures) != len(problem.customers):
        raise InputError(Fault("give a growth and a volatility for each customer.", subject))
    return tuple(None if absent is None and np.isnan(x) else x for x in figures)


def _situation(problem: "Problem", situation: Situation) -> Situation:
    period, past = situation.period, situation.past_orders
    if not isinstance(period, int | np.integer):
        raise InputError(Fault(f"{period!r} must be an int: a period or its year.", "period"))
    first_year = problem.labels.first_year
    if first_year is not None and problem.periods < period < first_year + problem.periods:
        period = period - first_year + 1 if period >= first_year else period
    orders = past_orders_in_order(problem, period, past)
    if orders.size and orders.ndim != 2:
        raise InputError(Fault("give a row of orders for each time.", "past_orders"))
    return Situation(
        int(period),
        _whole(_figures(problem, "held", situation.held, "facility")),
        _figures(problem, "demand", situation.demand, "customer"),
        _figures(problem, "prices", situation.prices, "price"),
        tuple(map(_whole, orders.tolist())),
    )


def _figures(problem: "Problem", subject: str, values: Any, kind: str) -> tuple[float, ...]:
    array = in_order(problem, subject, values, kind)
    if array.ndim != 1:
        raise InputError(Fault(f"give one number for each {kind}.", subject))
    return tuple(array.tolist())


def _whole(figures: Any) -> tuple[Any, ...]:
    """A fraction stays as it is, for the study to refuse in its own words."""
    return tuple(int(x) if x.is_integer() else x for x in figures)
