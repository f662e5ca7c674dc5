"""The pytest plugin behind ``needs_shared_data``.

A marked test skips where ../shared/data is absent. Where MCEP_REQUIRE_SHARED_DATA=1, it fails if it
skips for any reason, and so does a file of such tests that skips as a whole.
"""

import os

import pytest

from tests.problems import SHARED_DATA

_MARK = "needs_shared_data"
_REQUIRED = "MCEP_REQUIRE_SHARED_DATA"


def pytest_configure(config):
    config.addinivalue_line("markers", f"{_MARK}: reads the public data in ../shared/data")


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker(_MARK) and not SHARED_DATA.is_dir():
            item.add_marker(pytest.mark.skip("the public data in ../shared/data is absent"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.get_closest_marker(_MARK):
        _fail_if_required(report)
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    is_skipped_file = report.skipped and collector.path.is_file()
    if is_skipped_file and _MARK in collector.path.read_text(encoding="utf-8"):
        _fail_if_required(report)
    return report


def _fail_if_required(report):
    if os.environ.get(_REQUIRED) == "1" and not hasattr(report, "wasxfail"):
        *_, reason = report.longrepr
        report.outcome, report.longrepr = "failed", f"{reason}, and {_REQUIRED}=1"
