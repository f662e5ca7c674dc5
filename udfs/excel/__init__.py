"""Reading and writing an open workbook through xlwings, on Windows and on a Mac."""

from ..common import engine

engine.load()
