"""How a rule responds to the prices just seen."""

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import amount, listed
from mcep_xl.policies.base import Parameter

PRICE_RESPONSE = Parameter(
    "price_response",
    "Price response: demand to add for each doubling of a price",
    ("facility", "price"),
    whole=False,
)
PRICE_STOP = Parameter(
    "price_stop",
    "Price stop: order nothing if prices have cut the site's margin by more than this",
    ("facility", "period"),
    whole=False,
    may_be_never=True,
)
LEAST_INDEX = 2.0**-10


def margin_changes(problem: Problem, prices: Floats) -> Floats:
    """(..., N) what the indexes (..., P) add to each site's margin, before escalation."""
    return np.einsum("...p,np->...n", prices - 1.0, problem.economics.site_amounts)


def price_signal(
    problem: Problem, response: Floats | None, stop: Floats | None, prices: Floats | None
) -> Floats | None:
    """(..., T, N) the demand that prices (..., T, P) add at each site; -inf where they stop it.

    None if the rule takes no notice of them. For one period, give ``stop`` only its column.
    """
    if prices is None or (response is None and stop is None):
        return None
    added = np.zeros((*prices.shape[:-1], len(problem.facilities)))
    if response is not None:
        added += np.einsum("...p,np->...n", np.log2(np.maximum(prices, LEAST_INDEX)), response)
    if stop is not None:
        added[-margin_changes(problem, prices) > stop.T] = -np.inf
    return added


def signal_now(
    problem: Problem,
    response: Floats | None,
    stop: Floats | None,
    period: int,
    prices: Floats | None,
) -> tuple[Floats, list[str]]:
    """(N,) the ``price_signal`` of one period, and a sentence for each site that it moves."""
    stop = None if stop is None else stop[:, period - 1]
    added = price_signal(problem, response, stop, prices)
    if added is None or prices is None:
        return np.zeros(len(problem.facilities)), [""] * len(problem.facilities)
    words = []
    for site, change in enumerate(margin_changes(problem, prices)):
        if np.isinf(added[site]) and stop is not None:
            words.append(
                f" Prices have changed its margin by {amount(change)}, which is below the "
                f"{amount(-stop[site])} at which it stops ordering."
            )
        elif added[site] < 0:
            words.append(f" Prices take {amount(-added[site])} from its pressure.")
        else:
            words.append(
                f" Prices add {amount(added[site])} to its pressure." if added[site] else ""
            )
    return added, words


def describe_response(
    problem: Problem, response: Floats | None, stop: Floats | None, counted_in: str
) -> tuple[str, ...]:
    """The response in words; empty if there is none. ``counted_in`` is what it adds to."""
    sentences = []
    if response is not None and response.any():
        sentences.append(
            f"Add to each site's {counted_in} its price response for each doubling of a price "
            "index from 1, and take it away for each halving: response x LOG(index, 2)."
        )
    if stop is not None and np.isfinite(stop).any():
        amounts = [
            f"{name} {listed([f'{amount(value)} of {price}' for price, value in parts if value])}"
            for name, row in zip(
                problem.facility_names, problem.economics.site_amounts, strict=True
            )
            if row.any() and (parts := list(zip(problem.price_names, row, strict=True)))
        ]
        sentences.append(
            "Prices change a site's margin by each amount x (index - 1). If that cuts it by more "
            "than its price stop, the site orders nothing in that period; a negative stop asks for "
            f"a rise. The amounts are: {'; '.join(amounts)}."
        )
    return (" ".join(["Prices.", *sentences]),) if sentences else ()
