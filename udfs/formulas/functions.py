"""The worksheet functions. ``signatures`` has what Excel shows of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mcep_xl.model.errors import Fault, InputError, without_repeats
from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Situation
from mcep_xl.model.ranges import RANGES
from mcep_xl.model.risk import Metrics, cvar
from mcep_xl.model.vocabulary import vocabulary
from mcep_xl.model.wording import objective_words
from mcep_xl.policies import POLICIES
from mcep_xl.report.advise import source_words
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.report.constraints import MISSES
from mcep_xl.report.formats import Money
from mcep_xl.report.tables import NEVER, metric_rows
from mcep_xl.studies.advise import advice_from
from mcep_xl.studies.common.selected_policy import SelectedPolicy, known_policy
from mcep_xl.workbook.cells.numbers import Unreadable, is_blank, parse_number
from mcep_xl.workbook.cells.source import CellSource, CellValue, ErrorValue
from mcep_xl.workbook.reading import read_inputs, read_problem
from mcep_xl.workbook.schema.values import Calendar

from ..common import process
from ..common.cache import Answer
from ..common.signatures import FUNCTIONS
from ..excel.values import cell_value, flattened
from .timed_solve import NotReady, TimedSolver

Rows = list[list[Any]]
BEST_SO_FAR = "Best so far: a formula may not hold Excel longer. Press Solve on the MCEP tab."
_NOT_READY = "Still working. Press F9 in a minute, or press Solve on the MCEP tab."
_STATUS = {
    None: "Solved",
    "time_limit": "Stopped at the workbook's time limit: the best so far",
}
_MOST_FAULTS = 5
# Longer text inside an array makes the whole of a VBA function's result #VALUE!.
_LONGEST_TEXT = 255
_SOLVER = TimedSolver()


def evaluate(name: str, source: Callable[[], CellSource], arguments: Sequence[Any]) -> Rows:
    """A function's rectangle of values, or one cell that says why there is none."""
    try:
        signature = next(function for function in FUNCTIONS if function.name == name)
        given = arguments[: len(signature.required) + len(signature.optional)]
        if signature.reads_model:
            given = [source(), *given]
        rows = _IMPLEMENTATIONS[name](*given)
    except InputError as error:
        shown = without_repeats(error.faults)
        more = len(shown) - _MOST_FAULTS
        faults = "  |  ".join(map(str, shown[:_MOST_FAULTS]))
        if more > 0:
            faults += f"  |  Check inputs lists {more} more."
        return [[f"MCEP: {faults}"]]
    except NotReady:
        return [[f"MCEP: {_NOT_READY}"]]
    except Exception as error:
        return [[f"MCEP failed. {process.log_failure(error)}"]]
    width = max(map(len, rows))
    return [[*map(_excel_value, row), *[""] * (width - len(row))] for row in rows]


def _excel_value(value: Any) -> Any:
    if isinstance(value, str):
        return value if len(value) <= _LONGEST_TEXT else value[: _LONGEST_TEXT - 3] + "..."
    return float(value)


def _solve(source: CellSource) -> Rows:
    problem = read_problem(source)
    answer = _SOLVER.answer(problem)
    document = answer.report.document
    policies = document["policies"]
    titles = [
        POLICIES[name].title + ("" if policy["meets_service"] else f" ({MISSES})")
        for name, policy in policies.items()
    ]
    metrics = [Metrics(**policy["test"]) for policy in policies.values()]
    words = vocabulary(problem)
    rows: Rows = [
        ["Status", BEST_SO_FAR if answer.provisional else _STATUS[document["stopped"]]],
        ["Recommended", POLICIES[document["recommended"]].title],
        ["Score", objective_words(problem.settings, words)],
        ["Measure", *titles],
        *(
            [row.label, *(map(words.shown, row.values) if row.is_npv else row.values)]
            for row in metric_rows(problem, metrics, Money("", 0, 0, words))
        ),
    ]
    for label, key in (("K0", "initial_capacity"), ("theta1", "headroom")):
        for site, facility in enumerate(problem.facility_names):
            values = [
                policy[key][site] if label == "K0" or name == "threshold" else ""
                for name, policy in policies.items()
            ]
            rows.append([f"{label}: {facility}", *values])
    return rows + [["Warning", warning] for warning in document["warnings"]]


def _k0(source: CellSource, policy: Any) -> Rows:
    answer, found = _solved(read_problem(source), _text(policy, "policy"))
    return _with_provisional_note(answer, [[modules] for modules in found["initial_capacity"]])


def _theta1(source: CellSource) -> Rows:
    answer, found = _solved(read_problem(source), "threshold")
    return _with_provisional_note(answer, [[modules] for modules in found["headroom"]])


def _theta2(source: CellSource) -> Rows:
    answer, found = _solved(read_problem(source), "threshold")
    rows = [[NEVER if gap is None else gap for gap in site] for site in found["trigger"]]
    return _with_provisional_note(answer, rows)


