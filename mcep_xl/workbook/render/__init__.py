"""A report's sheets as positioned, styled cells and charts, and then as a workbook of their own.

What a sheet says belongs in ``mcep_xl.report``. How it looks belongs here.
"""
