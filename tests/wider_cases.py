"""The case study with one further input, beside the same problem without it."""

from dataclasses import replace

from mcep_xl import Limit, Price, Season
from tests.problems import case_study


def without_penalty(**settings):
    problem = case_study(**settings)
    return replace(problem, customers=[replace(c, penalty=0.0) for c in problem.customers])


def volatile_price(**settings):
    plain = without_penalty(**settings)
    return plain, replace(plain, prices=[Price("Power", 60.0, volatility=0.3)])


def binding_budget(**settings):
    plain = case_study(**settings)
    return plain, replace(plain, limits=[Limit("Budget", "capital", 190e6)])


def peak_season(**settings):
    plain = case_study(**settings)
    seasons = [Season("Peak", 0.25, (1.6,) * 5), Season("Rest", 0.75, (0.8,) * 5)]
    return plain, replace(plain, seasons=seasons)


def short_lives(**settings):
    problem = case_study(**settings)
    plain = replace(problem, facilities=[replace(f, lead_time=1) for f in problem.facilities])
    return plain, replace(plain, facilities=[replace(f, life=7) for f in plain.facilities])


def reverting_demand(**settings):
    plain = case_study(**settings)
    return plain, replace(plain, customers=[replace(c, reversion=0.5) for c in plain.customers])


def heavy_tax(**settings):
    plain = without_penalty(**settings)
    return plain, replace(plain, tax_rate=0.5, depreciation_periods=15, loss_relief="none")


def several_inputs(**settings):
    """Four seasons, a random price, tax and a budget."""
    seasons = [Season(f"Q{n}", 0.25, (x,) * 5) for n, x in enumerate((1.2, 1.0, 0.8, 1.0), 1)]
    return replace(
        case_study(**settings),
        seasons=seasons,
        prices=[Price("Power", 30.0, volatility=0.2, reversion=0.2)],
        tax_rate=0.25,
        depreciation_periods=10,
        limits=[Limit("Budget", "capital", 260e6)],
    )


PAIRS = {
    "A volatile price": volatile_price,
    "A binding budget": binding_budget,
    "A peak season": peak_season,
    "Short lives": short_lives,
    "Reverting demand": reverting_demand,
    "Heavy tax": heavy_tax,
}
