"""From one customer's figures to complete years, naming whatever is missing or odd."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from statistics import fmean, median

from mcep_xl.model.history import WHOLE_YEAR, When
from mcep_xl.model.wording import listed

_PARTS = {12: "months", 4: "quarters"}
_SPIKE = 3.0
"""A figure this many times above or below all its neighbours may be a slip of the keyboard."""


@dataclass(frozen=True)
class Finding:
    """Something about one customer's history that its reader should know.

    ``kind`` is "gap", "partial_year", "zero", "outlier", "streaks" or "short_series".
    """

    kind: str
    years: tuple[int, ...]
    text: str


@dataclass(frozen=True, eq=False)
class Years:
    """The demand of each complete year, in order, made from ``per_year`` figures each."""

    demand: Mapping[int, float]
    per_year: int
    findings: tuple[Finding, ...]

    @property
    def factors(self) -> dict[int, float]:
        """Each year's demand over that of the year before, where both are above zero."""
        return {
            year: demand / self.demand[year - 1]
            for year, demand in self.demand.items()
            if demand and self.demand.get(year - 1)
        }


def complete_years(figures: Mapping[When, float], rates: bool) -> Years:
    """Add up or average each year. Whole years cancel the seasons, so partial ones are left out."""
    months = sorted({when.month for when in figures} - {WHOLE_YEAR})
    step = math.gcd(12, *(month - months[0] for month in months))
    per_year = {12: 1, 6: 2, 3: 4}.get(step, 12)
    by_year = defaultdict(list)
    for when in sorted(figures):
        by_year[when.year].append(figures[when])
    demand = {
        year: fmean(values) if rates else math.fsum(values)
        for year, values in by_year.items()
        if len(values) == per_year or When(year) in figures
    }
    partial = {year: values for year, values in by_year.items() if year not in demand}
    findings = (
        *_gaps(list(by_year)),
        *_partial_years(partial, per_year, None if rates else demand),
        *_closed_months(partial, len(months) < per_year),
        *_zeros(demand),
        *_spikes(figures, 12 // per_year),
    )
    return Years(demand, per_year, findings)


def year_words(years: Iterable[int]) -> str:
    """Years in order, as in "1994 to 2005 and 2009"."""
    runs = groupby(enumerate(years), key=lambda pair: pair[1] - pair[0])
    spans = ([year for _, year in run] for _, run in runs)
    return listed([f"{span[0]} to {span[-1]}" if span[1:] else str(span[0]) for span in spans])


def _gaps(years: list[int]) -> Iterator[Finding]:
    missing = sorted(set(range(years[0], years[-1])) - set(years)) if years else []
    if missing:
        text = f"No figures for {year_words(missing)}. No change is measured across a gap."
        yield Finding("gap", tuple(missing), text)


def _partial_years(
    partial: Mapping[int, list[float]], per_year: int, totals: Mapping[int, float] | None
) -> Iterator[Finding]:
    for count in sorted({len(values) for values in partial.values()}):
        years = tuple(year for year, values in partial.items() if len(values) == count)
        text = (
            f"Only {count} of {per_year} {_PARTS.get(per_year, 'halves')} in "
            f"{year_words(years)}: left out."
        )
        sizes = [partial[year][0] for year in years]
        if count == 1 and totals and median(sizes) > median(totals.values()) / per_year**0.5:
            text += (
                " The figures are large enough to be totals for the year. If they are, give them "
                "a year and no month, and they will be used."
            )
        yield Finding("partial_year", years, text)


def _closed_months(partial: Mapping[int, list[float]], some_never_given: bool) -> Iterator[Finding]:
    if len(partial) > 1 and some_never_given:
        text = "Some months are missing in every year. If it was closed then, type 0 for them."
        yield Finding("partial_year", tuple(partial), text)


def _zeros(demand: Mapping[int, float]) -> Iterator[Finding]:
    if years := tuple(year for year, value in demand.items() if not value):
        text = f"Demand is zero in {year_words(years)}. Changes from or to zero are left out."
        yield Finding("zero", years, text)


def _spikes(figures: Mapping[When, float], step: int) -> Iterator[Finding]:
    """Figures far from the ones before and after, and from the same season of the years around."""
    timeline = {
        12 * when.year + when.month - 1: value for when, value in figures.items() if when.month
    }
    for time, value in sorted(timeline.items()):
        near = [timeline[time + lag] for lag in {-12, -step, step, 12} if time + lag in timeline]
        if len(near) >= 3 and not min(near) / _SPIKE <= value <= max(near) * _SPIKE:
            year, month = divmod(time, 12)
            yield Finding(
                "outlier",
                (year,),
                f"The figure for {year}-{month + 1:02}, {value:,.10g}, is far from those around "
                f"it ({min(near):,.10g} to {max(near):,.10g}). It is kept: check it.",
            )
