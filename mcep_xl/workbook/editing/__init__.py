"""Growing a model: new tables, labels brought into line, and estimates copied in.

Each works out ``Changes`` from a ``CellSource``. ``in_file`` and the add-in then make them.
"""
