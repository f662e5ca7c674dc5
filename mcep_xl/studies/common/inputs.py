"""The inputs that the sensitivity study and the stress test move, and how each is moved."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.costs import extended_curves
from mcep_xl.model.prices import price_column
from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.policies.ordering import within_limits
from mcep_xl.simulation.paths import Stream, weighting_of
from mcep_xl.studies.common.variants import Trial, growth_of, spread, volatility_of, with_demand

_OWN: tuple[Stream, ...] = ("training", "test")
_MOST_TAX = 0.999


@dataclass(frozen=True)
class Input:
    """``move(problem, change)`` raises it by a share of its size; a negative share lowers it.

    Attributes:
        stress: the change that the stress test tries; 0 for none.
        constrains: it changes what may be ordered or held, so a held policy must decide under it.
        is_target: only a search heeds it, so it cannot move a held policy.
        notes: how it moves, where that is not plain.
    """

    key: str
    title: str
    applies: Callable[[Problem], Any]
    move: Callable[[Problem, float], Problem]
    stress: float = 0.0
    constrains: bool = False
    is_target: bool = False
    notes: tuple[str, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        """Functions cannot be pickled, and a finished study needs only the description."""
        return vars(self) | {"applies": None, "move": None}

    def trial(self, problem: Problem, change: float, policies: Mapping[str, Policy]) -> Trial:
        """Policies made for the problem, held as they are while this input moves."""
        variant = self.move(problem, change)
        if not self.constrains:
            return Trial(variant, policies, problem)
        plans = {
            name: FixedPolicy(within_limits(variant, policy.plan))
            for name, policy in policies.items()
            if isinstance(policy, FixedPolicy)
        }
        return Trial(variant, {**policies, **plans}, variant)


def inputs_of(problem: Problem) -> list[Input]:
    """Those that the problem uses, with some for each of its prices and limits."""
    every = (*INPUTS, *FURTHER_INPUTS, *_price_inputs(problem), *_limit_inputs(problem))
    return [item for item in every if np.any(item.applies(problem))]


def input_notes(inputs: Iterable[Input]) -> tuple[str, ...]:
    """One paragraph on how these inputs move, with no sentence twice; empty if all are plain."""
    sentences = dict.fromkeys(sentence for item in inputs for sentence in item.notes)
    return (" ".join(sentences),) if sentences else ()


def _moved(values: Any, change: float) -> Any:
    """Up means up for a negative value too."""
    return values + change * abs(values)


def _moved_share(values: Any, change: float) -> Any:
    return np.minimum(_moved(values, change), 1.0)


def _moved_count(count: float, change: float) -> int:
    """By a whole number, and by 1 at least."""
    return max(0, int(count) + int(np.sign(change)) * max(1, round(abs(change) * count)))


def _moved_periods(periods: int | None, change: float) -> int | None:
    return None if periods is None else max(1, _moved_count(periods, change))


def _moved_delay(periods: int, change: float) -> int:
    return _moved_count(periods, change) if periods else 0


def _moved_escalation(rate: float, change: float) -> float:
    return max(_moved(rate, change), (rate - 1) / 2)


def _moved_level(level: float, change: float) -> float:
    return max(0.0, level + change * (1 - level))


def _move_rows(
    rows: Sequence[Any], change: float, *names: str, moved: Callable[..., Any] = _moved
) -> list[Any]:
    return [replace(row, **{n: moved(getattr(row, n), change) for n in names}) for row in rows]


def _move_columns(
    problem: Problem, kind: str, moved: Callable[[Stream, str, Floats], Floats]
) -> dict[str, Any]:
    """Changes to the columns of that kind in both tables of the user's own paths."""
    tables: Mapping[Stream, Any] = {use: getattr(problem, f"{use}_{kind}") or {} for use in _OWN}
    return {
        f"{use}_{kind}": {name: moved(use, name, values) for name, values in columns.items()}
        for use, columns in tables.items()
    }


def _move_growth(problem: Problem, change: float) -> Problem:
    return with_demand(problem, growth=np.maximum(_moved(growth_of(problem), change), -1.0))


def _move_margins(problem: Problem, change: float) -> Problem:
    # The weights stay, or else a policy's parameters could come to mean something else.
    margins, weights = _moved(problem.margins, change), problem.economics.weights
    return replace(problem, margins=margins, weights=weights)


def _move_penalties(problem: Problem, change: float) -> Problem:
    penalties = None if problem.penalties is None else _moved(problem.penalties, change)
    customers = _move_rows(problem.customers, change, "penalty")
    return replace(problem, customers=customers, penalties=penalties)


def _move_capital(problem: Problem, change: float) -> Problem:
    facilities = _move_rows(problem.facilities, change, "module_cost", "fixed_charge")
    curve = _move_rows(problem.cost_curve, change, "cost")
    return replace(problem, facilities=facilities, cost_curve=curve)


