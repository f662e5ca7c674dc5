"""The case for building at all, as sentences and as rows of the Summary's comparison."""

from mcep_xl.model.wording import counted, percent
from mcep_xl.report.blocks import Value
from mcep_xl.report.formats import GENERAL, SHARE, Money
from mcep_xl.report.tables import Row, margin_rows
from mcep_xl.simulation.service import meets
from mcep_xl.studies.solve import Solution


def builds_anything(solution: Solution) -> bool:
    return bool(solution.problem.plant.orders(solution.best.capacities).any())


def nothing_misses_service(solution: Solution) -> bool:
    """If so, ordering nothing is a yardstick but not a choice."""
    served = solution.do_nothing_service
    return served is not None and not meets(solution.problem, served)


def leads_with_added_value(solution: Solution) -> bool:
    """Where plant exists, the whole result is mostly not the investment's doing.

    A loss against an idleness that the service level forbids would mislead, and does not lead.
    """
    gain = solution.business_cases[solution.recommended].added_value.value
    is_fair = gain > 0 or not nothing_misses_service(solution)
    return bool(solution.problem.plant.existing.any()) and builds_anything(solution) and is_fair


def added_value_sentence(solution: Solution, money: Money) -> str:
    gain = solution.business_cases[solution.recommended].added_value
    words, amount = money.words, money.text(abs(gain.value)) + money.give_or_take(gain.margin)
    verb = words.add if gain.value >= 0 else words.lose
    return f"Against building nothing, this {verb}s {amount} on average, in today's money."


def business_case_words(solution: Solution, money: Money) -> str:
    """The paragraph under the lead, less what the lead has said."""
    problem, words = solution.problem, money.words
    if not builds_anything(solution):
        return "The business case. No order is placed, so this is the same as building nothing."
    sentences = ["The business case."]
    if not leads_with_added_value(solution):
        sentences.append(added_value_sentence(solution, money))
    assert solution.do_nothing is not None
    result = money.result(solution.do_nothing.enpv)
    sentences.append(f"With nothing built the {words.average} would be {result}")
    if solution.do_nothing_service is not None and nothing_misses_service(solution):
        least = solution.do_nothing_service.min()
        sentences[-1] += (
            f", {f'with only {least:.1%} of' if least else 'with no'} demand served in the "
            f"worst period, against a service level of {percent(problem.service_level or 0)}"
        )
    sentences[-1] += "."
    return " ".join([*sentences, _return_sentence(solution)])


def _return_sentence(solution: Solution) -> str:
    case, labels = solution.business_cases[solution.recommended], solution.problem.labels
    unit = "period" if labels.first_year is None else "year"
    rate = "has no internal rate of return"
    if case.irr is not None:
        size = f"{'minus ' if case.irr < 0 else ''}{abs(case.irr):,.1%}"
        hurdle = 1 / solution.problem.discount_factor - 1
        rate = f"returns {size} a {unit} (IRR), against a discount rate of {hurdle:.1%}"
    if case.payback is None:
        return f"The investment {rate}, and does not pay back."
    if not case.payback:
        return f"The investment {rate}, and its cash is never behind."
    return f"The investment {rate}, and pays back in {counted(case.payback, unit)}."


def business_case_rows(solution: Solution, money: Money) -> list[Row]:
    cases = [solution.business_cases[name] for name in solution.policies]
    gains = [case.added_value.value for case in cases]
    margins = [case.added_value.margin for case in cases]
    rates: list[Value] = ["none" if case.irr is None else case.irr for case in cases]
    times: list[Value] = ["none" if case.payback is None else case.payback for case in cases]
    label, meaning = money.words.added_value
    return [
        Row("added_value", label, money.showing(gains).format, gains, meaning),
        *margin_rows(solution.problem, "added_value", margins, money),
        Row("irr", "Internal rate of return (IRR)", SHARE, rates, "Against building nothing"),
        Row("payback", "Payback, in periods", GENERAL, times, "On average cash, not discounted"),
    ]
