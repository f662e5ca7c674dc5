"""Every input table, in the order of the template's sheets."""

import math
from dataclasses import replace

from mcep_xl.model.network import Facility
from mcep_xl.model.settings import LIMIT_COUNTS
from mcep_xl.workbook.cells import limits
from mcep_xl.workbook.schema.fields import Field, TableField, with_defaults
from mcep_xl.workbook.schema.settings import CURRENT_PERIOD, FIT_SETTINGS

_CLOSED = ("x", "\N{MULTIPLICATION SIGN}", "closed")
_NEVER = {"never": math.inf}
_FOR_EVER = {"forever": None}
_USE_PLANS = ("evaluate", "advise", "stress", "sensitivity")

# fmt: off
_FACILITY = Field("facility", "Facility", "text", "A name from the Facilities table.",
                  is_key=True, aliases=("Facility name", "Facilities", "Site"))
_CUSTOMER = Field("customer", "Customer", "text", "A name from the Customers table.",
                  is_key=True, aliases=("Customer name", "Customers"))
_PERIOD = Field("period", "Period", "period", "From 1 to the last period.", "period or year",
                is_key=True, aliases=("Year",))
_GROWTH = Field("growth", "Growth", "rate", "The expected change in demand.", "% a period",
                aliases=("Growth rate",))
_VOLATILITY = Field("volatility", "Volatility", "rate",
                    "The standard deviation of each period's change.", "% a period")
_PENALTY = Field("penalty", "Penalty", "number", "The cost of demand left unserved.",
                 "money per unit")
_MARGIN = Field("margin", "Margin", "number",
                "Revenue less transport and running cost. It may be negative. Type x where the "
                "facility cannot serve the customer.", "money per unit",
                words=dict.fromkeys(_CLOSED, math.nan), aliases=("Margins",))
_DEMAND = Field("demand", "Demand", "number", "Demand in that period.", "units a day")
_AVAILABILITY = Field("availability", "Availability", "share",
                      "The share of the capacity that works.", since=2)
_REVERSION = Field("reversion", "Reversion", "share",
                   "How far demand returns to its trend each period. 0% never; 100% fully.",
                   default=0.0, since=2)

