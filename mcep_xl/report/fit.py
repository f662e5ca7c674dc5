"""The report of a fit: the inputs to paste, how sure they are, and what to check in the history."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.history import History
from mcep_xl.model.wording import counted, some_of
from mcep_xl.report.blocks import Block, Chart, Paragraph, Report, Series, Sheet, Table
from mcep_xl.report.formats import GENERAL, SHARE, WHOLE, quantity_format, with_unit
from mcep_xl.report.framing import notices
from mcep_xl.report.tables import rows_of
from mcep_xl.studies.fit import LEAST_SHARED_CHANGES, SHORT_SERIES, Fit, fit
from mcep_xl.version import JSON_FORMAT

_MOST_CHARTED = 8
_MOST_IN_BRIEF = 8
_DAYS_IN_A_YEAR = (200, 366)
"""Working days or calendar days."""
_KINDS = {
    "gap": "Gap",
    "partial_year": "Partial year",
    "zero": "No demand",
    "outlier": "Outlier",
    "streaks": "Pattern",
    "short_series": "Short series",
}


def answer(history: History, control: Control = UNLIMITED) -> Report:
    return report(fit(history))


def report(result: Fit) -> Report:
    history = result.history
    warnings = list(_warnings(result))
    doubts = notices(None, warnings)
    lead = Paragraph(_lead(result), "lead")
    reading = Paragraph(" ".join([*history.reading, _demand_words(history)]), "note")
    inputs, estimates = _inputs_table(result), _estimates_table(result)
    correlation, measured = _correlation_table(result), _measured_table(result)
    findings = _findings_table(result)
    blocks: list[Block] = [
        *doubts,
        lead,
        reading,
        *_chart_tables(result),
        inputs,
        Paragraph(
            "To copy these into the model, press Use estimates, or run fit with --apply. Growth "
            "uncertainty is the standard error of Growth: with it, policies are designed to "
            "survive the error that a history of this length leaves in the forecast.",
            "note",
        ),
        *(Paragraph(text, "note") for text in _reversion_words(result)),
        estimates,
        Paragraph(
            "If the future is like the past, the true value lies within two standard errors of its "
            "estimate about 19 times in 20, and less often for a short series. Growth is the "
            "average change, so it lies above the mean log change.",
            "note",
        ),
        correlation,
        Paragraph(_correlation_words(result), "note"),
        measured,
        findings,
    ]
    labels = history.labels
    subtitle = "  |  ".join(filter(None, (labels.title, f"For the {history.demand_model} model")))
    return Report(
        sheets=(Sheet("Demand fit", "What past demand says", subtitle, tuple(blocks)),),
        document=_document(result, warnings),
        brief=(lead, reading, *_in_brief(inputs, estimates, measured, findings), *doubts),
    )


def _document(result: Fit, warnings: list[str]) -> dict[str, Any]:
    correlation = result.correlation
    return {
        "format": JSON_FORMAT,
        "demand_model": result.history.demand_model,
        "customers": list(result.estimates),
        "estimates": {name: asdict(estimate) for name, estimate in result.estimates.items()},
        "correlation": correlation.matrix.tolist(),
        "measured_correlation": _with_nulls(correlation.measured),
        "measured_correlation_error": _with_nulls(correlation.error),
        "findings": [
            {"customer": name, "kind": item.kind, "years": list(item.years), "text": item.text}
            for name, findings in result.findings.items()
            for item in findings
        ],
        "reading": list(result.history.reading),
        "warnings": warnings,
    }


def _in_brief(inputs: Table, *others: Table) -> Iterator[Block]:
    """A screenful: with many customers, the first rows of the inputs alone."""
    is_long = len(inputs.rows) > _MOST_IN_BRIEF
    for table in (inputs,) if is_long else (inputs, *others):
        yield replace(table, rows=table.rows[:_MOST_IN_BRIEF])
        if more := len(table.rows[_MOST_IN_BRIEF:]):
            rest = ", with the correlations and what to check" if is_long else ""
            yield Paragraph(f"The results workbook has {counted(more, 'more row')}{rest}.", "note")


def _with_nulls(matrix: Floats) -> list[list[Any]]:
    return [list(row) for row in rows_of(*matrix.T)]


def _lead(result: Fit) -> str:
    estimates, names = result.estimates.values(), _reverting(result)

    def spread(name: str) -> str:
        values = [getattr(estimate, name) for estimate in estimates]
        return " to ".join(dict.fromkeys(f"{end(values):.1%}" for end in (min, max)))

    first = min(estimate.first_year for estimate in estimates)
    last = max(estimate.last_year for estimate in estimates)
    return (
        f"From {first} to {last}, the demand of {counted(len(estimates), 'customer')} shows a "
        f"growth of {spread('growth')} a year and a volatility of {spread('volatility')}."
    ) + (f" That of {some_of(names)} reverts to its trend." if names else "")


def _reverting(result: Fit) -> list[str]:
    return [name for name, estimate in result.estimates.items() if estimate.reversion]


def _reversion_words(result: Fit) -> Iterator[str]:
    if names := _reverting(result):
        yield (
            f"The demand of {some_of(names)} keeps returning to a trend, more clearly than 39 in "
            "40 random walks would. There, Demand and Growth are those of the trend, and "
            "Volatility and correlation are those of what reversion leaves unexplained. Copy "
            "Reversion with the rest: without it they would be wrong."
        )


def _demand_words(history: History) -> str:
    if history.rates:
        return "Demand is the average of the last complete year."
    if history.days_per_period == 1:
        return "Demand is the last complete year's total; set days_per_period to have it per day."
    return f"Demand is the last complete year's total divided by {history.days_per_period:g} days."


def _warnings(result: Fit) -> Iterator[str]:
    history, estimates = result.history, result.estimates
    yield from history.doubts
    if unfitted := [name for name in result.years if name not in estimates]:
        yield f"Too little history to estimate anything for {some_of(unfitted)}."
    if short := [name for name, item in estimates.items() if item.changes < SHORT_SERIES]:
        yield (
            f"Short series: fewer than {SHORT_SERIES} yearly changes for {some_of(short)}. Check "
            "the standard errors before you rely on these estimates."
        )
    last = max(item.last_year for item in estimates.values())
    if early := [name for name, item in estimates.items() if item.last_year < last]:
        yield f"The Demand of {some_of(early)} dates from before {last}: bring it up to date."
    if result.correlation.mended:
        yield (
            "The correlations, measured pair by pair, contradict one another. They were moved by "
            f"up to {result.correlation.mended:.2f} to make a matrix that the model accepts."
        )
    days = history.days_per_period
    if days != 1 and not _DAYS_IN_A_YEAR[0] <= days <= _DAYS_IN_A_YEAR[1]:
        yield (
            f"These estimates are per year, but the model's periods have {days:g} days. For a "
            "period of y years, use about y times the Growth and the square root of y times the "
            "Volatility, and work out Demand per day yourself."
        ) + (" Reversion r becomes 1 - (1 - r) to the power y." if _reverting(result) else "")


def _columns(result: Fit, *keys: str) -> tuple[tuple[Any, ...], ...]:
    return tuple(
        (name, *(getattr(estimate, key) for key in keys))
        for name, estimate in result.estimates.items()
    )


def _inputs_table(result: Fit) -> Table:
    demand = quantity_format([estimate.demand for estimate in result.estimates.values()])
    shares = {"growth": "Growth", "volatility": "Volatility", "growth_error": "Growth uncertainty"}
    if _reverting(result):
        shares["reversion"] = "Reversion"
    return Table(
        "Inputs for the customers table",
        ("Customer", "Demand", *shares.values()),
        _columns(result, "demand", *shares),
        formats=(GENERAL, demand, *[SHARE] * len(shares)),
        name="mcep_result_fit_customers",
    )


def _estimates_table(result: Fit) -> Table:
    columns = {
        "first_year": ("From", "0"),
        "last_year": ("To", "0"),
        "changes": ("Yearly changes", WHOLE),
        "growth_error": ("Standard error of Growth", SHARE),
        "volatility_error": ("Standard error of Volatility", SHARE),
        "log_mean": ("Log changes: mean", SHARE),
        "log_deviation": ("Log changes: deviation", SHARE),
    }
    if _reverting(result):
        columns["reversion_error"] = ("Standard error of Reversion, if any", SHARE)
    headers, formats = zip(*columns.values(), strict=True)
    return Table(
        "How sure the estimates are",
        ("Customer", *headers),
        _columns(result, *columns),
        formats=(GENERAL, *formats),
        name="mcep_result_fit_estimates",
    )


def _correlation_table(result: Fit) -> Table:
    names = list(result.estimates)
    return Table(
        "Inputs for the correlation table",
        ("Customer", *names),
        rows_of(names, *result.correlation.matrix.T),
        formats=(GENERAL, *["0.00"] * len(names)),
        name="mcep_result_fit_correlation",
    )


def _correlation_words(result: Fit) -> str:
    measured = result.correlation.measured
    words = "Each pair's correlation is that of its log changes, over the years that both have."
    if unknown := int(np.isnan(measured).sum()) // 2:
        filler = "the others' average" if np.isfinite(measured).sum() > len(measured) else "0"
        words += (
            f" For {counted(unknown, 'pair')} there are fewer than {LEAST_SHARED_CHANGES} such "
            f"years, or no variation, and {filler} stands in."
        )
    return words


def _measured_table(result: Fit) -> Table:
    def words(value: float, error: float) -> str:
        if np.isnan(value):
            return "not measured"
        return f"{value:.2f} ± {error:.2f}" if error else f"{value:.2f}"

    names, correlation = list(result.estimates), result.correlation
    cells = np.vectorize(words)(correlation.measured, correlation.error)
    return Table(
        "Correlations as measured, ± one standard error",
        ("Customer", *names),
        rows_of(names, *cells.T),
    )


def _findings_table(result: Fit) -> Table:
    rows = tuple(
        (name, _KINDS[item.kind], item.text)
        for name, findings in result.findings.items()
        for item in findings
    )
    nothing = (("All", "Nothing", "No gap, partial year or outlier was found."),)
    return Table("What to check in the history", ("Customer", "Found", "Detail"), rows or nothing)


def _chart_tables(result: Fit) -> tuple[Table, Table]:
    """Demand by year and its yearly change, for the largest customers."""
    largest = sorted(result.estimates, key=lambda name: -result.estimates[name].demand)
    names = [name for name in result.estimates if name in largest[:_MOST_CHARTED]]
    which = f", {_MOST_CHARTED} largest customers" if len(names) < len(largest) else ""
    first = min(result.estimates[name].first_year for name in names)
    years = range(first, max(result.estimates[name].last_year for name in names) + 1)

    def table(title: str, axis: str, series: list[Any], number_format: str, ticks: str) -> Table:
        lines = tuple(Series(column) for column in range(1, len(names) + 1))
        chart = Chart("line", title + which, "Year", axis, lines, y_format=ticks)
        return Table(
            title,
            ("Year", *names),
            rows_of([str(year) for year in years], *([*map(one.get, years)] for one in series)),
            formats=(GENERAL, *[number_format] * len(names)),
            charts=(chart,),
            chart_data=True,
        )

    history = result.history
    demand = [result.years[name].demand for name in names]
    changes = [
        {year: factor - 1 for year, factor in result.years[name].factors.items()} for name in names
    ]
    digits = quantity_format([max(one.values()) for one in demand])
    axis = with_unit("Average", history.labels.demand_unit) if history.rates else "Year's total"
    return (
        table("Demand in each complete year", axis, demand, digits, digits),
        table("Change on the year before", "Change", changes, SHARE, "0%"),
    )
