"""Spreadsheet formulas that know their own value, so that each is written once.

Python's operators and the functions here give a ``Term``: a formula's text, and what it comes to.
Only functions that Excel 2016 and LibreOffice share belong here, and none needs array entry.
Both branches of an IF are worked out, so what would be an error in a cell is NaN here.
"""

import math
import operator
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

import numpy as np

_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)


def _divide(top: Any, bottom: Any) -> Any:
    return top / bottom if np.all(bottom) else top * math.nan


def _power(base: float, exponent: Any) -> Any:
    if isinstance(exponent, np.ndarray):
        return base**exponent
    try:
        return math.pow(base, exponent)
    except (ValueError, OverflowError):
        return math.nan


def _operator(
    symbol: str, rank: int, apply: Callable[[Any, Any], Any], *, reflected: bool = False
) -> Callable[["Term", "Operand"], "Term"]:
    def method(self: "Term", other: "Operand") -> "Term":
        left, right = (term(other), self) if reflected else (self, term(other))
        text = left.within(rank) + symbol + right.within(rank + 1)
        return Term(text, apply(left.number, right.number) * 1.0, rank)

    return method


class Term:
    """``value`` is a number, a text, or for a range a list of them. True is 1."""

    __slots__ = ("number", "rank", "text", "value")

    def __init__(self, text: str, value: Any, rank: int = _ATOM) -> None:
        self.text, self.value, self.rank = text, value, rank
        self.number: Any = value
        if isinstance(value, list):
            self.number = np.array([math.nan if isinstance(v, str) else v for v in value], float)
        elif isinstance(value, str):
            self.number = math.nan

    def within(self, rank: int) -> str:
        return self.text if self.rank >= rank else f"({self.text})"

    def __neg__(self) -> "Term":
        # In a spreadsheet, -2^2 is 4.
        return Term("-" + self.within(_ATOM if "^" in self.text else _PRODUCT), -self.number, _SUM)

    __add__ = _operator("+", _SUM, operator.add)
    __radd__ = _operator("+", _SUM, operator.add, reflected=True)
    __sub__ = _operator("-", _SUM, operator.sub)
    __rsub__ = _operator("-", _SUM, operator.sub, reflected=True)
    __mul__ = _operator("*", _PRODUCT, operator.mul)
    __truediv__ = _operator("/", _PRODUCT, _divide)
    __rtruediv__ = _operator("/", _PRODUCT, _divide, reflected=True)
    __pow__ = _operator("^", _POWER, _power)
    __lt__ = _operator("<", _COMPARISON, operator.lt)
    __le__ = _operator("<=", _COMPARISON, operator.le)
    __gt__ = _operator(">", _COMPARISON, operator.gt)
    __ge__ = _operator(">=", _COMPARISON, operator.ge)

    def equals(self, other: "Operand") -> "Term":
        right = term(other)
        same = self.value == right.value if isinstance(right.value, str) else None
        value = self.number == right.number if same is None else same
        return Term(f"{self.within(_SUM)}={right.within(_SUM)}", value * 1.0, _COMPARISON)

    differs = _operator("<>", _COMPARISON, operator.ne)


Operand = Term | float | str


def term(value: Operand) -> Term:
    """A constant. Users' text belongs in cells, never in a formula."""
    if isinstance(value, Term):
        return value
    if isinstance(value, str):
        return Term('"' + value.replace('"', '""') + '"', value)
    return Term(f"{value:.15G}", float(value), _SUM if value < 0 else _ATOM)


def total(parts: Iterable[Term]) -> Term:
    """The parts with plus signs between, or 0 if there are none."""
    parts = list(parts)
    return reduce(operator.add, parts) if parts else term(0)


def _function(name: str, apply: Callable[..., Any]) -> Callable[..., Term]:
    def call(*arguments: Operand) -> Term:
        terms = [term(argument) for argument in arguments]
        return Term(f"{name}({','.join([one.text for one in terms])})", apply(*terms))

    return call


def _numbers(terms: Iterable[Term]) -> list[float]:
    """As SUM and its like see their arguments: without the text."""
    found: list[float] = []
    for one in terms:
        found += one.number.tolist() if isinstance(one.number, np.ndarray) else [one.number]
    return [number for number in found if not math.isnan(number)]


def _pick(values: list[Any], position: float) -> Any:
    return values[int(position) - 1] if 1 <= position <= len(values) else math.nan


ABS = _function("ABS", lambda x: abs(x.number))
AND = _function("AND", lambda *tests: float(all(test.number for test in tests)))
CHOOSE = _function("CHOOSE", lambda at, *options: _pick([o.value for o in options], at.number))
COUNT = _function("COUNT", lambda *cells: float(len(_numbers(cells))))
COUNTA = _function("COUNTA", lambda cells: float(np.size(cells.number)))
IF = _function("IF", lambda test, yes, no: (yes if test.number else no).value)
IFERROR = _function("IFERROR", lambda x, other: (x if x.value == x.value else other).value)
INDEX = _function("INDEX", lambda cells, at: _pick(cells.value, at.number))
INT = _function("INT", lambda x: np.floor(x.number))
ISNUMBER = _function("ISNUMBER", lambda x: np.isfinite(x.number) * 1.0)
LOG = _function("LOG", lambda x, base: np.log2(x.number) / math.log2(base.number))
MATCH = _function("MATCH", lambda x, cells, _: cells.value.index(x.value) + 1.0)
MAX = _function("MAX", lambda *parts: max(_numbers(parts), default=0.0))
MIN = _function("MIN", lambda *parts: min(_numbers(parts), default=0.0))
SUM = _function("SUM", lambda *parts: math.fsum(_numbers(parts)))
SUMIF = _function("SUMIF", lambda keys, key, cells: cells.number[keys.number == key.number].sum())
SUMPRODUCT = _function("SUMPRODUCT", lambda *parts: np.sum(math.prod(p.number for p in parts)))
