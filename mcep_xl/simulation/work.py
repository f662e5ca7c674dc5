"""Guessed costs of work, in nanoseconds of one core, from the sizes of a problem alone.

They size the searches' budgets and share out threads and time. No clock enters them, so an answer
does not depend on the machine. ``python -m benchmarks work`` sets them beside measured times.
Those of allocation are two to four times too high on a processor with wide vectors. They stay so,
as the budgets are set in their units, and time must be left for slower processors.
"""

from mcep_xl.model.arrays import Floats
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.vertices import are_few

CALL_WORK = 60_000.0
"""One trip from Python into the kernels, however few the cells."""
RULE_STEP = 15.0
"""Following a rule and accounting for it, for one site in one period."""
SHARING_STEP = 0.5
"""One term of one site's pressure under the pooled rule."""
SHOCK = 25.0
"""Drawing one customer's demand in one period."""
CORRELATION_TERM = 0.25
"""One term of a correlated shock."""
TABULATED_ROUTE = 100.0
"""Working out one route's gain in one period, in every form that the kernels need."""
SHEET_CELL = 14_000.0
"""Laying out one cell of a result sheet, and writing it."""
FORMULA_CELL = 80_000.0
"""The same on a sheet of formulas, with making the formula and working out its value."""
SCANNED_CELL = 100.0
"""Allocating one period of one future, by scanning the dual's vertices."""
FLOW_CELL, FLOW_ROUTE, FLOW_SITE = 600.0, 10.0, 50.0
"""The same by augmenting paths: for the cell, for each route and for each site."""
MOVED_ROUTE = 2.0
"""Moving one route's gain by one price."""
PLAN_STEP = 8.0
"""Laying out one site's capacity in one cell, in the search for a fixed plan."""
LISTED_PLAN, LISTED_ORDER, CUT_TERM = 3_000.0, 60.0, 1.0
"""Listing and costing a neighbour of a plan: for it, and for each time and site; and one term of
an estimate of its profit."""
ROUTE_TERM = 20.0
"""Ranking one customer for one candidate site."""
LEVEL_VALUE = 25.0
"""All the passes of a site's dynamic programme over one level in one cell."""
TYPICAL_LEVELS = 12
"""Of those, solved in a cell: once a module would stand idle, further ones need no solving."""
CARRIED_STATE = 200.0
"""Carrying one state of a single path's dynamic programme through one period."""
BRANCH_SITE, BRANCH_STATE, LEAF, LEAF_PATH = 25_000, 10, 40_000, 10
PRICED_SITE, PRICED_ROUTE, PRICED_LEVEL, PRICED_ORDER = 200, 5, 10, 0.5
EXPANDED_LEVEL = 4.0
BOUND_START, BOUND_PATH, BOUND_SAFETY = 1e10, 1e8, 3.0


def simple_cell(problem: Problem) -> float:
    """Allocating one period of one future, if there were no seasons, prices or service level."""
    return SCANNED_CELL if _scans(problem) else _flow_cell(problem)


def cell(problem: Problem) -> float:
    """Allocating one period of one future."""
    season = simple_cell(problem)
    if problem.prices:
        routes = len(problem.customers) * len(problem.facilities)
        season = _flow_cell(problem) + MOVED_ROUTE * routes * len(problem.price_names)
    elif problem.service_level is not None and _scans(problem):
        season *= 2
    return season * max(1, len(problem.seasons))


def _scans(problem: Problem) -> bool:
    return are_few(len(problem.customers), len(problem.facilities))


def _flow_cell(problem: Problem) -> float:
    return FLOW_CELL + len(problem.facilities) * (FLOW_ROUTE * len(problem.customers) + FLOW_SITE)


def search_path(problem: Problem, simple: bool = False) -> float:
    """Scoring a rule on one future inside a search, with its own cells or with simple ones."""
    allocating = simple_cell(problem) if simple else cell(problem)
    return problem.periods * (allocating + RULE_STEP * len(problem.facilities))


def tabulating(problem: Problem) -> float:
    routes = len(problem.customers) * len(problem.facilities)
    return problem.periods * routes * TABULATED_ROUTE


def drawing_path(problem: Problem) -> float:
    customers = len(problem.customers)
    terms = 0 if problem.correlation is None else customers
    return (problem.periods + 1) * customers * (SHOCK + CORRELATION_TERM * terms)


def following_path(problem: Problem) -> float:
    """Drawing one future, and following the costliest kind of policy in it."""
    sites = len(problem.facilities)
    return drawing_path(problem) + problem.periods * sites * (RULE_STEP + SHARING_STEP * sites)


def scoring_path(problem: Problem) -> float:
    """The same, with what it earns."""
    return following_path(problem) + problem.periods * cell(problem)


def plan_branch(sites: int, combinations: int) -> float:
    """Listing the states that may follow one, in the search over all fixed plans."""
    return BRANCH_SITE * sites + BRANCH_STATE * combinations


def plan_leaf(paths: int, periods: int) -> float:
    """Scoring one whole plan there."""
    return LEAF + paths * (LEAF_PATH + periods)


def pricing_round(problem: Problem, levels: Floats, rows: int = 1) -> float:
    """One step of the bound's prices, with so many levels (N,) and rows of demand a period."""
    row = PRICED_SITE + PRICED_ROUTE * len(problem.customers) + PRICED_LEVEL * levels
    return float(problem.periods * (PRICED_ORDER * levels**2 / 2 + rows * row).sum())


def hindsight_state(problem: Problem, levels: Floats, outcomes: int = 1) -> float:
    """Carrying one combination of modules through the bound's search of one future."""
    sites = len(levels)
    expanding = EXPANDED_LEVEL * sites * (levels.max() + sites)
    return problem.periods * (outcomes * cell(problem) + expanding)


def site_levels(problem: Problem, levels: int) -> float:
    """Valuing so many levels of one site in one future, by a dynamic programme."""
    return problem.periods * (min(levels, TYPICAL_LEVELS) * cell(problem) + LEVEL_VALUE * levels)


def bound_estimate(paths: int, pricing: float) -> float:
    """A generous guess at a whole bound, from the work of its pricing. It only shares out time."""
    return BOUND_START + BOUND_PATH * paths + BOUND_SAFETY * pricing
