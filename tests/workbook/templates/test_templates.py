import re
import subprocess
import sys
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcep_xl import solve
from mcep_xl.model.errors import InputError
from mcep_xl.model.limits import limit_use
from mcep_xl.model.network import CostPoint, Customer, Facility, Limit, OtherCash, Price, Season
from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Proposal, Questions, Situation, StressCase
from mcep_xl.model.settings import (
    CASH_TIMINGS,
    COST_BASES,
    GOALS,
    LIMIT_COUNTS,
    LOSS_RELIEFS,
    Labels,
    Settings,
)
from mcep_xl.workbook.cells.source import Area
from mcep_xl.workbook.editing.adding import additions
from mcep_xl.workbook.editing.in_file import edit_file
from mcep_xl.workbook.schema.tables import ADDITIONS, TABLES
from mcep_xl.workbook.templates.examples import EXAMPLES, write_example
from mcep_xl.workbook.templates.writer import write_template
from mcep_xl.workbook.xlsx.file_source import FileSource
from tests.input_books import Cells, edit_part, read, same
from tests.libreoffice import convert
from tests.problems import case_study
from workbook_templates.build import MODELS, build

ROOT = Path(__file__).resolve().parents[3]
STALE = "run: python -m workbook_templates"


def example(name, folder):
    write_example(name, folder / f"{name}.xlsx")
    return folder / f"{name}.xlsx"


def with_every_table(path):
    edit_file(path, lambda source, tabs: additions(source, list(ADDITIONS), tabs))
    return path


def everything_in(path):
    source = FileSource(path)
    cells = {s: source.values(Area(s, 1, 1, *source.extent(s))) for s in source.sheet_names()}
    return cells, source.defined_names(), source.tables()


def test_the_committed_templates_and_reference_are_current(tmp_path):
    build(tmp_path)
    for entry in EXAMPLES.values():
        file = Path("workbook_templates", entry.file)
        assert everything_in(ROOT / file) == everything_in(tmp_path / file), STALE
    page = Path("docs", "reference.md")
    assert (ROOT / page).read_text("utf-8") == (tmp_path / page).read_text("utf-8"), STALE


def tables_of(problem):
    economics = problem.economics
    money = (economics.discount, economics.gain, economics.penalty, economics.weights)
    return (*money, *astuple(economics.costs), *astuple(problem.plant))


def test_the_first_example_is_the_case_study(tmp_path):
    ours, paper = read(example(next(iter(EXAMPLES)), tmp_path)), case_study()
    for first, second in zip(tables_of(ours), tables_of(paper), strict=True):
        np.testing.assert_allclose(first, second, rtol=1e-14)
    assert [astuple(c)[1:] for c in ours.customers] == [astuple(c)[1:] for c in paper.customers]
    assert ours.settings == paper.settings
    cases = [(case.growth[0], case.volatility[0]) for case in ours.questions.stress_cases]
    assert cases == [(0.02, 0.08), (0.05, 0.16)]


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_reads_as_its_model_even_with_no_names(name, tmp_path):
    path, model = example(name, tmp_path), MODELS[name]().fingerprint()
    assert read(path).fingerprint() == model
    edit_part(path, "xl/workbook.xml", lambda x: re.sub(b"<definedNames>.*</definedNames>", b"", x))
    assert read(path).fingerprint() == model


def test_a_new_model_shows_only_what_it_uses(tmp_path):
    def hidden(workbook):
        sheet, sites = workbook["Settings"], workbook["Facilities"]
        rows = {sheet.cell(n, 1).value for n, row in sheet.row_dimensions.items() if row.hidden}
        spans = [range(c.min, c.max + 1) for c in sites.column_dimensions.values() if c.hidden]
        return rows | {sites.cell(5, column).value for span in spans for column in span}

    starter, heating = (
        openpyxl.load_workbook(example(name, tmp_path)) for name in ("starter", "district-heating")
    )
    assert starter.sheetnames == ["Start", "Settings", "Facilities", "Customers", "Margins"]
    assert heating.sheetnames[5:] == ["Limits", "Prices", "Seasons"]
    assert hidden(starter) >= {"Tax rate", "Seed", "Remaining life", "Payment delay"}
    assert not hidden(starter) & {"Periods", "Service level", "Lead time"}
    assert not hidden(heating) & {"Remaining life", "Common correlation"}


def test_the_public_bodys_example_meets_its_duty_and_its_budget_binds(tmp_path):
    problem = read(
        example("district-heating", tmp_path),
        policies="pooled",
        test_scenarios=500,
        training_scenarios=256,
        effort=0.1,
    )
    outcome = solve(problem).policies["pooled"]
    spent = limit_use(problem, problem.plant.orders(outcome.capacities))[:, 0, -1]
    left = problem.limits[0].at_most - spent
    assert outcome.meets_service
    assert 0 <= left.min() < problem.facilities[0].module_cost < left.max()


