"""The .xlsx file format: the zip package, its XML parts, and the cell values in them.

Nothing here knows which inputs a model has.
"""
