"""Pyomo models of the whole problem, and the link to HiGHS."""
