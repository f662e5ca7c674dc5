"""The names and periods of a model whose figures may not yet be in order."""

from contextlib import suppress

import numpy as np

from mcep_xl.model.errors import InputError
from mcep_xl.model.network import Customer, Facility, Price
from mcep_xl.model.problem import Problem
from mcep_xl.model.settings import Labels
from mcep_xl.workbook.cells import limits
from mcep_xl.workbook.cells.labels import distinct, label_text
from mcep_xl.workbook.inputs.network import read_named_rows
from mcep_xl.workbook.inputs.settings import gather_settings
from mcep_xl.workbook.locate.book import Book
from mcep_xl.workbook.locate.table_bounds import read_grid
from mcep_xl.workbook.reading import require_model
from mcep_xl.workbook.schema.tables import CUSTOMERS, FACILITIES, PRICES


def skeleton(book: Book) -> Problem:
    """A problem with the workbook's labels, and none of its figures.

    Raises ``InputError`` if the list of facilities or of customers is in doubt.
    """
    require_model(book)
    settings = gather_settings(book, None, ["periods", "first_year"]).values
    book.log.faults.clear()
    sites = read_named_rows(book, FACILITIES, limits.FACILITIES).names
    customers = read_named_rows(book, CUSTOMERS, limits.CUSTOMERS).names
    book.log.raise_faults()
    prices: list[str] = []
    with suppress(InputError):
        if grid := read_grid(book, PRICES):
            prices = distinct(filter(None, (label_text(grid.raw(r, "price")) for r in grid.rows)))
    book.log.faults.clear()
    return Problem(
        facilities=[Facility(name, 1, 0, 0) for name in sites],
        customers=[Customer(name, 0) for name in customers],
        margins=np.zeros((len(customers), len(sites))),
        periods=settings.get("periods", 1),
        discount_factor=1,
        prices=[Price(name, 0) for name in prices],
        labels=Labels(first_year=settings.get("first_year")),
    )
