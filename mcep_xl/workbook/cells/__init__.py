"""Cells and what is typed in them: addresses, numbers, labels, size limits, a result sheet's mark.

Nothing here knows a file format, or which inputs a model has.
"""
