"""The mean of a site's values, given what can be seen, by least squares over many futures."""

from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats

_TAILS = np.array([0.0, 0.003, 0.015])
_FEWEST_KNOTS, _MOST_KNOTS, _FUTURES_PER_TERM = 8, 44, 270
"""Between the tails. Where a penalty is large, a coarse fit spills its losses over many futures."""
_INDEXES = 3
_RIDGE, _PRIOR_FUTURES = 1e-6, 2.0


class Regression:
    """Piecewise linear in one index of the signals, and at each point linear in two more.

    The indexes are the mixtures of the signals (S, F) that best explain what each further module
    adds to the values (S, K). ``shares`` are the futures' probabilities.
    """

    def __init__(self, signals: Floats, values: Floats, shares: Floats) -> None:
        self._mean, spread = np.einsum("s,sf->f", shares, signals), signals.std(axis=0)
        self._spread = np.where(spread > 1e-9 * np.abs(self._mean), spread, np.inf)
        scaled, count = (signals - self._mean) / self._spread, len(signals)
        products = np.einsum("sf,sg->fg", scaled, scaled * shares[:, None])
        whiten = np.linalg.inv(np.linalg.cholesky(products + _RIDGE * np.eye(len(products))))
        steps = np.diff(values, axis=1, prepend=values[:, :1])
        explained = whiten @ np.einsum("sf,sk->fk", scaled, steps * shares[:, None])
        self._mixtures = whiten.T @ np.linalg.svd(explained, full_matrices=False)[0][:, :_INDEXES]
        first = self._indexes(signals)[:, 0]
        knots = count // (_FUTURES_PER_TERM * self._mixtures.shape[1])
        inner = np.linspace(0, 1, np.clip(knots, _FEWEST_KNOTS, _MOST_KNOTS) + 2)[1:-1]
        quantiles = np.quantile(first, [*_TAILS, *inner, *(1 - _TAILS)])
        self._knots = np.unique([*quantiles, first.max() + 1.0])

        self._basis = self.basis(signals)
        self._weighted = self._basis.multiply(count * shares[:, None]).T.tocsr()
        gram = (self._weighted @ self._basis).toarray()
        priors = [_RIDGE] + [_PRIOR_FUTURES] * (self._mixtures.shape[1] - 1)
        ridge = _RIDGE * gram.diagonal() + np.repeat(priors, len(self._knots))
        self._inverse = np.linalg.inv(gram + np.diag(ridge))

    def basis(self, signals: Floats) -> Any:
        """(S, B) sparse. Times ``coefficients``, it gives the fitted values at these signals."""
        from scipy.sparse import csr_array

        indexes, knots = self._indexes(signals), self._knots
        count, width = indexes.shape
        place = np.interp(indexes[:, 0], knots[:-1], np.arange(len(knots) - 1))
        below = place.astype(np.int32)
        indexes[:, 0] = 1.0
        entries = indexes[:, :, None] * np.column_stack([below + 1 - place, place - below])[:, None]
        columns = below[:, None, None] + len(knots) * np.arange(width)[:, None] + np.arange(2)
        rows = 2 * width * np.arange(count + 1)
        return csr_array((entries.ravel(), columns.ravel(), rows), (count, width * len(knots)))

    def coefficients(self, values: Floats) -> Floats:
        """(B, K) for values (S, K) in the futures that it was made from."""
        return np.einsum("bc,ck->bk", self._inverse, self._weighted @ values)

    def fitted(self, values: Floats) -> Floats:
        return self._basis @ self.coefficients(values)

    def forget_futures(self) -> None:
        """Free the memory that only fitting needs."""
        del self._basis, self._weighted

    def _indexes(self, signals: Floats) -> Floats:
        return np.einsum("sf,fj->sj", (signals - self._mean) / self._spread, self._mixtures)
