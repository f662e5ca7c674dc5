import pytest

from tests import shared_data

MARKED = "@pytest.mark.needs_shared_data\n"
SKIPS = {
    "in the test": MARKED + "def test(): pytest.importorskip('no_such_module')",
    "by a mark": MARKED + "@pytest.mark.skip\ndef test(): pass",
    "for want of files": MARKED + "@pytest.mark.parametrize('file', [])\ndef test(file): pass",
    "with its whole file": "pytest.importorskip('no_such_module')\n" + MARKED + "def test(): pass",
}


@pytest.fixture
def outcome(pytester, monkeypatch):
    def run(source, *, required, folder=pytester.path):
        monkeypatch.setenv("MCEP_REQUIRE_SHARED_DATA", "1" if required else "")
        monkeypatch.setattr(shared_data, "SHARED_DATA", folder)
        pytester.makepyfile(f"import pytest\n{source}")
        passed, skipped, failed = pytester.inline_run(plugins=[shared_data]).countoutcomes()
        return ["passed"] * passed + ["skipped"] * skipped + ["failed"] * failed

    return run


@pytest.mark.parametrize("way", SKIPS)
def test_a_skip_is_a_failure_only_where_the_data_is_required(outcome, way):
    assert outcome(SKIPS[way], required=False) == ["skipped"]
    assert outcome(SKIPS[way], required=True) == ["failed"]


def test_a_test_runs_only_where_it_finds_the_folder(outcome, tmp_path):
    source, absent = MARKED + "def test(): pass", tmp_path / "absent"
    assert outcome(source, required=True) == ["passed"]
    assert outcome(source, required=False, folder=absent) == ["skipped"]
    assert outcome(source, required=True, folder=absent) == ["failed"]


def test_other_tests_may_skip(outcome):
    assert outcome("def test(): pytest.skip()", required=True) == ["skipped"]
