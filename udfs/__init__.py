"""The live Excel side of mcep-xl, imported as ``mcep_udfs``.

Installed add-ins name ``__main__``, ``server.serve`` and ``server.call``, so those must not move.
"""
