"""Every setting and input table, and how a cell becomes the value of one.

A new input is a row in ``settings`` or ``tables``. Reading, the templates and the reference page
all follow those lists.
"""
