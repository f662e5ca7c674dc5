"""The example workbooks that ``mcep-xl new`` copies."""

from dataclasses import dataclass
from importlib.resources import files
from os import PathLike
from pathlib import Path

from mcep_xl.model.errors import InputError


@dataclass(frozen=True)
class Example:
    """``python -m workbook_templates`` builds ``file`` from the model of the same name."""

    file: str
    summary: str


EXAMPLES = {
    "waste-to-energy": Example(
        "waste_to_energy.xlsx",
        "Five food-waste plants in Singapore over 15 years: the case study of Zhao, Haskell and "
        "Cardin. The figures are theirs; the names of the sites and sectors are ours. Its "
        "building costs are on the Cost curve sheet.",
    ),
    "regional-network": Example(
        "regional_network.xlsx",
        "Three composting plants that serve six districts, with existing modules, lead times, past "
        "demand and plans to compare. Every name and figure is invented.",
    ),
    "district-heating": Example(
        "district_heating.xlsx",
        "A town council must supply 98% of its heat network's demand at the least cost, within a "
        "budget. Demand peaks in winter, the price of gas is uncertain, and the old boilers retire "
        "after five years. Every name and figure is invented.",
    ),
    "starter": Example(
        "starter.xlsx",
        "Two plants and three markets with invented figures, to type your own model over.",
    ),
}


def write_example(name: str, path: str | PathLike[str]) -> None:
    """Copy an example to ``path``, replacing any file there."""
    example = EXAMPLES.get(name.strip().lower().replace("_", "-"))
    if example is None:
        raise InputError(f'There is no example "{name}". Choose from {", ".join(EXAMPLES)}.')
    content = files("mcep_workbook_templates").joinpath(example.file).read_bytes()
    try:
        Path(path).write_bytes(content)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
