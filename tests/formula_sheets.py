"""Policies made at random in place of a solve, and a sheet of formulas open in LibreOffice."""

from types import SimpleNamespace

import numpy as np
import pytest

from mcep_xl.policies import POLICIES
from mcep_xl.report.formats import Money
from mcep_xl.simulation.cash import simulate
from mcep_xl.simulation.paths import reporting_futures
from mcep_xl.workbook.render.layout import lay_out
from mcep_xl.workbook.render.rendering import render
from tests.udfs import office


def random_policy(problem, kind, random):
    """Its numbers are round, so that ties and exact halves are common."""
    plant, prices = problem.plant, len(problem.price_names)
    sites, by_period = len(plant.existing), (len(plant.existing), problem.periods)
    if kind == "fixed":
        steps = random.integers(0, 3, (problem.periods + 1, sites))
        plan = np.minimum(plant.existing + steps.cumsum(axis=0), plant.max_modules)
        return POLICIES[kind](plan)

    def or_never(values, chance):
        return np.where(random.random(values.shape) < chance, np.inf, values)

    values = {"initial_capacity": np.minimum(plant.existing + 1, plant.max_modules)}
    if kind == "threshold":
        values["headroom"] = random.integers(0, 2, sites)
        values["trigger"] = or_never(random.integers(0, 3, by_period), 0.15)
        extras = {"cover": random.choice([0.5, 1.0, 1.5], sites)}
    else:
        values |= {
            "look_ahead": random.choice([1.0, 1.0, 1.5], by_period),
            "sharing": np.maximum(np.eye(sites), random.choice([0, 0.5, 1], (sites, sites))),
            "trigger": or_never(random.choice([-4.0, 0.0, 0.0, 4.0], by_period), 0.15),
            "headroom": random.choice([-4.0, 0.0, 4.0], by_period),
            "order_share": random.choice([0.5, 1.0]),
            "top_up": random.integers(0, 2),
        }
        extras = {"weights": random.choice([0, 0.5, 1], (len(problem.customers), sites))}
    if prices:
        extras["price_response"] = random.choice([-8.0, 0.0, 4.0], (sites, prices))
        extras["price_stop"] = or_never(random.uniform(-0.5, 3, by_period), 0.5)
    values |= {key: value for key, value in extras.items() if random.random() < 0.6}
    return POLICIES[kind].from_parameters(values)


def sheet_for(make, problem, policy):
    """The sheet that a solve would give, had it recommended this policy."""
    futures = reporting_futures(problem)
    held = policy.capacities(problem, futures)
    best = SimpleNamespace(policy=policy, capacities=held, npv=simulate(problem, held, futures))
    solution = SimpleNamespace(
        problem=problem, recommended=policy.name, best=best, futures=futures, stopped=None
    )
    return make(solution, Money.fitting(problem, best.npv)), best


class OpenSheet:
    def __init__(self, desktop, sheet, path):
        self.layout = lay_out(sheet)
        path.write_bytes(render([self.layout]))
        hidden = office.options(Hidden=True)
        self.document = desktop.loadComponentFromURL(path.as_uri(), "_blank", 0, hidden)
        self.document.calculateAll()
        self.page, self._named = self.document.Sheets[0], {}

    def named(self, name):
        if name not in self._named:
            found = self.document.NamedRanges.getByName(f"mcep_result_{name}")
            self._named[name] = found.ReferredCells
        return self._named[name]

    def read(self, name):
        return [value for row in self.named(name).DataArray for value in row]

    def type(self, name, values):
        cells, area = self.named(name), self.layout.names[f"mcep_result_{name}"]
        rows = np.reshape(np.array(values, object), (area.bottom - area.top + 1, -1)).tolist()
        cells.DataArray = [[v if isinstance(v, str) else float(v) for v in row] for row in rows]

    def beside(self, label, across=1):
        """The cell to the right of the first with this label."""
        row = next(c.row for c in self.layout.cells if c.column == 1 and c.value == label)
        return self.page[row - 1, across]

    def check_stored_values(self):
        """Before any typing, LibreOffice finds the value that each formula is stored with."""
        found = self.page[: len(self.layout.heights), : len(self.layout.widths)].DataArray
        formulas = [cell for cell in self.layout.cells if cell.formula]
        assert formulas
        for cell in formulas:
            assert "!" not in cell.formula
            is_text = isinstance(cell.value, str)
            stored = cell.value if is_text else pytest.approx(cell.value, rel=1e-9, abs=1e-6)
            assert cell.value is not None and found[cell.row - 1][cell.column - 1] == stored, cell