def _metric(source: CellSource, metric: Any, policy: Any) -> Rows:
    key = _look_up(
        _text(metric, "metric"), {name: name for name in Metrics.__match_args__}, "metric"
    )
    answer, found = _solved(read_problem(source), _text(policy, "policy"))
    value = found["test"][key]
    # As text, since one number cannot otherwise show that it is not final.
    return [[f"{value:,.6g} ({BEST_SO_FAR})" if answer.provisional else value]]


def _advise(source: CellSource, period: Any, held: Any, demand: Any, policy: Any) -> Rows:
    def situate(calendar: Calendar) -> Situation:
        (time,) = _parsed(_single(period, "period"), "period", calendar.time)
        return Situation(time, _whole_numbers(held, "held"), _parsed(demand, "demand"))

    problem = read_inputs(STUDIES["advise"], source, situate=situate)
    if name := _text(policy, "policy"):
        problem = replace(problem, questions=replace(problem.questions, chosen_policy=name))
    answer, chosen = None, known_policy(problem)
    if chosen is None:
        wanted = problem.questions.chosen_policy
        answer, found = _solved(read_problem(source), wanted)
        kind = _kind(wanted or answer.report.document["recommended"])
        chosen = SelectedPolicy(POLICIES[kind].from_parameters(found), kind, "solved")
    advice = advice_from(problem, chosen, problem.questions.situation)
    rows: Rows = [
        ["Facility", "Modules to order"],
        *map(list, zip(problem.facility_names, advice.decision.order, strict=True)),
        ["Policy", source_words(advice)],
        *(["Why", reason] for reason in advice.decision.reasons),
        *(["Warning", warning] for warning in advice.warnings),
    ]
    return _with_provisional_note(answer, rows)


def _cvar(values: Any, confidence: Any) -> Rows:
    """As in Excel's AVERAGE, blanks and text are passed over, and an error is not."""
    cells = [cell_value(value) for value in flattened(values)]
    if error := next((cell for cell in cells if isinstance(cell, ErrorValue)), None):
        raise InputError(Fault(f"one block of cells with no {error.code} is needed.", "values"))
    numbers = [cell for cell in cells if type(cell) in (int, float)]
    if not numbers:
        raise InputError(Fault("there are no numbers.", "values"))
    level = 0.95
    if (given := _single(confidence, "confidence")) is not None:
        (level,) = _parsed(given, "confidence")
    if level not in RANGES["confidence"]:
        raise InputError(Fault("give a share below 100%, such as 0.95 or 95%.", "confidence"))
    return [[cvar(np.array(numbers, dtype=float), level)]]


def _solved(problem: Problem, policy: str) -> tuple[Answer, Mapping[str, Any]]:
    """The answer, and its part about one policy: by default the recommended one."""
    kind = _kind(policy) if policy else ""
    if kind and kind not in problem.settings.policies:
        raise InputError(Fault(f"add {kind} to this setting, to have it solved.", "mcep_policies"))
    answer = _SOLVER.answer(problem)
    document = answer.report.document
    return answer, document["policies"][kind or document["recommended"]]


def _with_provisional_note(answer: Answer | None, rows: Rows) -> Rows:
    return [*rows, [BEST_SO_FAR]] if answer is not None and answer.provisional else rows


def _kind(policy: str) -> str:
    spellings = {text: name for name, kind in POLICIES.items() for text in (name, kind.title)}
    return _look_up(policy, spellings, "policy")


def _look_up(text: str, meanings: Mapping[str, str], subject: str) -> str:
    for spelling, meaning in meanings.items():
        if spelling.casefold() == text.casefold():
            return meaning
    choices = ", ".join(dict.fromkeys(meanings.values()))
    raise InputError(Fault(f'"{text}" is not one of {choices}.', subject))


def _single(argument: Any, subject: str) -> Any:
    value, *others = flattened(argument)
    if others:
        raise InputError(Fault("give one value, not several cells.", subject))
    return value


def _text(argument: Any, subject: str) -> str:
    value = cell_value(_single(argument, subject))
    if is_blank(value):
        return ""
    return value.code if isinstance(value, ErrorValue) else str(value).strip()


def _parsed(argument: Any, subject: str, parse: Callable[[CellValue], Any] = parse_number) -> Any:
    """A tuple of the argument's values, read as the workbook's own cells are."""
    try:
        return tuple(parse(cell_value(value)) for value in flattened(argument))
    except Unreadable as error:
        raise InputError(Fault(str(error), subject)) from None


def _whole_numbers(argument: Any, subject: str) -> tuple[int, ...]:
    numbers = _parsed(argument, subject)
    if not all(float(number).is_integer() for number in numbers):
        raise InputError(Fault("give whole numbers.", subject))
    return tuple(map(int, numbers))


_IMPLEMENTATIONS: Mapping[str, Callable[..., Rows]] = {
    "MCEP_SOLVE": _solve,
    "MCEP_K0": _k0,
    "MCEP_THETA1": _theta1,
    "MCEP_THETA2": _theta2,
    "MCEP_METRIC": _metric,
    "MCEP_ADVISE": _advise,
    "MCEP_CVAR": _cvar,
}