FACILITIES = TableField(
    "facilities", "Facilities",
    "A row for each site. Adding k modules at once costs Fixed charge + Module cost x k ^ Scale "
    "exponent, unless the Cost curve table covers the site.",
    with_defaults((
        replace(_FACILITY, help="The site's name."),
        Field("module_size", "Module size", "number", "The demand that one module can serve.",
              "units a day"),
        Field("max_modules", "Max modules", "number",
              "The most that fit on the site, existing ones included.", "modules",
              limit=limits.MODULES, aliases=("Maximum modules",)),
        Field("module_cost", "Module cost", "number", "The cost of building one module.", "money"),
        Field("scale_exponent", "Scale exponent", "number",
              "Below 1, building several at once is cheaper.", typo_guard=(0, 5)),
        Field("fixed_charge", "Fixed charge", "number", "Paid once for each expansion.", "money",
              is_rare=True),
        Field("existing_modules", "Existing modules", "number",
              "Already built: free, and serving from period 1.", "modules"),
        Field("lead_time", "Lead time", "number",
              "The extra wait before an order serves.", "periods",
              limit=limits.PERIODS),
        Field("site_cost", "Site cost", "number", "Paid while any module is in service.",
              "money a period", is_rare=True),
        Field("upkeep", "Upkeep", "number", "Paid for each module in service.", "money a period",
              is_rare=True),
        Field("salvage", "Salvage", "number",
              "Received at the end for each module held or on order.", "money", is_rare=True),
        replace(_AVAILABILITY, is_rare=True),
        Field("life", "Life", "number", "How long a new module serves. Blank is for ever.",
              "periods", words=_FOR_EVER, since=2, is_rare=True),
        Field("remaining_life", "Remaining life", "number",
              "The last period in which the existing modules serve. Blank is for ever.",
              "period or year", words=_FOR_EVER, since=2, is_rare=True),
        Field("payment_delay", "Payment delay", "number",
              "How long after an order it is paid for.", "periods", since=2, is_rare=True),
    ), Facility),
    required=True,
)
CUSTOMERS = TableField(
    "customers", "Customers",
    "A row for each source of demand, such as a district, a market or a client.",
    (
        replace(_CUSTOMER, help="The customer's name."),
        replace(_DEMAND, help="Demand now, before any growth."),
        _GROWTH,
        _VOLATILITY,
        _PENALTY,
        Field("growth_uncertainty", "Growth uncertainty", "rate",
              "The standard deviation of a lasting error in Growth.", "% a period", default=0.0,
              is_rare=True),
        replace(_REVERSION, is_rare=True),
    ),
    required=True,
)
MARGINS = TableField(
    "margins", "Margins", "What each facility earns on a unit of each customer's demand.",
    (_CUSTOMER,), "facility", _MARGIN, required=True,
)
ROUTES = replace(MARGINS, columns=(_CUSTOMER, _FACILITY, _MARGIN), across=None, cells=None)
"""The margins as a list, in which a route with no row is closed."""
LIMITS = TableField(
    "limits", "Limits",
    "Budgets and other caps on what is ordered. Each holds in every future, under every policy. "
    "For a budget, type a name, capital and the amount, and leave the rest blank.",
    (
        Field("limit", "Limit", "text", "A name, such as Budget.", is_key=True),
        Field("counts", "Counts", "choice",
              "capital (the orders' cost), modules, capacity (modules x size), orders, or sites "
              "(those that order at all).", choices=LIMIT_COUNTS),
        Field("at_most", "At most", "number", "The most that the count may reach.",
              aliases=("Maximum", "Max")),
        Field("facilities", "Facilities", "text",
              "The sites counted, with semicolons between. Blank means all.", default=None,
              aliases=("Facility", "Sites", "Site")),
        Field("start", "From", "period", "The first time counted. Blank or 0 is now.",
              "period or year", default=None, first_period=0, aliases=("Start",)),
        Field("end", "To", "period", "The last time counted. Blank is the end of the plan.",
              "period or year", default=None, first_period=0, aliases=("End", "Until")),
        Field("each_period", "Each period", "flag",
              "yes caps each period's orders alone. no caps them all together.", default=False,
              aliases=("Per period", "Each year", "Per year")),
    ),
    since=2,
)
PRICES = TableField(
    "prices", "Prices",
    "Uncertain fees and input prices within the margins. Each follows an index that is 1 now and "
    "1 on average, and a margin moves by Amount x (index - 1).",
    (
        Field("price", "Price", "text", "A name. Rows with the same name share one index.",
              is_key=True),
        Field("amount", "Amount", "number",
              "The part of the margin that is this price: positive if received, negative if paid.",
              "money per unit"),
        replace(_CUSTOMER, help="Blank means every customer.", default=None),
        replace(_FACILITY, help="Blank means every site.", default=None),
        replace(_VOLATILITY, default=0.0),
        replace(_REVERSION, since=1,
                help="How far the price returns to its mean each period. 0% never; 100% fully."),
        Field("demand_correlation", "Demand correlation", "number",
              "How far its changes move with those of total demand.", "-1 to 1", default=0.0,
              aliases=("Correlation",)),
    ),
    since=2,
)
SEASONS = TableField(
    "seasons", "Seasons",
    "Peaks and troughs of demand within every period. Each season is served on its own.",
    (
        Field("season", "Season", "text", "A name, such as Winter.", is_key=True,
              aliases=("Season name",)),
        Field("share", "Share", "share", "Its part of the period. The shares add up to 100%.",
              aliases=("Season share",)),
    ),
    "customer",
    Field("multiplier", "Multiplier", "number",
          "The customer's demand in that season, as a multiple of the period's.", "times",
          default=1.0),
    since=2,
)
OTHER_CASH = TableField(
    "other_cash", "Other cash",
    "Money that comes or goes whatever is built, such as a grant or a ground rent.",
    (
        replace(_PERIOD, help="When it falls; 0 is now.", first_period=0),
        Field("amount", "Amount", "number", "Positive if received, negative if paid.", "money"),
        Field("name", "Name", "text", "What it is for.", default=""),
    ),
    since=2,
)
COST_CURVE = TableField(
    "cost_curve", "Cost curve",
    "Building costs as points joined by straight lines from zero. A curve replaces the site's "
    "Module cost, Scale exponent and Fixed charge, and must reach the most that it can add.",
    (
        replace(_FACILITY, help="Blank means every site with no curve of its own.", default=None),
        Field("modules", "Modules", "number", "How many are added at once.", "modules"),
        Field("cost", "Cost", "number", "The whole cost of adding that many.", "money"),
        replace(_PERIOD, help="When this curve applies; 0 is now. Blank means always.",
                first_period=0, default=None, words={"all": None}),
    ),
)
FORECAST = TableField(
    "forecast", "Forecast",
    "Expected demand in each period, in place of constant Growth. Volatility still applies.",
    (_PERIOD,), "customer",
    replace(_DEMAND, help="Fill every period, or leave a customer blank to keep its Growth.",
            default=None),
)
CORRELATION = TableField(
    "correlation", "Correlation",
    "How far the changes in each pair of customers' demand move together.",
    (_CUSTOMER,), "customer",
    Field("correlation", "Correlation", "number",
          "One half of the table is enough, and the diagonal may stay blank.", "-1 to 1",
          default=None),
)
WEIGHTS = TableField(
    "weights", "Weights",
    "Which demand each site's threshold rule watches. Without this table, each customer counts "
    "toward its most profitable site.",
    (_CUSTOMER,), "facility",
    Field("weight", "Weight", "share", "The share of the customer's demand that the site watches.",
          default=0.0, typo_guard=(0, 5), words=dict.fromkeys(_CLOSED, 0.0)),
)
PERIOD_MARGINS = TableField(
    "period_margins", "Margins by period",
    "Margins that differ in some periods. A row changes one customer in one period only.",
    (_PERIOD, _CUSTOMER), "facility",
    replace(_MARGIN, help="Blank keeps the value in the Margins table. x closes the route.",
            default=None),
)
PERIOD_PENALTIES = TableField(
    "period_penalties", "Penalties by period",
    "Penalties that differ in some periods. A row changes its own period only.",
    (_PERIOD,), "customer",
    replace(_PENALTY, help="Blank keeps the value in the Customers table.", default=None),
)
_PATH_COLUMNS = (
    Field("scenario", "Scenario", "text",
          "The future's number or name, with a row for every period.",
          is_key=True, aliases=("Scenario name",)),
    _PERIOD,
    Field("probability", "Probability", "share",
          "On a future's first row, or on all. With it, the table lists every future there is.",
          default=None, aliases=("Scenario probability",), may_repeat=True),
)
PATH_PRICE = Field("price_index", "Price", "number",
                   "That price's index, where 1 is today's price.", default=None)
