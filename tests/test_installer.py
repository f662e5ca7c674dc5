"""install.command and uninstall.command, in a home folder of their own and with no network.

The package that they install is a stand-in that fails on demand. ``tests/wine`` has the real one,
with install.cmd.
"""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from installer import SOURCE, pythons

on_posix = pytest.mark.skipif(os.name == "nt", reason="it would change the user's own registry")

PROGRAM = """
import sys
def main():
    print("mcep-xl {version}")
    sys.exit("it cannot solve" if {is_broken} and "solve" in sys.argv else 0)
if __name__ == "__main__":
    main()
"""
INSTALLATION = """
import pathlib, sys
addin = pathlib.Path.home() / "add-in"
def install():
    if addin.with_name("Excel is open").exists():
        raise PermissionError("close Excel")
    addin.write_text(sys.executable, "utf-8")
uninstall = addin.unlink
"""


class Mac:
    def __init__(self, home):
        self.home, self.unpacked = home, home / "Téléchargés & co" / "mcep-xl 1"
        self.folder = home / "Library" / "Application Support" / "mcep-xl"
        shutil.copytree(SOURCE / "installer", self.unpacked / "installer")
        for name in ("install.command", "uninstall.command"):
            shutil.copy(SOURCE / name, self.unpacked)

    def run(self, *command):
        path = os.pathsep.join([str(Path(sys.executable).parent), os.defpath])
        variables = os.environ | {"HOME": str(self.home), "PATH": path}
        done = subprocess.run(
            command, input="", capture_output=True, encoding="utf-8", env=variables, cwd=self.home
        )
        return done.returncode, done.stdout + done.stderr

    def install(self, version, *options, is_broken=False):
        wheels, info = self.unpacked / "wheels", f"mcep_xl-{version}.dist-info"
        shutil.rmtree(wheels, ignore_errors=True)
        wheels.mkdir()
        files = {
            "mcep_xl/__main__.py": PROGRAM.format(version=version, is_broken=is_broken),
            "mcep_udfs/install/doctor.py": "PROBE = ''",
            "mcep_udfs/install/installation.py": INSTALLATION,
            f"{info}/METADATA": f"Metadata-Version: 2.1\nName: mcep-xl\nVersion: {version}\n",
            f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
            f"{info}/entry_points.txt": "[console_scripts]\nmcep-xl = mcep_xl.__main__:main\n",
            f"{info}/RECORD": "",
        }
        with zipfile.ZipFile(wheels / f"mcep_xl-{version}-py3-none-any.whl", "w") as wheel:
            for name, text in files.items():
                wheel.writestr(name, text)
        return self.run(self.unpacked / "install.command", *options)

    def version(self):
        """The command's, in a new terminal. The add-in must run the one Python that is left."""
        (environment,) = self.folder.glob("env-*")
        assert environment in Path((self.home / "add-in").read_text("utf-8")).parents
        return self.run("sh", "-c", ". ./.zprofile; PATH=${PATH##*:} mcep-xl")[1].split()[-1]


@pytest.mark.slow
@on_posix
def test_install_two_failed_upgrades_an_upgrade_and_uninstall(tmp_path):
    mac, profile = Mac(tmp_path), tmp_path / ".zprofile"
    profile.write_bytes(b"# caf\xe9\n")
    status, output = mac.install("1")
    assert (status, "press Self-test" in output, mac.version()) == (0, True, "1")

    status, output = mac.install("2", is_broken=True)
    assert (status, "it cannot solve" in output, mac.version()) == (1, True, "1")
    (tmp_path / "Excel is open").touch()
    status, output = mac.install("2")
    assert (status, "close Excel" in output, mac.version()) == (1, True, "1")
    assert "The earlier version is unchanged" in output
    (tmp_path / "Excel is open").unlink()

    usual, mac.folder = mac.folder, tmp_path / "Zoë's" / "mcep-xl"
    assert (mac.install("2", "--to", "Zoë's")[0], mac.version()) == (0, "2")
    assert not usual.exists()

    shutil.rmtree(mac.unpacked)
    assert mac.run(mac.folder / "uninstall.command")[0] == 0
    assert not mac.folder.exists()
    assert not (tmp_path / "add-in").exists()
    assert profile.read_bytes() == b"# caf\xe9\n"


@on_posix
def test_a_folder_of_the_users_is_left_alone(tmp_path):
    mac = Mac(tmp_path)
    (mac.folder / "bin").mkdir(parents=True)
    status, output = mac.install("1")
    assert (status, "holds other files" in output) == (1, True)
    mac.run(mac.unpacked / "uninstall.command")
    assert list(mac.folder.iterdir()) == [mac.folder / "bin"]


@on_posix
def test_only_one_installer_runs_at_a_time(tmp_path):
    from installer.mac import lock

    mac = Mac(tmp_path)
    mac.folder.mkdir(parents=True)
    with (mac.folder / "install.lock").open("ab") as stream:
        lock(stream)
        assert "already running" in mac.install("1")[1]


def test_a_python_must_match_the_wheels_and_not_be_the_stores(tmp_path, monkeypatch):
    monkeypatch.setattr(pythons, "SOURCE", tmp_path)
    listed = tmp_path / "wheels" / "python.txt"
    listed.parent.mkdir()
    assert pythons.is_suitable()
    listed.write_text("3.1\n", encoding="ascii")
    assert not pythons.is_suitable()
    listed.write_text("3.1\n{}.{}\n".format(*sys.version_info), encoding="ascii")
    assert pythons.is_suitable()
    monkeypatch.setattr(sys, "base_prefix", r"C:\Program Files\WindowsApps\Python")
    assert not pythons.is_suitable()
