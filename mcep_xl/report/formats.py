"""Number formats. Cells hold full precision in the workbook's units; only the display is scaled."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mcep_xl.model.problem import Problem
from mcep_xl.model.vocabulary import NPV, Vocabulary, vocabulary
from mcep_xl.report.blocks import Value

GENERAL = "General"
WHOLE = "#,##0"
SHARE = "0.0%"
FINE_SHARE = "0.00%"

_SCALES = (("", ""), ("k", "thousand"), ("m", "million"), ("bn", "billion"), ("tn", "trillion"))
_SCALE_STARTS = (1e5, 1e6, 1e10, 1e13)
_CENT = 0.01
_FORMAT = re.compile(r'(\+?)(#,##)?0(?:\.(0+))?(,*)(%?)(?:"([^"]*)")?')


@dataclass(frozen=True)
class Money:
    """One scale for all the amounts of a report: thousands ``groups`` times over.

    ``words`` are those in which the report speaks of its results.
    """

    currency: str
    groups: int
    decimals: int
    words: Vocabulary = NPV

    @classmethod
    def fitting(cls, problem: Problem, *amounts: ArrayLike) -> Self:
        """The scale that shows the largest of the amounts to about four figures."""
        scale = _scale(max(_largest(amount) for amount in amounts))
        return cls(problem.labels.currency, *scale, vocabulary(problem))

    def showing(self, amounts: ArrayLike, figures: int = 2) -> Self:
        """With more decimals, if the largest amount would be shown to fewer figures.

        A reader compares amounts that stand together, so thousands never stand beside millions.
        Only an amount under a thousandth of the unit takes a scale of its own.
        """
        largest, unit = _largest(amounts), 1000**self.groups
        is_dust = largest < min(_CENT, 1e-6 * unit / 10**self.decimals)
        if is_dust or round(largest / unit * 10**self.decimals) >= 10 ** (figures - 1):
            return self
        if self.groups and largest >= unit / 1000:
            return replace(self, decimals=_decimals(largest / unit) - 2)
        groups, decimals = _scale(largest)
        return replace(self, groups=groups, decimals=max(0, decimals - 1))

    @property
    def format(self) -> str:
        """As in 1,234.5m."""
        suffix = _SCALES[self.groups][0]
        return _digits(self.decimals) + "," * self.groups + (f'"{suffix}"' if suffix else "")

    @property
    def signed_format(self) -> str:
        """For changes, as in +12.5m."""
        return f"+{self.format};-{self.format};{self.format}"

    @property
    def axis_format(self) -> str:
        """With a decimal fewer, since a chart's ticks are round numbers."""
        return replace(self, decimals=max(0, self.decimals - 1)).format

    @property
    def note(self) -> str:
        """What a reader needs to know to read the amounts; empty if there is nothing."""
        suffix, word = _SCALES[self.groups]
        parts = [f"Money in {self.currency}"] if self.currency else []
        return ", ".join(parts + ([f"{suffix} = {word}"] if suffix else []))

    def titled(self, title: str) -> str:
        """A heading with the currency in brackets."""
        return with_unit(title, self.currency)

    def text(self, amount: float, figures: int = 2) -> str:
        """An amount inside a sentence, as in "S$ 292.9 million".

        A loss says "minus", since a line may break after a minus sign and hide it.
        """
        scale = self.showing(amount, figures)
        number = show(amount / 1000**scale.groups, _digits(scale.decimals))
        sign = "minus" if number.startswith("-") else ""
        parts = (sign, self.currency, number.lstrip("-"), _SCALES[scale.groups][1])
        return " ".join(filter(None, parts if float(number.replace(",", "")) else (parts[1], "0")))

    def result(self, npv: float) -> str:
        """An NPV inside a sentence, as the goal has it shown."""
        return self.text(self.words.shown(npv))

    def give_or_take(self, margin: float) -> str:
        """To follow an amount. Empty for one that is exact."""
        return f" (give or take {self.text(margin, figures=1)})" if margin else ""


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def quantity_format(values: ArrayLike) -> str:
    """An unscaled format that shows the largest of the values to about four figures."""
    return _digits(_decimals(_largest(values)))


def input_format(values: Sequence[float | None]) -> str:
    """For figures that the user typed: as they are, unless they need thousands separators."""
    return (
        quantity_format(np.array(values, float)) if max(v or 0 for v in values) >= 1000 else GENERAL
    )


def show(value: Value, number_format: str = GENERAL) -> str:
    """The text that Excel displays for a value under one of the formats made here."""
    if value is None or isinstance(value, str):
        return value or ""
    match = _FORMAT.fullmatch(number_format.split(";")[0])
    if match is None:
        return f"{value:.10g}"
    plus, grouped, decimals, groups, percent, suffix = match.groups("")
    scaled = round(value * (100 if percent else 1) / 1000 ** len(groups), len(decimals))
    sign = "-" if scaled < 0 else plus if value > 0 else ""
    return f"{sign}{abs(scaled):{',' if grouped else ''}.{len(decimals)}f}{percent}{suffix}"


def _largest(values: ArrayLike) -> float:
    sizes = np.abs(np.asarray(values, dtype=float))
    return float(sizes[np.isfinite(sizes)].max(initial=0.0))


def _scale(largest: float) -> tuple[int, int]:
    groups = sum(largest >= start for start in _SCALE_STARTS)
    return groups, _decimals(largest / 1000**groups)


def _decimals(largest: float) -> int:
    return int(np.clip(3 - np.floor(np.log10(largest)), 0, 9)) if largest else 0


def _digits(decimals: int) -> str:
    return WHOLE + ("." + "0" * decimals if decimals else "")
