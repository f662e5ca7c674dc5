"""The mark of tests that ``pytest`` leaves out, and ``pytest -m slow`` runs."""

import pytest


def slow_but(cases, *quick):
    """Cases for ``parametrize``, all marked slow but for a quick sample."""
    cases = list(cases)
    assert all(case in cases for case in quick), quick
    return [case if case in quick else pytest.param(case, marks=pytest.mark.slow) for case in cases]