def test_an_unknown_example(tmp_path):
    with pytest.raises(InputError, match="waste-to-energy"):
        write_example("waste", tmp_path / "a.xlsx")


def test_spare_sheets_can_be_deleted_and_a_table_can_grow(tmp_path):
    path = with_every_table(example("starter", tmp_path))
    workbook = openpyxl.load_workbook(path)
    for table in TABLES.values():
        if not table.required:
            del workbook[table.sheet]
    for sheet, row in {"Customers": ["Hills", 5, 0, 0.1, 1], "Margins": ["Hills", 1, "x"]}.items():
        workbook[sheet].append(row)
        (table,) = workbook[sheet].tables.values()
        table.ref = re.sub(r"\d+$", str(workbook[sheet].max_row), table.ref)
    workbook.save(path)
    problem = read(path)
    assert (problem.customer_names[-1], problem.notes) == ("Hills", ())


def test_a_name_of_ones_own_takes_over_from_an_empty_table(tmp_path):
    workbook = openpyxl.load_workbook(with_every_table(example("starter", tmp_path)))
    sheet = workbook.create_sheet("Mine")
    sheet.append(["Period", "City"])
    sheet.append([1, 9])
    name = openpyxl.workbook.defined_name.DefinedName("mcep_period_penalties", attr_text="Mine!A:B")
    workbook.defined_names.add(name)
    workbook.save(tmp_path / "mine.xlsx")
    problem = read(tmp_path / "mine.xlsx")
    assert (problem.penalties[0, 0], problem.notes) == (9, ())


def test_saving_in_libreoffice_changes_nothing(tmp_path):
    paths = [example(name, tmp_path) for name in EXAMPLES]
    expected = [read(path) for path in paths]
    paths.append(Cells().put("Customers!B2", "=500-2").save(tmp_path / "formula.xlsx"))
    saved = convert(paths, "xlsx", tmp_path / "saved")
    for path, problem in zip(saved, [*expected, read(Cells())], strict=True):
        assert read(path).fingerprint() == problem.fingerprint()


def test_reading_loads_no_heavy_library(tmp_path):
    code = (
        "import sys; from mcep_xl.workbook.reading import read_workbook;"
        "read_workbook(sys.argv[1]);"
        "print({'numba', 'pyomo', 'scipy', 'openpyxl', 'xlsxwriter'} & sys.modules.keys())"
    )
    command = [sys.executable, "-c", code, example("starter", tmp_path)]
    assert subprocess.run(command, capture_output=True, text=True).stdout.strip() == "set()"


def random_problem(seed):
    """Any mix of options, with figures short enough for a cell to hold exactly."""
    random = np.random.default_rng(seed)
    sites, customers, periods = random.integers(1, 4, 3).tolist()

    def figures(*shape, most=99.0):
        return (random.uniform(0.01, most, shape)).round(3)

    def maybe(value):
        return value if random.random() < 0.5 else None

    odd = [
        "=1+1",
        "7",
        "Côte & <Est>",
        "x",
        "Plant (new)",
        "東",
        "Probability",
        "Customer",
        "Share",
    ]
    names = random.permutation([*odd, "Period", "A; B"]).tolist()
    margins = (figures(*[periods] * random.integers(2), customers, sites) - 20).round(3)
    margins[random.random(margins.shape) < 0.2] = np.nan
    plan = np.sort(random.integers(1, 5, (periods + 1, sites)), axis=0)
    trigger = random.choice([0, 2, np.inf], (sites, periods))
    rule = {"initial_capacity": plan[0], "headroom": plan[1], "trigger": trigger}
    correlation = np.array([[1, 0.3, -0.1], [0.3, 1, 0.2], [-0.1, 0.2, 1]])[:customers, :customers]
    return Problem(
        facilities=[
            Facility(name, figures(), 4, figures(), 0.9, figures(), 1, 2, *figures(3))
            for name in names[:sites]
        ],
        customers=[
            Customer(name, figures(), *figures(2, most=0.9), figures(), figures(most=0.1))
            for name in names[1 : customers + 1]
        ],
        margins=margins,
        periods=periods,
        discount_factor=random.choice([1, 0.926, 1 / 1.07]),
        days_per_period=figures(),
        penalties=maybe(figures(periods, customers)),
        weights=maybe(figures(customers, sites, most=1)),
        cost_curve=maybe([CostPoint(4, 9.5), CostPoint(3, 5, names[0], 0)]) or (),
        demand_model=str(random.choice(["normal", "lognormal"])),
        correlation=maybe(correlation) if customers > 1 else None,
        forecast=maybe(figures(periods, customers)),
        training_paths=maybe(figures(11, periods, customers)),
        test_paths=maybe(figures(2, periods, customers)),
        **{f"{what}_escalation": figures(most=0.2) for what in ("margin", "penalty", "cost")},
        settings=Settings(
            confidence=figures(most=0.99), mean_weight=figures(most=1), training_scenarios=7,
            test_scenarios=9, seed=seed, policies=("threshold", "fixed"), method="milp",
            time_limit=maybe(5) or np.inf, effort=figures(), sampling="sobol",
        ),
        labels=Labels(title="=A1", currency="€", demand_unit="m³", first_year=maybe(2030)),
        questions=Questions(
            frontier_weights=tuple(figures(random.integers(1, 4), most=1).tolist()),
            stress_cases=(StressCase("A", tuple(figures(customers, most=1)), (None,) * customers),),
            proposals=(Proposal("P", "fixed", {"plan": plan}), Proposal("R", "threshold", rule)),
            situation=maybe(Situation(periods, tuple(plan[0]), tuple(figures(customers)))),
            chosen_policy=maybe("R") or "",
            sensitivity_step=figures(most=0.9),
            sensitivity_reoptimise=bool(random.integers(2)),
        ),
    )  # fmt: skip


