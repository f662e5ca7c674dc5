"""A placed chart as a native Excel chart, through XlsxWriter."""

import math
from typing import Any

from mcep_xl.report.blocks import Chart
from mcep_xl.workbook.render import styles
from mcep_xl.workbook.render.layout_types import PlacedChart, PlacedSeries
from mcep_xl.workbook.xlsx.markup import printable

_TYPES = {
    "scatter": {"type": "scatter", "subtype": "straight_with_markers"},
    "line": {"type": "line"},
    "column": {"type": "column"},
    "stacked_column": {"type": "column", "subtype": "stacked"},
    "tornado": {"type": "bar"},
}
_STACKED = ("gap", "band")
_FONT = {"name": styles.FONT, "size": 9, "color": styles.TEXT_COLOUR, "bold": False}


def build_chart(book: Any, placed: PlacedChart) -> Any:
    """The XlsxWriter chart, not yet on a sheet."""
    spec = placed.chart
    chart = front = book.add_chart(_TYPES[spec.kind])
    stacked = [series.style for series in placed.series if series.style in _STACKED]
    if stacked:
        chart = book.add_chart({"type": "area", "subtype": "stacked"})
        chart.combine(front)
    for series in placed.series:
        ranges = {"name": series.name, "categories": series.x, "values": series.y}
        (chart if series.style in _STACKED else front).add_series(
            {key: [area.sheet, *area.from_zero] for key, area in ranges.items()}
            | _series_format(spec, series)
        )
    title_font = _FONT | {"size": 12, "bold": True, "color": styles.NAVY}
    chart.set_title({"name": _literal(spec.title), "name_font": title_font})
    labels = _axis(spec.x_title, spec.x_format, spec.x_range, grid=spec.kind == "scatter")
    values = _axis(spec.y_title, spec.y_format, spec.y_range, grid=True)
    if spec.kind == "tornado":
        # XlsxWriter's x is the horizontal axis, which here carries the values.
        chart.set_x_axis(values | {"label_position": "next_to"})
        chart.set_y_axis(labels | {"reverse": True, "crossing": "max", "interval_unit": 1})
    else:
        chart.set_x_axis(labels)
        chart.set_y_axis(values)
    legend = {"position": "bottom", "font": _FONT, "none": len(placed.series) == 1}
    gaps = [index for index, style in enumerate(stacked) if style == "gap"]
    chart.set_legend(legend | {"delete_series": gaps})
    chart.set_chartarea({"border": {"color": styles.BORDER_COLOUR}})
    return chart


def _literal(title: str) -> str:
    """XlsxWriter takes a title such as ``Go!A1`` for a cell reference, unless a space follows."""
    return printable(title).replace("!", "! ").replace("!  ", "! ")


def _series_format(spec: Chart, series: PlacedSeries) -> dict[str, Any]:
    colour = {"color": series.colour}
    if series.style in _STACKED:
        fill = {"none": True} if series.style == "gap" else colour | {"transparency": 75}
        return {"fill": fill, "border": {"none": True}}
    if spec.kind not in ("scatter", "line"):
        return {"fill": colour, "gap": 50, "overlap": 0 if spec.kind == "column" else 100}
    is_dashed = series.style == "dashed"
    line = colour | ({"width": 1.25, "dash_type": "dash"} if is_dashed else {"width": 2.0})
    marker = {"type": "circle", "size": 7, "fill": colour, "border": colour}
    return {"line": line, "marker": marker if series.style == "line_markers" else {"type": "none"}}


def _axis(
    title: str, number_format: str, limits: tuple[float, float] | None, *, grid: bool
) -> dict[str, Any]:
    low, high = limits if limits and limits[0] < limits[1] else (None, None)
    return {
        "name": _literal(title),
        "name_font": _FONT | {"size": 10, "color": styles.GREY},
        "num_font": _FONT,
        "num_format": number_format,
        "min": low,
        "max": None if high == math.inf else high,
        "label_position": "low",
        "line": {"color": "#98A2B3"},
        "major_tick_mark": "none",
        "minor_tick_mark": "none",
        "major_gridlines": {"visible": grid, "line": {"color": "#E8EBF0", "width": 0.75}},
    }
