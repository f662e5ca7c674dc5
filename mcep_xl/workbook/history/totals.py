"""Totals among a history's figures: of other customers, or of a year's months and quarters."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.wording import some_of
from mcep_xl.workbook.cells.numbers import quoted
from mcep_xl.workbook.history.ledger import Ledger
from mcep_xl.workbook.history.times import Period
from mcep_xl.workbook.history.words import hints_total, names_total, plain_words, role_of
from mcep_xl.workbook.locate.fault_log import FaultLog

Key = tuple[str, ...]

_LEAST_MATCHES = 3
_MOST_ROUNDING = 2e-3
"""Relative. With more, small figures would add up by chance."""
_MOST_FOR_ALL_SUBSETS = 12
_DATES_COMPARED = 60
_OF_WHICH = ("of which", "thereof", "darunter", "davon", "dont ", "うち", "其中")


class Entry(NamedTuple):
    figure: float
    row: int
    column: int


Series = dict[Period, Entry]


def name_of(key: Key) -> str:
    return " / ".join(filter(None, key))


def drop_year_totals(key: Key, series: Series, rates: bool, ledger: Ledger, log: FaultLog) -> None:
    """Keep the finest figures, where the coarser ones prove to be their sums or averages."""
    by_year = defaultdict(list)
    for period in series:
        by_year[period.year].append(period)
    verdicts = {}
    for whole in (period for period in series if period.months > 1):
        inside = [p for p in by_year[whole.year] if p.months < whole.months and whole.contains(p)]
        if inside:
            finest = min(period.months for period in inside)
            parts = [series[period].figure for period in inside if period.months == finest]
            figure, total = series[whole].figure, sum(parts)
            rounding = min(_rounding(np.array(parts)) * len(parts) / 2, total / 100)
            slack = max(rounding, _MOST_ROUNDING * total)
            if abs(figure - total) <= slack:
                verdicts[whole] = "sum"
            elif abs(figure * len(parts) - total) <= 2 * slack:
                verdicts[whole] = "average"
            else:
                verdicts[whole] = "partial" if len(parts) * finest < whole.months else "other"
    proven = {"sum", "average"} & set(verdicts.values())
    for whole, verdict in verdicts.items():
        if verdict == "other" or not proven:
            message = (
                f"{quoted(name_of(key))} has figures for parts of {whole} as well as this one with "
                "no month of its own, which is not their sum. Give it its month, or delete it."
            )
            log.add(ledger.block.fault(*series[whole][1:], message))
    if proven:
        ledger.say("Totals and averages of a year or a quarter are left out: their parts are used.")
    # A year's average must not stand in for its total where the months are missing.
    averaged = {p.months for p, verdict in verdicts.items() if verdict == "average" and not rates}
    for period in [one for one in series if one in verdicts or one.months in averaged]:
        del series[period]


def drop_customer_totals(found: dict[Key, Series], ledger: Ledger) -> None:
    """Those called Total, Growth or Budget, and under any name those that are the sum of others."""
    remarks = [key for key in found if "note" in map(role_of, key)]
    if 0 < len(remarks) < len(found):
        ledger.say(f"Left out, as no past demand by the name: {_names(remarks)}.")
        for key in remarks:
            del found[key]
    named = [key for key in found if any(map(names_total, key)) and _has_parts(key, found)]
    for key in named:
        del found[key]
    if named:
        verdict = "are totals, so they are" if named[1:] else "is a total, so it is"
        ledger.say(f"{_names(named)} {verdict} left out.")
    sums = dict(_sums(found))
    if len(sums) == 1:
        ((key, parts),) = sums.items()
        ledger.say(f"{_names([key])} is the sum of {_names(parts)}, so it is left out.")
    elif sums:
        ledger.say(f"{_names(list(sums))} are sums of others, so they are left out.")
    for key in sums:
        del found[key]
    is_split = any(
        plain_words(part[-1]).startswith(_OF_WHICH) for ps in sums.values() for part in ps
    )
    doubtful = [
        key
        for key in found
        if any(hints_total(part) and not names_total(part) for part in key)
        or (plain_words(key[-1]).startswith(_OF_WHICH) and not is_split)
    ]
    if doubtful and len(found) > 1:
        ledger.doubts.append(
            f"By its name, {_names(doubtful)} may overlap with other customers, but the figures do "
            "not show it. If so, delete it from the history, or demand is counted twice."
        )


def _names(keys: Sequence[Key]) -> str:
    return some_of([quoted(name_of(key)) for key in keys])


def _has_parts(total: Key, found: Mapping[Key, Series]) -> bool:
    """Whether some other series has a name where this has "Total", and is otherwise the same."""
    words = {part for part in total if part and not names_total(part)}
    totals = sum(map(names_total, total))
    return any(words <= set(key) and sum(map(names_total, key)) < totals for key in found)


def _rounding(figures: Floats) -> float:
    """The unit to which all the figures are rounded, 1 at most."""
    units = (10.0**-digits for digits in range(7))
    return next((u for u in units if np.allclose(figures / u, np.round(figures / u), 0, 1e-6)), 0.0)


def _sums(found: Mapping[Key, Series]) -> Iterator[tuple[Key, list[Key]]]:
    """Each series that is the sum of others, with those. Subtotals are found before totals."""
    keys = list(found)
    periods = sorted({period for series in found.values() for period in series})
    table = np.array([[s[p].figure if p in s else np.nan for p in periods] for s in found.values()])
    if not table.size:
        return
    figures, is_known = np.nan_to_num(table), ~np.isnan(table)
    unit, is_left = _rounding(figures), np.ones(len(keys), bool)
    for at in np.argsort(figures.max(axis=1), kind="stable"):
        dates = np.flatnonzero(figures[at])[-_DATES_COMPARED:]
        total = figures[at, dates]
        can_be_part = (
            (figures[:, dates] <= total * (1 + _MOST_ROUNDING)).mean(axis=1)
            if len(dates)
            else np.zeros(len(keys))
        )
        others = np.flatnonzero(is_left & (can_be_part > 0.5) & figures[:, dates].any(axis=1))
        others, least = others[others != at], 1 if any(map(hints_total, keys[at])) else 2
        if len(others) < least or len(dates) < _LEAST_MATCHES:
            continue
        parts = figures[np.ix_(others, dates)]
        for sets, may_be_rounded in _likely_sets(parts, total, int((others < at).sum())):
            counts, excess = sets @ (parts > 0), total - sets @ parts
            rounding = np.minimum(unit * (counts + 1) / 2, _MOST_ROUNDING * total)
            fits = np.abs(excess) <= may_be_rounded * rounding + 1e-9 * total
            # A total may include a figure that is withheld, and one in five may be a slip.
            withheld = (sets @ ~is_known[np.ix_(others, dates)] > 0) & (excess > 0)
            matches, misses = (fits & (counts >= least)).sum(1), (~fits & ~withheld).sum(1)
            is_sum = (matches >= _LEAST_MATCHES) & (matches >= 4 * misses)
            is_sum &= 2 * fits.sum(axis=1) >= len(dates)
            if is_sum.any():
                is_left[at] = False
                yield keys[at], [keys[one] for one in others[sets[is_sum.argmax()] > 0]]
                break


def _likely_sets(parts: Floats, total: Floats, before: int) -> Iterator[tuple[Floats, bool]]:
    """Sets of parts as rows of 0 and 1. Where many are tried, only an exact sum is evidence."""
    from scipy.optimize import nnls

    count = len(parts)
    places, ends = np.arange(count), np.arange(count + 1)[:, None]
    runs = (np.minimum(ends, before) <= places) & (places < np.maximum(ends, before))
    near = np.argsort(np.abs(runs @ parts[:, -1] - total[-1]), kind="stable")[
        :_MOST_FOR_ALL_SUBSETS
    ]
    yield np.vstack([np.ones(count), runs[near]]), True
    with suppress(RuntimeError):
        weights = nnls((parts / total).T, np.ones(len(total)))[0]
        yield (weights[None, :] > 0.5).astype(float), True
    if count <= _MOST_FOR_ALL_SUBSETS:
        yield ((np.arange(2**count)[:, None] >> places) & 1).astype(float), False
