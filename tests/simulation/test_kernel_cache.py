import os
import runpy
import shutil
from pathlib import Path

import numba
import platformdirs
import pytest
from typer.testing import CliRunner

import mcep_xl
from mcep_xl.cli.app import app
from mcep_xl.simulation import cache_folders, kernel_cache

SOURCE = """
from mcep_xl.simulation.compiled import kernel

@kernel
def scale(x):
    return {} * x
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *_, **__: tmp_path / "cache é")
    monkeypatch.setattr(cache_folders, "_PACKAGE", tmp_path / "package")
    monkeypatch.setattr("mcep_udfs.install.installation.uninstall", list)
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    kernel_cache._folder.cache_clear()


def start(home, factor=2, installation="package"):
    """The kernel, as a new process would find it."""
    kernel_cache._folder.cache_clear()
    cache_folders._tidy_once.cache_clear()
    source = home / installation / "simulation" / "scale_kernel.py"
    source.parent.mkdir(parents=True, exist_ok=True)
    source.write_text(SOURCE.format(factor), encoding="utf-8")
    namespace = {"__name__": "mcep_xl.simulation.compiled"}
    exec(compile(source.read_bytes(), source, "exec"), namespace)
    return namespace["scale"]


def indexes(folder):
    return list(folder.rglob("*.nbi"))


def test_no_kernel_of_the_package_is_cached_inside_it():
    from mcep_xl.simulation.cash_kernel import serving

    assert not Path(serving.stats.cache_path).is_relative_to(Path(mcep_xl.__file__).parent)


def test_equal_installations_share_a_cache_and_different_ones_do_not(home):
    assert start(home)(3) == 6
    assert start(home, 5, "newer")(3) == 15
    again = start(home, 2, "twin")
    assert (again(3), again.stats.cache_hits.total()) == (6, 1)
    assert len(indexes(home)) == len(indexes(home / "cache é")) == 2


def test_other_libraries_cache_where_they_did(home, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    start(home)(3)
    (home / "other.py").write_text("import numba\n@numba.njit(cache=True)\ndef one(): return 1")
    other = runpy.run_path(str(home / "other.py"))["one"]
    assert Path(other.stats.cache_path) == home / "__pycache__"


def test_numbas_variable_names_another_place(home, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(home / "named"))
    start(home)(3)
    assert indexes(home) == indexes(home / "named") != []


@pytest.mark.parametrize("is_missing", [False, True])
def test_without_a_usable_home_nothing_is_cached_anywhere(home, monkeypatch, is_missing):
    (home / "cache é").touch()
    if is_missing:
        monkeypatch.setattr(platformdirs, "user_cache_path", lambda *_, **__: Path("~/.cache"))
    assert start(home)(3) == 6
    assert not indexes(home)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_replaced(home, suffix):
    start(home)(3)
    next(home.rglob(f"*.{suffix}")).write_bytes(b"\0" * 9)
    assert start(home)(3) == 6
    mended = start(home)
    assert (mended(3), mended.stats.cache_hits.total()) == (6, 1)


def test_a_cache_that_is_deleted_or_locked_meanwhile_does_no_harm(home, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_LOCK_SECONDS", 0)
    scale = start(home)
    with kernel_cache.FileLock(Path(scale.stats.cache_path, "scale_kernel.lock")):
        assert scale(3) == 6
    assert not indexes(home)
    shutil.rmtree(home / "cache é")
    assert scale(1.5) == 3


def test_caches_long_unused_and_those_left_in_the_package_are_removed(home):
    stale, recent = (Path(start(home, factor).stats.cache_path) for factor in (3, 4))
    for path in (stale / "used", stale):
        os.utime(path, (0, 0))
    litter = home / "package" / "simulation" / "__pycache__" / "old.py311.nbi"
    litter.parent.mkdir()
    litter.touch()
    start(home)
    assert (stale.exists(), recent.exists(), litter.exists()) == (False, True, False)


def test_uninstall_clears_the_compiled_code_and_nothing_else(home):
    start(home)(3)
    (log := home / "cache é" / "addin.log").touch()
    assert "Removed the compiled code" in CliRunner().invoke(app, ["uninstall"]).stdout
    assert [path for path in (home / "cache é").rglob("*") if path.is_file()] == [log]
