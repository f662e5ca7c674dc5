"""Reading the tables whose rows become records: prices, seasons, limits and other cash."""

from typing import Any

from mcep_xl.model.network import Limit, OtherCash, Price, Season
from mcep_xl.model.prices import LAW_KEYS
from mcep_xl.model.table_checks import sum_fault
from mcep_xl.workbook.cells.labels import Matcher, label_key
from mcep_xl.workbook.cells.numbers import quoted
from mcep_xl.workbook.inputs.arrays import Axes
from mcep_xl.workbook.inputs.network import NamedRows
from mcep_xl.workbook.locate.grids import Grid
from mcep_xl.workbook.locate.table_bounds import read_grid
from mcep_xl.workbook.schema import tables


def read_prices(axes: Axes) -> list[Price]:
    grid = read_grid(axes.book, tables.PRICES)
    if grid is None:
        return []
    prices: list[Price] = []
    spellings: dict[str, str] = {}
    laws: dict[tuple[str, str], float] = {}
    for row in grid.rows:
        typed = grid.value(row, "price") or ""
        name = spellings.setdefault(label_key(typed), typed)
        law = {key: grid.value(row, key) for key in LAW_KEYS}
        for key, value in law.items():
            is_given = grid.has(row, key) and value is not None
            if is_given and (first := laws.setdefault((name, key), value)) != value:
                message = (
                    f"an earlier row of this price has {first:g}, and its rows share one index. "
                    "Clear this cell, or give this row another name."
                )
                grid.fault(row, key, message)
        route = (
            _name(grid, row, "customer", axes.customers),
            _name(grid, row, "facility", axes.sites),
        )
        price = Price(name, grid.value(row, "amount"), *route, **law)
        if price in prices:
            grid.log.note(grid.remark(row, "price", "this repeats an earlier row, and adds to it."))
        prices.append(price)
    return prices


def read_seasons(axes: Axes) -> list[Season]:
    grid = axes.grid(tables.SEASONS)
    if grid is None:
        return []
    seasons, faults = [], len(grid.log.faults)
    seen: dict[Any, int] = {}
    for row in grid.rows:
        name, cells = grid.value(row, "season"), grid.cells(row)
        if name:
            grid.is_first(seen, label_key(name), row, "season")
        multipliers = tuple(cells.get(at, 1.0) for at in range(len(axes.customers.names)))
        seasons.append(Season(name, grid.value(row, "share"), multipliers))
    if len(grid.log.faults) == faults and (
        reason := sum_fault("shares", sum(season.share for season in seasons))
    ):
        grid.log.add(grid.table_remark(reason, "share"))
    return seasons


def read_limits(axes: Axes) -> list[Limit]:
    grid = read_grid(axes.book, tables.LIMITS)
    if grid is None:
        return []
    limits, last = [], axes.calendar.periods
    for row in grid.rows:
        start = grid.period(row, axes.calendar, key="start") or 0
        end = grid.period(row, axes.calendar, bounded=False, key="end")
        if end is not None and end < start:
            grid.fault(row, "end", "this is before From. Swap the two, or clear one.")
        elif end is not None and last is not None and end > last:
            remark = f"the plan ends at period {last}, so the limit counts up to then."
            grid.log.note(grid.remark(row, "end", remark))
            end = last
        name, counts, at_most = (grid.value(row, key) for key in ("limit", "counts", "at_most"))
        sites, each_period = _sites(grid, row, axes.sites), grid.value(row, "each_period")
        limits.append(Limit(name, counts, at_most, sites, start, end, each_period))
    return limits


def read_other_cash(axes: Axes) -> list[OtherCash]:
    grid = read_grid(axes.book, tables.OTHER_CASH)
    if grid is None:
        return []
    return [
        OtherCash(
            grid.period(row, axes.calendar) or 0, grid.value(row, "amount"), grid.value(row, "name")
        )
        for row in grid.rows
    ]


def split_names(text: str, known: Matcher) -> list[str]:
    """The names in a list with semicolons between. A known name may itself hold some."""
    parts, names = text.split(";"), []
    while parts:
        joined = (
            n for n in range(len(parts), 1, -1) if known.find(";".join(parts[:n])) is not None
        )
        count = next(joined, 1)
        names.append(";".join(parts[:count]).strip())
        del parts[:count]
    return [name for name in names if name]


def _name(grid: Grid, row: int, key: str, named: NamedRows) -> str | None:
    position = grid.label(row, key, named.matcher, everyone=True)
    return None if position is None else named.names[position]


def _sites(grid: Grid, row: int, sites: NamedRows) -> tuple[str, ...]:
    text, found = grid.value(row, "facilities") or "", []
    for name in split_names(text, sites.matcher):
        if (position := sites.matcher.find(name)) is not None:
            found.append(sites.names[position])
        elif label_key(text) != "all":
            hint = "Put semicolons between the names." if "," in name else sites.matcher.hint(name)
            grid.fault(row, "facilities", f"{quoted(name)} is not a facility of this model. {hint}")
    return tuple(dict.fromkeys(found))
