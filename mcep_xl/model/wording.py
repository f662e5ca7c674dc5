"""Phrases that the policies, studies and reports share, so that each idea has one wording."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TypeVar

from mcep_xl.model.problem import Problem
from mcep_xl.model.settings import Settings
from mcep_xl.model.vocabulary import NPV, Vocabulary

Item = TypeVar("Item")

_MOST_NAMED = 5


def counted(count: int, noun: str) -> str:
    """As in "1 module" and "4,000 futures"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def modules(count: int) -> str:
    return counted(count, "module")


def listed(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def runs(problem: Problem, values: Sequence[Item]) -> Iterator[tuple[Item, str]]:
    """Each run of equal values over periods 1..T, with its periods in words."""
    labels, first = problem.labels, 1
    for value, group in groupby(values):
        last = first + len(list(group)) - 1
        span = labels.period_phrase(first)
        if last > first:
            span = f"{span.replace('period', 'periods')} to {labels.period(last)}"
        yield value, span
        first = last + 1


def opening(problem: Problem, site: int, initial: int) -> str:
    """What a site builds now, as a sentence that starts with its name."""
    facility = problem.facilities[site]
    new, existing = initial - facility.existing_modules, facility.existing_modules
    if not existing:
        return f"{facility.name}: build {modules(new) if new else 'nothing'} now."
    if not new:
        return f"{facility.name}: keep the {modules(existing)} there and add none now."
    return f"{facility.name}: add {modules(new)} now to the {existing} there."


def amount(value: float) -> str:
    """An amount of demand, with enough digits to check a sum by hand."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.4g}"


def percent(share: float) -> str:
    """0.975 as "97.5%"."""
    return f"{round(100 * share, 6):g}%"


def some_of(names: Sequence[str]) -> str:
    """As in "A, B and C", or for a long list "A, B, C, D, E and 12 more"."""
    rest = len(names) - _MOST_NAMED
    return listed([*names[:_MOST_NAMED], f"{rest} more"] if rest > 1 else names)


def capitalised(phrase: str) -> str:
    """Unlike ``str.capitalize``, this leaves "NPV" as it is."""
    return phrase[:1].upper() + phrase[1:]


def tail_words(settings: Settings, words: Vocabulary = NPV) -> str:
    """CVaR spelt out: "average of the worst 5%"."""
    return f"average of the {words.worst} {percent(1 - settings.confidence)}"


def objective_words(settings: Settings, words: Vocabulary = NPV) -> str:
    """The objective spelt out: "50% average NPV + 50% average of the worst 5%"."""
    weight = settings.mean_weight
    terms = ((weight, words.average), (1 - weight, tail_words(settings, words)))
    return " + ".join(f"{percent(share)} {term}" for share, term in terms if share)