PATH_AVAILABILITY = replace(_AVAILABILITY, default=None, since=1,
                            help="The share of that site's capacity that works. Blank keeps the "
                            "site's own.")
_MORE_PATHS = (
    ' A column headed "Price: NAME" gives a price\'s index, and "Availability: FACILITY" the share '
    "of a site that works."
)
TRAINING_PATHS = TableField(
    "training_paths", "Training paths",
    "Your own futures to choose policies on, in place of simulated ones." + _MORE_PATHS,
    _PATH_COLUMNS, "customer", _DEMAND,
)
TEST_PATHS = TableField(
    "test_paths", "Test paths",
    "Your own futures to report results on, in place of simulated ones." + _MORE_PATHS,
    _PATH_COLUMNS, "customer", _DEMAND,
)
STRESS = TableField(
    "stress", "Stress cases", "Other growth and volatility to try the policies on, unchanged.",
    (
        Field("case", "Case", "text", "The case's name. It may take several rows.", is_key=True),
        replace(_CUSTOMER, help="Blank means every customer with no row in this case.",
                default=None),
        replace(_GROWTH, help="Blank keeps the model's growth.", default=None),
        replace(_VOLATILITY, help="Blank keeps the model's volatility.", default=None),
    ),
    studies=("stress",),
)
PLANS = TableField(
    "plans", "My plans",
    "Fixed building plans of your own. Give a row for now, and one for each period with an order.",
    (
        Field("plan", "Plan", "text", "The plan's name, on each of its rows.", is_key=True,
              aliases=("Plan name",)),
        replace(_PERIOD, help="When the order is placed; 0 is now.", first_period=0),
    ),
    "facility",
    Field("held", "Modules", "number",
          "The total held or on order from then on, existing ones included. Blank means no order.",
          "modules", default=None),
    studies=_USE_PLANS,
)
RULES = TableField(
    "rules", "My rules",
    "Threshold rules of your own. When a site's demand, in modules, exceeds what it holds by the "
    "Trigger or more, it expands to that demand plus the Headroom.",
    (
        Field("rule", "Rule", "text", "The rule's name, with a row for each site.", is_key=True),
        _FACILITY,
        Field("initial_capacity", "Initial modules", "number",
              "Held or on order now (K0), existing ones included.", "modules",
              aliases=("K0", "Initial capacity")),
        Field("headroom", "Headroom", "number", "Built beyond demand (theta1).", "modules",
              limit=limits.MODULES, aliases=("theta1",)),
        Field("trigger", "Trigger", "number", "The shortfall that starts an order, or never.",
              "modules", default=None, words=_NEVER, aliases=("theta2",)),
    ),
    "period",
    Field("trigger", "Trigger", "number", "The trigger in that period, if it differs.",
          "modules", default=None, words=_NEVER),
    studies=_USE_PLANS,
)
TODAY = TableField(
    "today", "Today", "Where things stand at the end of the current period.",
    (
        Field("name", "Name", "text", "Each facility, each customer and each price.", is_key=True),
        Field("held", "Modules held", "number", "For a facility: in service or on order.",
              "modules", default=None),
        Field("demand", "Demand seen", "number", "For a customer: in the period just ended.",
              "units a day", default=None),
        Field("price_index", "Price index seen", "number",
              "For a price: in the period just ended, where 1 is the price at the plan's start.",
              default=None, aliases=("Price seen", "Price index", "Index seen"), since=2,
              is_rare=True),
    ),
    studies=("advise",), settings=(CURRENT_PERIOD,),
)
PAST_ORDERS = TableField(
    "past_orders", "Past orders",
    "The orders placed so far. They are needed if new modules retire, or a limit spans periods.",
    (replace(_PERIOD, help="When the order was placed; 0 is the plan's start.", first_period=0),),
    "facility",
    Field("ordered", "Modules ordered", "number", "The modules ordered then. Blank means none.",
          "modules", default=None),
    studies=("advise",), since=2,
)
HISTORY = TableField(
    "history", "Past demand",
    "Demand in past years or months, from which to estimate growth, volatility and correlation.",
    (Field("date", "Date", "text", "A year, or a date in the month.", is_key=True),),
    "customer", replace(_DEMAND, help="Demand in that year or month.", unit="units"),
    studies=("fit",), settings=FIT_SETTINGS,
)

TABLES = {
    table.name: table
    for table in (
        FACILITIES, CUSTOMERS, MARGINS, LIMITS, PRICES, SEASONS, OTHER_CASH, COST_CURVE, FORECAST,
        CORRELATION, WEIGHTS, PERIOD_MARGINS, PERIOD_PENALTIES, TRAINING_PATHS, TEST_PATHS, STRESS,
        PLANS, RULES, TODAY, PAST_ORDERS, HISTORY,
    )
}
# fmt: on
ADDITIONS = {table.key: table.sheet for table in TABLES.values() if not table.required} | {
    "settings": "More settings",
    "columns": "More columns",
}
"""The title of all that can be added to a model, by its key."""