def _move_discount(problem: Problem, change: float) -> Problem:
    rate = _moved(1 / problem.discount_factor - 1, change)
    return replace(problem, discount_factor=1 / (1 + rate))


def _move_availability(problem: Problem, change: float) -> Problem:
    columns = _move_columns(problem, "availability", lambda *row: _moved_share(row[-1], change))
    facilities = _move_rows(problem.facilities, change, "availability", moved=_moved_share)
    return replace(problem, facilities=facilities, **columns)


def _has_outages(problem: Problem) -> bool:
    own = problem.own_test
    given = None if own is None else own.availability
    return bool(np.any((problem.plant.availability if given is None else given) < 1))


def _states_a_life(problem: Problem) -> bool:
    return any(site.life or site.remaining_life for site in problem.facilities)


def _move_lives(problem: Problem, change: float) -> Problem:
    """Existing modules that now retire leave room for larger orders than a curve may price."""
    sites = _move_rows(problem.facilities, change, "life", "remaining_life", moved=_moved_periods)
    curve = extended_curves(problem.cost_curve, sites, problem.cost_basis, problem.periods)
    return replace(problem, facilities=sites, cost_curve=curve)


def _move_peaks(problem: Problem, change: float) -> Problem:
    shares, multipliers = problem.economics.season_shares, problem.economics.season_multipliers
    mean = shares @ multipliers
    wider = np.maximum(multipliers + change * (multipliers - mean), 0.0)
    wider *= np.divide(mean, shares @ wider, out=np.ones_like(mean), where=mean > 0)
    rows = zip(problem.seasons, wider.tolist(), strict=True)
    return replace(problem, seasons=[replace(row, multipliers=tuple(new)) for row, new in rows])


def _price_inputs(problem: Problem) -> Iterator[Input]:
    for index in range(len(problem.price_names)):
        yield from _inputs_of_price(problem, index)


def _inputs_of_price(problem: Problem, index: int) -> tuple[Input, ...]:
    name, amounts = problem.price_names[index], problem.economics.price_amounts[index]
    own = problem.own_test
    given = problem.training_prices if own is problem.own_training else problem.test_prices
    column = None if own is None else (given or {}).get(name)
    is_drawn = column is None and not weighting_of(problem).is_complete
    volatility, reversion = (
        price_column(problem, key)[index] for key in ("volatility", "reversion")
    )

    def rows(change: float, key: str, moved: Callable[..., Any] = _moved) -> list[Any]:
        new = _move_rows(problem.prices, change, key, moved=moved)
        return [
            row if row.name == name else old for row, old in zip(new, problem.prices, strict=True)
        ]

    def move_level(base: Problem, change: float) -> Problem:
        prices = rows(change, "amount", lambda amount, share: amount * (1 + share))
        margins = base.margins + change * amounts
        return replace(base, prices=prices, margins=margins, weights=base.economics.weights)

    def move_volatility(base: Problem, change: float) -> Problem:
        def widened(use: Stream, key: str, values: Floats) -> Floats:
            return spread(values, 1 + change if key == name else 1.0, weighting_of(base, use))

        columns = _move_columns(base, "prices", widened)
        return replace(base, prices=rows(change, "volatility"), **columns)

    varies = is_drawn and volatility > 0 if column is None else np.ptp(column, axis=0).any()
    return (
        Input(
            f"price_level: {name}",
            f'Price "{name}"',
            lambda _: amounts,
            move_level,
            stress=0.25 if amounts.sum() < 0 else -0.25,
            notes=(_PRICE_NOTE,),
        ),
        Input(
            f"price_volatility: {name}",
            f'Volatility of "{name}"',
            lambda _: varies,
            move_volatility,
            stress=0.5,
        ),
        Input(
            f"price_reversion: {name}",
            f'Reversion of "{name}"',
            lambda _: is_drawn and volatility * reversion,
            lambda base, change: replace(base, prices=rows(change, "reversion", _moved_share)),
            notes=(_SHARE_NOTE,),
        ),
    )


def _limit_inputs(problem: Problem) -> Iterator[Input]:
    def of(index: int) -> Input:
        limit = problem.limits[index]
        is_count = limit.counts not in ("capital", "capacity")
        moved: Callable[[float, float], float] = _moved_count if is_count else _moved

        def move(base: Problem, change: float) -> Problem:
            limits = list(base.limits)
            limits[index] = replace(limit, at_most=moved(limit.at_most, change))
            return replace(base, limits=limits)

        return Input(
            f"limit: {limit.name}",
            f'Limit "{limit.name}"',
            lambda _: 0 < limit.at_most < np.inf,
            move,
            stress=-0.25,
            constrains=True,
            notes=(_LIMIT_NOTE, _COUNT_NOTE) if is_count else (_LIMIT_NOTE,),
        )

    return map(of, range(len(problem.limits)))