def with_format_2(problem, seed):
    """The same problem with any mix of the inputs that format 2 brought."""
    random = np.random.default_rng(seed)
    sites, customers, periods = problem.facility_names, problem.customer_names, problem.periods

    def shares(*shape):
        return random.uniform(0.01, 0.99, shape).round(3)

    def maybe(value, otherwise=None):
        return value if random.random() < 0.6 else otherwise

    def pick(*options):
        return options[random.integers(len(options))]

    facilities = [
        replace(site, availability=maybe(shares(), 1.0), life=maybe(pick(1, 2, 50)),
                remaining_life=maybe(pick(1, 2, 50)), payment_delay=pick(0, 3),
                lead_time=pick(0, 1))
        for site in problem.facilities
    ]  # fmt: skip
    prices = maybe(
        [Price("Fuel; heavy", -2.5, None, maybe(sites[0]), 0.2, shares(), -0.5),
         Price(customers[0], 4, maybe(customers[-1])), Price("Fuel; heavy", 1, customers[0])], [],
    )  # fmt: skip
    names = list(dict.fromkeys(price.name for price in prices))
    paths = {}
    for use in ("training", "test"):
        if (demand := getattr(problem, f"{use}_paths")) is not None:
            count = len(demand)
            chances = maybe([0.25, *[0] * (count - 2), 0.75])
            listed = names[: 2 if chances else pick(0, 1)]
            paths[f"{use}_probabilities"] = chances
            paths[f"{use}_prices"] = {name: 2 * shares(count, periods) for name in listed}
            paths[f"{use}_availability"] = maybe({sites[-1]: shares(count, periods)})
    problem = replace(
        problem, facilities=facilities, prices=prices, **paths,
        customers=[replace(c, reversion=maybe(shares(), 0.0)) for c in problem.customers],
        cost_curve=[replace(point, modules=4) for point in problem.cost_curve],
        seasons=maybe([Season(n, s, tuple(2 * shares(len(customers))))
                       for n, s in (("1", 0.3), ("=Dry", 0.7))], ()),
        limits=maybe([Limit("Budget", "capital", 1e6, maybe(sites[::-1], ()), pick(0, 1), maybe(1)),
                      Limit("Total", pick(*LIMIT_COUNTS[1:]), 9e3,
                            each_period=pick(True, False))], ()),
        other_cash=maybe([OtherCash(0, -5.5), OtherCash(periods, 7, "Grant")], ()),
        service_level=maybe(shares()), cost_basis=pick(*COST_BASES), running_escalation=shares(),
        cash_timing=pick(*CASH_TIMINGS), tax_rate=maybe(shares(), 0.0), depreciation_periods=4,
        loss_relief=pick(*LOSS_RELIEFS), labels=replace(problem.labels, goal=pick(*GOALS)),
    )  # fmt: skip
    orders = (
        random.integers(0, 2, (periods + 1, len(sites))) * (np.arange(periods + 1) != 1)[:, None]
    )
    plan = problem.plant.held(orders)
    held, past = tuple(plan[-1] - orders[-1]), tuple(map(tuple, orders[:-1]))
    situation = Situation(periods, held, (1.5,) * len(customers), tuple(shares(len(names))), past)
    proposals = (Proposal("P", "fixed", {"plan": plan}), problem.questions.proposals[1])
    return replace(
        problem, questions=replace(problem.questions, situation=situation, proposals=proposals)
    )


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.integers(0, 10**6))
def test_every_input_of_format_2_survives_the_round_trip(tmp_path_factory, seed):
    problem = with_format_2(random_problem(seed), seed)
    path = tmp_path_factory.mktemp("trip") / "a.xlsx"
    write_template(problem, path)
    assert same(read(path, "advise"), problem)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.integers(0, 10**6))
def test_any_problem_survives_the_round_trip(tmp_path_factory, seed):
    problem, path = random_problem(seed), tmp_path_factory.mktemp("trip") / "a.xlsx"
    write_template(problem, path)
    assert same(read(path), problem)
    assert not same(read(path), replace(problem, days_per_period=100))
