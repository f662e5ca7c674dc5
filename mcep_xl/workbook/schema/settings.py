"""Every setting, in the groups and the order of the template."""

import math
from dataclasses import replace

from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Questions
from mcep_xl.model.settings import (
    CASH_TIMINGS,
    COST_BASES,
    DEMAND_MODELS,
    GOALS,
    LOSS_RELIEFS,
    METHODS,
    POLICY_NAMES,
    SAMPLINGS,
    Labels,
    Settings,
)
from mcep_xl.workbook.cells import limits
from mcep_xl.workbook.schema.fields import Field, with_defaults

SETTINGS_SHEET = "Settings"
VALUE_HEADER = "Value"
_YEARS = (1000, 9000)


def _escalation(key: str, label: str, what: str, since: int = 1) -> Field:
    text = f"How fast {what} rise, counted from now."
    return Field(key, label, "rate", text, "% a period", since=since)


def _sample_size(key: str, label: str, text: str) -> Field:
    # Released workbooks label the setting as its key reads.
    aliases = (key.replace("_", " ").capitalize(),)
    return Field(key, label, "number", text, "futures", limit=limits.SCENARIOS, aliases=aliases)


# fmt: off
_GROUPS = {
    "Time and money": (
        Field("periods", "Periods", "number", "How many periods the plan covers, usually years.",
              "periods", limit=limits.PERIODS, aliases=("Horizon", "Number of periods")),
        Field("discount_rate", "Discount rate", "rate",
              "Your cost of capital. Give this or the discount factor, not both.",
              "% a period", default=None),
        Field("discount_factor", "Discount factor", "number",
              "What 1 a period from now is worth today: 1 / (1 + discount rate).",
              "0 to 1", default=None, aliases=("gamma",)),
        Field("days_per_period", "Days per period", "number",
              "Multiplies margins and penalties. Use 365 for daily demand and yearly periods, "
              "and 1 if demand is given per period.", "days"),
    ),
    "Appetite for risk": (
        Field("mean_weight", "Mean weight", "share",
              "The weight on average NPV. The rest goes on the average of the worst futures "
              "(CVaR). 100% ignores risk.", "0% to 100%", aliases=("beta",)),
        Field("confidence", "Confidence", "share",
              "Which futures count as the worst: 95% means the worst 5%.",
              "below 100%", aliases=("alpha", "Confidence level")),
    ),
    "Goal and service": (
        Field("goal", "Goal", "choice",
              "Choose cost to see results as costs, where less is better. The answer is the same.",
              choices=GOALS, since=2),
        Field("service_level", "Service level", "share",
              "The share of average demand that must be served in every period. With it, demand "
              "is served even at a loss. Blank means no such duty.", "0% to 100%", since=2),
    ),
    "Wording of the results": (
        Field("title", "Title", "text", "The project's name, for the top of each result sheet."),
        Field("currency", "Currency", "text", "The unit of every amount of money, such as $."),
        Field("demand_unit", "Demand unit", "text", "The unit of demand, such as tonnes a day."),
        Field("first_year", "First year", "number",
              "The calendar year of period 1. Tables may then give years in place of periods.",
              "year", typo_guard=_YEARS),
    ),
    "Demand and prices over time": (
        Field("demand_model", "Demand model", "choice",
              "The shape of each period's random change. Lognormal demand never falls to zero.",
              choices=DEMAND_MODELS),
        Field("common_correlation", "Common correlation", "number",
              "How far all customers' changes move together: 0 not at all, 1 in step. For a "
              "value per pair, use the Correlation table instead.",
              "-1 to 1", default=None, aliases=("correlation",)),
        _escalation("margin_escalation", "Margin escalation", "margins"),
        _escalation("penalty_escalation", "Penalty escalation", "penalties"),
        _escalation("cost_escalation", "Cost escalation", "building costs"),
        _escalation("running_escalation", "Running escalation", "Site cost and Upkeep", since=2),
    ),
    "Tax and accounting": (
        Field("tax_rate", "Tax rate", "share",
              "Charged on each period's profit after depreciation.", "below 100%", since=2),
        Field("depreciation_periods", "Depreciation periods", "number",
              "An order is written off in equal parts over this many periods of service. Needed "
              "with tax.", "periods", since=2),
        Field("loss_relief", "Loss relief", "choice",
              "The tax on a loss is refunded at once (now), set against later profits (carry), "
              "or never recovered (none).", choices=LOSS_RELIEFS, since=2),
        Field("cash_timing", "Cash timing", "choice",
              "When in each period its running cash is taken to fall, for discounting.",
              choices=CASH_TIMINGS, since=2),
        Field("cost_basis", "Cost basis", "choice",
              "order prices each order by its own size. total prices it by how far it moves the "
              "site along its cost curve, as when upper floors cost more.",
              choices=COST_BASES, since=2),
    ),
    "Solver": (
        Field("policies", "Policies", "choices",
              "Which kinds of policy to compare, with commas between.", choices=POLICY_NAMES),
        Field("method", "Method", "choice",
              "auto suits most models. decomposition runs the published algorithms alone. milp "
              "is exact, for small models only.", choices=METHODS),
        _sample_size("training_scenarios", "Training futures",
                     "How many futures are simulated to choose the policies on."),
        _sample_size("test_scenarios", "Test futures",
                     "How many others are simulated to report the results on."),
        Field("sampling", "Sampling", "choice",
              "How training futures are drawn. sobol spreads them more evenly.", choices=SAMPLINGS),
        Field("seed", "Seed", "number",
              "The same seed gives the same futures and the same answer."),
        Field("effort", "Effort", "number", "Multiplies the work that the searches may do.",
              "times", typo_guard=(0, 1000)),
        Field("time_limit", "Time limit", "number",
              "After this the best answer so far is returned, and marked as such.",
              "seconds", words={"none": math.inf, "inf": math.inf}),
        Field("format", "Format", "number", "The version of this workbook's layout. Leave it be.",
              default=1),
    ),
    "Further studies": (
        Field("frontier_weights", "Frontier weights", "shares",
              "The mean weights that Frontier compares, with semicolons between.",
              "0% to 100%", studies=("frontier",)),
        Field("chosen_policy", "Chosen policy", "text",
              "The policy to study: threshold, pooled, fixed, or the name of your own plan or "
              "rule. Blank means the recommended one.",
              studies=("stress", "sensitivity", "advise")),
        Field("sensitivity_step", "Sensitivity step", "share",
              "How far Sensitivity moves each input up and down.",
              "% of the input", studies=("sensitivity",)),
        Field("sensitivity_reoptimise", "Sensitivity reoptimise", "flag",
              "yes optimises the policy again for each change, which is slower. no holds it.",
              studies=("sensitivity",)),
    ),
}
CURRENT_PERIOD = Field(
    "current_period", "Current period", "period", "The period that has just ended.",
    "period or year", default=None, studies=("advise",),
)
_FIT = (
    Field("history_per_day", "History per day", "flag",
          "yes if the figures are per day; no if they are totals for each month or year.",
          default=False),
    Field("history_from", "History from", "number", "The first year to use. Blank means all.",
          "year", default=None, typo_guard=_YEARS),
    Field("history_to", "History to", "number", "The last year to use. Blank means all.",
          "year", default=None, typo_guard=_YEARS),
    Field("history_column", "History column", "text",
          "In a table with a row for each customer and date: the column with the demand.",
          default=""),
    Field("history_customer_column", "History customer column", "text",
          "In such a table: the column that names the customers.", default=""),
    Field("history_decimal", "History decimal", "choice",
          "The decimal mark, where text such as 1,234 leaves it open.",
          default=None, choices=("point", "comma")),
)
# fmt: on

FIT_SETTINGS = tuple(replace(field, studies=("fit",)) for field in _FIT)
GROUPS = {
    title: with_defaults(group, Problem, Settings, Labels, Questions)
    for title, group in _GROUPS.items()
}
RARE_GROUPS = ("Demand and prices over time", "Tax and accounting", "Solver", "Further studies")
"""A template folds these away, unless one of their settings is changed."""
SETTINGS = {
    field.key: field
    for group in (*GROUPS.values(), (CURRENT_PERIOD,), FIT_SETTINGS)
    for field in group
}