def _columns(
    key: str, title: str, table: str, *names: str, moved: Callable[..., Any] = _moved, **more: Any
) -> Input:
    """An input made of some columns of a table."""

    def values(problem: Problem) -> list[float]:
        return [getattr(row, name) or 0 for row in getattr(problem, table) for name in names]

    def move(problem: Problem, change: float) -> Problem:
        rows = _move_rows(getattr(problem, table), change, *names, moved=moved)
        changes: dict[str, Any] = {table: rows}
        return replace(problem, **changes)

    return Input(key, title, values, move, **more)


def _setting(key: str, title: str, moved: Callable[..., Any], **more: Any) -> Input:
    def move(problem: Problem, change: float) -> Problem:
        changes: dict[str, Any] = {key: moved(getattr(problem, key), change)}
        return replace(problem, **changes)

    return Input(key, title, lambda problem: getattr(problem, key) or 0, move, **more)


def _only_if(condition: Callable[[Problem], Any], item: Input) -> Input:
    return replace(item, applies=lambda problem: condition(problem) and item.applies(problem))


def _is_sampled(problem: Problem) -> bool:
    return problem.own_test is None


_SHARE_NOTE = "A share stops at 100%."
_COUNT_NOTE = "A count, or a number of periods, moves by a whole number, and by 1 at least."
_PRICE_NOTE = "A price moves in every period, and the margins with it. The rules see the move."
_LIMIT_NOTE = "A held policy's orders are cut to fit the changed limit."
_PEAKS_NOTE = "Seasonal peaks move each season's distance from average demand, which stays."
_LIVES_NOTE = "Under other lives, a fixed plan orders what it needs to hold the modules planned."

INPUTS = (
    Input("demand", "Demand", lambda p: True, lambda p, change: with_demand(p, level=1 + change)),
    Input("growth", "Growth", growth_of, _move_growth),
    Input(
        "volatility",
        "Volatility",
        volatility_of,
        lambda p, change: with_demand(p, volatility=_moved(volatility_of(p), change)),
    ),
    _only_if(
        _is_sampled,
        _columns("growth_uncertainty", "Growth uncertainty", "customers", "growth_uncertainty"),
    ),
    Input("margins", "Margins", lambda p: np.nan_to_num(p.margins), _move_margins),
    Input("penalties", "Penalties", lambda p: p.economics.penalty, _move_penalties),
    Input(
        "capital_cost",
        "Capital cost",
        lambda p: not p.economics.capital.is_zero,
        _move_capital,
        constrains=True,
    ),
    _columns("running_costs", "Site costs and upkeep", "facilities", "site_cost", "upkeep"),
    _columns("salvage", "Salvage", "facilities", "salvage"),
    Input("discount_rate", "Discount rate", lambda p: p.discount_factor < 1, _move_discount),
    _setting("margin_escalation", "Margin escalation", _moved_escalation),
    _setting("penalty_escalation", "Penalty escalation", _moved_escalation),
    _setting("cost_escalation", "Cost escalation", _moved_escalation, constrains=True),
)
"""Those of a plain model."""

FURTHER_INPUTS = (
    _only_if(
        lambda p: _is_sampled(p) and volatility_of(p).any(),
        _columns(
            "reversion",
            "Reversion",
            "customers",
            "reversion",
            moved=_moved_share,
            stress=-0.5,
            notes=(_SHARE_NOTE,),
        ),
    ),
    Input(
        "availability", "Availability", _has_outages, _move_availability, -0.1, notes=(_SHARE_NOTE,)
    ),
    Input(
        "seasons",
        "Seasonal peaks",
        lambda p: np.ptp(p.economics.season_multipliers, axis=0),
        _move_peaks,
        stress=0.25,
        notes=(_PEAKS_NOTE,),
    ),
    Input(
        "lives",
        "Lives",
        _states_a_life,
        _move_lives,
        stress=-0.25,
        constrains=True,
        notes=(_COUNT_NOTE, _LIVES_NOTE),
    ),
    _columns(
        "payment_delay",
        "Payment delay",
        "facilities",
        "payment_delay",
        moved=_moved_delay,
        notes=(_COUNT_NOTE,),
    ),
    _columns(
        "other_cash",
        "Other cash",
        "other_cash",
        "amount",
        stress=-0.25,
        notes=("Lower other cash means less received and more paid.",),
    ),
    _setting("running_escalation", "Running cost escalation", _moved_escalation, stress=0.5),
    _setting(
        "tax_rate",
        "Tax rate",
        lambda rate, change: min(_moved(rate, change), max(rate, _MOST_TAX)),
        stress=0.25,
    ),
    _only_if(
        lambda p: p.tax_rate,
        _setting(
            "depreciation_periods", "Depreciation periods", _moved_periods, notes=(_COUNT_NOTE,)
        ),
    ),
    _only_if(
        lambda p: p.service_level != 1,
        _setting(
            "service_level",
            "Service level",
            _moved_level,
            is_target=True,
            notes=("The service level moves by that share of its distance from 100%.",),
        ),
    ),
)
